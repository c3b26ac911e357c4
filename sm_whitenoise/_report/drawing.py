"""Draw the tables of the result classes on matplotlib axes.

matplotlib is an optional dependency, so it is imported only when a plot is requested.
"""

from collections.abc import Hashable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.arrays import Array
from .._util.messages import format_label, format_row_label
from .summary import percent, short_labels

# With more series, the cells of a heat map are too small for their values.
_MAX_ANNOTATED_SERIES = 8
_SMALLEST_PVALUE = 1e-4  # Smaller p-values would take up most of a logarithmic axis.
_CRITICAL_LINE_STYLE: dict[str, Any] = {"color": "0.2", "linestyle": "--", "linewidth": 1}


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def pyplot() -> ModuleType:
    """Return `matplotlib.pyplot`, or raise an ImportError that says how to install it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or install this package with its 'plot' extra."
        ) from error
    return plt


def axes_or_new(ax: "Axes | None") -> "Axes":
    """Return the user's axes after checking their type, or new axes if `ax` is None."""
    if ax is None:
        return pyplot().subplots(layout="constrained")[1]
    if not isinstance(ax, pyplot().Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None, not a {type(ax).__name__}.")
    return ax


def escape_dollars(text: str) -> str:
    """Escape dollar signs, so that matplotlib does not read a label as mathematics."""
    return text.replace("$", r"\$")


def figure_of(ax: "Axes") -> "Figure":
    """Return the top-level figure that holds `ax`, even if `ax` lies in a subfigure."""
    return ax.figure.figure


def legend_above_data(ax: "Axes", *twins: "Axes") -> None:
    """Draw one legend for the axes and their twins, in room that is added above the data."""
    handles = [x for each in (ax, *twins) for x in each.get_legend_handles_labels()[0]]
    legend = ax.legend(handles=handles, loc="upper left", ncol=2, fontsize="small", framealpha=1)
    share = min(legend.get_window_extent().height / ax.bbox.height + 0.04, 0.6)
    for each in (ax, *twins):
        bottom, top = each.get_ylim()
        each.set_ylim(bottom, bottom + (top - bottom) / (1 - share))


def _draw_bars(ax: "Axes", positions: Array, heights: pd.Series, crit: pd.Series) -> None:
    """Draw a bar for each lag, which is red if its size exceeds its critical value."""
    ax.bar(positions, heights, width=0.6, color=np.where(heights.abs() > crit, "C3", "C0"))
    ax.axhline(0, color="0.2", linewidth=0.8)


def draw_correlogram(ax: "Axes", table: pd.DataFrame, signif: float) -> None:
    """Draw the statistic of each lag as a bar, which is red if it exceeds its critical value.

    `table` is indexed by lag, and has the columns "statistic" and "crit_value".
    """
    # A distant seasonal lag is placed two steps after the previous bar, to save space.
    positions = np.minimum(np.diff(table.index, prepend=0), 2).cumsum()
    # A negative statistic is no evidence, and would be misread as a negative correlation.
    _draw_bars(ax, positions, table["statistic"].clip(lower=0), table["crit_value"])
    edges = np.append(positions - 0.5, positions[-1] + 0.5)
    label = f"{percent(signif)} critical value for one lag"
    crit = np.append(table["crit_value"], table["crit_value"].iloc[-1])
    ax.step(edges, crit, where="post", label=label, **_CRITICAL_LINE_STYLE)
    # The step is negative, so that the ticks, at most 13, always include the last lag.
    ticks = slice(None, None, len(table) // -13)
    ax.set_xticks(positions[ticks][::-1], table.index[ticks][::-1])
    ax.set(title="Dependence by lag", xlabel="Lag", xlim=edges[[0, -1]])
    ax.set_ylabel("Normal score of the p-value, if above 0")
    legend_above_data(ax)


def draw_spectrum(ax: "Axes", table: pd.DataFrame, signif: float) -> None:
    """Draw the table `Diagnosis.spectrum`, and mark its strongest cycle if that is significant."""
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
    legend_above_data(ax)


def draw_lead_lag(
    ax: "Axes", table: pd.DataFrame, lags: pd.DataFrame | None, crit: float, signif: float, p: int
) -> None:
    """Draw a heat map of the lead-lag statistics, with leaders in rows and followers in columns.

    `lags`, if given, holds the lag at which each statistic in `table` occurs. Statistics that
    exceed `crit` in absolute value are marked. The table may show only some of the `p` series.
    """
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
    if p > len(table):
        title += f": strongest {len(table)} of {p:,} series"
    if not annotate_all and np.abs(scores).max() <= crit:
        title += "\nNo pair is significant"
    ax.set(xlabel="Follower", ylabel="Leader", title=title)
    mark = "*" if annotate_all or lags is None else "number: the lag, where"
    label = f"({mark} significant at {percent(signif)} after the search)"
    ax.figure.colorbar(image, ax=ax, label=f"Statistic at the strongest lag\n{label}")


def draw_orders(
    axes: Sequence["Axes"], table: pd.DataFrame, order: int | None, signif: float
) -> None:
    """Draw the p-value of each VAR order on the first axes, and the criteria on the second.

    `table` is indexed by order, and has a column "pvalue" and one for each information criterion.
    `order` is the smallest order at which white noise is not rejected, if there is one.
    """
    pvalue_ax, criteria_ax = axes
    floor = min(_SMALLEST_PVALUE, signif / 10)
    pvalues = table["pvalue"].clip(lower=floor)
    pvalue_ax.plot(pvalues, marker="o")
    pvalue_ax.axhline(signif, label=f"{percent(signif)} level", **_CRITICAL_LINE_STYLE)
    if order is not None:
        label = "smallest order not rejected"
        pvalue_ax.plot(order, pvalues[order], "C3*", markersize=16, label=label)
    pvalue_ax.set(yscale="log", ylim=(floor / 2, 2), ylabel=f"p-value (at least {floor:g})")
    pvalue_ax.set_title("Whiteness of the residuals")
    excess = (table - table.min()).drop(columns="pvalue")
    for name, values in excess.items():
        (line,) = criteria_ax.plot(values, marker=".", label=str(name).upper())
        criteria_ax.plot(values.idxmin(), 0, "*", color=line.get_color(), markersize=14, alpha=0.7)
    # Order 0 does not set the y range: for series in levels it would flatten the other orders.
    largest = excess.iloc[int(len(table) > 2) :].max(axis=None)
    criteria_ax.set_ylim(-0.06 * largest - 1e-9, 1.3 * largest + 1e-9)
    criteria_ax.set(ylabel="Above its minimum", title="Information criteria")
    for ax in axes:
        ax.set(xlabel="Order", xticks=table.index[:: len(table) // 17 + 1])
        ax.legend(frameon=False)


def draw_rolling(ax: "Axes", table: pd.DataFrame) -> None:
    """Draw the statistic and critical value of each window, and shade the rejections."""
    ends = _time_axis(ax, table.index, first=1)
    statistic, crit = (table[name].to_numpy() for name in ("test_statistic", "crit_value"))
    marker = "." if len(table) < 40 else None
    ax.plot(ends, statistic, marker=marker, label="statistic")
    ax.plot(ends, crit, label="critical value for one window", **_CRITICAL_LINE_STYLE)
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
    legend_above_data(ax, *twins)


def _time_axis(ax: "Axes", labels: pd.Index, first: int = 0) -> pd.Index:
    """Return x coordinates for time labels, and give the axes ticks that do not run together.

    The coordinates are dates, numbers or else a count from `first`.
    """
    from matplotlib import dates

    labels = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    if isinstance(labels, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(labels.tz, minticks=3, maxticks=8)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, labels.tz))
    return labels if labels.dtype.kind in "Mfiu" else pd.RangeIndex(first, first + len(labels))


def draw_stability_path(
    ax: "Axes", path: pd.Series, crit: float | None, title: str, series: Hashable, date: Hashable
) -> None:
    """Draw a stability statistic against the candidate break dates, and mark its peak.

    `series` names the series that `path` belongs to, and `date` is the estimated break date.
    `crit` is the critical value, or None to draw no line for it.
    """
    times = _time_axis(ax, path.index)
    ax.plot(times, path.to_numpy())
    peak = times[path.abs().argmax()]
    ax.axvline(peak, color="C3", label=escape_dollars(f"likeliest break: {format_row_label(date)}"))
    if crit is not None:
        ax.axhline(crit, label="critical value", **_CRITICAL_LINE_STYLE)
        if path.min() < 0:
            ax.axhline(-crit, **_CRITICAL_LINE_STYLE)
    ylabel = escape_dollars(f"Statistic for {format_label(series)}")
    ax.set(xlabel="Start of the new regime", ylabel=ylabel, title=escape_dollars(title))
    legend_above_data(ax)


def draw_evidence(ax: "Axes", evidence: pd.DataFrame, label: str, signif: float) -> None:
    """Draw the evidence for the cause that `explain` names.

    The columns of `evidence` determine the kind of plot. In order of precedence, "correlation"
    gives bars by lag, "season" the residuals by season, and "residual" the residuals over time.
    Otherwise each column is drawn over time. `label` names the omitted term or the outliers in the
    legend of the residuals over time.
    """
    if "correlation" in evidence:
        _draw_correlations(ax, evidence, signif)
    elif "season" in evidence:
        _draw_season(ax, evidence)
    elif "residual" in evidence:
        _draw_residuals(ax, evidence, escape_dollars(label))
    else:
        for name, values in evidence.items():
            ax.plot(_time_axis(ax, evidence.index), values.to_numpy(), linewidth=1, label=name)
    legend_above_data(ax)


def _draw_residuals(ax: "Axes", evidence: pd.DataFrame, label: str) -> None:
    """Draw the residuals over time, with the omitted term, the outliers or the latest regime."""
    times = _time_axis(ax, evidence.index)
    residuals = evidence["residual"].to_numpy()
    ax.plot(times, residuals, linewidth=0.8, label="residual")
    if "term" in evidence:
        ax.plot(times, evidence["term"].to_numpy(), color="C3", linewidth=2, label=label)
    if "outlier" in evidence:
        is_outlier = evidence["outlier"].to_numpy()
        ax.plot(times[is_outlier], residuals[is_outlier], "C3o", fillstyle="none", label=label)
    if "regime" in evidence:
        regime_times = times[evidence["regime"].to_numpy()]
        ax.axvspan(regime_times[0], regime_times[-1], color="C3", alpha=0.15, label="latest regime")
    ax.axhline(0, color="0.2", linewidth=0.8)


def _draw_season(ax: "Axes", evidence: pd.DataFrame) -> None:
    """Draw the residuals against their season, with the mean of each season."""
    seasons = evidence["season"].to_numpy() + 1
    jitter = np.linspace(-0.2, 0.2, len(evidence))
    ax.plot(seasons + jitter, evidence["residual"].to_numpy(), ".", alpha=0.5, label="residual")
    means = evidence["term"].groupby(seasons).mean()
    style: dict[str, Any] = {"color": "C3", "linewidth": 2, "label": "seasonal mean"}
    if len(means) > 24:  # With so many seasons, horizontal bars would shrink to dots.
        ax.plot(means.index, means.to_numpy(), **style)
    else:
        ax.hlines(means, means.index - 0.35, means.index + 0.35, **style)
    ax.axhline(0, color="0.2", linewidth=0.8)
    ax.set(xlabel="Season", xticks=means.index[:: len(means) // 13 + 1])


def _draw_correlations(ax: "Axes", evidence: pd.DataFrame, signif: float) -> None:
    """Draw the correlation at each lag as a bar, with approximate significance bounds."""
    lags = evidence.index.to_numpy()
    crit = evidence["crit_value"]
    _draw_bars(ax, lags, evidence["correlation"], crit)
    ax.axhline(crit.iloc[0], label=f"rough {percent(signif)} bounds", **_CRITICAL_LINE_STYLE)
    ax.axhline(-crit.iloc[0], **_CRITICAL_LINE_STYLE)
    ax.set(xlabel="Lag", xticks=lags[:: len(lags) // 14 + 1])
