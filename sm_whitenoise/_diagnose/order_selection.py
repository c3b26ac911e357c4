"""What `select_order` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .._report.drawing import draw_orders, pyplot
from .._report.storage import Versioned
from .._report.summary import Reported, Summary, number_text, percent, pvalue_text

CRITERIA = ("aic", "bic", "hqic")


if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class OrderSelection(Versioned, Reported):
    """The order of a VAR, by its residuals and by three criteria. `select_order` creates it.

    Attributes
    ----------
    order : int or None
        The smallest order whose residuals pass, or None if none does.
    table : DataFrame
        For each ``order`` from 0: the ``pvalue`` of `adaptive_test`, and ``aic``,
        ``bic`` and ``hqic``, all on the same rows.
    selected_orders : dict
        The order that each criterion picks.
    signif : float
    nobs, neqs : int
        The rows that each fit explains, and the number of series.
    notes : list of str
        What was done to the input, any doubts, and why no order may have passed.
    """

    order: int | None
    table: pd.DataFrame
    signif: float
    nobs: int
    neqs: int
    notes: list[str]

    @property
    def selected_orders(self) -> dict[str, int]:
        return {name: int(self.table[name].idxmin()) for name in CRITERIA}

    def summary(self) -> Summary:
        """The table, with a star at each choice."""
        chosen = {"pvalue": self.order, **self.selected_orders}
        rows = [["Order", "p-value", *map(str.upper, CRITERIA)]]
        for order, row in self.table.iterrows():
            cells = {
                name: (number_text if name in CRITERIA else pvalue_text)(row[name])
                for name in chosen
            }
            rows.append(
                [str(order), *(text + " *"[chosen[name] == order] for name, text in cells.items())]
            )
        facts = [
            ("Fitted", f"{self.nobs:,} rows of {self.neqs:,} series"),
            (
                "Criteria",
                ", ".join(f"{k.upper()} picks {v}" for k, v in self.selected_orders.items()),
            ),
        ]
        found = (
            f"no order up to {len(self.table) - 1} leaves"
            if self.order is None
            else f"order {self.order} is the smallest that leaves"
        )
        verdict = f"Verdict: {found} white residuals at the {percent(self.signif)} level."
        return Summary("VAR order selection", facts, [rows], self.notes, verdict)

    def plot(self) -> "Figure":
        """The p-values and the criteria against the order. Needs matplotlib."""
        figure, axes = pyplot().subplots(1, 2, figsize=(10, 4), layout="constrained")
        draw_orders(axes, self.table, self.order, self.signif)
        return figure
