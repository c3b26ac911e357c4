"""Draw tables on axes. matplotlib is imported only when it is needed.

Draw the evidence for a break, or for the cause that `explain` names.
"""

from collections.abc import Hashable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._util.messages import label_text, row_text
from .result import WhiteNoiseTestResults
from .summary import percent, short_labels

_ANNOTATED_SERIES = 8
_SMALLEST_PVALUE = 1e-4
_LINE: dict[str, Any] = {"color": "0.2", "linestyle": "--", "linewidth": 1}


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or install this package with its 'plot' extra."
        ) from error
    return plt


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is None:
        return pyplot().subplots(layout="constrained")[1]
    if not isinstance(ax, pyplot().Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None, not a {type(ax).__name__}.")
    return ax


def literal(text: str) -> str:
    """Stop matplotlib from reading a label as mathematics."""
    return text.replace("$", r"\$")


def figure_of(ax: "Axes") -> "Figure":
    return ax.figure.figure  # the root, also from a subfigure


def draw_correlogram(ax: "Axes", table: pd.DataFrame, result: WhiteNoiseTestResults) -> None:
    above = table["statistic"] > table["crit_value"]
    # Seasonal lags far beyond the others stand just after them.
    places = np.minimum(np.diff(table.index, prepend=0), 2).cumsum()
    ax.bar(places, table["statistic"], width=0.6, color=np.where(above, "C3", "C0"))
    edges = np.append(places - 0.5, places[-1] + 0.5)
    label = f"{percent(result.signif)} critical value for one lag"
    crit = np.append(table["crit_value"], table["crit_value"].iloc[-1])
    ax.step(edges, crit, where="post", color="0.2", linestyle="--", linewidth=1, label=label)
    ax.axhline(0, color="0.2", linewidth=0.8)
    ticks = slice(None, None, len(table) // -13)
    ax.set_xticks(places[ticks][::-1], table.index[ticks][::-1])
    ax.margins(y=0.15)
    ax.set(xlabel="Lag", ylabel="Statistic", title="Dependence by lag", xlim=edges[[0, -1]])
    ax.legend(frameon=False, loc="best")


def draw_lead_lag(
    ax: "Axes",
    table: pd.DataFrame,
    lags: pd.DataFrame | None,
    crit: float,
    result: WhiteNoiseTestResults,
) -> None:
    scores = table.to_numpy()
    limit = max(np.abs(scores).max(), 1.5 * crit)
    image = ax.imshow(scores, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    few = len(table) <= _ANNOTATED_SERIES
    size, short = 10 if few else 7, short_labels([*table.index, *table.columns])
    followers, leaders = (
        [literal(short[x]) for x in axis] for axis in (table.columns, table.index)
    )
    ax.set_xticks(
        range(len(followers)),
        followers,
        rotation=45 if few else 90,
        fontsize=size,
        ha="right",
        va="center" if not few else "top",
        rotation_mode="anchor",
    )
    ax.set_yticks(range(len(leaders)), leaders, fontsize=size)
    for (i, j), score in np.ndenumerate(scores):
        significant, lag = bool(abs(score) > crit), None if lags is None else lags.iat[i, j]
        if few:
            text = f"{score:.1f}{'*' if significant else ''}" + (f"\nlag {lag}" if lag else "")
        elif significant:
            text = str(lag or "\N{ASTERISK OPERATOR}")
        else:
            continue
        colour = "white" if abs(score) > 0.6 * limit else "black"
        ax.text(j, i, text, ha="center", va="center", color=colour, fontsize=8 if few else 7)
    shown = (
        f": strongest {len(table)} of {result.neqs:,} series" if result.neqs > len(table) else ""
    )
    ax.set(xlabel="Follower", ylabel="Leader", title=f"Lead and lag{shown}")
    mark = "*" if few or lags is None else "number: the lag, where"
    label = f"({mark} significant at {percent(result.signif)} after the search)"
    ax.figure.colorbar(image, ax=ax, label=f"Statistic at the strongest lag\n{label}")


def draw_orders(
    axes: Sequence["Axes"], table: pd.DataFrame, order: int | None, signif: float
) -> None:
    left, right = axes
    floor = min(_SMALLEST_PVALUE, signif / 10)
    pvalues = table["pvalue"].clip(lower=floor)
    left.plot(pvalues, marker="o")
    left.axhline(signif, color="0.2", linestyle="--", linewidth=1, label=f"{percent(signif)} level")
    if order is not None:
        left.plot(
            order, pvalues[order], "*", color="C3", markersize=16, label="smallest that passes"
        )
    left.set(
        yscale="log",
        ylim=(floor / 2, 2),
        ylabel=f"p-value (at least {floor:g})",
        title="Whiteness of the residuals",
    )
    for name, values in table.drop(columns="pvalue").items():
        (line,) = right.plot(values - values.min(), marker=".", label=str(name).upper())
        right.plot(values.idxmin(), 0, "*", color=line.get_color(), markersize=14, alpha=0.7)
    # In levels, order 0 is so much worse that it would flatten the rest.
    rest = (table - table.min()).drop(columns="pvalue").iloc[int(len(table) > 2) :].max(axis=None)
    right.set(
        ylim=(-0.06 * rest - 1e-9, 1.3 * rest + 1e-9),
        ylabel="Above its minimum",
        title="Information criteria",
    )
    for ax in axes:
        ax.set(xlabel="Order", xticks=table.index[:: len(table) // 17 + 1])
        ax.legend(frameon=False)


def draw_rolling(ax: "Axes", table: pd.DataFrame) -> None:
    ends = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    if ends.dtype.kind not in "Mfiu":  # labels may be any text, so the windows are counted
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
    ax.legend(frameon=False)


if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
