"""Every test on one input. A new test needs one line in `_TESTS`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._progress import track
from .._results import WhiteNoiseTestResults
from .._warnings import quietly, warn_of
from . import lm, maxima, portmanteau, sums
from .adaptive import adaptive_test
from .docstrings import documented
from .fisher import fisher_test
from .job import Job, running
from .spatial_sign import spatial_sign_test

_Test = Callable[..., WhiteNoiseTestResults]
_TESTS: dict[str, _Test] = {
    "spatial-sign": spatial_sign_test,
    "adaptive": adaptive_test,
    **{f"sum: {kind}": partial(sums.sum_test, kind=kind) for kind in sums.KINDS},
    **{f"max: {kind}": partial(maxima.max_test, kind=kind) for kind in maxima.KINDS},
    "fisher": fisher_test,
    **{
        f"portmanteau: {kind}": partial(portmanteau.portmanteau_test, kind=kind)
        for kind in portmanteau.KINDS
    },
    **{f"lm: {kind}": partial(lm.lm_test, kind=kind) for kind in lm.KINDS},
}
_SLOW_OPERATIONS = 5e11  # some tens of seconds


def _too_slow(name: str, job: Job) -> bool:
    n, p = job.sample.values.shape
    per_product = {
        "max: chang-yao-zhou": job.resampler.n_resamples,
        "max: kendall": min(n, 400 * p) * (1 + 50 / p),
        "max: hoeffding": (n + 200) * (1 + 50 / p),
    }
    return per_product.get(name, 0) * job.nlags * n * p * p > _SLOW_OPERATIONS


@documented
def compare(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    exog: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run every test with its default calibration.

    The table shows how the tests differ. To pick its smallest p-value would reject
    too often: for one verdict, use `adaptive_test`.

    Parameters
    ----------
    {data}
    {nlags}
    {signif}
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        A row for each test, with ``statistic``, ``pvalue``, ``conclusion`` and
        ``note``, which holds the test's warnings. A test that cannot run has the
        conclusion ``"not run"``, no figures, and its reason as the note.
        ``attrs["notes"]`` says what was done to the input.
    """
    rows = {}
    with running(data, nlags, signif, exog, progress=progress) as job, quietly():
        for name, test in track(_TESTS.items(), "Tests"):
            try:
                if _too_slow(name, job):
                    raise ValueError("Too slow for this table at this size. Call max_test for it.")
                result = test(job.sample, job.nlags, job.signif)
            except ValueError as error:
                rows[name] = (np.nan, np.nan, "not run", str(error))
            else:
                note = " ".join(result.doubts)
                rows[name] = (result.test_statistic, result.pvalue, result.conclusion, note)
    warn_of(job.sample.doubts)
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["statistic", "pvalue", "conclusion", "note"]
    )
    table.attrs["notes"] = [*job.sample.notes, *job.sample.doubts]
    return table.rename_axis("test")
