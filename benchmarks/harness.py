"""The designs, the command line and the tables that the benchmarks share.

A *part* of a benchmark is a function that yields the rows of one table. A cell that holds a size or
a power is a `Rate`, which is simulated only when the table is printed. So `measure.py` can list
every design without running it.
"""

import argparse
import inspect
import math
import sys
import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import storing
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits


@dataclass(frozen=True, eq=False)
class Design:
    """A generator of samples, and the tests that are run on each of them."""

    generate: Callable  # takes `rng`, and returns the data, or the data and further arguments
    tests: dict[str, Callable]  # each returns a result or a p-value
    null: bool  # whether a rejection is a false one
    replications: int
    seed: int

    def outcomes(self, replications):
        """A row for each of these replications and each test. A test that cannot run gets NaN."""
        rows = []
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for i in replications:
                sample = self.generate(rng=np.random.default_rng([self.seed, i]))
                data, options = sample if isinstance(sample, tuple) else (sample, {})
                for name, test in self.tests.items():
                    try:
                        result = test(data, **options)
                    except (ValueError, np.linalg.LinAlgError):
                        result = np.nan
                    pvalue = float(getattr(result, "pvalue", result))
                    rows.append((i, name, pvalue, bool(getattr(result, "doubts", ()))))
        return pd.DataFrame(rows, columns=["replication", "test", "pvalue", "warned"])


@cache
def simulated(design, n_jobs):
    """The outcomes of all the replications of a design."""
    indices = range(design.replications)
    work = (delayed(design.outcomes)(indices[first : first + 10]) for first in indices[::10])
    return pd.concat(Parallel(n_jobs)(work), ignore_index=True)


def rate_text(rate, error):
    return "cannot run" if pd.isna(rate) else f"{100 * rate:.1f} ({100 * error:.1f})"


def rejections(outcomes, signif=0.05):
    """The rejection rate in percent, with its standard error in brackets."""
    rejected = outcomes.pvalue.dropna() < signif
    return rate_text(rejected.mean(), rejected.std(ddof=0) / np.sqrt(max(len(rejected), 1)))


def silent_rejections(outcomes):
    """The percentage of the samples that were rejected with no warning."""
    return f"{100 * ((outcomes.pvalue < 0.05) & ~outcomes.warned).mean():.1f}"


@dataclass(frozen=True)
class Rate:
    """One cell of a table: what `show` makes of the outcomes of one test in one design."""

    design: Design
    test: str
    show: Callable = rejections

    def outcomes(self, n_jobs):
        table = simulated(self.design, n_jobs)
        return table[table.test == self.test]

    def function(self):
        """The name of the tested function, with any options other than its lags."""
        test = self.design.tests[self.test]
        test = test if isinstance(test, partial) else partial(test)
        return " ".join([getattr(test.func, "__name__", ""), *sorted({*test.keywords} - {"nlags"})])


def rates(run, generate, cell, tests, replications, *, null):
    """The `Rate` of each test. Designs with the same `cell` get the same random numbers."""
    options = run.options(cell, replications)
    design = Design(generate, tests, null, options["replications"], options["rng"])
    return {name: Rate(design, name) for name in tests}


def each(run, cell, count, measure):
    """A table of `measure(rng)`, with a row for each replication."""
    options = run.options(cell, count)
    seeds = [[options["rng"], i] for i in range(options["replications"])]
    work = (delayed(measure)(np.random.default_rng(seed)) for seed in seeds)
    return pd.DataFrame(Parallel(options["n_jobs"])(work))


def beside(**groups):
    """Rows of rates side by side, each name led by that of its group."""
    return {f"{title}: {x}": rate for title, row in groups.items() for x, rate in row.items()}


class Run:
    """The settings of one part of a benchmark."""

    def __init__(self, name, arguments):
        self.name = name
        self.arguments = arguments
        self.replications = []

    def options(self, cell, replications):
        """Arguments for `study`. The seed comes from the cell's name, and is not chosen."""
        count = self.arguments.replications or math.ceil(self.arguments.share * replications)
        self.replications.append(count)
        return {
            "replications": count,
            "rng": zlib.crc32(f"{self.name} {cell}".encode()),
            "n_jobs": self.arguments.jobs,
        }


def label(row):
    """The cells that name a row, as one text."""
    return ", ".join(str(x) for x in row.values() if x and not isinstance(x, Rate))


def _counted_rates(name, rows, n_jobs):
    """The rejections at 5% and the samples of each `Rate`, if its test can run."""
    found = {}
    for row in rows:
        for column, cell in row.items():
            if isinstance(cell, Rate) and len(pvalues := cell.outcomes(n_jobs).pvalue.dropna()):
                counts = (pvalues < 0.05).sum(), len(pvalues)
                record = name, label(row), column, cell.function(), cell.design.null, *counts
                found.setdefault((cell.design, cell.test), record)
    return pd.DataFrame(found.values(), columns=storing.RATE_COLUMNS)


def _command(name, arguments):
    """The command that repeats one part, with the options that change its figures."""
    words = ["python", Path(sys.argv[0]).name, name]
    for option, default in [
        ("replications", None),
        ("share", 1),
        ("returns", None),
        ("canada", None),
    ]:
        if (value := getattr(arguments, option)) != default:
            words += [f"--{option}", Path(str(value)).name]
    return " ".join(words)


def _evaluated(row, arguments):
    """The row with each `Rate` replaced by its text."""
    row = {
        name: cell.show(cell.outcomes(arguments.jobs)) if isinstance(cell, Rate) else cell
        for name, cell in row.items()
    }
    if arguments.verbose:
        print(*(f"{name}: {value}" for name, value in row.items()), sep=" | ", flush=True)
    return row


def common_arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replications", type=int, help="instead of each design's own number")
    parser.add_argument("--share", type=float, default=1.0, help="run this share of that number")
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: all cores)")
    parser.add_argument("--returns", help="a CSV file of returns, for the part `real`")
    parser.add_argument("--canada", help="the Canada data of R's vars, as a CSV file")
    return parser


def main(parts, description):
    parts = {part.__name__: part for part in parts}
    parser = common_arguments(description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)} (default: all)")
    parser.add_argument("--write", action="store_true", help="store the tables, also in the manual")
    parser.add_argument("--verbose", action="store_true", help="print each row when it is done")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        start = time.perf_counter()
        run = Run(name, arguments)
        rows, shown = [], []
        for row in parts[name](run):
            rows.append(row)
            shown.append(_evaluated(row, arguments))
        table = pd.DataFrame(shown).round(1).fillna("")
        print(f"{name} ({time.perf_counter() - start:.0f} s): {inspect.getdoc(parts[name])}")
        print(table.to_string(index=False), end="\n\n", flush=True)
        if arguments.write:
            source = _command(name, arguments), storing.commit(), run.replications
            counted = _counted_rates(name, rows, arguments.jobs)
            storing.Result(name, parts[name].__doc__, *source, table, counted).write()
