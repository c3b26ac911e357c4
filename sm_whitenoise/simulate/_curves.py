"""Plot the rejection rates of a Monte Carlo study."""

import pandas as pd

from .._report.drawing import Axes, Figure, axes_or_new, escape_dollars, figure_of
from .._util.arguments import check_choice


def plot_power(table: pd.DataFrame, x: str, ax: Axes | None = None) -> Figure:
    """Plot the rejection rates of a study against one column of its grid.

    The error bars extend two standard errors each way. There is a curve for each test, and
    for each value of any other column of the grid that varies at the same `x`. A dotted line
    marks the significance level. Unordered categories get points side by side, and no lines.

    Parameters
    ----------
    table : DataFrame
        The result of `study`, or some of its rows.
    x : str
        The column of the grid for the horizontal axis.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the axes.

    Raises
    ------
    TypeError
        If `table` is not a DataFrame.
    ValueError
        If `table` is empty or lacks the columns of a study, or `x` is not a column of its grid.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> grid = {"n": 100, "p": 10, "strength": [0, 2]}
    >>> table = wn.simulate.study(wn.simulate.paper_series, wn.max_test, grid, replications=10)
    >>> wn.simulate.plot_power(table, x="strength").axes[0].get_ylabel()
    'Rejection rate'
    """
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"plot_power draws the result of simulate.study, not a {type(table).__name__}. "
            "For the lags and series of one test, use wn.diagnose(data).plot()."
        )
    if not {"test", "signif", "rejection_rate", "std_error"} <= set(table.columns) or table.empty:
        raise ValueError("table must hold at least one row of the result of simulate.study.")
    grid_columns = list(table.columns[: table.columns.get_loc("test")])
    check_choice("x", x, grid_columns)
    others = [name for name in [*grid_columns, "signif"] if name != x]
    varying = [name for name in others if table.groupby(x)[name].nunique().max() > 1]
    ax = axes_or_new(ax)
    curves, labels = [], []
    column = table[x]
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered
    numeric = column.dtype.kind in "fiu"
    categories = list(column.sort_values().unique() if ordered else column.unique())
    groups = table.groupby(["test", *varying], sort=False, observed=True)
    for i, ((test, *values), rows) in enumerate(groups):
        positions = rows[x] if numeric else rows[x].astype(object).map(categories.index)
        if not (numeric or ordered):  # Offset the groups, so that their points do not overlap.
            positions = positions + 0.5 * (i - (len(groups) - 1) / 2) / len(groups)
        order = positions.to_numpy().argsort()
        rows = rows.iloc[order]
        points = positions.iloc[order], rows["rejection_rate"]
        style = "o-" if numeric or ordered else "o"
        # An old matplotlib fails on error bars that are all missing.
        margins = 2 * rows["std_error"] if rows["std_error"].notna().any() else None
        curves.append(ax.errorbar(*points, margins, fmt=style, capsize=2))
        settings = [f"{name}={value}" for name, value in zip(varying, values, strict=True)]
        failed = ", ".join(map(str, rows[x][rows["rejection_rate"].isna()]))
        failure_note = f" (cannot run at {x} = {failed})" if failed else ""
        labels.append(escape_dollars(", ".join([str(test), *settings]) + failure_note))
    if not numeric:
        ax.set_xticks(range(len(categories)), [escape_dollars(str(level)) for level in categories])
        ax.set_xlim(-0.5, len(categories) - 0.5)
    for level in table["signif"].unique():
        ax.axhline(level, color="0.3", linestyle=":", linewidth=1)
    ax.set(xlabel=escape_dollars(x), ylabel="Rejection rate", ylim=(-0.02, 1.02))
    ax.legend(curves, labels, frameon=False)
    return figure_of(ax)
