"""The command line and the tables that the benchmarks share."""

import argparse
import time
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from sm_whitenoise.simulate import study

DOCS = Path(__file__).parents[1] / "docs"


def rate_text(rate, error):
    return "cannot run" if pd.isna(rate) else f"{100 * rate:.1f} ({100 * error:.1f})"


def one_row(table):
    """A study of one cell as a row of percentages, with standard errors in brackets."""
    return {
        row.test + ("" if row.signif == 0.05 else f", {row.signif:.0%}"): rate_text(
            row.rejection_rate, row.std_error
        )
        for row in table.itertuples()
    }


def rates(run, generate, cell, tests, replications):
    """The rejection rate of each test in one cell, whose name gives the seed."""
    return one_row(study(generate, tests, **run.options(cell, replications)))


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


def _shown(row):
    print(*(f"{name}: {value}" for name, value in row.items()), sep=" | ", flush=True)
    return row


def main(parts, description):
    parts = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of: {', '.join(parts)} (default: all)")
    parser.add_argument("--replications", type=int, help="instead of each part's own number")
    parser.add_argument("--jobs", type=int, default=-1, help="workers (default: all cores)")
    parser.add_argument("--returns", help="a CSV file of returns, for the part `real`")
    parser.add_argument("--canada", help="the Canada data of R's vars, as a CSV file")
    parser.add_argument("--write", action="store_true", help="replace the manual's tables")
    parser.add_argument("--verbose", action="store_true", help="print each row when it is done")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown parts: {', '.join(sorted(unknown))}")
    for name in arguments.parts or parts:
        start = time.perf_counter()
        rows = parts[name](Run(name, arguments))
        table = pd.DataFrame(map(_shown, rows) if arguments.verbose else rows).round(1).fillna("")
        print(f"{name}: {parts[name].__doc__} ({time.perf_counter() - start:.0f} s)")
        print(table.to_string(index=False), end="\n\n", flush=True)
        if arguments.write:
            write_table(name, table)
