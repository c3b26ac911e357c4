"""Run a test on moving windows of the sample."""

from collections.abc import Callable
from datetime import timedelta
from itertools import count, takewhile
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._adaptive.adaptive import adaptive_test
from .._inference.resampling import SMALL_BATCH
from .._input import as_sample
from .._input.sample import MIN_ROWS, Sample
from .._input.time.calendar import wall_clock
from .._util.arguments import as_generator, check_count, check_jobs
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
        its end and not its start.
    step : int, str, Timedelta or DateOffset, default 1
        The number of observations, or the time, from one window to the next. The last
        window ends on the last observation.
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
    window, step = _count_or_offset("window", window, MIN_ROWS), _count_or_offset("step", step, 1)
    check_jobs(n_jobs)
    if not callable(test):
        raise TypeError(f"test must be a function such as wn.adaptive_test, not {test!r}.")
    if isinstance(options.get("rng"), np.random.Generator):  # workers cannot share its state
        options["rng"] = int(as_generator(options["rng"]).integers(2**63))
    with showing_progress(progress):
        sample = as_sample(data, options.pop("exog", None))
        fitted, (starts, stops) = bool(sample.model), _window_bounds(sample, window, step)
        exog = sample.design.regressors[:, 1:] if sample.design and not fitted else None
        labels, names = sample.time.labels, new_index(sample.names)
        # The dates tell the test the seasonal period. They are left out if they are out of order
        # or repeated, because the test would then sort or refuse the window.
        dated = sample.time.times is not None and not sample.time.disorder and labels.is_unique
        frame = new_frame(
            sample.values if fitted else sample.outcome, labels if dated else None, names
        )
        # Each batch of windows gets only the rows that it covers, with bounds relative to them.
        batches = []
        for first in range(0, len(starts), SMALL_BATCH):
            bounds = np.column_stack([starts, stops])[first : first + SMALL_BATCH]
            rows = slice(bounds[0, 0], bounds[-1, 1])
            pieces = frame.iloc[rows], None if exog is None else exog[rows]
            batches.append((test, *pieces, bounds - bounds[0, 0], options))
        outcomes = [
            row
            for batch in run_batches(_run_on_windows, batches, n_jobs, "Windows")
            for row in batch
        ]
    ends = labels[stops - 1]
    succeeded = np.array([values is not None for values, _ in outcomes])
    if not succeeded.any():
        raise ValueError(outcomes[-1][1][0])
    warning_texts = [
        *sample.remarks.doubts,
        *_window_warnings(outcomes, succeeded, ends, sample.remarks.doubts),
    ]
    issue_warnings([" ".join(warning_texts)] if warning_texts else [])
    rows_of_table = [
        [*values, _mean_autocorrelation(sample.values[start:stop])]
        for (values, _), start, stop in zip(outcomes, starts, stops, strict=True)
        if values
    ]
    table = new_frame(rows_of_table, ends[succeeded], [*_COLUMNS, "autocorrelation"])
    notes = list(sample.remarks.notes)
    if fitted:
        notes.append("The residuals were tested as data, with no correction for estimation.")
    table.attrs["notes"] = notes + warning_texts
    return table


def _count_or_offset(name: str, value: Any, least: int) -> Any:
    """Return a number of observations as an int, or a length of time as a pandas offset."""
    if not isinstance(value, str | timedelta | np.timedelta64 | pd.DateOffset):
        return check_count(name, value, least)
    try:
        offset = to_offset(pd.Timedelta(value) if isinstance(value, np.timedelta64) else value)
    except ValueError:
        offset = None
    if offset is None or (epoch := pd.Timestamp(0)) + offset <= epoch:
        raise ValueError(
            f"{name} must be a number of observations, or a positive length of time such as '90D' "
            f"or pd.DateOffset(months=6), not {value!r}."
        )
    return offset


def _window_bounds(sample: Sample, window: Any, step: Any) -> tuple[Array, Array]:
    """Return the position of the first observation of each window, and that after its last.

    The windows are counted back from the last observation, and each lies wholly in the sample.
    """
    n, dates = (
        len(sample.values),
        wall_clock(None if sample.time.times is None else sample.time.labels),
    )
    if isinstance(window, int) and window > n:
        raise ValueError(f"window={window} is longer than the {n} observations. Use {n} or less.")
    if isinstance(window, int) and isinstance(step, int):
        stops = np.arange(n, window - 1, -step)[::-1]
        return stops - window, stops
    if dates is None or sample.time.disorder:
        raise ValueError(
            "A window or a step in time needs dates that are in order. Give the data a sorted "
            "DatetimeIndex, or pass numbers of observations."
        )
    dates = pd.DatetimeIndex(np.maximum.accumulate(dates.to_numpy()))  # clocks can go back an hour
    if isinstance(step, int):
        ends = dates[::-step]
    else:
        # Each end is counted from the last date, so that short months do not shift the earlier
        # ones.
        earlier = (dates[-1] - i * step for i in count(1))
        ends = pd.DatetimeIndex([dates[-1], *takewhile(lambda end: end >= dates[0], earlier)])
    stops = dates.searchsorted(ends, side="right")
    if isinstance(window, int):
        starts, inside = stops - window, stops >= window
    else:
        starts = dates.searchsorted(ends - window, side="right")
        # A window excludes its start, which may thus precede the first date by one typical spacing.
        inside = ends - window >= dates[0] - (dates[1:] - dates[:-1]).median()
    if not inside.any():
        raise ValueError(
            f"The window is longer than the sample, which runs from {dates[0]} to {dates[-1]}. "
            "Use a shorter one."
        )
    # A step that is shorter than the spacing of the dates would repeat windows.
    stops, first = np.unique(stops[inside], return_index=True)
    return starts[inside][first], stops


def _mean_autocorrelation(values: Array) -> float:
    """Return the autocorrelation at lag 1 of (n, p) values, averaged over the series that vary."""
    values = values[:, np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)]
    observed = np.isfinite(values)
    scaled = np.nan_to_num(values / np.fmax.reduce(np.abs(values), axis=0))
    centred = (scaled - scaled.sum(axis=0) / observed.sum(axis=0)) * observed
    no_bias = np.zeros((1, values.shape[1]))
    return float(mean_autocorrelations_of(centred, observed, no_bias, 1).estimates[0])


# A window's values of `_COLUMNS` and its warnings, or None and the reason why the test failed.
_WindowOutcome = tuple[list[float] | None, list[str]]


def _run_on_windows(
    test: Callable[..., Any],
    frame: pd.DataFrame,
    exog: Any,
    bounds: Array,
    options: dict[str, Any],
) -> list[_WindowOutcome]:
    """Run the test on each window, whose start and stop are a row of `bounds`.

    A ValueError from the test is recorded as that window's outcome, and is not raised.
    """
    outcomes: list[_WindowOutcome] = []
    with one_blas_thread(), silenced_warnings():
        for start, stop in bounds:
            rows = slice(start, stop)
            try:
                result = test(
                    frame.iloc[rows], **options, **({} if exog is None else {"exog": exog[rows]})
                )
            except ValueError as error:
                outcomes.append((None, [str(error)]))
                continue
            if not all(hasattr(result, name) for name in _COLUMNS):
                raise TypeError(f"test must return a test's result, not a {type(result).__name__}.")
            outcomes.append(
                ([getattr(result, name) for name in _COLUMNS], getattr(result, "doubts", []))
            )
    return outcomes


def _window_warnings(
    outcomes: list[_WindowOutcome], succeeded: Any, ends: pd.Index, input_warnings: tuple[str, ...]
) -> list[str]:
    """Return up to two messages: on the windows that failed, and on those with warnings.

    Each counts the windows and quotes the first. `input_warnings` concern the whole sample and are
    reported separately, so they are ignored here.
    """
    messages = []
    for success, opening in (
        (False, "The test could not run on"),
        (True, "There are doubts about"),
    ):
        texts = [
            (end, text)
            for end, worked, (_, window_texts) in zip(ends, succeeded, outcomes, strict=True)
            for text in [text for text in window_texts if text not in input_warnings][:1]
            if worked == success
        ]
        if texts:
            messages.append(
                f"{opening} {format_count(len(texts), 'window')}. "
                f"The first ends at {texts[0][0]}: {texts[0][1]}"
            )
    return messages
