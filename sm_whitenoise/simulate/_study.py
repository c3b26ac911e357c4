"""Run Monte Carlo studies of any tests on data from any generator.

A *cell* of the grid is one set of keyword arguments for the generator. Each replication in each
cell has its own seed, so the results do not depend on how the work is shared among workers.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._util.arguments import as_generator, check_count, check_jobs, check_signif
from .._util.arrays import Seed
from .._util.messages import silenced_warnings
from .._util.parallel import one_blas_thread, run_batches
from .._util.progress import showing_progress

_Test = Callable[[Any], Any]
_Tests = Mapping[str, _Test] | Sequence[_Test] | _Test
_Grid = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
# A worker runs this many replications at a time. More would cut the overhead, and fewer would share
# the work more evenly.
_REPLICATIONS_PER_TASK = 10
# The columns of the results. A grid must not use the names in `_OUTCOME_COLUMNS` or
# `_RATE_COLUMNS`. If it uses a name in `_SUFFIXABLE_COLUMNS`, the column of the results gets the
# suffix "_test".
_OUTCOME_COLUMNS = ["test", "replication", "pvalue", "warned"]
_SUFFIXABLE_COLUMNS = ["statistic", "note"]
_RATE_COLUMNS = ["signif", "rejection_rate", "std_error", "replications"]


def _grid_cells(grid: _Grid) -> list[dict[str, Any]]:
    """Return the generator's keyword arguments for each cell of the grid."""
    if isinstance(grid, Mapping):
        sequence_types = (list, tuple, range, np.ndarray)
        axes = [value if isinstance(value, sequence_types) else [value] for value in grid.values()]
        cells = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    else:
        cells = [{}] if grid is None else [dict(cell) for cell in grid]
    if not cells:
        raise ValueError("The grid has no cells. Give each argument at least one value.")
    reserved = {*_OUTCOME_COLUMNS, *_RATE_COLUMNS, "rng"}
    if taken := sorted(reserved & set().union(*cells)):
        raise ValueError(f"The study itself uses the names {taken}. Rename them in the grid.")
    return cells


def _tests_by_name(tests: _Tests) -> dict[str, _Test]:
    """Return the user's tests as a dict from name to function."""
    if isinstance(tests, Mapping):
        named = dict(tests)
    else:
        listed = [tests] if callable(tests) else list(tests)
        named = {getattr(test, "__name__", f"test {i}"): test for i, test in enumerate(listed)}
        if len(named) < len(listed):
            raise ValueError("Two tests have the same name. Pass a dict of names and tests.")
    if not named or not all(map(callable, named.values())):
        raise TypeError("tests must hold at least one function, such as wn.spatial_sign_test.")
    return named


def _replicate(
    generate: Callable[..., Any],
    tests: dict[str, _Test],
    cell: dict[str, Any],
    seed: list[int],
    replications: range,
) -> list[tuple[str, int, float, bool, float, str]]:
    """Run some replications of one cell, and return a row for each replication and test.

    A row holds the columns in `_OUTCOME_COLUMNS` and `_SUFFIXABLE_COLUMNS`. If a test raises a
    ValueError, its p-value and statistic are NaN and its note gives the reason.
    """
    rows = []
    with one_blas_thread(), silenced_warnings():
        for replication in replications:
            data = generate(**cell, rng=np.random.default_rng([*seed, replication]))
            for name, test in tests.items():
                try:
                    result = test(data)
                except ValueError as error:
                    rows.append((name, replication, np.nan, False, np.nan, f"cannot run: {error}"))
                    continue
                pvalue = float(result.pvalue if hasattr(result, "pvalue") else result)
                if not 0 <= pvalue <= 1:
                    raise ValueError(
                        f"The test {name!r} gave the p-value {pvalue} at {cell}. "
                        "Drop that cell or test."
                    )
                statistic = getattr(result, "test_statistic", getattr(result, "statistic", np.nan))
                warned = bool(getattr(result, "doubts", False))
                rows.append((name, replication, pvalue, warned, float(statistic), ""))
    return rows


def pvalues(
    generate: Callable[..., Any],
    tests: _Tests,
    grid: _Grid = None,
    *,
    replications: int = 1000,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a Monte Carlo study, and return every p-value and test statistic.

    Use them to compare the distribution of a statistic with its null distribution.

    Parameters
    ----------
    generate, tests, grid, replications, rng, n_jobs, progress
        As in `study`.

    Returns
    -------
    DataFrame
        The grid's columns, then ``test``, ``replication``, ``pvalue``, ``warned``,
        ``statistic`` and ``note``. The statistic is missing for a test that returns a bare
        p-value. Where a test cannot run, the p-value and the statistic are missing, and the
        note gives the reason.

    Raises
    ------
    ValueError
        If the grid is empty or uses a reserved name such as ``test`` or ``rng``, if two tests
        have the same name, if a numeric argument is out of range, or if a test returns a
        p-value outside [0, 1].
    TypeError
        If `tests` is empty or holds something other than functions, or `replications` is not
        an integer.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> grid = {"n": 100, "p": 5}
    >>> table = wn.simulate.pvalues(wn.simulate.noise, wn.max_test, grid, replications=20, rng=0)
    >>> len(table.pvalue)
    20
    """
    cells = _grid_cells(grid)
    indices = range(check_count("replications", replications))
    named_tests = _tests_by_name(tests)
    check_jobs(n_jobs)
    seed = int(as_generator(rng).integers(2**63))
    batches = [
        (generate, named_tests, cell, [seed, i], indices[start : start + _REPLICATIONS_PER_TASK])
        for i, cell in enumerate(cells)
        for start in indices[::_REPLICATIONS_PER_TASK]
    ]
    with showing_progress(progress):
        results = run_batches(_replicate, batches, n_jobs, "Study")
    labels = pd.DataFrame(cells)
    labels = labels.loc[labels.index.repeat(len(indices) * len(named_tests))].reset_index(drop=True)
    outcomes = pd.DataFrame(itertools.chain(*results), None, _OUTCOME_COLUMNS + _SUFFIXABLE_COLUMNS)
    outcomes = outcomes.rename(columns=lambda name: f"{name}_test" if name in labels else name)
    return pd.concat([labels, outcomes], axis=1)


def study(
    generate: Callable[..., Any],
    tests: _Tests,
    grid: _Grid = None,
    *,
    replications: int = 1000,
    signif: float | Sequence[float] = 0.05,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Estimate the rejection rate of each test in each cell of a grid, by simulation.

    The rate is the size of a test if the data are white noise, and otherwise its power. All
    tests are run on the same data sets. If a test raises a `ValueError`, as the portmanteau
    test does with more series than observations, the study records that and goes on. Any
    `WhiteNoiseWarning` from a test is counted instead of being issued.

    Parameters
    ----------
    generate : callable
        ``generate(**cell, rng=rng)`` returns one data set or fit, as `noise` does.
    tests : dict, list or callable
        Functions that take the data and return a p-value, or a result with
        ``pvalue``. The keys of a dict name them.
    grid : dict or list of dict, optional
        Arguments of `generate`. A dict of lists gives all their combinations.
    replications : int, default 1000
        The number of data sets in each cell.
    signif : float or list of float, default 0.05
        The significance levels.
    rng : int or numpy.random.Generator, optional
        The source of randomness for the data sets.
    n_jobs : int, optional
        The number of workers, as in joblib, whose current backend is used. The result
        does not depend on it.
    progress : bool, default True
        Whether to show a progress bar on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        A row for each cell, test and significance level: the grid's columns, then ``test``,
        ``signif``, ``rejection_rate``, ``std_error``, ``replications`` (the number on which
        the test ran), ``warned`` (the share of results that came with a warning) and
        ``note``. The note starts with "cannot run" if the test failed on any data set, and
        the rate is missing if the test failed on all of them.

    Raises
    ------
    ValueError
        If the grid is empty or uses a reserved name such as ``test`` or ``rng``, if two tests
        have the same name, if a numeric argument is out of range, or if a test returns a
        p-value outside [0, 1].
    TypeError
        If `tests` is empty or holds something other than functions, or `replications` is not
        an integer.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> grid = {"n": 100, "p": [5, 50], "law": "t"}
    >>> wn.simulate.study(wn.simulate.noise, wn.spatial_sign_test, grid, replications=20).shape
    (2, 10)
    """
    levels = [check_signif(level) for level in np.atleast_1d(np.asarray(signif, dtype=object))]
    cells = _grid_cells(grid)
    table = pvalues(
        generate, tests, cells, replications=replications, rng=rng, n_jobs=n_jobs, progress=progress
    )
    cell_of_row = table.index // (len(table) // len(cells))
    note_column = "note_test" if any("note" in cell for cell in cells) else "note"
    rows = []
    for (i, name), outcomes in table.groupby([cell_of_row, "test"], sort=False):
        completed = outcomes[outcomes[note_column] == ""]
        remarks = {"warned": completed["warned"].mean(), note_column: outcomes[note_column].max()}
        for level in levels:
            rate = (completed["pvalue"] < level).mean()
            error = np.sqrt(rate * (1 - rate) / max(len(completed), 1))
            rates = dict(zip(_RATE_COLUMNS, [level, rate, error, len(completed)], strict=True))
            rows.append({**cells[i], "test": name, **rates, **remarks})
    return pd.DataFrame(rows)
