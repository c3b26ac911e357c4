"""Measure the size or the power in every design, and compare two commits on the same samples.

    python benchmarks/measure.py --quick --against main

The designs are the cells of the tables that the other scripts list in their `PARTS`. They always
come from the working tree, and only the package comes from the commits. Outcomes are cached by the
source of the package, so a later run simulates only what it lacks. After changing a generator or a
test of a design, pass --afresh.

The command exits with 1 if a size has moved away from 5% by more than one point, or a power has
fallen by more than three, and that change is also more than three standard errors.
"""

import hashlib
import importlib
import io
import os
import pickle
import re
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special
from storing import ROOT

CACHE = ROOT / "build" / "measure"
SCRIPTS = """adaptive calibration causes corrections effect_sizes families fits many_series moments
paper parts prepared_panels questions size_check switches var_forms wide workflows"""
QUICK_SHARE = 1 / 40  # of each design's replications


def _rows(part, arguments):
    """Return the rows of a part, or none if it needs a function that the measured commit lacks."""
    try:
        return list(part(harness.Run(part.__name__, arguments)))
    except AttributeError as error:
        if getattr(error.obj, "__name__", "") != "sm_whitenoise":
            raise
        return []


def designs(arguments):
    """Return every design that `--only` selects, and for each of its tests the name of its cell."""
    found = {}
    for script in SCRIPTS.split():
        for part in importlib.import_module(script).PARTS:
            for row in _rows(part, arguments):
                for column, cell in row.items():
                    name = f"{script} {part.__name__} | {harness.label(row)} | {column}"
                    if isinstance(cell, harness.Rate) and re.search(arguments.only, name):
                        found.setdefault(cell.design, {}).setdefault(cell.test, name)
    return found


def _pvalues(design, names, replications):
    """Return the p-values of these replications by name, which are NaN if the commit fails."""
    design = replace(design, tests={name: design.tests[test] for test, name in names.items()})
    try:
        table = design.outcomes(replications)
    except (AttributeError, ImportError, TypeError):  # The design needs a later commit.
        return {name: np.full(len(replications), np.nan) for name in design.tests}
    return {name: table.pvalue[table.test == name].to_numpy() for name in design.tests}


def _replications(design, arguments):
    return max(round(design.replications * (QUICK_SHARE if arguments.quick else 1)), 4)


def simulate(arguments):
    """Add the missing replications to the cache `--into`, with the package that is imported."""
    cached = {} if arguments.afresh else _load(arguments.into)
    work = []
    for design, names in designs(arguments).items():
        done = min(len(cached.get(name, ())) for name in names.values())
        cached |= {name: cached.get(name, np.empty(0))[:done] for name in names.values()}
        missing = range(done, _replications(design, arguments))
        work += [(design, names, missing[i : i + 25]) for i in range(0, len(missing), 25)]
    for found in Parallel(arguments.jobs)(delayed(_pvalues)(*each) for each in work):
        cached |= {name: np.append(cached[name], pvalues) for name, pvalues in found.items()}
    # Another run may have stored other designs in the meantime.
    Path(arguments.into).write_bytes(pickle.dumps(_load(arguments.into) | cached))


def _load(path):
    return pickle.loads(Path(path).read_bytes()) if Path(path).exists() else {}


def _sources(commit):
    """Return the package's files at a commit, or in the working tree for None."""
    if commit is None:
        paths = (ROOT / "sm_whitenoise").rglob("*.py")
        return {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in paths}
    archive = subprocess.check_output(["git", "archive", commit, "sm_whitenoise"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        return {x.name: files.extractfile(x).read() for x in files if x.name.endswith(".py")}


def pvalues_at(commit):
    """Return the p-values by name, from a process that imports a copy of the commit's package."""
    sources = _sources(commit)
    folder = CACHE / hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]
    for name, source in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(source)
    command = [sys.executable, __file__, *sys.argv[1:], "--into", folder / "pvalues.pickle"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(folder)}, check=True)
    return _load(folder / "pvalues.pickle")


def compared(before, after, null):
    """Return the rates in percent on the same samples, their change, and whether that is harmful.

    `shift` is the mean change in the normal score of the p-value. It shows a change of the
    statistic in far fewer replications than the rates do.
    """
    old = 100.0 * (before < 0.05)
    new = 100.0 * (after < 0.05)
    error = np.std(new - old) / np.sqrt(len(new))
    harm = abs(new.mean() - 5) - abs(old.mean() - 5) if null else old.mean() - new.mean()
    scores = special.ndtri(np.clip([before, after], 1e-6, 0.99))
    return {
        "before": old.mean(),
        "after": new.mean(),
        "error": error,
        "shift": np.mean(scores[0] - scores[1]),
        "worse": harm > max(1.0 if null else 3.0, 3 * error),
    }


def main():
    parser = harness.common_arguments(__doc__)
    parser.add_argument("--against", help="the commit to compare with")
    parser.add_argument("--commit", help="the commit to measure (default: the working tree)")
    parser.add_argument("--only", default="", help="a regular expression for the designs' names")
    parser.add_argument("--quick", action="store_true", help="run a fortieth of the replications")
    parser.add_argument("--afresh", action="store_true", help="ignore the cached outcomes")
    parser.add_argument("--csv", help="a file for the whole table")
    parser.add_argument("--into", help="for internal use: simulate, and store the outcomes there")
    arguments = parser.parse_args()
    if arguments.into:
        return simulate(arguments)
    before = pvalues_at(arguments.against) if arguments.against else None
    after = pvalues_at(arguments.commit)
    rows = {}
    for design, names in designs(arguments).items():
        count = _replications(design, arguments)
        for name in names.values():
            new = after[name][:count]
            row = {"kind": "size" if design.null else "power", "samples": np.isfinite(new).sum()}
            if before is None or np.isnan(before.get(name, [np.nan])[:count]).all():
                rows[name] = row | {"after": 100 * np.sum(new < 0.05) / max(row["samples"], 1)}
            else:
                rows[name] = row | compared(before[name][:count], new, design.null)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("design").round(2)
    if arguments.csv:
        table.to_csv(arguments.csv)
    if before is None:
        print(table.rename(columns={"after": "rate"}).to_string())
        return 0
    moved = table[(table["shift"].abs() > 0) | (table.before != table.after)]
    worse = table.index[table.worse.eq(True)]
    print(moved.drop(columns="worse").to_string(), end="\n\n")
    print(table.groupby("kind")[["before", "after"]].mean().round(2).to_string(), end="\n\n")
    print(
        f"Of {len(table)} rates, {len(moved)} moved, and {len(worse)} became worse.",
        *worse,
        sep="\n",
    )
    return int(len(worse) > 0)


if __name__ == "__main__":
    sys.exit(main())
