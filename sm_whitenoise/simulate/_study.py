"""Monte Carlo studies over any generator and any tests."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._util.arguments import as_generator, check_count, check_jobs, check_signif
from .._util.arrays import Seed
from .._util.messages import quietly
from .._util.parallel import one_blas_thread, run_batches
from .._util.progress import showing_progress

_Test = Callable[[Any], Any]
_Tests = Mapping[str, _Test] | Sequence[_Test] | _Test
_Grid = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None
_BATCH = 10
_OUTCOMES = ["test", "replication", "pvalue", "warned"]
_MORE = ["statistic", "note"]  # a grid may use these names, and then ours get a suffix
_RATES = ["signif", "rejection_rate", "std_error", "replications"]


def _cells(grid: _Grid) -> list[dict[str, Any]]:
    if isinstance(grid, Mapping):
        axes = [
            v if isinstance(v, list | tuple | range | np.ndarray) else [v] for v in grid.values()
        ]
        cells = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    else:
        cells = [{}] if grid is None else [dict(cell) for cell in grid]
    if not cells:
        raise ValueError("The grid has no cells. Give each argument at least one value.")
    if taken := {name for cell in cells for name in cell} & {*_OUTCOMES, *_RATES, "rng"}:
        raise ValueError(
            f"The study itself uses the names {sorted(taken)}. Rename them in the grid."
        )
    return cells


def _named(tests: _Tests) -> dict[str, _Test]:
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
    numbers: range,
) -> list[tuple[str, int, float, bool, float, str]]:
    rows = []
    with one_blas_thread(), quietly():
        for number in numbers:
            data = generate(**cell, rng=np.random.default_rng([*seed, number]))
            for name, test in tests.items():
                try:
                    result = test(data)
                except ValueError as problem:
                    rows.append((name, number, np.nan, False, np.nan, f"cannot run: {problem}"))
                    continue
                pvalue = float(result.pvalue if hasattr(result, "pvalue") else result)
                if not 0 <= pvalue <= 1:
                    raise ValueError(
                        f"The test {name!r} gave the p-value {pvalue} at {cell}. "
                        "Drop that cell or test."
                    )
                statistic = getattr(result, "test_statistic", getattr(result, "statistic", np.nan))
                warned = bool(getattr(result, "doubts", False))
                rows.append((name, number, pvalue, warned, float(statistic), ""))
    return rows


def _outcomes(
    generate: Callable[..., Any],
    tests: _Tests,
    cells: list[dict[str, Any]],
    replications: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool,
) -> list[pd.DataFrame]:
    """A table of p-values for each cell."""
    numbers, named = range(check_count("replications", replications)), _named(tests)
    check_jobs(n_jobs)
    seed = int(as_generator(rng).integers(2**63))
    starts = numbers[::_BATCH]
    batches = [
        (generate, named, cell, [seed, i], numbers[start : start + _BATCH])
        for i, cell in enumerate(cells)
        for start in starts
    ]
    with showing_progress(progress):
        done = run_batches(_replicate, batches, n_jobs, "Study")
    return [
        pd.DataFrame(
            itertools.chain(*done[first : first + len(starts)]), columns=[*_OUTCOMES, *_MORE]
        )
        for first in range(0, len(done), len(starts))
    ]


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
    """Run a study and keep every p-value and statistic, to draw them against the null law.

    Parameters
    ----------
    generate, tests, grid, replications, rng, n_jobs, progress
        As in `study`.

    Returns
    -------
    DataFrame
        The grid's columns, then ``test``, ``replication``, ``pvalue``, ``warned``,
        ``statistic`` and ``note``. The statistic is missing for a test that returns a bare
        p-value. Where a test cannot run, both are missing, and the note gives the reason.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> grid = {"n": 100, "p": 5}
    >>> table = wn.simulate.pvalues(wn.simulate.noise, wn.max_test, grid, replications=20, rng=0)
    >>> len(table.pvalue)
    20
    """
    cells = _cells(grid)
    tables = _outcomes(generate, tests, cells, replications, rng, n_jobs, progress)
    labels = pd.DataFrame(cells).loc[np.repeat(range(len(cells)), len(tables[0]))]
    outcomes = pd.concat(tables, ignore_index=True)
    outcomes = outcomes.rename(columns={name: f"{name}_test" for name in _MORE if name in labels})
    return pd.concat([labels.reset_index(drop=True), outcomes], axis=1)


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
    """Estimate how often each test rejects, in each cell of a grid.

    All tests see the same data sets. Where a test raises a `ValueError`, as the
    Portmanteau test does with more series than rows, the study records that and goes on.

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
        Seeds the study.
    n_jobs : int, optional
        Workers, as in joblib, on its current backend. It does not affect the result.
    progress : bool, default True
        Show a bar on a terminal or in a notebook.

    Returns
    -------
    DataFrame
        A row for each cell, test and level: the grid's columns, then ``test``,
        ``signif``, ``rejection_rate``, ``std_error``, ``replications`` (those on
        which the test ran), ``warned`` (the share of results that came with a doubt) and
        ``note``. That starts with "cannot run" if the test failed on any data set, and
        the rate is missing if it failed on all.

    Examples
    --------
    >>> import sm_whitenoise as wn
    >>> grid = {"n": 100, "p": [5, 50], "law": "t"}
    >>> wn.simulate.study(wn.simulate.noise, wn.spatial_sign_test, grid, replications=20).shape
    (2, 10)
    """
    levels = [check_signif(level) for level in np.atleast_1d(np.asarray(signif, dtype=object))]
    cells = _cells(grid)
    tables = _outcomes(generate, tests, cells, replications, rng, n_jobs, progress)
    rows = []
    for cell, table in zip(cells, tables, strict=True):
        for (name, own), level in itertools.product(table.groupby("test", sort=False), levels):
            ran = own[own["note"] == ""]
            rate = (ran["pvalue"] < level).mean()
            figures = [level, rate, np.sqrt(rate * (1 - rate) / max(len(ran), 1)), len(ran)]
            rates = dict(zip(_RATES, figures, strict=True))
            note = {
                "note_test" if any("note" in each for each in cells) else "note": own["note"].max()
            }
            rows.append({**cell, "test": name, **rates, "warned": ran["warned"].mean(), **note})
    return pd.DataFrame(rows)
