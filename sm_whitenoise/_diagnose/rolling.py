"""Run a test on moving windows of the sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive.adaptive import adaptive_test
from .._input import as_sample
from .._input.sample import MIN_ROWS
from .._input.time.windows import as_length, window_bounds
from .._util.arguments import as_generator, check_jobs
from .._util.arrays import Array
from .._util.messages import format_count, issue_warnings, silenced_warnings
from .._util.parallel import new_frame, new_index, one_blas_thread, run_batches
from .._util.progress import showing_progress
from .autocorrelations import mean_autocorrelations_of

_COLUMNS = ("test_statistic", "crit_value", "pvalue", "nobs")


def rolling(
    data: Any,
    window: int | str | pd.Timedelta | pd.DateOffset,
    step: int | str | pd.Timedelta | pd.DateOffset = 1,
    *,
    test: Callable[..., Any] = adaptive_test,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Run a test on moving windows, to see when the series were predictable.

    The null hypothesis of `test` is tested in each window, with no adjustment for
    multiple testing. At the 5% level, white noise is rejected in about 5% of the
    windows. Overlapping windows are dependent, so those rejections come in runs, and
    a single run is weak evidence.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Series with time in rows. The residuals of a fit are tested as if they were
        data: the model is not re-estimated in each window.
    window : int, str, Timedelta or DateOffset
        The number of observations in each window, or for data with dates its length in
        time, such as ``"180D"`` or ``pd.DateOffset(years=2)``. A window of time includes
        its end and not its start. An offset stands for its length, so ``"2YE"`` is any 24
        months. Monthly, quarterly, yearly and evenly spaced data are counted in periods,
        and a part of a period counts as a whole one.
    step : int, str, Timedelta or DateOffset, default 1
        The number of observations, or the time, from one window to the next. The last
        window ends on the last observation. If that is the last day of a month, a step in
        months leads to the last days of earlier months.
    test : callable, default `adaptive_test`
        Any test of this package, or a function of a DataFrame that returns the
        result of such a test.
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
        ``test_statistic``, ``crit_value``, ``pvalue``, ``nobs`` and ``autocorrelation``,
        which is the mean of the series' autocorrelations at lag 1. The index holds each
        window's last date or label. A window on which the test cannot run is left
        out, with a warning. ``attrs["notes"]`` says what was done to the input.

    Raises
    ------
    ValueError
        If the data or an argument has an invalid value, `window` is longer than the
        sample, or the test cannot run on any window.
    TypeError
        If `test` is not callable or does not return a test's result, or another
        argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        At most once, if the input is questionable, or the test failed or warned in
        some windows.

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
    length = as_length("window", window, MIN_ROWS)
    stride = as_length("step", step, 1)
    check_jobs(n_jobs)
    if not callable(test):
        raise TypeError(f"test must be a function such as wn.adaptive_test, not {test!r}.")
    if isinstance(options.get("rng"), np.random.Generator):  # workers cannot share its state
        options["rng"] = int(as_generator(options["rng"]).integers(2**63))
    with showing_progress(progress):
        sample = as_sample(data, options.pop("exog", None))
        starts, stops = window_bounds(sample.time, length, stride)
        windows = list(map(slice, starts, stops))
        exog = sample.design.regressors[:, 1:] if sample.design and not sample.model else None
        labels = sample.time.labels
        # The dates tell the test the seasonal period. They are left out if they are out of order
        # or repeated, because the test would then sort or refuse the window.
        dated = sample.time.times is not None and not sample.time.disorder and labels.is_unique
        values = sample.values if sample.model else sample.outcome
        frame = new_frame(values, labels if dated else None, new_index(sample.names))
        jobs = [
            (test, frame.iloc[rows], options if exog is None else options | {"exog": exog[rows]})
            for rows in windows
        ]
        outcomes = run_batches(_run_on_window, jobs, n_jobs, "Windows")
    ends = labels[stops - 1]
    succeeded = np.array([bool(figures) for figures, _ in outcomes])
    if not succeeded.any():
        raise ValueError(outcomes[-1][1][0])
    doubts = [*sample.remarks.doubts, *_window_warnings(outcomes, ends, sample.remarks.doubts)]
    issue_warnings([" ".join(doubts)] if doubts else [])
    rows_of_table = []
    for (figures, _), rows in zip(outcomes, windows, strict=True):
        if figures:
            rows_of_table.append([*figures, _mean_autocorrelation(sample.values[rows])])
    table = new_frame(rows_of_table, ends[succeeded], [*_COLUMNS, "autocorrelation"])
    notes = list(sample.remarks.notes)
    if sample.model:
        notes.append("The residuals were tested as data, with no correction for estimation.")
    table.attrs["notes"] = notes + doubts
    return table


def _mean_autocorrelation(values: Array) -> float:
    """Return the autocorrelation at lag 1 of (n, p) values, averaged over the series that vary."""
    values = values[:, np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)]
    observed = np.isfinite(values)
    scaled = np.nan_to_num(values / np.fmax.reduce(np.abs(values), axis=0))
    centred = (scaled - scaled.sum(axis=0) / observed.sum(axis=0)) * observed
    no_bias = np.zeros((1, values.shape[1]))
    return float(mean_autocorrelations_of(centred, observed, no_bias, 1).estimates[0])


# A window's values of `_COLUMNS` and its warnings, or no values and the reason why the test failed.
_WindowOutcome = tuple[list[float], list[str]]


def _run_on_window(
    test: Callable[..., Any], window: pd.DataFrame, options: dict[str, Any]
) -> _WindowOutcome:
    """Run the test on one window. A ValueError is returned as the outcome, and is not raised."""
    try:
        with one_blas_thread(), silenced_warnings():
            result = test(window, **options)
    except ValueError as error:
        return [], [str(error)]
    if not all(hasattr(result, name) for name in _COLUMNS):
        raise TypeError(f"test must return a test's result, not a {type(result).__name__}.")
    return [getattr(result, name) for name in _COLUMNS], getattr(result, "doubts", [])


def _window_warnings(
    outcomes: list[_WindowOutcome], ends: pd.Index, input_warnings: tuple[str, ...]
) -> list[str]:
    """Return up to two messages: on the windows that failed, and on those with warnings.

    Each counts the windows and quotes the first. `input_warnings` concern the whole sample and are
    reported separately, so they are ignored here.
    """
    found: dict[str, list[str]] = {"The test could not run on": [], "There are doubts about": []}
    failed, doubtful = found.values()
    for end, (figures, texts) in zip(ends, outcomes, strict=True):
        if own := [text for text in texts if text not in input_warnings]:
            (doubtful if figures else failed).append(f"The first ends at {end}: {own[0]}")
    groups = [(lead, texts) for lead, texts in found.items() if texts]
    return [f"{lead} {format_count(len(texts), 'window')}. {texts[0]}" for lead, texts in groups]
