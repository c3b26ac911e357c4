"""What `diagnose` returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from .drawing import draw_correlogram, draw_lead_lag, literal, pyplot
from .result import WhiteNoiseTestResults, tested, verdict_text
from .storage import Stored, frame_from_lists, frame_to_lists, stamped, unstamped
from .summary import Summary, number_text, pvalue_text, short_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = 5
_TABLES = ("by_lag", "by_series", "top_pairs", "lead_lag")


@dataclass(eq=False, repr=False)
class Diagnosis(Stored):
    """Where a set of series departs from white noise. `diagnose` creates it.

    Attributes
    ----------
    result : WhiteNoiseTestResults
        The headline: `adaptive_test` on all the lags.
    by_lag : DataFrame
        The spatial-sign ``statistic``, ``crit_value`` and ``pvalue`` of each lag on
        its own, and the ``cumulative_pvalue`` of lags 1 up to it.
    by_series : DataFrame
        ``predictable`` is the size of a series' strongest statistic as a follower,
        reached with ``leader`` at ``leader_lag``. ``predicts``, ``follower`` and
        ``follower_lag`` are the same for it as a leader. The two p-values allow for
        the search over lags and partners, but not over the rows of the table.
    top_pairs : DataFrame
        The strongest pairs: ``leader``, ``follower``, ``lag``, the ``correlation``
        of their signs, its ``statistic``, and a ``pvalue`` that allows for the
        search over all pairs and lags.
    lead_lag : DataFrame
        The statistic of each pair at its strongest lag, for the 25 strongest
        leaders (rows) and followers (columns).
    pair_crit_value : float
        The size above which a pair's statistic is significant.
    """

    result: WhiteNoiseTestResults
    by_lag: pd.DataFrame
    by_series: pd.DataFrame
    top_pairs: pd.DataFrame
    lead_lag: pd.DataFrame
    pair_crit_value: float

    def summary(self) -> Summary:
        """One screen: the headline test, and the strongest lags, series and pairs."""
        result = self.result
        parts = ", ".join(f"{name} {pvalue_text(p)}" for name, p in result.parts.items())
        facts = [
            tested(result),
            ("Test", f"{result.method}, nlags={result.lags}, p-value {pvalue_text(result.pvalue)}"),
            ("Parts", parts),
            ("Predictable", self._flagged("predictable")),
            ("Predictors", self._flagged("predicts")),
        ]
        lags = [["Strongest lags", "Statistic", "p-value", "Cumulative p-value"]] + [
            [
                str(row.Index),
                number_text(row.statistic),
                pvalue_text(row.pvalue),
                pvalue_text(row.cumulative_pvalue),
            ]
            for row in self.by_lag.nlargest(_SHOWN, "statistic").sort_index().itertuples()
        ]
        pairs = [["Leader", "Follower", "Lag", "Correlation", "Adjusted p-value"]] + [
            [
                short_label(row.leader),
                short_label(row.follower),
                str(row.lag),
                number_text(row.correlation),
                pvalue_text(row.pvalue),
            ]
            for row in self.top_pairs.head(_SHOWN).itertuples()
        ]
        notes = result.notes[::-1][:3][::-1]  # doubts come last, and matter most
        if len(result.notes) > len(notes):
            notes.append(f"result.notes has {len(result.notes) - len(notes)} more.")
        return Summary("White-noise diagnosis", facts, [lags, pairs], notes, verdict_text(result))

    def _flagged(self, role: str) -> str:
        table = self.by_series.sort_values(role, ascending=False)
        names: list[Hashable] = list(table.index[table[role] > self.pair_crit_value])
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        return ", ".join(map(short_label, names[:3])) + more or "no single series stands out"

    def plot(self) -> "Figure":
        """A figure with `plot_correlogram` and `plot_lead_lag`. Needs matplotlib."""
        figure, (left, right) = pyplot().subplots(
            1, 2, figsize=(11, 4.8), width_ratios=[2, 3], layout="constrained"
        )
        result = self.result
        draw_correlogram(left, self.by_lag, result)
        draw_lead_lag(right, self.lead_lag, self.pair_crit_value, result)
        figure.suptitle(
            literal(f"{result.title} on {result.source}: p-value {pvalue_text(result.pvalue)}")
        )
        return figure

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def __getstate__(self) -> dict[str, Any]:
        return stamped(
            self.__dict__ | {name: frame_to_lists(getattr(self, name)) for name in _TABLES}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unstamped(state, {})
        self.__dict__.update(fields | {name: frame_from_lists(fields[name]) for name in _TABLES})
