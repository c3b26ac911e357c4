"""Draw tables on axes. matplotlib is imported only when it is needed."""

from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .result import WhiteNoiseTestResults
from .summary import percent, short_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ANNOTATED_SERIES = 8


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or install this package with its 'plot' extra."
        ) from error
    return plt


def axes_or_new(ax: "Axes | None") -> "Axes":
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def literal(text: str) -> str:
    """Stop matplotlib from reading a label as mathematics."""
    return text.replace("$", r"\$")


def figure_of(ax: "Axes") -> "Figure":
    return ax.figure.figure  # the root, also from a subfigure


def draw_correlogram(ax: "Axes", table: pd.DataFrame, result: WhiteNoiseTestResults) -> None:
    above = table["statistic"] > table["crit_value"]
    ax.bar(table.index, table["statistic"], width=0.6, color=np.where(above, "C3", "C0"))
    edges = np.arange(len(table) + 1) + 0.5
    label = f"{percent(result.signif)} critical value for one lag"
    crit = np.append(table["crit_value"], table["crit_value"].iloc[-1])
    ax.step(edges, crit, where="post", color="0.2", linestyle="--", linewidth=1, label=label)
    ax.axhline(0, color="0.2", linewidth=0.8)
    ax.set_xticks(table.index[:: -(-len(table) // 12)])
    ax.margins(y=0.15)
    ax.set(
        xlabel="Lag",
        ylabel="Spatial-sign statistic",
        title="Dependence by lag",
        xlim=edges[[0, -1]],
    )
    ax.legend(frameon=False, loc="upper right")


def draw_lead_lag(
    ax: "Axes", table: pd.DataFrame, crit: float, result: WhiteNoiseTestResults
) -> None:
    scores = table.to_numpy()
    limit = max(np.abs(scores).max(), 1.5 * crit)
    image = ax.imshow(scores, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    few = len(table) <= _ANNOTATED_SERIES
    size = 10 if few else 7
    followers, leaders = (
        [literal(short_label(x)) for x in axis] for axis in (table.columns, table.index)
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
        mark = "*" * bool(abs(score) > crit)
        if few or mark:
            colour = "white" if abs(score) > 0.6 * limit else "black"
            text = f"{score:.1f}{mark}" if few else "\N{ASTERISK OPERATOR}"
            ax.text(j, i, text, ha="center", va="center", color=colour, fontsize=9)
    total = result.neqs
    shown = f": strongest {len(table)} of {total:,} series" if total > len(table) else ""
    ax.set(xlabel="Follower", ylabel="Leader", title=f"Lead and lag{shown}")
    level = percent(result.signif)
    ax.figure.colorbar(
        image,
        ax=ax,
        label=f"Statistic at the strongest lag\n(* significant at {level} after the search)",
    )
