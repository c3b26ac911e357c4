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


def test_the_import_leaves_out_the_slow_modules():
    slow = {"scipy.signal", "scipy.stats", "statsmodels.tsa.ar_model", "matplotlib"}
    script = "import sys, {}; print(*sys.modules)"
    base = "statsmodels.tsa.vector_ar.hypothesis_test_results"
    theirs, ours = (
        set(subprocess.check_output([sys.executable, "-c", script.format(x)], text=True).split())
        for x in (base, "sm_whitenoise")
    )
    assert "sm_whitenoise.simulate" in ours and not slow & ours - theirs
