"""The public plot functions."""

from typing import TYPE_CHECKING

import pandas as pd

from .diagnosis import Diagnosis
from .drawing import axes_or_new, draw_correlogram, draw_lead_lag, draw_rolling, figure_of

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
