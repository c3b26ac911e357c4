"""What a call, or the import, does to the process."""

import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import sm_whitenoise as wn
from sm_whitenoise.simulate import noise

pytestmark = pytest.mark.filterwarnings("ignore")


def test_threads_leave_the_warning_filters_alone():
    frame = pd.DataFrame(
        noise(200, 3, rng=0), pd.date_range("2000", periods=200).strftime("%d %b %Y")
    )
    warnings.resetwarnings()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: wn.spatial_sign_test(frame), range(200)))
    assert not [each for each in warnings.filters if each[2] is Warning]


EVERY_FUNCTION_AT_ONCE = """
from concurrent.futures import ThreadPoolExecutor
from functools import partial
import pandas as pd
from statsmodels.tsa.api import VAR
import sm_whitenoise as wn

values = wn.simulate.noise(120, 2, rng=0)
frame = pd.DataFrame(values, pd.period_range("1990Q1", periods=120, freq="Q"))
names = [name for name in wn.__all__ if name.endswith("_test")]
names = sorted(set(names) - {"lead_lag_test", "posterior_test"})
names += ["diagnose", "explain", "lag_table", "predictability"]
calls = [partial(getattr(wn, name), VAR(frame).fit(1)) for name in names]
calls += [partial(wn.compare, VAR(frame).fit(1), n_resamples=39)]
calls += [partial(wn.select_order, frame, 2), partial(wn.rolling, frame, 60, 30)]
calls += [partial(wn.lead_lag_test, frame, 0), partial(wn.posterior_test, [frame, frame + 1])]
with ThreadPoolExecutor(len(calls)) as pool:
    print(len(list(pool.map(lambda call: str(call()), calls * 4))))
"""


def test_every_function_runs_beside_the_others_without_a_deadlock():
    # A deadlock would hang the test run, so it gets a process of its own.
    command = [sys.executable, "-W", "ignore", "-c", EVERY_FUNCTION_AT_ONCE]
    assert int(subprocess.check_output(command, timeout=120)) >= 60


def test_the_import_leaves_out_the_slow_modules():
    slow = {"scipy.signal", "scipy.stats", "statsmodels.tsa.ar_model", "matplotlib"}
    script = "import sys, {}; print(*sys.modules)"
    base = "statsmodels.tsa.vector_ar.hypothesis_test_results"
    theirs, ours = (
        set(subprocess.check_output([sys.executable, "-c", script.format(x)], text=True).split())
        for x in (base, "sm_whitenoise")
    )
    assert "sm_whitenoise.simulate" in ours and not slow & ours - theirs
