"""Oversized work is refused at once, or answered without its largest part."""

import io
import math
import sys
import time

import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa.api import VAR
from statsmodels.tsa.tsatools import lagmat

import sm_whitenoise as wn
from sm_whitenoise._inference import batch
from sm_whitenoise._util import progress
from sm_whitenoise.simulate import noise, varma


def test_very_wide_data_lose_the_scan_of_pairs():
    x = noise(40, 60_000, rng=0)
    with pytest.warns(wn.WhiteNoiseWarning, match="wn.limits"):
        assert "sign max" not in wn.adaptive_test(x).parts
    for test in (wn.max_test, wn.fisher_test, wn.diagnose):
        with pytest.raises(ValueError, match=r"fewer series.*wn.limits\(operations"):
            test(x)


def test_limits_can_be_changed_for_a_block():
    x = noise(100, 300, rng=0)
    with wn.limits(operations=3e8):
        assert wn.compare(x).conclusion["max: sign"] == "not run"
        with wn.limits(operations=math.inf):
            assert "sign max" in wn.adaptive_test(x).parts
    with wn.limits(memory=1e-4), pytest.raises(ValueError, match=r"wn.limits\(memory"):
        wn.adaptive_test(x)
    assert "sign max" in wn.adaptive_test(x).parts
    with pytest.raises(ValueError, match="above 0"):
        wn.limits(memory=0)


def test_running_out_of_memory_says_what_to_reduce(monkeypatch):
    monkeypatch.setattr(batch, "signs_of", lambda *_, **__: np.empty(2**59))
    with pytest.raises(ValueError, match="fewer observations"):
        wn.spatial_sign_test(noise(50, 2, rng=0))


@pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")
def test_the_lm_regression_in_pieces_is_the_same():
    fit = VAR(varma(100_000, [0.3 * np.eye(3)] * 3, rng=0)).fit(2)
    errors = fit.resid
    columns = np.hstack([fit.endog_lagged, lagmat(errors, 4)])
    left = errors - columns @ np.linalg.lstsq(columns, errors, rcond=None)[0]
    whole = len(errors) * (3 - np.trace(np.linalg.solve(errors.T @ errors, left.T @ left)))
    assert wn.lm_test(fit, 4, kind="breusch-godfrey").test_statistic == approx(whole, rel=1e-10)


def test_a_slow_step_with_no_loop_shows_the_bar(monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0.01)
    with progress.showing_progress(True):
        for _ in range(300):
            if "Working" in stream.getvalue():
                break
            time.sleep(0.1)
    assert "Working" in stream.getvalue()
