"""Measure how large the serial dependence is, and which way it points."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._inference.call import Call, checked_call
from .._input.sample import Sample
from .._report.drawing import escape_dollars, pyplot
from .._report.storage import VersionedPickle
from .._report.summary import (
    SUMMARY_ROWS,
    DisplaysSummary,
    Summary,
    percent,
    pvalue_text,
    short_labels,
)
from .._util.arrays import Array, squared_row_norms
from .._util.messages import NO_REMARKS, Remarks, doubt, format_count, issue_warnings, note
from .._util.parallel import new_frame, new_index
from .autocorrelations import first_component, mean_autocorrelations_of, own_past
from .explained_share import Share, out_of_sample_share, population_share, usable_lags
from .residuals import Residuals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HORIZONS = (2, 4, 8, 16)  # the numbers of periods that the variance ratios sum over
_SERIES_FOR_A_FACTOR = 5  # with fewer, the first principal component is mostly one series
_VALIDATED_SHARE = 0.2  # the coverage of the interval was measured up to this share
# The columns of `by_lag`, as an estimate and its bounds, under the label that each has in the plot.
_LAG_COLUMNS = {
    "mean of the series": ["autocorrelation", "lower", "upper"],
    "common: first principal component": ["common", "common_lower", "common_upper"],
    "specific: what it leaves": ["specific", "specific_lower", "specific_upper"],
}


@dataclass(eq=False, repr=False)
class Predictability(VersionedPickle, DisplaysSummary):
    """How much of some series their past explains. `predictability` creates it.

    Every interval has the coverage ``1 - signif``. *Further lags* are lags of all series that
    are added to the regressors of the model, if there is one.

    Attributes
    ----------
    r_squared : float or None
        The share of variance that further lags of all series explain in the population,
        averaged over the series. After a fit, it is a share of the residual variance. It
        is None if even one lag of all series has too many regressors for the sample.
    out_of_sample : float or None
        The share of the squared forecast errors that a walk-forward ridge regression
        removed. It can be negative. It is None if the sample is too short to forecast.
    table : DataFrame
        Those two shares as rows, with their ``estimate``, ``lower`` and ``upper`` bound.
        A share that is None has no row.
    by_lag : DataFrame
        The mean ``autocorrelation`` of the series at each lag, with ``lower`` and
        ``upper``. With five series or more, ``common`` is the autocorrelation of the first
        principal component, and ``specific`` is the mean for the residuals of the series on
        that component. Their bounds are ``common_lower``, ``specific_upper`` and so on.
    variance_ratios : DataFrame
        The mean ``ratio`` of the variance of a sum over 2, 4, 8 and 16 periods to that of
        white noise, with ``lower`` and ``upper``. Below 1 the series revert, and above 1
        they trend. A horizon beyond half the sample has no row.
    by_series : DataFrame
        Each series' ``autocorrelation`` at lag 1, the ``pvalue`` of a test against its
        own past over `lags` lags, and the Benjamini-Hochberg ``qvalue``, which controls the
        false discovery rate among the series.
    source : str
        What was measured.
    nobs, lags : int
        The number of observations, and the number of lags.
    signif : float
        One minus the coverage of the intervals.
    notes : list of str
        What was done to the input, and where an interval may not hold.
    """

    r_squared: float | None
    out_of_sample: float | None
    table: pd.DataFrame
    by_lag: pd.DataFrame
    variance_ratios: pd.DataFrame
    by_series: pd.DataFrame
    source: str
    nobs: int
    lags: int
    signif: float
    notes: list[str]

    def _headline(self) -> str:
        ahead = self.out_of_sample
        if self.r_squared is None:
            if ahead is None:
                return "The sample is too short to tell how much of the variance lags explain."
            if ahead <= 0:
                return "Further lags explain none of the variance out of sample."
        name = "out_of_sample" if self.r_squared is None else "r_squared"
        estimate, lower, upper = map(_percent, self.table.loc[name])
        interval = f"{percent(1 - self.signif)} interval {lower} to {upper}%"
        if self.r_squared is None:
            return f"Further lags explain {estimate}% of the variance out of sample ({interval})."
        text = f"Further lags explain {estimate}% of the variance ({interval})"
        if ahead is None:
            return f"{text}."
        return f"{text}, and {f'{_percent(ahead)}%' if ahead > 0 else 'none of it'} out of sample."

    def summary(self) -> Summary:
        """Return a report that leads with one sentence on the share that the past explains."""
        p, coverage = len(self.by_series), f"{percent(1 - self.signif)} interval"
        found = self.by_series[self.by_series["qvalue"] < self.signif].sort_values("pvalue")
        measured = f"{self.source}, {self.nobs:,} observations of {p:,} series"
        facts = [("Finding", self._headline()), ("Measured", measured), ("Lags", str(self.lags))]
        names = {"r_squared": "in the population", "out_of_sample": "out of sample"}
        shares = [["Explained, %", "Estimate", coverage]] + [
            [names[str(name)], _percent(estimate), f"{_percent(lower)} to {_percent(upper)}"]
            for name, estimate, lower, upper in self.table.itertuples()
        ]
        extra = [name for name in ("common", "specific") if name in self.by_lag]
        lags = [["Lag", "Mean autocorrelation", coverage, *map(str.title, extra)]]
        for lag, row in self.by_lag.iterrows():
            stars = {x: "*" if row[f"{x}_lower"] * row[f"{x}_upper"] > 0 else " " for x in extra}
            marked = [f"{row[x]:.3f}{stars[x]}" for x in extra]
            interval = f"{row['lower']:.3f} to {row['upper']:.3f}"
            lags.append([str(lag), f"{row['autocorrelation']:.3f}", interval, *marked])
        ratios = [["Horizon", "Variance ratio", coverage]]
        for horizon, ratio, lower, upper in self.variance_ratios.itertuples():
            ratios.append([str(horizon), f"{ratio:.3f}", f"{lower:.3f} to {upper:.3f}"])
        short = short_labels(self.by_series.index)
        series = [["Series", "Lag-1 autocorrelation", "q-value"]]
        for name, rho, _, qvalue in found.head(SUMMARY_ROWS).itertuples():
            series.append([short[name], f"{rho:.3f}", pvalue_text(qvalue)])
        notes = list(self.notes)
        if extra:
            notes.append(
                "Common is the autocorrelation of the first principal component, and specific is "
                "the mean for what that component leaves of each series. In these two columns, a "
                "star marks an estimate whose interval excludes 0."
            )
        closing = (
            f"{len(found):,} of {p:,} series can be predicted from their own past, by a robust "
            f"test of {format_count(self.lags, 'lag')} and at a false discovery rate of "
            f"{percent(self.signif)}."
        )
        if len(found) > SUMMARY_ROWS:
            closing += f" The table shows {SUMMARY_ROWS} of them, and by_series has them all."
        tables = [table for table in (shares, lags, ratios, series) if len(table) > 1]
        return Summary("Predictability", facts, tables, notes, closing)

    def plot(self) -> "Figure":
        """Draw the signed autocorrelations and the variance ratios, with their intervals."""
        figure, (left, right) = pyplot().subplots(1, 2, figsize=(11, 4.4), layout="constrained")
        kinds = {label: names for label, names in _LAG_COLUMNS.items() if names[0] in self.by_lag}
        lags = self.by_lag.index.to_numpy()
        for i, (label, columns) in enumerate(kinds.items()):
            places = lags + 0.2 * (i - (len(kinds) - 1) / 2)
            _draw_intervals(left, places, self.by_lag[columns], label)
        left.axhline(0, color="0.2", linewidth=0.8)
        left.set(xlabel="Lag", ylabel="Autocorrelation", xticks=lags[:: self.lags // 16 + 1])
        left.set_title(f"Autocorrelations, with {percent(1 - self.signif)} intervals")
        left.legend(frameon=False)
        places = np.arange(len(self.variance_ratios))
        _draw_intervals(right, places, self.variance_ratios, "")
        right.axhline(1, color="0.2", linewidth=0.8)
        right.set_xticks(places, self.variance_ratios.index)
        right.margins(x=0.15)
        right.set(xlabel="Horizon", ylabel="Mean variance ratio")
        right.set_title("Variance ratios: reversal below 1, momentum above")
        figure.suptitle(escape_dollars(self._headline()), fontsize=11)
        return figure


def _percent(share: float) -> str:
    """Return a share in percent, with more decimals the smaller it is."""
    decimals = 0 if abs(share) >= 0.095 else 1 if abs(share) >= 0.00095 or not share else 2
    return f"{100 * share:.{decimals}f}"


def _draw_intervals(ax: "Axes", places: Array, intervals: pd.DataFrame, label: str) -> None:
    """Draw estimates with error bars, from the columns of the estimates and their two bounds."""
    estimates, lower, upper = intervals.to_numpy().T
    lengths = [estimates - lower, upper - estimates]
    ax.errorbar(places, estimates, lengths, fmt="o", capsize=3, markersize=4, label=label)


def predictability(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    exog: Any = None,
    progress: bool = True,
) -> Predictability:
    """Measure how much of the variance the past explains, and in which direction.

    With enough data every test rejects, and in a short sample none does. This function gives
    the size of the dependence, with intervals that hold under heavy tails, changing
    volatility and missing values.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        Whatever `adaptive_test` takes. After a fit, the residuals are measured.
    nlags : int, optional
        The number of lags. The default is ``min(10, nobs // 5)``. After a VAR(k), the shares
        and ``by_series`` use the lags k + 1 to k + `nlags` of the series.
    signif : float, default 0.05
        The intervals have the coverage ``1 - signif``.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    Predictability
        The shares ``r_squared`` and ``out_of_sample``, the tables ``by_lag``,
        ``variance_ratios`` and ``by_series``, and ``summary()`` and ``plot()``.

    Raises
    ------
    ValueError, TypeError
        If the input cannot be read as series, or the job exceeds `limits`.

    Warns
    -----
    WhiteNoiseWarning
        If the input is doubtful, or the tails are too heavy for the intervals.

    See Also
    --------
    adaptive_test : Whether there is any dependence.
    diagnose : At which lags, and in which pairs of series, the dependence is.

    Notes
    -----
    ``r_squared`` estimates ``1 - Var(e_t | further lags) / Var(e_t)``, averaged over the series,
    where the forecast is linear. The variance ratio at the horizon q is
    ``1 + 2 * sum((1 - h / q) * autocorrelation[h] for h in range(1, q))``.

    Examples
    --------
    An autocorrelation of 0.3 explains 9% of the variance.

    >>> import numpy as np
    >>> import sm_whitenoise as wn
    >>> found = wn.predictability(wn.simulate.varma(2000, 0.3 * np.eye(4), rng=0), nlags=1)
    >>> bool(found.table.at["r_squared", "lower"] < 0.09 < found.table.at["r_squared", "upper"])
    True
    >>> found.by_lag["autocorrelation"].round(1).tolist()
    [0.3]
    """
    with checked_call(data, nlags, signif, exog, progress=progress) as call:
        call = call.corrected
        sample, residuals = call.sample, Residuals.of(call.shared)
        halves = Residuals.of_halves(sample)
        shares, remarks = _shares(sample, residuals, halves, call.nlags, call.signif)
        by_lag, ratios, first_lag = _autocorrelations(call, residuals, halves)
        pvalues = own_past(call.shared, call.lags, residuals).pvalues
        remarks = sample.remarks + remarks + _on_coverage(residuals)
    from statsmodels.stats.multitest import multipletests  # slow to import

    qvalues = multipletests(pvalues, method="fdr_bh")[1]
    issue_warnings(remarks.doubts)
    population, ahead = shares.values()
    known = {name: share for name, share in shares.items() if share is not None}
    table = new_frame(np.reshape(list(known.values()), (-1, 3)), new_index(known), [*Share._fields])
    columns = {"autocorrelation": first_lag, "pvalue": pvalues, "qvalue": qvalues}
    return Predictability(
        float(population.estimate) if population else None,
        ahead.estimate if ahead else None,
        table,
        by_lag,
        ratios,
        new_frame(columns, new_index(sample.names, "series")),
        sample.source,
        sample.nobs,
        call.nlags,
        call.signif,
        [*remarks.notes, *remarks.doubts],
    )


def _shares(
    sample: Sample, residuals: Residuals, halves: list[Residuals], nlags: int, signif: float
) -> tuple[dict[str, Share | None], Remarks]:
    """Return the population share and the out-of-sample share, with the notes on them."""
    remarks = NO_REMARKS
    usable = usable_lags(residuals, nlags)
    population = population_share(residuals, halves, usable, signif) if usable else None
    if population is None:
        remarks += note(
            "There is no population share, because one lag of all series would need more than a "
            "quarter as many regressors as there are observations."
        )
    elif usable < nlags:
        remarks += note(
            f"The population share uses {format_count(usable, 'lag')}, because more would need "
            "over a quarter as many regressors as there are observations."
        )
    if population and population.lower > _VALIDATED_SHARE:
        remarks += note(
            f"Above {_VALIDATED_SHARE:.0%}, the interval of the population share can be too narrow."
        )
    if population and residuals.regression.is_joint:
        remarks += note(
            "The population share ignores that the model was estimated, so it and its interval "
            "can be too low."
        )
    if population and not (residuals.observed == residuals.observed[:, :1]).all():
        text = "A missing lag predicts nothing, so the shares are those of the observed lags."
        remarks += note(text)
    ahead = out_of_sample_share(sample, nlags, signif)
    if ahead is None:
        text = "The sample is too short for forecasts, so there is no out-of-sample share."
        remarks += note(text)
    return {"r_squared": population, "out_of_sample": ahead}, remarks


def _autocorrelations(
    call: Call, residuals: Residuals, halves: list[Residuals]
) -> tuple[pd.DataFrame, pd.DataFrame, Array]:
    """Return the table by lag, that of the variance ratios, and each series' value at lag 1."""
    values, observed, nlags = residuals.values, residuals.observed, call.nlags
    horizons = np.array([q for q in _HORIZONS if q <= len(values) / 2])
    longest = max(nlags, horizons[-1] - 1)
    induced = np.array([residuals.induced_autocovariance(h) for h in range(1, longest + 1)])
    mean = mean_autocorrelations_of(values, observed, induced, longest)
    each_lag = np.eye(nlags, longest)
    # The bias of a dynamic model's estimates has no closed form here, so the jackknife gives it.
    of_halves = None
    if residuals.is_dynamic and halves and len(values) > 2 * longest + 2:
        no_bias = np.zeros((longest, 1))
        means = [mean_autocorrelations_of(x.values, x.observed, no_bias, longest) for x in halves]
        of_halves = (means[0].estimates + means[1].estimates) / 2
    tables = [mean.intervals(each_lag, call.signif, of_halves)]
    if values.shape[1] >= _SERIES_FOR_A_FACTOR:
        completed = call.shared.unweighted.completed().signs().values
        common = first_component(completed)[:, None]
        present = np.asarray(observed.any(axis=1, keepdims=True))
        loadings = (common.T @ values) / ((common**2).T @ observed + 1e-300)
        # The component takes the induced autocovariances of the series with most observations.
        of_common = induced[:, [observed.sum(axis=0).argmax()]]
        specific = (values - common * loadings) * observed
        for series, mask, bias in ((common, present, of_common), (specific, observed, induced)):
            found = mean_autocorrelations_of(series, mask, bias, longest)
            tables.append(found.intervals(each_lag, call.signif))
    columns = np.concatenate(list(_LAG_COLUMNS.values())[: len(tables)]).tolist()
    lags = new_index(range(1, nlags + 1), "lag")
    by_lag = new_frame(np.clip(np.hstack(tables), -1, 1), lags, columns)
    weights = 2 * np.maximum(1 - np.arange(1, longest + 1) / horizons[:, None], 0)
    ratios = np.maximum(1 + mean.intervals(weights, call.signif, of_halves), 0)
    by_horizon = new_frame(ratios, new_index(horizons, "horizon"), ["ratio", "lower", "upper"])
    return by_lag, by_horizon, mean.by_series[0]


def _on_coverage(residuals: Residuals) -> Remarks:
    """Return a warning if one period holds so much of the variance that the intervals may fail."""
    squares = squared_row_norms(residuals.values)
    if squares.max() <= max(0.25, 10 / len(squares)) * squares.sum():
        return NO_REMARKS
    return doubt(
        f"One period holds {squares.max() / squares.sum():.0%} of the variance. Shares and "
        "autocorrelations are then unstable, and their intervals may not hold. Check that period."
    )
