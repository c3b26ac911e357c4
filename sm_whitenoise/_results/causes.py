"""Draw the evidence for a break, or for the cause that `explain` names."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.words import label_text, row_text
from .drawing import literal
from .summary import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINE: dict[str, Any] = {"color": "0.2", "linestyle": "--", "linewidth": 1}


def _axis(labels: pd.Index) -> pd.Index:
    """Labels may be any text, and then the rows are counted."""
    labels = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    return labels if labels.dtype.kind in "Mfiu" else pd.RangeIndex(len(labels))


def draw_path(
    ax: "Axes", path: pd.Series, crit: float | None, title: str, series: Hashable, date: Hashable
) -> None:
    times = _axis(path.index)
    ax.plot(times, path.to_numpy())
    peak = times[path.abs().argmax()]
    ax.axvline(peak, color="C3", label=literal(f"likeliest break: {row_text(date)}"))
    if crit is not None:
        ax.axhline(crit, label="critical value", **_LINE)
        if path.min() < 0:
            ax.axhline(-crit, **_LINE)
    ylabel = literal(f"Statistic for {label_text(series)}")
    ax.set(xlabel="Start of the new regime", ylabel=ylabel, title=literal(title))
    ax.legend(framealpha=0.9)


def draw_evidence(ax: "Axes", evidence: pd.DataFrame, label: str, signif: float) -> None:
    """In the way that suits the table's columns."""
    if "correlation" in evidence:
        _draw_correlations(ax, evidence, signif)
    elif "season" in evidence:
        _draw_season(ax, evidence)
    elif "residual" in evidence:
        _draw_residuals(ax, evidence, label)
    else:
        for name, values in evidence.items():
            ax.plot(_axis(evidence.index), values.to_numpy(), linewidth=1, label=name)
        ax.legend(frameon=False)


def _draw_residuals(ax: "Axes", evidence: pd.DataFrame, label: str) -> None:
    """Residuals, with the omitted term or the outliers among them."""
    times, residuals = _axis(evidence.index), evidence["residual"].to_numpy()
    ax.plot(times, residuals, linewidth=0.8, label="residual")
    if "term" in evidence:
        ax.plot(times, evidence["term"].to_numpy(), color="C3", linewidth=2, label=literal(label))
    if "outlier" in evidence:
        far = evidence["outlier"].to_numpy()
        ax.plot(times[far], residuals[far], "o", color="C3", fillstyle="none", label=literal(label))
    if "regime" in evidence:
        later = times[evidence["regime"].to_numpy()]
        ax.axvspan(later[0], later[-1], color="C3", alpha=0.15, label="latest regime")
    ax.axhline(0, color="0.2", linewidth=0.8)
    ax.legend(frameon=False)


def _draw_season(ax: "Axes", evidence: pd.DataFrame) -> None:
    seasons = evidence["season"].to_numpy() + 1
    scatter = np.linspace(-0.2, 0.2, len(evidence))
    ax.plot(seasons + scatter, evidence["residual"].to_numpy(), ".", alpha=0.5, label="residual")
    means = evidence["term"].groupby(seasons).mean()
    style: dict[str, Any] = {"color": "C3", "linewidth": 2, "label": "seasonal mean"}
    if len(means) > 24:  # so many bars would be dots
        ax.plot(means.index, means.to_numpy(), **style)
    else:
        ax.hlines(means, means.index - 0.35, means.index + 0.35, **style)
    ax.axhline(0, color="0.2", linewidth=0.8)
    ax.set(xlabel="Season", xticks=means.index[:: len(means) // 13 + 1])
    ax.legend(frameon=False)


def _draw_correlations(ax: "Axes", evidence: pd.DataFrame, signif: float) -> None:
    sizes, crit = evidence["correlation"], evidence["crit_value"].iloc[0]
    ax.bar(sizes.index, sizes, width=0.6, color=np.where(sizes.abs() > crit, "C3", "C0"))
    ax.axhline(crit, label=f"rough {percent(signif)} bounds", **_LINE)
    ax.axhline(-crit, **_LINE)
    ax.axhline(0, color="0.2", linewidth=0.8)
    ax.set(xlabel="Lag", xticks=sizes.index[:: len(sizes) // 14 + 1])
    ax.margins(y=0.2)
    ax.legend(frameon=False)
