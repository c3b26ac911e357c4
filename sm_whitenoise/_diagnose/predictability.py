"""Measure how large the serial dependence is, and which way it points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._inference.call import Call, checked_call
from .._inference.distributions import simes_rule
from .._inference.horizon import remarks_beyond, subsample_calls
from .._input.sample import Sample
from .._report.drawing import Axes, Figure, legend_above_data, pyplot
from .._report.storage import VersionedPickle, from_pickle_state
from .._report.summary import (
    SUMMARY_ROWS,
    DisplaysSummary,
    Summary,
    Table,
    percent,
    pvalue_text,
    short_labels,
)
from .._util.arguments import check_count
from .._util.arrays import Array, squared_row_norms
from .._util.limits import check_memory, check_operations
from .._util.messages import NO_REMARKS, Remarks, doubt, format_count, format_names, issue_warnings
from .._util.parallel import new_frame, new_index
from .autocorrelations import Autocorrelations, first_component, own_past
from .explained_share import Share, out_of_sample_share, population_share, usable_lags, walk_forward
from .rejection import verdict_with_size
from .residuals import Residuals

_SERIES_FOR_A_FACTOR = 5  # with fewer, the first principal component is mostly one series
_VALIDATED_SHARE = 0.2  # the coverage of the interval was measured up to this share
# The label in the plot of each estimate of `by_lag` and `variance_ratios`. In both tables, each
# estimate is followed by its two bounds.
_LABELS = ("mean of the series", "common: first principal component", "specific: what it leaves")
_SERIES_COLUMNS = ["autocorrelation", "pvalue", "qvalue", "out_of_sample"]
_FACTOR_COLUMNS = [x + end for x in ("common", "specific") for end in ("", "_lower", "_upper")]


@dataclass(eq=False, repr=False)
class Predictability(VersionedPickle, DisplaysSummary):
    """How much of some series their past explains. `predictability` creates it.

    Every interval has the coverage ``1 - signif``. *Further lags* are lags of all series that
    are added to the regressors of the model, if there is one. A figure that the data cannot give
    is NaN or None, and a note says why.

    Attributes
    ----------
    r_squared : float or None
        The share of variance that further lags of all series explain in the population,
        averaged over the series. After a fit, it is a share of the residual variance. It
        is None if even one lag of all series has too many regressors for the sample.
    out_of_sample : float or None
        The share of the squared forecast errors that a walk-forward ridge regression
        removed. It can be negative. It is None if the sample is too short to forecast. Its
        interval is that of this forecaster, and does not rule out a better one.
    table : DataFrame
        Those two shares as rows, with their ``estimate``, ``lower`` and ``upper`` bound.
        A share that is None has no row.
    by_lag : DataFrame
        The mean ``autocorrelation`` of the series at each lag, with ``lower`` and ``upper``.
        The lags count single periods, whatever the `horizon`. With five series or more,
        ``common`` is the autocorrelation of the first principal component, and ``specific`` is
        the mean for the residuals of the series on that component. Their bounds are
        ``common_lower``, ``specific_upper`` and so on.
    variance_ratios : DataFrame
        The mean ``ratio`` of the variance of a sum over each of the ``horizons`` to that of
        white noise, with ``lower`` and ``upper``, and the ``common`` and ``specific`` columns
        of `by_lag`. Below 1 the series revert, and above 1 they trend. A horizon beyond half
        the sample has no row.
    by_series : DataFrame
        Each series' ``autocorrelation`` at the first lag, the ``pvalue`` of a test against its
        own past over `lags` lags, the Benjamini-Hochberg ``qvalue``, which controls the false
        discovery rate among the series, and its ``out_of_sample`` share.
    forecasts : DataFrame
        The walk-forward forecasts behind `out_of_sample`, with the labels and in the units of
        the data. Each row forecasts its own date from earlier ones, and includes the past mean
        and any fit on ``exog``. After a fitted model, they forecast its errors, and are to be
        added to its own forecasts. About the first quarter of the sample has no rows.
    verdict : str
        The outcome of `adaptive_test`, and after a rejection the size of what it found. The test
        downweights volatile periods, so it can reject although every interval here holds 0.
    source : str
        What was measured.
    nobs, lags, r_squared_lags : int
        The number of observations, the number of lags, and how many of those `r_squared` uses.
    horizon : int
        The number of periods that each observation spans. `lags` counts steps of this length.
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
    forecasts: pd.DataFrame
    verdict: str
    r_squared_lags: int
    horizon: int

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled result, with defaults for the fields that an older format lacks."""
        new_in_5 = {"forecasts": new_frame([]), "verdict": "", "r_squared_lags": 0, "horizon": 1}
        self.__dict__.update(new_in_5 | from_pickle_state(state))
        if "out_of_sample" not in self.by_series:
            self.by_series["out_of_sample"] = np.nan

    def _headline(self) -> str:
        if self.table.empty:
            return "There are too few observations to tell how much of the variance lags explain."
        # The interval is that of the first share, and a second one is always out of sample.
        estimate, lower, upper = self.table.iloc[0]
        details = f"{percent(1 - self.signif)} interval {_percent(lower)} to {_percent(upper)}%"
        if count := self.lags if self.r_squared is None else self.r_squared_lags:
            details = f"{format_count(count, 'lag')}, {details}"
        if self.r_squared is None:
            share = f"{_percent(estimate)}%" if estimate > 0 else "none"
            return f"Further lags explain {share} of the variance out of sample ({details})."
        text = f"Further lags explain {_percent(estimate)}% of the variance ({details})"
        if self.out_of_sample is None:
            return f"{text}."
        share = f"{_percent(self.out_of_sample)}%" if self.out_of_sample > 0 else "none of it"
        return f"{text}, and {share} out of sample ({format_count(self.lags, 'lag')})."

    def summary(self) -> Summary:
        """Return a report that leads with one sentence on the share that the past explains."""
        p, coverage = len(self.by_series), f"{percent(1 - self.signif)} interval"
        found = self.by_series[self.by_series["qvalue"] < self.signif].sort_values("pvalue")
        measured = f"{self.source}, {self.nobs:,} observations of {p:,} series"
        facts = [("Finding", self._headline()), ("Measured", measured), ("Lags", str(self.lags))]
        if self.verdict:
            facts.insert(1, ("Test", self.verdict))
        names = {"r_squared": "in the population", "out_of_sample": "out of sample"}
        shares = [["Explained, %", "Estimate", coverage]] + [
            [names[str(name)], _percent(estimate), f"{_percent(lower)} to {_percent(upper)}"]
            for name, estimate, lower, upper in self.table.itertuples()
        ]
        lags = _printed(self.by_lag, ["Lag", "Mean autocorrelation", coverage], 0)
        ratios = _printed(self.variance_ratios, ["Horizon", "Variance ratio", coverage], 1)
        short = short_labels(self.by_series.index)
        series = [["Series", f"Lag-{self.horizon} autocorrelation", "q-value", "Out of sample, %"]]
        for name, rho, _, qvalue, share in found.head(SUMMARY_ROWS).itertuples():
            series.append([short[name], _decimal(rho), pvalue_text(qvalue), _percent(share)])
        notes = list(self.notes)
        if "common" in self.by_lag:
            notes.append(
                "Common is the value for the first principal component, and specific is the mean "
                "for what that component leaves of each series. In these two columns, a star "
                "marks an interval that excludes the value of white noise."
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

    def plot(self) -> Figure:
        """Draw the signed autocorrelations and the variance ratios, with their intervals."""
        figure, (left, right) = pyplot().subplots(1, 2, figsize=(11, 4.8), layout="constrained")
        _draw_intervals(left, self.by_lag, 0)
        left.set(xlabel="Lag", ylabel="Autocorrelation")
        left.set_title(f"Autocorrelations, with {percent(1 - self.signif)} intervals")
        legend_above_data(left)
        _draw_intervals(right, self.variance_ratios, 1)
        right.set(xlabel="Horizon", ylabel="Variance ratio")
        right.set_title("Variance ratios: reversal below 1, momentum above")
        figure.suptitle(self._headline(), fontsize=11)
        return figure


def _percent(share: float) -> str:
    """Return a share in percent, with as many decimals as its first digit needs."""
    if np.isnan(share):
        return "missing"
    digits = int(np.clip(-np.log10(abs(share) + 1e-300) - 1.02, 1, 6)) if share else 1
    return f"{100 * share:.{0 if abs(share) >= 0.095 else digits}f}"


def _decimal(value: float) -> str:
    return "missing" if np.isnan(value) else f"{value:.3f}"


def _printed(table: pd.DataFrame, titles: list[str], null: float) -> Table:
    """Return `by_lag` or `variance_ratios` as text. `null` is the value of white noise."""
    rows = [titles + [str(name).title() for name in table.columns[3::3]]]
    for label, values in zip(table.index, table.to_numpy(), strict=True):
        (mean, lower, upper), *others = values.reshape(-1, 3)
        marked = [_decimal(x) + ("*" if a > null or b < null else " ") for x, a, b in others]
        interval = "" if np.isnan(mean) else f"{lower:.3f} to {upper:.3f}"
        rows.append([str(label), _decimal(mean), interval, *marked])
    return rows


def _draw_intervals(ax: Axes, table: pd.DataFrame, null: float) -> None:
    """Draw `by_lag` or `variance_ratios` with error bars, and a line at the value `null`."""
    places = np.arange(len(table))
    kinds = table.to_numpy().T.reshape(table.shape[1] // 3, 3, len(table))
    for i, (estimates, lower, upper) in enumerate(kinds):
        shifted = places + 0.2 * (i - (len(kinds) - 1) / 2)
        lengths = [estimates - lower, upper - estimates]
        ax.errorbar(shifted, estimates, lengths, fmt="o", capsize=3, markersize=4, label=_LABELS[i])
    ax.axhline(null, color="0.2", linewidth=0.8)
    step = len(table) // 16 + 1
    ax.set_xticks(places[::step], table.index[::step])
    ax.set_xlim(-0.6, len(table) - 0.4)


def predictability(
    data: Any,
    nlags: int | None = None,
    signif: float = 0.05,
    *,
    exog: Any = None,
    progress: bool = True,
    horizon: int = 1,
    horizons: int | Sequence[int] = (2, 4, 8, 16),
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
        The number of lags. The default is ``min(10, nobs // 5)``. After a VAR(L), the shares
        and ``by_series`` use the lags L + 1 to L + `nlags` of the series.
    signif : float, default 0.05
        The intervals have the coverage ``1 - signif``.
    exog : DataFrame, Series or array, optional
        Regressors to take out first, with a constant.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.
    horizon : int, default 1
        The number of periods that each observation spans, as for overlapping returns. Only the
        lags from `horizon` on are then used, and `nlags` and `horizons` count steps of that
        length. The forecasts are made that many periods ahead. Every other figure is the mean
        over the subsamples that `adaptive_test` tests, whose observations do not overlap.
    horizons : int or list of int, default (2, 4, 8, 16)
        The numbers of observations that the variance ratios sum over. Each is at least 2.

    Returns
    -------
    Predictability
        The shares ``r_squared`` and ``out_of_sample``, the tables ``by_lag``,
        ``variance_ratios``, ``by_series`` and ``forecasts``, and ``summary()`` and ``plot()``.

    Raises
    ------
    ValueError, TypeError
        If the input cannot be read as series, an argument is invalid, the sample is too short
        for `nlags` or `horizon`, or the job exceeds `limits`.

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
    where the forecast is linear. The variance ratio at the horizon q estimates
    ``1 + 2 * sum((1 - h / q) * rho[h] for h in range(1, q))``, where ``rho`` holds the
    autocorrelations.

    The autocorrelations are corrected for their bias, which a mean over many series does not
    remove. At lag 1 they lie about ``1 / nobs`` above those of pandas' ``Series.autocorr`` and
    statsmodels' ``acf``. For an evident AR(1) process with the coefficient ``rho``, they lie about
    ``(1 + 3 * rho) / nobs`` above pandas'. Like arch's ``VarianceRatio`` with its defaults, applied
    to the cumulative sum of a series, our variance ratio is centred on 1 for white noise. The two
    differ only in how they treat the ends of the sample and the bias under dependence. In every
    mean, a series counts by its number of pairs of observations, and not at all if it has fewer
    than five observations.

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
    horizon = check_count("horizon", horizon)
    listed = horizons if np.iterable(horizons) and not isinstance(horizons, str) else [horizons]
    wanted = sorted({check_count("Each of horizons", q, 2) for q in listed})
    with checked_call(data, nlags, signif, exog, progress=progress) as call:
        call = call.corrected
        sample = call.sample
        calls = subsample_calls(call, horizon)
        nlags = calls[0].nlags
        residuals = [Residuals.of(each.shared) for each in calls]
        rows, columns = np.min([each.values.shape for each in residuals], axis=0)
        possible = [q for q in wanted if 2 * q <= rows]
        has_factor = bool(columns >= _SERIES_FOR_A_FACTOR)
        usable = min(usable_lags(each, nlags) for each in residuals)
        first_lags = np.full((len(calls), len(sample.names)), np.nan)
        pvalues = np.ones_like(first_lags)
        shares: list[Any] = []
        tables = []
        for i, (each, errors) in enumerate(zip(calls, residuals, strict=True)):
            halves = Residuals.of_halves(each.sample)
            shares.append(population_share(errors, halves, usable, signif) if usable else None)
            later = enumerate(sample.names)  # A subsample may lack series, and names may repeat.
            kept = [next(j for j, x in later if x is name) for name in each.sample.names]
            table, first_lags[i, kept] = _correlations(each, errors, halves, possible, has_factor)
            tables.append(table)
            pvalues[i, kept] = own_past(each.shared, each.lags, errors).pvalues
        population = Share(*np.mean(shares, axis=0).tolist()) if all(shares) else None
        walk = walk_forward(sample, nlags, horizon)
        ahead, each_ahead = out_of_sample_share(*walk, horizon, signif)
        by_lag, ratios = np.split(np.mean(tables, axis=0), [nlags])
        verdict = verdict_with_size(call, horizon, calls[0], residuals[0], by_lag[:, 0])
    from statsmodels.stats.multitest import multipletests  # slow to import

    pvalues = np.array([simes_rule(each) for each in pvalues.T])
    qvalues = multipletests(pvalues, method="fdr_bh")[1]
    by_series = np.column_stack([first_lags.mean(axis=0), pvalues, qvalues, each_ahead])
    known = {name: x for name, x in [("r_squared", population), ("out_of_sample", ahead)] if x}
    names = ["lower", "upper", *_FACTOR_COLUMNS * has_factor]
    lags = new_index(range(horizon, horizon * nlags + 1, horizon), "lag")
    remarks = remarks_beyond(sample, horizon) + _on_coverage(residuals[0])
    issue_warnings(remarks.doubts)
    result = Predictability(
        population.estimate if population else None,
        ahead.estimate if ahead else None,
        new_frame(np.reshape(list(known.values()), (-1, 3)), new_index(known), [*Share._fields]),
        new_frame(by_lag.clip(-1, 1), lags, ["autocorrelation", *names]),
        new_frame(ratios.clip(0), new_index(possible, "horizon"), ["ratio", *names]),
        new_frame(by_series, new_index(sample.names, "series"), _SERIES_COLUMNS),
        sample.source,
        sample.nobs,
        nlags,
        call.signif,
        list(remarks.notes),
        _forecast_frame(sample, *walk),
        verdict,
        usable,
        horizon,
    )
    result.notes += [*_notes(result, residuals[0], wanted), *remarks.doubts]
    return result


def _forecast_frame(sample: Sample, errors: Array, forecasts: Array) -> pd.DataFrame:
    """Return the forecasts of a table's values or of a model's errors, with the user's labels."""
    if not sample.model:  # The values less their errors are the fit to the earlier periods.
        forecasts = sample.outcome - errors + forecasts
    rows = np.flatnonzero(np.isfinite(forecasts).any(axis=1))
    time = sample.time[rows]
    labels = time.index[time.positions] if time.dated_index else time.labels
    return new_frame(forecasts[rows], labels, new_index(sample.names))


def _notes(result: Predictability, residuals: Residuals, horizons: list[int]) -> Iterator[str]:
    """Yield the notes on what is missing from the result, and on where an interval may fail."""
    if result.horizon > 1:
        yield f"Each observation spans {result.horizon} periods, and so does each step of the lags."
    too_many = "would need more than a quarter as many regressors as there are observations."
    if not (usable := result.r_squared_lags):
        yield f"There is no population share, because one lag of all series {too_many}"
    elif result.r_squared is None:
        yield "There is no population share, because too few observations have an observed lag."
    else:
        if usable < result.lags:
            yield f"The population share uses {format_count(usable, 'lag')}. More {too_many}"
        if result.table["lower"].iloc[0] > _VALIDATED_SHARE:
            yield f"Above {_VALIDATED_SHARE:.0%}, the population interval can be too narrow."
        if residuals.regression.is_joint:
            yield "The population share ignores that the model was estimated, so it can be too low."
        if not (residuals.observed == residuals.observed[:, :1]).all():
            yield "A missing lag predicts nothing, so the shares are those of the observed lags."
    if result.out_of_sample is None:
        yield "Too few observations can be forecast, so there is no out-of-sample share."
    if too_long := format_names(horizons[len(result.variance_ratios) :]):
        yield f"There is no variance ratio at {too_long}, which is beyond half the sample."
    tables = result.by_lag, result.variance_ratios, result.by_series
    if any(table.isna().any(axis=None) for table in tables):
        yield "A figure is missing (NaN) where its lag or its series has too few observations."


def _correlations(
    call: Call, residuals: Residuals, halves: list[Residuals], horizons: list[int], has_factor: bool
) -> tuple[Array, Array]:
    """Return the rows of `by_lag` above those of `variance_ratios`, and each series' first lag."""
    longest = max([call.nlags, *(q - 1 for q in horizons)])
    job, remedy = f"Estimating {longest:,} autocorrelations", "Use fewer lags or shorter horizons."
    check_memory(8.0 * longest * sum(residuals.values.shape), job, remedy)
    check_operations(100.0 * longest * residuals.values.size, job, remedy)

    def table(found: Autocorrelations) -> Array:
        ratios = found.variance_ratios(np.array(horizons), call.signif)
        return np.vstack([found.by_lag(call.nlags, call.signif), ratios])

    of_series = Autocorrelations.of_residuals(residuals, longest)
    tables = [table(of_series)]
    # The bias of a dynamic model's estimates has no closed form here. So the interval is extended
    # to cover the one around the jackknife estimate.
    if residuals.is_dynamic and halves and len(residuals.values) > 2 * longest + 2:
        of_halves = [table(Autocorrelations.of_residuals(x, longest))[:, 0] for x in halves]
        shift = np.nan_to_num(tables[0][:, 0] - np.mean(of_halves, axis=0))
        tables[0][:, 1:] += np.column_stack([np.minimum(shift, 0), np.maximum(shift, 0)])
    if has_factor:
        observed = residuals.observed
        induced = residuals.induced_autocovariance
        held = 1 if residuals.is_dynamic else residuals.held_regressors
        common = first_component(call.shared.unweighted.completed().signs().values)[:, None]
        # The component is one more regressor, with this unit vector in the periods of each series.
        basis = common * observed / (np.sqrt((common**2).T @ observed) + 1e-300)
        specific = residuals.values - basis * np.sum(basis * residuals.values, axis=0)
        # The component takes the induced autocovariances of the series with most observations.
        fullest = [observed.sum(axis=0).argmax()]
        common = np.where(observed.any(axis=1, keepdims=True), common, np.nan)
        found = Autocorrelations.of(common, longest, lambda h: induced(h)[fullest], held)
        rest = Autocorrelations.of(
            np.where(observed, specific, np.nan),
            longest,
            lambda h: induced(h) - np.einsum("tj,tj->j", basis[h:], basis[:-h]),
            held + 1,
        )
        tables += [table(found), table(rest)]
    return np.hstack(tables), of_series.first_lag()


def _on_coverage(residuals: Residuals) -> Remarks:
    """Return a warning if one period holds so much of the variance that the intervals may fail."""
    squares = squared_row_norms(residuals.values)
    if squares.max() <= max(0.25, 10 / len(squares)) * squares.sum():
        return NO_REMARKS
    return doubt(
        f"One period holds {squares.max() / squares.sum():.0%} of the variance. Shares and "
        "autocorrelations are then unstable, and their intervals may not hold. Check that period."
    )
