"""Run every white-noise test on the same input, and tabulate the results."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive import adaptive
from .._classical import lm, portmanteau
from .._inference.call import Call, checked_call
from .._report.result import WhiteNoiseTestResults
from .._spatial_sign import spatial_sign
from .._sum_max import fisher, maxima, sums
from .._util.arguments import check_choice
from .._util.arrays import Seed
from .._util.errors import InfeasibleError
from .._util.limits import scaled_operations_limit
from .._util.messages import issue_warnings, silenced_warnings
from .._util.parallel import new_frame, new_index
from .._util.progress import with_progress

# The rows of the table, by their labels.
TESTS: dict[str, Callable[[Call], WhiteNoiseTestResults]] = {
    "spatial-sign": spatial_sign.run,
    "adaptive": adaptive.run,
    **{f"sum: {kind}": partial(sums.run, kind=kind) for kind in sums.KINDS},
    **{f"max: {kind}": partial(maxima.run, kind=kind) for kind in maxima.KINDS},
    "fisher": fisher.run,
    **{f"portmanteau: {kind}": partial(portmanteau.run, kind=kind) for kind in portmanteau.KINDS},
    **{f"lm: {kind}": partial(lm.run, kind=kind) for kind in lm.KINDS},
    "lm: wild bootstrap": partial(lm.run, kind="edgerton-shukur", calibration="resampled"),
}
# Each test but the adaptive one gets this share of the limit on operations. A higher share runs
# more of the slow tests on large data, and makes the user wait longer.
_WORK_SHARE_PER_TEST = 0.1


def compare(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    tests: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Run every white-noise test with its default calibration.

    Each tests the null hypothesis of no autocorrelation or cross-correlation at lags 1
    to `nlags`. The p-values are not adjusted for multiple testing, so picking the
    smallest would reject too often. For a single verdict, use `adaptive_test`.

    The row ``"lm: wild bootstrap"`` is `lm_test` with ``calibration="resampled"``. Unlike
    the other LM tests, it keeps its size when volatility changes.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows, a fit, or a list of single-equation fits.
        Pass the fit itself, not its ``resid``, so that the tests can correct for
        estimation.
    nlags : int, optional
        Lags 1 to `nlags` are tested. The default is ``min(10, nobs // 5)``, or
        more if a portmanteau test of the fit needs it.
    signif : float, default 0.05
        The significance level.
    exog : DataFrame, Series or array, optional
        The series are first regressed on these and a constant. They are aligned on
        dates or labels if both sides have them, and otherwise by position.
    n_resamples : int, default 999
        The number of draws, where the p-value comes from resampling.
    rng : int or numpy.random.Generator, optional
        Seeds any draws. Without it a fixed seed is used, so results are reproducible.
    n_jobs : int, optional
        Workers for the draws, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.
    tests : list of str, optional
        The tests to run, by their labels in the table and in this order. The default is all.

    Returns
    -------
    DataFrame
        A row for each test, with ``statistic``, ``pvalue``, ``conclusion`` and
        ``note``, which holds the test's warnings. A test that cannot run has the
        conclusion ``"not run"``, NaN for its statistic and p-value, and the reason as
        its note. ``attrs["notes"]`` says what was done to the input.

    Raises
    ------
    ValueError
        If the data or an argument has an invalid value, the sample is too short for
        `nlags`, or the input is too large for the `limits`.
    TypeError
        If `data` or another argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the input itself is questionable. The warnings of individual tests are not
        raised, and appear in the column ``note``.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> table = wn.compare(wn.simulate.noise(60, 80, "t", rng=0), nlags=2)
    >>> table.loc[["spatial-sign", "portmanteau: hosking"], "conclusion"].tolist()
    ['fail to reject', 'not run']
    """
    labels = list(TESTS) if tests is None else [tests] if isinstance(tests, str) else list(tests)
    for label in labels:
        check_choice("test", label, TESTS)
    if not labels:
        raise ValueError("tests is empty. Name at least one test, or leave it out to run them all.")
    rows = {}
    with (
        checked_call(data, nlags, signif, exog, n_resamples, rng, n_jobs, progress) as call,
        silenced_warnings(),
    ):
        for name in with_progress(labels, "Tests"):
            try:
                with scaled_operations_limit(1.0 if name == "adaptive" else _WORK_SHARE_PER_TEST):
                    result = TESTS[name](call)
            except InfeasibleError as error:
                rows[name] = (np.nan, np.nan, "not run", str(error))
            else:
                note = " ".join(result.doubts)
                rows[name] = (result.test_statistic, result.pvalue, result.conclusion, note)
    issue_warnings(call.sample.remarks.doubts)
    columns = ["statistic", "pvalue", "conclusion", "note"]
    table = new_frame(list(rows.values()), new_index(rows, "test"), columns)
    table.attrs["notes"] = [*call.sample.remarks.notes, *call.sample.remarks.doubts]
    return table
