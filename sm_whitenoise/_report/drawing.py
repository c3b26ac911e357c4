"""Draw the tables of the result classes on matplotlib axes.

matplotlib is an optional dependency, so it is imported only when a plot is requested.
"""

from collections.abc import Hashable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.messages import format_label, format_row_label
from .result import WhiteNoiseTestResults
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


def draw_correlogram(ax: "Axes", table: pd.DataFrame, result: WhiteNoiseTestResults) -> None:
    """Draw the statistic of each lag as a bar, which is red if it exceeds its critical value.

    `table` is indexed by lag, and has the columns "statistic" and "crit_value".
    """
    significant = table["statistic"] > table["crit_value"]
    # A distant seasonal lag is placed two steps after the previous bar, to save space.
    positions = np.minimum(np.diff(table.index, prepend=0), 2).cumsum()
    # A negative statistic is no evidence, and would be misread as a negative correlation.
    ax.bar(
        positions,
        table["statistic"].clip(lower=0),
        width=0.6,
        color=np.where(significant, "C3", "C0"),
    )
    edges = np.append(positions - 0.5, positions[-1] + 0.5)
    label = f"{percent(result.signif)} critical value for one lag"
    crit = np.append(table["crit_value"], table["crit_value"].iloc[-1])
    ax.step(edges, crit, where="post", color="0.2", linestyle="--", linewidth=1, label=label)
    ax.axhline(0, color="0.2", linewidth=0.8)
    # The step is negative, so that the ticks, at most 13, always include the last lag.
    ticks = slice(None, None, len(table) // -13)
    ax.set_xticks(positions[ticks][::-1], table.index[ticks][::-1])
    ax.margins(y=0.15)
    ax.set(
        xlabel="Lag",
        ylabel="Normal score of the p-value, if above 0",
        title="Dependence by lag",
        xlim=edges[[0, -1]],
    )
    ax.legend(frameon=False, loc="best")


def draw_lead_lag(
    ax: "Axes",
    table: pd.DataFrame,
    lags: pd.DataFrame | None,
    crit: float,
    result: WhiteNoiseTestResults,
) -> None:
    """Draw a heat map of the lead-lag statistics, with leaders in rows and followers in columns.

    `lags`, if given, holds the lag at which each statistic in `table` occurs. Statistics that
    exceed `crit` in absolute value are marked.
    """
    scores = table.to_numpy()
    limit = max(np.abs(scores).max(), 1.5 * crit)
    # The colours stay pale up to the critical value, so that only significant cells stand out.
    levels = np.linspace(-limit, limit, 256)
    depth = np.interp(np.abs(levels), [0, crit, crit + 1e-9, limit], [0, 0.06, 0.28, 0.5])
    colours = pyplot().get_cmap("RdBu_r")(0.5 + np.sign(levels) * depth)
    image = ax.imshow(
        scores,
        cmap=pyplot().cm.colors.ListedColormap(colours),
        vmin=-limit,
        vmax=limit,
        aspect="auto",
    )
    annotate_all = len(table) <= _MAX_ANNOTATED_SERIES
    font_size, labels = 10 if annotate_all else 7, short_labels([*table.index, *table.columns])
    followers, leaders = (
        [escape_dollars(labels[x]) for x in axis] for axis in (table.columns, table.index)
    )
    ax.set_xticks(
        range(len(followers)),
        followers,
        rotation=45 if annotate_all else 90,
        fontsize=font_size,
        ha="right",
        va="center" if not annotate_all else "top",
        rotation_mode="anchor",
    )
    ax.set_yticks(range(len(leaders)), leaders, fontsize=font_size)
    for (i, j), score in np.ndenumerate(scores):
        significant, lag = bool(abs(score) > crit), None if lags is None else lags.iat[i, j]
        if annotate_all:
            text = f"{score:.1f}{'*' if significant else ''}" + (f"\nlag {lag}" if lag else "")
        elif significant:
            text = str(lag or "\N{ASTERISK OPERATOR}")
        else:
            continue
        colour = "white" if significant else "black"
        ax.text(
            j, i, text, ha="center", va="center", color=colour, fontsize=8 if annotate_all else 7
        )
    title_suffix = (
        f": strongest {len(table)} of {result.neqs:,} series" if result.neqs > len(table) else ""
    )
    if not annotate_all and np.abs(scores).max() <= crit:
        title_suffix += "\nNo pair is significant"
    ax.set(xlabel="Follower", ylabel="Leader", title=f"Lead and lag{title_suffix}")
    mark = "*" if annotate_all or lags is None else "number: the lag, where"
    label = f"({mark} significant at {percent(result.signif)} after the search)"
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
    pvalue_ax.axhline(
        signif, color="0.2", linestyle="--", linewidth=1, label=f"{percent(signif)} level"
    )
    if order is not None:
        pvalue_ax.plot(
            order,
            pvalues[order],
            "*",
            color="C3",
            markersize=16,
            label="smallest order not rejected",
        )
    pvalue_ax.set(
        yscale="log",
        ylim=(floor / 2, 2),
        ylabel=f"p-value (at least {floor:g})",
        title="Whiteness of the residuals",
    )
    for name, values in table.drop(columns="pvalue").items():
        (line,) = criteria_ax.plot(values - values.min(), marker=".", label=str(name).upper())
        criteria_ax.plot(values.idxmin(), 0, "*", color=line.get_color(), markersize=14, alpha=0.7)
    # Order 0 does not set the y range: for series in levels it would flatten the other orders.
    largest_excess = (
        (table - table.min()).drop(columns="pvalue").iloc[int(len(table) > 2) :].max(axis=None)
    )
    criteria_ax.set(
        ylim=(-0.06 * largest_excess - 1e-9, 1.3 * largest_excess + 1e-9),
        ylabel="Above its minimum",
        title="Information criteria",
    )
    for ax in axes:
        ax.set(xlabel="Order", xticks=table.index[:: len(table) // 17 + 1])
        ax.legend(frameon=False)


def draw_rolling(ax: "Axes", table: pd.DataFrame) -> None:
    """Draw the statistic and critical value of each window, and shade the rejections."""
    ends = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    if ends.dtype.kind not in "Mfiu":  # The labels are not dates or numbers, so number the windows.
        ends = pd.RangeIndex(1, len(table) + 1)
    statistic, crit = (table[name].to_numpy() for name in ("test_statistic", "crit_value"))
    ax.plot(ends, statistic, marker="." if len(table) < 40 else None, label="statistic")
    ax.plot(
        ends, crit, color="0.2", linestyle="--", linewidth=1, label="critical value for one window"
    )
    ax.fill_between(
        ends,
        crit,
        statistic,
        where=statistic > crit,
        interpolate=True,
        color="C3",
        alpha=0.3,
        linewidth=0,
        label="rejected",
    )
    ax.set(xlabel="End of the window", ylabel="Test statistic", title="Rolling test")
    handles = ax.get_legend_handles_labels()[0]
    if "autocorrelation" in table:
        right = ax.twinx()
        label = "Mean autocorrelation at lag 1"
        handles += right.plot(
            ends, table["autocorrelation"].to_numpy(), "C2:", label="autocorrelation (right axis)"
        )
        right.set_ylabel(label, color="C2")
    ax.legend(handles=handles, frameon=False)


def _time_coordinates(labels: pd.Index) -> pd.Index:
    """Return x coordinates for time labels: their dates or numbers, or else their positions."""
    labels = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    return labels if labels.dtype.kind in "Mfiu" else pd.RangeIndex(len(labels))


def draw_stability_path(
    ax: "Axes", path: pd.Series, crit: float | None, title: str, series: Hashable, date: Hashable
) -> None:
    """Draw a stability statistic against the candidate break dates, and mark its peak.

    `series` names the series that `path` belongs to, and `date` is the estimated break date.
    `crit` is the critical value, or None to draw no line for it.
    """
    times = _time_coordinates(path.index)
    ax.plot(times, path.to_numpy())
    peak = times[path.abs().argmax()]
    ax.axvline(peak, color="C3", label=escape_dollars(f"likeliest break: {format_row_label(date)}"))
    if crit is not None:
        ax.axhline(crit, label="critical value", **_CRITICAL_LINE_STYLE)
        if path.min() < 0:
            ax.axhline(-crit, **_CRITICAL_LINE_STYLE)
    ylabel = escape_dollars(f"Statistic for {format_label(series)}")
    ax.set(xlabel="Start of the new regime", ylabel=ylabel, title=escape_dollars(title))
    ax.legend(framealpha=0.9)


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
        _draw_residuals(ax, evidence, label)
    else:
        for name, values in evidence.items():
            ax.plot(_time_coordinates(evidence.index), values.to_numpy(), linewidth=1, label=name)
        ax.legend(frameon=False)


def _draw_residuals(ax: "Axes", evidence: pd.DataFrame, label: str) -> None:
    """Draw the residuals over time, with the omitted term, the outliers or the latest regime."""
    times, residuals = _time_coordinates(evidence.index), evidence["residual"].to_numpy()
    ax.plot(times, residuals, linewidth=0.8, label="residual")
    if "term" in evidence:
        ax.plot(
            times, evidence["term"].to_numpy(), color="C3", linewidth=2, label=escape_dollars(label)
        )
    if "outlier" in evidence:
        is_outlier = evidence["outlier"].to_numpy()
        ax.plot(
            times[is_outlier],
            residuals[is_outlier],
            "o",
            color="C3",
            fillstyle="none",
            label=escape_dollars(label),
        )
    if "regime" in evidence:
        regime_times = times[evidence["regime"].to_numpy()]
        ax.axvspan(regime_times[0], regime_times[-1], color="C3", alpha=0.15, label="latest regime")
    ax.axhline(0, color="0.2", linewidth=0.8)
    ax.legend(frameon=False)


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
    ax.legend(frameon=False)


def _draw_correlations(ax: "Axes", evidence: pd.DataFrame, signif: float) -> None:
    """Draw the correlation at each lag as a bar, with approximate significance bounds."""
    correlations, crit = evidence["correlation"], evidence["crit_value"].iloc[0]
    ax.bar(
        correlations.index,
        correlations,
        width=0.6,
        color=np.where(correlations.abs() > crit, "C3", "C0"),
    )
    ax.axhline(crit, label=f"rough {percent(signif)} bounds", **_CRITICAL_LINE_STYLE)
    ax.axhline(-crit, **_CRITICAL_LINE_STYLE)
    ax.axhline(0, color="0.2", linewidth=0.8)
    ax.set(xlabel="Lag", xticks=correlations.index[:: len(correlations) // 14 + 1])
    ax.margins(y=0.2)
    ax.legend(frameon=False)
