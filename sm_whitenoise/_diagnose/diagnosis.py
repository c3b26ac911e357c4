"""The result class of `diagnose`, and its plot functions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._report import drawing
from .._report.drawing import Axes, Figure, escape_dollars, pyplot
from .._report.result import (
    WhiteNoiseTestResults,
    parts_by_evidence,
    printed_pvalue,
    tested_data_line,
    verdict_text,
)
from .._report.storage import VersionedPickle
from .._report.summary import (
    SUMMARY_ROWS,
    DisplaysSummary,
    Summary,
    number_text,
    percent,
    pvalue_text,
    short_labels,
)
from .._util.messages import format_label

# With more series, the cells of a heat map are too small for their values.
_MAX_ANNOTATED_SERIES = 8


@dataclass(eq=False, repr=False)
class Diagnosis(VersionedPickle, DisplaysSummary):
    """The lags, series and pairs that depart from white noise. `diagnose` creates it.

    In a pair, the *leader* is the lagged series and the *follower* is the series that
    it predicts.

    Attributes
    ----------
    result : WhiteNoiseTestResults
        The overall test: `adaptive_test` on all the lags.
    by_lag : DataFrame
        One row for each lag, including seasonal lags. ``pvalue`` combines all parts of
        the adaptive test at that lag alone. ``statistic`` is its normal score, the standard
        normal quantile of ``1 - pvalue``, with the critical value ``crit_value``.
        ``cumulative_pvalue`` is the p-value of the test with `nlags` set to that lag. The
        last one is the overall p-value, which may include the slow lags and the spectral peak.
    by_series : DataFrame
        One row for each series. ``predictable`` is its largest absolute statistic as a
        follower, reached with ``leader`` at ``leader_lag``. ``predicts`` is its largest
        as a leader, reached with ``follower`` at ``follower_lag``.
        ``predictable_pvalue`` and ``predicts_pvalue`` are adjusted for the search over
        lags and partners, but not for the number of rows in the table. ``own_pvalue``
        is the test of a series against its own past that `predictability` reports, with
        Holm's adjustment for the number of series. ``own_lag`` is the lag at which that
        evidence is strongest.
    top_pairs : DataFrame
        The strongest pairs: ``leader``, ``follower``, ``lag``, the ``correlation``
        of their spatial signs, its ``statistic``, a ``pvalue`` that is adjusted for the
        search over all pairs and lags, and the ``ordinary_correlation`` of the series or
        residuals themselves. ``partial_pvalue`` tests by least squares whether the leader adds
        to the follower's own lags, with the same adjustment. If it is large although ``pvalue``
        is small, the leader may only stand in for the follower's own past. A result that was
        stored before format 5 lacks that column, and before format 4 the one before it too.
    pairs_use_signs : bool
        False if the pairs were tested on the centred values, and not on their signs. The
        ``correlation`` in `top_pairs` is then that of the values too.
    lead_lag : DataFrame
        The statistic of each pair at its strongest lag, for the 25 strongest
        leaders (rows) and followers (columns).
    pair_crit_value : float
        The critical value for the absolute statistic of a pair, adjusted for the
        search over all pairs and lags.
    volatility : WhiteNoiseTestResults or None
        The result of `volatility_test`.
    lead_lag_lags : DataFrame or None
        The lag of each cell of `lead_lag`. This and `volatility` are None in a result
        that was stored in format 1, whose ``by_series`` also lacks ``own_pvalue`` and
        ``own_lag``.
    spectrum : DataFrame or None
        One row for each band of frequencies, in cycles per period, with the ``period`` at its
        centre. ``spectrum`` is the periodogram, averaged over the band and the series, and
        scaled to the mean 1. For independent observations it lies between ``lower`` and
        ``upper`` with probability ``1 - signif`` in each band. ``cycle_series`` and
        ``cycle_period`` locate the largest peak of any one series in the band, and
        ``cycle_pvalue`` tests whether it stands out from the frequencies nearby, adjusted for
        the search over all series and frequencies. The row with the smallest one is the
        strongest cycle. The table is None in a result that was stored before format 5.
    """

    result: WhiteNoiseTestResults
    by_lag: pd.DataFrame
    by_series: pd.DataFrame
    top_pairs: pd.DataFrame
    lead_lag: pd.DataFrame
    pair_crit_value: float
    # These defaults also serve a pickle of an older format, which lacks the fields.
    volatility: WhiteNoiseTestResults | None = None
    lead_lag_lags: pd.DataFrame | None = None
    pairs_use_signs: bool = True
    spectrum: pd.DataFrame | None = None

    def summary(self) -> Summary:
        """Return a summary of the overall test and the strongest lags, series and pairs."""
        result, short_names = self.result, short_labels(self.by_series.index)
        error = result.simulation_error
        leading, others = parts_by_evidence(result)
        parts = ", ".join(map(" ".join, leading))
        if others:
            parts += ", and weaker ones in result.parts"
        facts = [
            tested_data_line(result),
            ("Test", f"{result.method}, nlags={result.lags}, p-value {printed_pvalue(result)}"),
            ("Parts", parts),
            ("Null", result.h0.removeprefix("H_0: ")),
        ]
        if result.dependence:
            facts.append(("Found", result.dependence))
        for title, role in (("Predictable", "predictable"), ("Predictors", "predicts")):
            statistics = self.by_series[role].sort_values(ascending=False)
            names = [short_names[x] for x in statistics.index[statistics > self.pair_crit_value]]
            facts.append((title, _first_three(names) or "no pair of series is significant"))
        if "own_pvalue" in self.by_series:
            pvalues = self.by_series["own_pvalue"].sort_values()
            names = [short_names[x] for x in pvalues.index[pvalues < result.signif]]
            facts.append(("By own past", _first_three(names) or "no single series stands out"))
        if self.volatility is not None:
            facts.append(("Volatility", _volatility_text(self.volatility, result)))
        lags = [["Strongest lags", "Statistic", "p-value", "Cumulative p-value"]]
        for row in self.by_lag.nlargest(SUMMARY_ROWS, "statistic").sort_index().itertuples():
            printed = [pvalue_text(pvalue, error) for pvalue in (row.pvalue, row.cumulative_pvalue)]
            lags.append([str(row.Index), number_text(row.statistic), *printed])
        headings = {"correlation": "Sign corr."} if self.pairs_use_signs else {}
        if "ordinary_correlation" in self.top_pairs:
            headings["ordinary_correlation"] = "Ordinary" if self.pairs_use_signs else "Correlation"
        pairs = [["Leader", "Follower", "Lag", *headings.values(), "Adj. p-value"]]
        has_partial = "partial_pvalue" in self.top_pairs
        pairs[0] += ["Given own lags"] * has_partial
        for row in self.top_pairs.head(SUMMARY_ROWS).itertuples():
            pair = [short_names[row.leader], short_names[row.follower], str(row.lag)]
            correlations = [number_text(getattr(row, column)) for column in headings]
            pvalues = [row.pvalue, row.partial_pvalue] if has_partial else [row.pvalue]
            pairs.append([*pair, *correlations, *map(pvalue_text, pvalues)])
        # Only three notes are shown, and the warnings among them come first.
        notes = sorted(result.notes, key=lambda text: text not in result.doubts)[:3]
        if len(result.notes) > len(notes):
            notes.append(f"result.notes has {len(result.notes) - len(notes)} more.")
        verdict = verdict_text(result, located=True)
        return Summary("White-noise diagnosis", facts, [lags, pairs], notes, verdict)

    def plot(self) -> Figure:
        """Return a figure with `plot_correlogram` and `plot_lead_lag`. Needs matplotlib."""
        figure, (left, right) = pyplot().subplots(
            1, 2, figsize=(11, 4.8), width_ratios=[2, 3], layout="constrained"
        )
        plot_correlogram(self, left)
        plot_lead_lag(self, right)
        result = self.result
        title = f"{result.title} on {result.source}: p-value {printed_pvalue(result)}"
        figure.suptitle(escape_dollars(title))
        return figure


def _first_three(names: list[str]) -> str:
    """Return the first three names as text, with a count of the rest."""
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _volatility_text(volatility: WhiteNoiseTestResults, result: WhiteNoiseTestResults) -> str:
    """Return the summary's line on ARCH effects, given the white-noise test `result`."""
    pvalue = f"p-value {pvalue_text(volatility.pvalue)}"
    if volatility.conclusion != "reject":
        return f"no clustering found, {pvalue}"
    if result.conclusion == "reject":
        return f"clusters, {pvalue}"
    return f"clusters, {pvalue}: uncorrelated, but not independent"


def _check_diagnosis(given: object) -> None:
    if not isinstance(given, Diagnosis):
        raise TypeError(
            f"This plot draws the result of wn.diagnose, not a {type(given).__name__}. "
            "Call wn.diagnose on the data or the fit, and pass what it returns."
        )


def plot_correlogram(diagnosis: Diagnosis, ax: Axes | None = None) -> Figure:
    """Draw the statistic of each lag, with its critical value.

    Parameters
    ----------
    diagnosis : Diagnosis
        The result of `diagnose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Raises
    ------
    TypeError
        If `diagnosis` is not the result of `diagnose`.
    ImportError
        If matplotlib is not installed.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> diagnosis = wn.diagnose(wn.simulate.noise(100, 3, rng=0))
    >>> wn.plot_correlogram(diagnosis).axes[0].get_title()
    'Dependence by lag'
    """
    _check_diagnosis(diagnosis)
    ax = drawing.axes_or_new(ax)
    table = diagnosis.by_lag
    # A distant seasonal lag is placed two steps after the previous bar, to save space.
    positions = np.minimum(np.diff(table.index, prepend=0), 2).cumsum()
    # A negative statistic is no evidence, and would be misread as a negative correlation.
    drawing.draw_bars(ax, positions, table["statistic"].clip(lower=0), table["crit_value"])
    edges = np.append(positions - 0.5, positions[-1] + 0.5)
    label = f"{percent(diagnosis.result.signif)} critical value for one lag"
    crit = np.append(table["crit_value"], table["crit_value"].iloc[-1])
    ax.step(edges, crit, where="post", label=label, **drawing.CRITICAL_LINE)
    # The step is negative, so that the ticks, at most 13, always include the last lag.
    ticks = slice(None, None, len(table) // -13)
    ax.set_xticks(positions[ticks][::-1], table.index[ticks][::-1])
    ax.set(title="Dependence by lag", xlabel="Lag", xlim=edges[[0, -1]])
    ax.set_ylabel("Normal score of the p-value, if above 0")
    drawing.legend_above_data(ax)
    return drawing.figure_of(ax)


def plot_lead_lag(diagnosis: Diagnosis, ax: Axes | None = None) -> Figure:
    """Draw a heat map of which series lead which.

    Each cell is a pair's statistic at its strongest lag, and is labelled with that lag.
    With more than 8 series, only the significant cells are labelled. With more than 25,
    only the 25 strongest leaders and followers are shown.

    Parameters
    ----------
    diagnosis : Diagnosis
        The result of `diagnose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Raises
    ------
    TypeError
        If `diagnosis` is not the result of `diagnose`.
    ImportError
        If matplotlib is not installed.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> diagnosis = wn.diagnose(wn.simulate.noise(100, 3, rng=0))
    >>> wn.plot_lead_lag(diagnosis).axes[0].get_title()
    'Lead and lag'
    """
    _check_diagnosis(diagnosis)
    ax = drawing.axes_or_new(ax)
    table = diagnosis.lead_lag
    lags = diagnosis.lead_lag_lags
    crit = diagnosis.pair_crit_value
    scores = table.to_numpy()
    limit = max(np.abs(scores).max(), 1.5 * crit)
    # The colours stay pale up to the critical value, so that only significant cells stand out.
    levels = np.linspace(-limit, limit, 256)
    depth = np.interp(np.abs(levels), [0, crit, crit + 1e-9, limit], [0, 0.06, 0.28, 0.5])
    colours = pyplot().get_cmap("RdBu_r")(0.5 + np.sign(levels) * depth)
    colour_map = pyplot().cm.colors.ListedColormap(colours)
    image = ax.imshow(scores, cmap=colour_map, vmin=-limit, vmax=limit, aspect="auto")
    annotate_all = len(table) <= _MAX_ANNOTATED_SERIES
    font_size = 10 if annotate_all else 7
    labels = short_labels([*table.index, *table.columns])
    for axis, names in ((ax.xaxis, table.columns), (ax.yaxis, table.index)):
        texts = [escape_dollars(labels[name]) for name in names]
        axis.set_ticks(range(len(names)), texts, fontsize=font_size)
    slant = {"rotation": 45, "va": "top"} if annotate_all else {"rotation": 90, "va": "center"}
    pyplot().setp(ax.get_xticklabels(), ha="right", rotation_mode="anchor", **slant)
    for (i, j), score in np.ndenumerate(scores):
        significant = abs(score) > crit
        lag = None if lags is None else lags.iat[i, j]
        if annotate_all:
            text = f"{score:.1f}{'*' if significant else ''}" + (f"\nlag {lag}" if lag else "")
        elif significant:
            text = str(lag or "\N{ASTERISK OPERATOR}")
        else:
            continue
        colour = "white" if significant else "black"
        ax.text(j, i, text, ha="center", va="center", color=colour, fontsize=min(font_size, 8))
    title = "Lead and lag"
    if diagnosis.result.neqs > len(table):
        title += f": strongest {len(table)} of {diagnosis.result.neqs:,} series"
    if not annotate_all and np.abs(scores).max() <= crit:
        title += "\nNo pair is significant"
    ax.set(xlabel="Follower", ylabel="Leader", title=title)
    mark = "*" if annotate_all or lags is None else "number: the lag, where"
    label = f"({mark} significant at {percent(diagnosis.result.signif)} after the search)"
    ax.figure.colorbar(image, ax=ax, label=f"Statistic at the strongest lag\n{label}")
    return drawing.figure_of(ax)


def plot_spectrum(diagnosis: Diagnosis, ax: Axes | None = None) -> Figure:
    """Draw the smoothed spectrum with the band of white noise, and mark any significant cycle.

    Slow momentum raises the spectrum at the lowest frequencies, and slow mean reversion
    lowers it there. A fitted trend or fitted lags flatten it, so look at residuals with
    that in mind.

    Parameters
    ----------
    diagnosis : Diagnosis
        The result of `diagnose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Raises
    ------
    TypeError
        If `diagnosis` is not the result of `diagnose`.
    ValueError
        If `diagnosis` was stored by a version that computed no spectrum.
    ImportError
        If matplotlib is not installed.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> diagnosis = wn.diagnose(wn.simulate.noise(100, 3, rng=0))
    >>> wn.plot_spectrum(diagnosis).axes[0].get_title()
    'Spectrum'
    """
    _check_diagnosis(diagnosis)
    if (table := diagnosis.spectrum) is None:
        raise ValueError("This diagnosis was stored without a spectrum. Call wn.diagnose again.")
    ax = drawing.axes_or_new(ax)
    signif = diagnosis.result.signif
    label = f"White noise, {percent(1 - signif)} in each band"
    columns = ["spectrum", "lower", "upper"]
    frequencies, spectrum, *band = np.column_stack([table.index, table[columns]]).T
    ax.fill_between(frequencies, *band, color="0.88", label=label)
    ax.plot(frequencies, spectrum, marker=".", label="Mean of the series")
    cycle = table.sort_values(["cycle_pvalue", "spectrum"], ascending=[True, False]).iloc[:1]
    for row in cycle[cycle["cycle_pvalue"] < signif].itertuples():
        label = f"Cycle of {row.cycle_period:.3g} periods, series {format_label(row.cycle_series)}"
        ax.axvline(1 / row.cycle_period, color="C3", linewidth=1, label=escape_dollars(label))
    ax.set(title="Spectrum", xlabel="Frequency, in cycles per period", xlim=(0, None))
    ax.set_ylabel("Spectrum, relative to its mean")
    drawing.legend_above_data(ax)
    return drawing.figure_of(ax)
