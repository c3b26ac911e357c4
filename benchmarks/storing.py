"""Where a benchmark's table goes with `--write`: into `results/`, and into the manual.

Each table is stored with its command and the commit that it was run at. `results/rates.csv` also
collects every size and power at the 5% level, from which `evidence.py` draws its pictures.
"""

import inspect
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
RESULTS = ROOT / "benchmarks" / "results"
RATES = RESULTS / "rates.csv"
RATE_COLUMNS = ["part", "row", "column", "function", "null", "rejected", "samples"]


def commit():
    """The commit of the checkout, marked if any code differs from it."""

    def git(*arguments):
        return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True).strip()

    changed = git("status", "--porcelain", "--", "*.py")
    return git("rev-parse", "--short=7", "HEAD") + (" with changes" if changed else "")


@dataclass(frozen=True)
class Result:
    name: str
    description: str
    command: str
    commit: str
    replications: list[int]
    table: pd.DataFrame
    rates: pd.DataFrame

    def source(self):
        """The sentence that says how to reproduce the table."""
        counts = sorted(set(self.replications) - {0})
        ends = " to ".join(f"{count:,}" for count in dict.fromkeys(counts[:1] + counts[-1:]))
        return f"`{self.command}` at commit {self.commit}" + (
            f", with {ends} replications." if counts else "."
        )

    def write(self):
        text = [
            inspect.cleandoc(self.description),
            self.source(),
            self.table.to_string(index=False),
        ]
        lines = "\n\n".join(text).splitlines()
        path = RESULTS / f"{self.name}.txt"
        path.write_text("".join(line.rstrip() + "\n" for line in lines), "utf-8")
        self._replace_rates()
        self._replace_in_manual()

    def _replace_rates(self):
        if self.rates.empty:
            return
        tables = [self.rates]
        if RATES.exists():
            stored = pd.read_csv(RATES, keep_default_na=False)
            tables.append(stored[stored.part != self.name])
        pd.concat(tables).sort_values("part", kind="stable").to_csv(RATES, index=False)

    def _replace_in_manual(self):
        """Replace what stands between this table's two comments, if the manual shows it."""
        table = self.table
        rows = [table.columns, ["---"] * table.shape[1], *table.astype(str).to_numpy()]
        text = "\n".join("| " + " | ".join(row) + " |" for row in rows) + f"\n\n{self.source()}"
        start, end = f"<!-- table: {self.name} -->", "<!-- end -->"
        for page in DOCS.glob("*.md"):
            before, found, rest = page.read_text("utf-8").partition(start)
            if found:
                page.write_text(f"{before}{start}\n\n{text}\n\n{rest[rest.index(end) :]}", "utf-8")
