"""Run a test on moving windows of the sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive.adaptive import adaptive_test
from .._inference.horizon import remarks_beyond
from .._input import as_sample
from .._input.sample import MIN_ROWS
from .._input.time.windows import as_length, window_bounds
from .._report import drawing
from .._report.drawing import Axes, Figure
from .._util.arguments import as_generator, check_jobs
from .._util.arrays import Array
from .._util.messages import format_count, issue_warnings, silenced_warnings
from .._util.parallel import new_frame, new_index, one_blas_thread, run_batches
from .._util.progress import showing_progress
from .autocorrelations import Autocorrelations

_COLUMNS = ("test_statistic", "crit_value", "pvalue", "nobs")
_SIZES = ("autocorrelation", "autocorrelation_lower", "autocorrelation_upper")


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
        Passed to `test`, such as ``nlags``, ``signif`` or ``horizon``. ``exog`` is aligned
        with the data, and cut into the same windows.

    Returns
    -------
    DataFrame
        ``test_statistic``, ``crit_value``, ``pvalue``, ``nobs`` and ``autocorrelation``,
        which is the mean of the series' autocorrelations as `predictability` estimates it. It is
        taken at lag 1, or with a ``horizon`` at that lag, which ``attrs["horizon"]`` holds.
        ``autocorrelation_lower`` and ``autocorrelation_upper`` bound its interval, whose
        coverage is ``1 - signif``. The three are NaN in a window with too few pairs of
        observations. The index holds each window's last date or label. A window on which the
        test cannot run is left out, with a warning. ``attrs["notes"]`` says what was done to the
        input.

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
    *_, horizon, signif = outcomes[succeeded.argmax()][0]
    rows_of_table = [
        [*figures[:-2], *_mean_autocorrelation(sample.values[rows], int(horizon), signif)]
        for (figures, _), rows in zip(outcomes, windows, strict=True)
        if figures
    ]
    table = new_frame(rows_of_table, ends[succeeded], [*_COLUMNS, *_SIZES])
    notes = list(remarks_beyond(sample, int(horizon)).notes)
    if sample.model:
        notes.append("The residuals were tested as data, with no correction for estimation.")
    if table["autocorrelation"].isna().any():
        notes.append("The autocorrelation is missing in windows with too few pairs of values.")
    table.attrs.update(notes=notes + doubts, horizon=horizon)
    return table


def _mean_autocorrelation(values: Array, horizon: int, signif: float) -> Array:
    """Return the mean autocorrelation of (n, p) values at the lag `horizon`, and its bounds.

    Each row of the table that is measured holds `horizon` periods side by side. So no column has
    overlapping observations, and the standard error allows for the correlation within a row.
    """
    padded = np.pad(values, ((0, -len(values) % horizon), (0, 0)), constant_values=np.nan)
    # By Bartlett's formula, the overlap multiplies the variance for white noise by this factor.
    inflation = (2 * horizon**2 + 1) / (3 * horizon)
    found = Autocorrelations.of(padded.reshape(len(padded) // horizon, -1), 1)
    return found.by_lag(1, signif, inflation**0.5)[0]


# A window's values of `_COLUMNS`, followed by the test's horizon and significance level, and its
# warnings. If the test failed, there are no values, and the reason takes the place of the warnings.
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
    settings = [getattr(result, "horizon", 1), getattr(result, "signif", 0.05)]
    return [getattr(result, name) for name in _COLUMNS] + settings, getattr(result, "doubts", [])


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


def plot_rolling(table: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """Draw a rolling test's statistic over time, and shade where it rejects.

    Parameters
    ----------
    table : DataFrame
        The result of `rolling`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Raises
    ------
    TypeError
        If `table` is not the result of `rolling`.
    ImportError
        If matplotlib is not installed.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> table = wn.rolling(wn.simulate.noise(300, 3, rng=0), 100, step=50)
    >>> wn.plot_rolling(table).axes[0].get_title()
    'Rolling test'
    """
    if not (isinstance(table, pd.DataFrame) and {"test_statistic", "crit_value"} <= set(table)):
        raise TypeError(
            f"plot_rolling draws the result of wn.rolling, not this {type(table).__name__}. "
            "For the lags and series of one test, use wn.diagnose(data).plot()."
        )
    ax = drawing.axes_or_new(ax)
    ends = drawing.time_axis(ax, table.index, first=1)
    statistic, crit = (table[name].to_numpy() for name in ("test_statistic", "crit_value"))
    marker = "." if len(table) < 40 else None
    ax.plot(ends, statistic, marker=marker, label="statistic")
    ax.plot(ends, crit, label="critical value for one window", **drawing.CRITICAL_LINE)
    shading: dict[str, Any] = {"color": "C3", "alpha": 0.3, "linewidth": 0, "label": "rejected"}
    ax.fill_between(ends, crit, statistic, where=statistic > crit, interpolate=True, **shading)
    ax.set(xlabel="End of the window", ylabel="Test statistic", title="Rolling test")
    twins = [ax.twinx()] if "autocorrelation" in table else []
    for right in twins:
        label = "autocorrelation (right axis)"
        right.plot(ends, table["autocorrelation"].to_numpy(), "C2:", marker=marker, label=label)
        if "autocorrelation_lower" in table:
            bounds = table[["autocorrelation_lower", "autocorrelation_upper"]].to_numpy().T
            right.fill_between(ends, *bounds, color="C2", alpha=0.12, linewidth=0)
        right.axhline(0, color="C2", linewidth=0.5)
        lag = table.attrs.get("horizon", 1)
        right.set_ylabel(f"Mean autocorrelation at lag {lag}, with its interval", color="C2")
    drawing.legend_above_data(ax, *twins)
    return drawing.figure_of(ax)
