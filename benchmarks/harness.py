"""The designs, the command line and the tables that the benchmarks share.

A *part* of a benchmark is a function that yields the rows of one table. A cell that holds a size or
a power is a `Rate`, which is simulated only when the table is printed. So `measure.py` can list
every design without running it.
"""

import argparse
import time
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

DOCS = Path(__file__).parents[1] / "docs"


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
        self.name, self.arguments = name, arguments

    def options(self, cell, replications):
        """Arguments for `study`. The seed comes from the cell's name, and is not chosen."""
        return {
            "replications": self.arguments.replications or replications,
            "rng": zlib.crc32(f"{self.name} {cell}".encode()),
            "n_jobs": self.arguments.jobs,
        }


def write_table(name, table):
    """Replace what stands between this table's two comments, if the manual shows it."""
    rows = [table.columns, ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    text = "\n".join("| " + " | ".join(row) + " |" for row in rows)
    start, end = f"<!-- table: {name} -->", "<!-- end -->"
    for page in DOCS.glob("*.md"):
        before, found, rest = page.read_text("utf-8").partition(start)
        if found:
            page.write_text(f"{before}{start}\n\n{text}\n\n{rest[rest.index(end) :]}", "utf-8")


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
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: all cores)")
    parser.add_argument("--returns", help="a CSV file of returns, for the part `real`")
    parser.add_argument("--canada", help="the Canada data of R's vars, as a CSV file")
    return parser


def main(parts, description):
    parts = {part.__name__: part for part in parts}
    parser = common_arguments(description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)} (default: all)")
    parser.add_argument("--write", action="store_true", help="replace the manual's tables")
    parser.add_argument("--verbose", action="store_true", help="print each row when it is done")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        start = time.perf_counter()
        rows = [_evaluated(row, arguments) for row in parts[name](Run(name, arguments))]
        table = pd.DataFrame(rows).round(1).fillna("")
        print(f"{name}: {parts[name].__doc__} ({time.perf_counter() - start:.0f} s)")
        print(table.to_string(index=False), end="\n\n", flush=True)
        if arguments.write:
            write_table(name, table)
