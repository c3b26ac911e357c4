"""The public plot functions."""

from typing import TYPE_CHECKING

from .diagnosis import Diagnosis
from .drawing import axes_or_new, draw_correlogram, draw_lead_lag, figure_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_correlogram(diagnosis: Diagnosis, ax: "Axes | None" = None) -> "Figure":
    """Draw the spatial-sign statistic of each lag, with its critical value.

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
    ax = axes_or_new(ax)
    draw_correlogram(ax, diagnosis.by_lag, diagnosis.result)
    return figure_of(ax)


def plot_lead_lag(diagnosis: Diagnosis, ax: "Axes | None" = None) -> "Figure":
    """Draw a heat map of which series lead which.

    Each cell is a pair's statistic at its strongest lag. With many series, only the
    25 strongest leaders and followers are shown.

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
    ax = axes_or_new(ax)
    draw_lead_lag(ax, diagnosis.lead_lag, diagnosis.pair_crit_value, diagnosis.result)
    return figure_of(ax)
