"""Provide the steps that the plots share, and draw the evidence of an explanation.

matplotlib is an optional dependency, so it is imported only when a plot is requested.
"""

from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.arrays import Array
from .summary import percent

CRITICAL_LINE: dict[str, Any] = {"color": "0.2", "linestyle": "--", "linewidth": 1}


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:  # matplotlib is optional, and slow to import.
    Axes = Figure = Any


def pyplot() -> ModuleType:
    """Return `matplotlib.pyplot`, or raise an ImportError that says how to install it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or install this package with its 'plot' extra."
        ) from error
    return plt


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the user's axes after checking their type, or new axes if `ax` is None."""
    if ax is None:
        return pyplot().subplots(layout="constrained")[1]
    if not isinstance(ax, pyplot().Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None, not a {type(ax).__name__}.")
    return ax


def escape_dollars(text: str) -> str:
    """Escape dollar signs, so that matplotlib does not read a label as mathematics."""
    return text.replace("$", r"\$")


def figure_of(ax: Axes) -> Figure:
    """Return the top-level figure that holds `ax`, even if `ax` lies in a subfigure."""
    return ax.figure.figure


def legend_above_data(ax: Axes, *twins: Axes) -> None:
    """Draw one legend for the axes and their twins, in room that is added above the data."""
    handles = [x for each in (ax, *twins) for x in each.get_legend_handles_labels()[0]]
    legend = ax.legend(handles=handles, loc="upper left", ncol=2, fontsize="small", framealpha=1)
    share = min(legend.get_window_extent().height / ax.bbox.height + 0.04, 0.6)
    for each in (ax, *twins):
        bottom, top = each.get_ylim()
        each.set_ylim(bottom, bottom + (top - bottom) / (1 - share))


def draw_bars(ax: Axes, positions: Array, heights: pd.Series, crit: pd.Series) -> None:
    """Draw a bar for each lag, which is red if its size exceeds its critical value."""
    ax.bar(positions, heights, width=0.6, color=np.where(heights.abs() > crit, "C3", "C0"))
    ax.axhline(0, color="0.2", linewidth=0.8)


def time_axis(ax: Axes, labels: pd.Index, first: int = 0) -> pd.Index:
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


def draw_evidence(ax: Axes, evidence: pd.DataFrame, label: str, signif: float) -> None:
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
            ax.plot(time_axis(ax, evidence.index), values.to_numpy(), linewidth=1, label=name)
    legend_above_data(ax)


def _draw_residuals(ax: Axes, evidence: pd.DataFrame, label: str) -> None:
    """Draw the residuals over time, with the omitted term, the outliers or the latest regime."""
    times = time_axis(ax, evidence.index)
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


def _draw_season(ax: Axes, evidence: pd.DataFrame) -> None:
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


def _draw_correlations(ax: Axes, evidence: pd.DataFrame, signif: float) -> None:
    """Draw the correlation at each lag as a bar, with approximate significance bounds."""
    lags = evidence.index.to_numpy()
    crit = evidence["crit_value"]
    draw_bars(ax, lags, evidence["correlation"], crit)
    ax.axhline(crit.iloc[0], label=f"rough {percent(signif)} bounds", **CRITICAL_LINE)
    ax.axhline(-crit.iloc[0], **CRITICAL_LINE)
    ax.set(xlabel="Lag", xticks=lags[:: len(lags) // 14 + 1])
