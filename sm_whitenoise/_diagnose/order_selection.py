"""The result class of `select_order`."""

from dataclasses import dataclass

import pandas as pd

from .._report.drawing import CRITICAL_LINE, Figure, pyplot
from .._report.storage import VersionedPickle
from .._report.summary import DisplaysSummary, Summary, number_text, percent, pvalue_text

CRITERIA = ("aic", "bic", "hqic")
_SMALLEST_PVALUE = 1e-4  # Smaller p-values would take up most of a logarithmic axis.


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

    def plot(self) -> Figure:
        """Return a figure of the p-values and the criteria by order. Needs matplotlib."""
        figure, axes = pyplot().subplots(1, 2, figsize=(10, 4), layout="constrained")
        pvalue_ax, criteria_ax = axes
        floor = min(_SMALLEST_PVALUE, self.signif / 10)
        pvalues = self.table["pvalue"].clip(lower=floor)
        pvalue_ax.plot(pvalues, marker="o")
        pvalue_ax.axhline(self.signif, label=f"{percent(self.signif)} level", **CRITICAL_LINE)
        if self.order is not None:
            label = "smallest order not rejected"
            pvalue_ax.plot(self.order, pvalues[self.order], "C3*", markersize=16, label=label)
        pvalue_ax.set(yscale="log", ylim=(floor / 2, 2), ylabel=f"p-value (at least {floor:g})")
        pvalue_ax.set_title("Whiteness of the residuals")
        excess = (self.table - self.table.min()).drop(columns="pvalue")
        for name, values in excess.items():
            (line,) = criteria_ax.plot(values, marker=".", label=str(name).upper())
            criteria_ax.plot(values.idxmin(), 0, "*", color=line.get_color(), ms=14, alpha=0.7)
        # Order 0 does not set the y range: for series in levels it would flatten the other orders.
        largest = excess.iloc[int(len(self.table) > 2) :].max(axis=None)
        criteria_ax.set_ylim(-0.06 * largest - 1e-9, 1.3 * largest + 1e-9)
        criteria_ax.set(ylabel="Above its minimum", title="Information criteria")
        for ax in axes:
            ax.set(xlabel="Order", xticks=self.table.index[:: len(self.table) // 17 + 1])
            ax.legend(frameon=False)
        return figure
