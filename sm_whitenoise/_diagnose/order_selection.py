"""The result class of `select_order`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from .._report.drawing import draw_orders, pyplot
from .._report.storage import VersionedPickle
from .._report.summary import DisplaysSummary, Summary, number_text, percent, pvalue_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CRITERIA = ("aic", "bic", "hqic")


@dataclass(eq=False, repr=False)
class OrderSelection(VersionedPickle, DisplaysSummary):
    """The VAR orders that a residual test and three criteria select.

    `select_order` creates it.

    Attributes
    ----------
    order : int or None
        The smallest order at which white noise is not rejected for the residuals, or
        None if it is rejected at every order.
    table : DataFrame
        For each ``order`` from 0: the ``pvalue`` of `adaptive_test`, and ``aic``,
        ``bic`` and ``hqic``, all computed on the same observations.
    selected_orders : dict
        The order that minimises each information criterion.
    signif : float
        The significance level.
    nobs, neqs : int
        The number of observations in each fit, without the presample,
        and the number of series.
    notes : list of str
        What was done to the input, any warnings, and the likely cause if every order
        was rejected.
    """

    order: int | None
    table: pd.DataFrame
    signif: float
    nobs: int
    neqs: int
    notes: list[str]

    @property
    def selected_orders(self) -> dict[str, int]:
        """Return the order that minimises each information criterion."""
        return {name: int(self.table[name].idxmin()) for name in CRITERIA}

    def summary(self) -> Summary:
        """Return the table, with a star at the order that each column selects."""
        chosen = [self.order, *self.selected_orders.values()]
        rows = [["Order", "p-value", *map(str.upper, CRITERIA)]]
        for order, row in self.table.iterrows():
            cells = [pvalue_text(row["pvalue"]), *map(number_text, row[list(CRITERIA)])]
            stars = ["*" if order == each else " " for each in chosen]
            rows.append([str(order), *map(str.__add__, cells, stars)])
        picks = ", ".join(f"{k.upper()} picks {v}" for k, v in self.selected_orders.items())
        fitted = f"{self.nobs:,} observations of {self.neqs:,} series"
        facts = [("Fitted", fitted), ("Criteria", picks)]
        if self.order is None:
            finding = f"no order up to {len(self.table) - 1} leaves"
        else:
            finding = f"order {self.order} is the smallest that leaves"
        verdict = f"Verdict: {finding} white residuals at the {percent(self.signif)} level."
        return Summary("VAR order selection", facts, [rows], self.notes, verdict)

    def plot(self) -> "Figure":
        """Return a figure of the p-values and the criteria by order. Needs matplotlib."""
        figure, axes = pyplot().subplots(1, 2, figsize=(10, 4), layout="constrained")
        draw_orders(axes, self.table, self.order, self.signif)
        return figure
