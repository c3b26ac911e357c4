"""A test on each window of the rows."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive.adaptive import adaptive_test
from .._inference.resampling import SMALL_BATCH
from .._input import as_sample
from .._input.sample import MIN_ROWS
from .._util.arguments import as_generator, check_count, check_jobs
from .._util.messages import counted, quietly, warn_of
from .._util.parallel import new_frame, new_index, one_blas_thread, run_batches
from .._util.progress import showing_progress

_COLUMNS = ("test_statistic", "crit_value", "pvalue", "nobs")


def rolling(
    data: Any,
    window: int,
    step: int = 1,
    *,
    test: Callable[..., Any] = adaptive_test,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Run a test on moving windows, to see when the series were predictable.

    Overlapping windows are not independent tests. White noise crosses the critical
    value in about 5% of them, in runs, so one crossing proves little.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows. Of a fit, the residuals are tested as data: the
        model is not fitted again for each window.
    window : int
        The rows in each window.
    step : int, default 1
        The rows from one window to the next. The last window ends on the last row.
    test : callable, default `adaptive_test`
        Any test of this package, or a function of a DataFrame that returns one's result.
    n_jobs : int, optional
        Workers, as in joblib. It does not affect the result.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.
    **options
        Passed to `test`, such as ``nlags`` or ``signif``. ``exog`` is aligned with the
        data, and cut into the same windows.

    Returns
    -------
    DataFrame
        ``test_statistic``, ``crit_value``, ``pvalue`` and ``nobs``, indexed by each
        window's last date or label. A window on which the test cannot run is left
        out, with a warning. ``attrs["notes"]`` says what was done to the input.

    See Also
    --------
    plot_rolling : Draws the result.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.noise(300, 4, "t", rng=0)
    >>> wn.rolling(series, 100, step=100, nlags=2).index.tolist()
    [99, 199, 299]
    """
    window, step = check_count("window", window, MIN_ROWS), check_count("step", step)
    check_jobs(n_jobs)
    if not callable(test):
        raise TypeError(f"test must be a function such as wn.adaptive_test, not {test!r}.")
    if isinstance(options.get("rng"), np.random.Generator):  # workers cannot share its state
        options["rng"] = int(as_generator(options["rng"]).integers(2**63))
    with showing_progress(progress):
        sample = as_sample(data, options.pop("exog", None))
        fitted, n = bool(sample.model), len(sample.values)
        if window > n:
            raise ValueError(f"window={window} is longer than the {n} rows. Use {n} or less.")
        exog = sample.design.regressors[:, 1:] if sample.design and not fitted else None
        labels, names = sample.time.labels, new_index(sample.names)
        # Dates give each window its season, unless they would have it sorted or refused.
        dated = sample.time.times is not None and not sample.time.disorder and labels.is_unique
        frame = new_frame(
            sample.values if fitted else sample.outcome, labels if dated else None, names
        )
        starts = np.arange(n - window, -1, -step)[::-1]
        batches = []
        for first in range(0, len(starts), SMALL_BATCH):
            own = starts[first : first + SMALL_BATCH]
            rows = slice(own[0], own[-1] + window)
            pieces = frame.iloc[rows], None if exog is None else exog[rows]
            batches.append((test, *pieces, own - own[0], window, options))
        found = [
            row for batch in run_batches(_windows, batches, n_jobs, "Windows") for row in batch
        ]
    ends = labels[starts + window - 1]
    ran = np.array([figures is not None for figures, _ in found])
    if not ran.any():
        raise ValueError(found[-1][1][0])
    doubts = [*sample.remarks.doubts, *_on_windows(found, ran, ends, sample.remarks.doubts)]
    warn_of([" ".join(doubts)] if doubts else [])
    table = new_frame([figures for figures, _ in found if figures], ends[ran], list(_COLUMNS))
    notes = list(sample.remarks.notes)
    if fitted:
        notes.append("The residuals were tested as data: estimation was not allowed for.")
    table.attrs["notes"] = notes + doubts
    return table


_Outcome = tuple[list[float] | None, list[str]]


def _windows(
    test: Callable[..., Any],
    frame: pd.DataFrame,
    exog: Any,
    starts: Any,
    window: int,
    options: dict[str, Any],
) -> list[_Outcome]:
    """The figures and the doubts of each window, or None and the reason."""
    found: list[_Outcome] = []
    with one_blas_thread(), quietly():
        for start in starts:
            rows = slice(start, start + window)
            try:
                result = test(
                    frame.iloc[rows], **options, **({} if exog is None else {"exog": exog[rows]})
                )
            except ValueError as problem:
                found.append((None, [str(problem)]))
                continue
            if not all(hasattr(result, name) for name in _COLUMNS):
                raise TypeError(f"test must return a test's result, not a {type(result).__name__}.")
            found.append(
                ([getattr(result, name) for name in _COLUMNS], getattr(result, "doubts", []))
            )
    return found


def _on_windows(
    found: list[_Outcome], ran: Any, ends: pd.Index, known: tuple[str, ...]
) -> list[str]:
    """One sentence for the windows that failed, and one for those with doubts of their own."""
    said = []
    for wanted, what in ((False, "The test could not run on"), (True, "There are doubts about")):
        texts = [
            (end, text)
            for end, worked, (_, own) in zip(ends, ran, found, strict=True)
            for text in [text for text in own if text not in known][:1]
            if worked == wanted
        ]
        if texts:
            said.append(
                f"{what} {counted(len(texts), 'window')}. "
                f"The first ends at {texts[0][0]}: {texts[0][1]}"
            )
    return said
