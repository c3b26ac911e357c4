"""`explain` on overlapping observations, and beside series with few observations."""

import numpy as np
import pytest
from outcomes import ar, noise
from ragged import overlapping

import sm_whitenoise as wn

pytestmark = pytest.mark.filterwarnings("ignore::sm_whitenoise.WhiteNoiseWarning")


def with_fault(cause, series, lag=1):
    values = noise(400, 4)
    if cause == "lags":
        values[:, series] = ar([0] * (lag - 1) + [0.55], 400, seed=1)
    if cause == "break":
        values[320:, series] += 1.2
    if cause == "outliers":
        values[300, series] += 30
    return values


@pytest.mark.parametrize("cause", ["lags", "break", "outliers"])
def test_a_short_listing_neither_gets_the_blame_nor_hides_the_cause(cause):
    values = with_fault(cause, 1)
    values[:-8, 0] = np.nan
    found = wn.explain(values)
    assert (found.cause, found.series) == (cause, 1)


@pytest.mark.parametrize("cause", ["lags", "break"])
def test_a_late_listing_with_a_fault_is_still_named(cause):
    values = with_fault(cause, 1)
    values[:240, 1] = np.nan
    found = wn.explain(values)
    assert (found.cause, found.series) == (cause, 1)


def test_a_declared_overlap_is_no_fault():
    found = wn.explain(overlapping(noise(400, 4), 4), horizon=4)
    assert (found.cause, found.whiteness.horizon) == (None, 4)
    assert "volatility" not in found.remedy and "seem to overlap" not in str(found)


def test_weak_evidence_in_one_subsample_does_not_overrule_the_test():
    found = wn.explain(overlapping(noise(1500, 5), 5), horizon=5)
    assert found.cause is None and 0.006 < found.table.at["trend", "pvalue"] < 0.03
    assert "may be due to chance" in found.remedy


def test_a_break_behind_an_overlap_is_dated_and_its_refit_passes():
    found = wn.explain(overlapping(with_fault("break", 2), 4), horizon=4)
    assert (found.cause, found.series) == ("break", 2) and abs(found.date - 320) <= 8
    assert wn.explain(found.refit(), horizon=4).cause is None


def test_dependence_beyond_an_overlap_gets_no_lags_that_lie_within_it():
    found = wn.explain(overlapping(with_fault("lags", 2, lag=4), 4), horizon=4)
    assert (found.cause, found.series, found.code) == ("lags", 2, "")
    assert "at lag 4 or later" in found.remedy


def test_too_few_observations_that_do_not_overlap_are_refused():
    with pytest.raises(ValueError, match="at least 120"):
        wn.explain(noise(100, 2), horizon=5)
