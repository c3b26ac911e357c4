"""Workers and progress bars."""

import io
import sys

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._util import progress as _progress
from sm_whitenoise.simulate import noise, pvalues, varma


def small_study(**options):
    grid = {"n": 50, "p": [2, 60]}
    return pvalues(noise, wn.spatial_sign_test, grid, replications=25, rng=0, **options)


def test_a_study_is_the_same_on_two_workers():
    assert small_study(n_jobs=2).equals(small_study())


def test_a_study_is_the_same_on_dask():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            table = small_study(n_jobs=-1)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) > 0
    assert table.equals(small_study())


@pytest.mark.parametrize(
    "test, data, options",
    [
        (wn.spatial_sign_test, noise(60, 5, rng=0), {"calibration": "resampled"}),
        (wn.spatial_sign_test, VAR(varma(80, 0.5 * np.eye(3), rng=0)).fit(1), {}),
        (wn.max_test, noise(60, 5, rng=0), {"kind": "chang-yao-zhou", "calibration": "published"}),
    ],
)
def test_resampling_is_the_same_on_two_workers(test, data, options):
    one, two = (test(data, rng=3, n_jobs=n_jobs, **options) for n_jobs in (1, 2))
    assert (one.pvalue, one.crit_value) == (two.pvalue, two.crit_value)


@pytest.mark.parametrize("terminal, progress", [(True, True), (True, False), (False, True)])
def test_bars_show_on_a_terminal_unless_turned_off(terminal, progress, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_DELAY_SECONDS", 0)
    small_study(progress=progress)
    assert ("Study" in stream.getvalue()) == (terminal and progress)
    assert "Row blocks" not in stream.getvalue()
    wn.max_test(noise(50, 3, rng=0), progress=progress)
    assert ("Pairs" in stream.getvalue()) == (terminal and progress)
