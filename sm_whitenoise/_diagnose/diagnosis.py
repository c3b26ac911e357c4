"""What `diagnose` returns.

The public plot functions.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._report.drawing import (
    axes_or_new,
    draw_correlogram,
    draw_lead_lag,
    draw_rolling,
    figure_of,
    literal,
    pyplot,
)
from .._report.result import WhiteNoiseTestResults, tested, verdict_text
from .._report.storage import Versioned, unstamped
from .._report.summary import Reported, Summary, number_text, pvalue_text, short_labels

_SHOWN = 4


if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Diagnosis(Versioned, Reported):
    """Where a set of series departs from white noise. `diagnose` creates it.

    Attributes
    ----------
    result : WhiteNoiseTestResults
        The headline: `adaptive_test` on all the lags.
    by_lag : DataFrame
        The ``pvalue`` of each lag on its own, from all parts of that test, with its
        normal score as ``statistic`` and that score's ``crit_value``. The
        ``cumulative_pvalue`` is that of the test with `nlags` set to this lag, so the
        last one is the headline's. Each seasonal lag has a row too.
    by_series : DataFrame
        ``predictable`` is the size of a series' strongest statistic as a follower,
        reached with ``leader`` at ``leader_lag``. ``predicts``, ``follower`` and
        ``follower_lag`` are the same for it as a leader. The two p-values allow for
        the search over lags and partners, but not over the rows of the table.
        ``own_pvalue`` tests a series against its own past, and allows for the lags and
        for the number of series. ``own_lag`` is where that evidence is strongest.
    top_pairs : DataFrame
        The strongest pairs: ``leader``, ``follower``, ``lag``, the ``correlation``
        of their signs, its ``statistic``, and a ``pvalue`` that allows for the
        search over all pairs and lags.
    lead_lag : DataFrame
        The statistic of each pair at its strongest lag, for the 25 strongest
        leaders (rows) and followers (columns).
    pair_crit_value : float
        The size above which a pair's statistic is significant.
    volatility : WhiteNoiseTestResults or None
        The result of `volatility_test`.
    lead_lag_lags : DataFrame or None
        The lag of each cell of `lead_lag`. This and `volatility` are None in a result
        that was stored in format 1, whose ``by_series`` also lacks the ``own`` columns.
    """

    result: WhiteNoiseTestResults
    by_lag: pd.DataFrame
    by_series: pd.DataFrame
    top_pairs: pd.DataFrame
    lead_lag: pd.DataFrame
    pair_crit_value: float
    volatility: WhiteNoiseTestResults | None = None
    lead_lag_lags: pd.DataFrame | None = None

    def summary(self) -> Summary:
        """One screen: the headline test, and the strongest lags, series and pairs."""
        result, short = self.result, short_labels(self.by_series.index)
        parts = ", ".join(f"{name} {pvalue_text(p)}" for name, p in result.parts.items())
        facts = [
            tested(result),
            ("Test", f"{result.method}, nlags={result.lags}, p-value {pvalue_text(result.pvalue)}"),
            ("Parts", parts),
            ("Null", result.h0.removeprefix("H_0: ")),
        ]
        for title, role in (("Predictable", "predictable"), ("Predictors", "predicts")):
            sizes = self.by_series[role].sort_values(ascending=False)
            facts.append((title, _named(sizes.index[sizes > self.pair_crit_value], short)))
        if "own_pvalue" in self.by_series:
            own = self.by_series["own_pvalue"].sort_values()
            facts.append(("By own past", _named(own.index[own < result.signif], short)))
        if self.volatility is not None:
            facts.append(("Volatility", _volatility_text(self.volatility, result)))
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
                short[row.leader],
                short[row.follower],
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

    def plot(self) -> "Figure":
        """A figure with `plot_correlogram` and `plot_lead_lag`. Needs matplotlib."""
        figure, (left, right) = pyplot().subplots(
            1, 2, figsize=(11, 4.8), width_ratios=[2, 3], layout="constrained"
        )
        result = self.result
        draw_correlogram(left, self.by_lag, result)
        draw_lead_lag(right, self.lead_lag, self.lead_lag_lags, self.pair_crit_value, result)
        figure.suptitle(
            literal(f"{result.title} on {result.source}: p-value {pvalue_text(result.pvalue)}")
        )
        return figure

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"volatility": None, "lead_lag_lags": None} | unstamped(state))


def _named(names: pd.Index, short: dict[Hashable, str]) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return ", ".join(short[name] for name in names[:3]) + more or "no single series stands out"


def _volatility_text(volatility: WhiteNoiseTestResults, result: WhiteNoiseTestResults) -> str:
    pvalue = f"p-value {pvalue_text(volatility.pvalue)}"
    if volatility.conclusion != "reject":
        return f"no clustering found, {pvalue}"
    if result.conclusion == "reject":
        return f"clusters, {pvalue}"
    return f"clusters, {pvalue}: uncorrelated, but not independent"


if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _check_diagnosis(given: object) -> None:
    if not isinstance(given, Diagnosis):
        raise TypeError(
            f"This plot draws the result of wn.diagnose, not a {type(given).__name__}. "
            "Call wn.diagnose on the data or the fit, and pass what it returns."
        )


def plot_correlogram(diagnosis: Diagnosis, ax: "Axes | None" = None) -> "Figure":
    """Draw the statistic of each lag, with its critical value.

    Parameters
    ----------
    diagnosis : Diagnosis
        The result of `diagnose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> diagnosis = wn.diagnose(wn.simulate.noise(100, 3, rng=0))
    >>> wn.plot_correlogram(diagnosis).axes[0].get_title()
    'Dependence by lag'
    """
    _check_diagnosis(diagnosis)
    ax = axes_or_new(ax)
    draw_correlogram(ax, diagnosis.by_lag, diagnosis.result)
    return figure_of(ax)


def plot_lead_lag(diagnosis: Diagnosis, ax: "Axes | None" = None) -> "Figure":
    """Draw a heat map of which series lead which.

    Each cell is a pair's statistic at its strongest lag, and names that lag. With many
    series, only the 25 strongest leaders and followers are shown, and only the
    significant cells name their lag.

    Parameters
    ----------
    diagnosis : Diagnosis
        The result of `diagnose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> diagnosis = wn.diagnose(wn.simulate.noise(100, 3, rng=0))
    >>> wn.plot_lead_lag(diagnosis).axes[0].get_title()
    'Lead and lag'
    """
    _check_diagnosis(diagnosis)
    ax = axes_or_new(ax)
    draw_lead_lag(
        ax, diagnosis.lead_lag, diagnosis.lead_lag_lags, diagnosis.pair_crit_value, diagnosis.result
    )
    return figure_of(ax)


def plot_rolling(table: pd.DataFrame, ax: "Axes | None" = None) -> "Figure":
    """Draw a rolling test's statistic over time, and shade where it rejects.

    Parameters
    ----------
    table : DataFrame
        The result of `rolling`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> table = wn.rolling(wn.simulate.noise(300, 3, rng=0), 100, step=50)
    >>> wn.plot_rolling(table).axes[0].get_title()
    'Rolling test'
    """
    if not (isinstance(table, pd.DataFrame) and {"test_statistic", "crit_value"} <= set(table)):
        raise TypeError(
            f"plot_rolling draws the result of wn.rolling, not this {type(table).__name__}. "
            "For the lags and series of one test, use wn.diagnose(data).plot()."
        )
    ax = axes_or_new(ax)
    draw_rolling(ax, table)
    return figure_of(ax)
