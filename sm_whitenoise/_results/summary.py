"""Reports as text, HTML and LaTeX. Users' labels stay text in all three."""

import html
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from .storage import Stored

_WIDTH = 78
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"*": "{*}", "\n": " "}
)
Table = Sequence[Sequence[str]]  # the first row is the header


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def pvalue_text(pvalue: float) -> str:
    # No approximate law deserves more digits this far out.
    return "<0.0001" if pvalue < 1e-4 else f"{pvalue:.4f}"


def number_text(value: float) -> str:
    return f"{value:.3f}" if abs(value) < 1e6 else f"{value:.3g}"


def short_label(label: object, width: int = 18) -> str:
    """A label on one line, cut in the middle if it is long."""
    text = " ".join((" ".join(map(str, label)) if isinstance(label, tuple) else str(label)).split())
    half = (width - 3) // 2
    return text if len(text) <= width else f"{text[: width - 3 - half]}...{text[-half:]}"


def _html(text: str) -> str:
    # Notebooks typeset what stands between dollar signs, unless a tag divides it.
    return html.escape(text).replace("$", "<span>$</span>")


@dataclass(frozen=True, repr=False)
class Summary(Stored):
    """A title, facts, tables, notes and one closing verdict."""

    title: str
    facts: Sequence[tuple[str, str]]
    tables: Sequence[Table]
    notes: Sequence[str]
    verdict: str

    def as_text(self) -> str:
        """The report as plain text."""
        indent = max(len(name) for name, _ in self.facts) + 2
        lines = [self.title, "=" * _WIDTH]
        lines += [_wrapped(f"{name}:".ljust(indent), text) for name, text in self.facts]
        for table in self.tables:
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["-" * _WIDTH, *("  ".join(map(str.rjust, row, widths)) for row in table)]
        lines += ["-" * _WIDTH, *(_wrapped("Note: ", note) for note in self.notes)]
        return "\n".join([*lines, _wrapped("", self.verdict)])

    def as_html(self) -> str:
        """The report as HTML."""
        left = ' style="text-align:left"'
        facts = "".join(
            f"<tr><th{left}>{_html(name)}</th><td{left}>{_html(text)}</td></tr>"
            for name, text in self.facts
        )
        tables = [facts]
        for table in self.tables:
            rows = (
                "".join(f"<{tag}>{_html(cell)}</{tag}>" for cell in row)
                for row, tag in zip(table, ["th"] + ["td"] * (len(table) - 1), strict=True)
            )
            tables.append("".join(f"<tr>{row}</tr>" for row in rows))
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_html(self.title)}</b></p>'
            '<div style="display:flex;flex-wrap:wrap;gap:0.5em 2em;align-items:flex-start">'
            + "".join(f'<table class="simpletable">{rows}</table>' for rows in tables)
            + "</div>"
            + "".join(f"<p><small>Note: {_html(note)}</small></p>" for note in self.notes)
            + f"<p><b>{_html(self.verdict)}</b></p></div>"
        )

    def as_latex(self) -> str:
        """The report as LaTeX that needs no package."""
        parts = [rf"\textbf{{{self.title.translate(_LATEX)}}}", _tabular(self.facts, "ll")]
        parts += [_tabular(table, "r" * len(table[0])) for table in self.tables]
        parts += [f"Note: {note}".translate(_LATEX) for note in self.notes]
        return "\n\n".join([*parts, self.verdict.translate(_LATEX)])

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
    )


def _tabular(table: Table, alignment: str) -> str:
    rows = (" & ".join(cell.translate(_LATEX) for cell in row) + r" \\" for row in table)
    return "\n".join(
        [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", *rows, r"\hline", r"\end{tabular}"]
    )
