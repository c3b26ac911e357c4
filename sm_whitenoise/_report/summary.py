"""Format reports as text, HTML and LaTeX.

The user's labels are escaped, so that they are never interpreted as markup.
"""

import csv
import html
import io
import re
import textwrap
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from math import ceil, log10
from statistics import NormalDist

from .._util.messages import format_label
from .latex import Table, escaped, paragraph, single_tabular, tabular
from .storage import PickledByPublicName

_WIDTH = 78  # the number of characters in a line of a text report
SUMMARY_ROWS = 4  # the most lags, pairs or series that a table of the strongest ones lists


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def pvalue_text(pvalue: float, simulation_error: float = 0.0) -> str:
    """Return a p-value with four decimals, or with fewer if simulation makes those uncertain.

    `simulation_error` is the standard error of its normal score. The last digit that is shown is
    then the first that is uncertain, and at least one significant digit is shown.
    """
    if pvalue < 1e-4:  # No approximate distribution is accurate this far into its tail.
        return "<0.0001"
    score = NormalDist().inv_cdf(min(pvalue, 1 - 1e-4))
    error = max(NormalDist().pdf(score) * simulation_error, 1e-4)
    decimals = min(max(ceil(-log10(error)), ceil(-log10(pvalue)), 1), 4)
    return f"{pvalue:.{decimals}f}"


def number_text(value: float) -> str:
    """Return a number with three decimals, or in scientific notation from one million on."""
    return f"{value:.3f}" if abs(value) < 1e6 else f"{value:.3g}"


def _abbreviated(text: str, width: int) -> str:
    """Return `text` shortened to at most `width` characters by an ellipsis in its middle."""
    half = (width - 3) // 2
    return text if len(text) <= width else f"{text[: width - 3 - half]}...{text[-half:]}"


def _common_prefix_length(texts: list[str]) -> int:
    """Return the length of the texts' common prefix, less up to six final letters or digits.

    Those are left out so that a label is not cut in the middle of a short word or number.
    """
    matching = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return len(re.sub(r"[^\W_]{0,6}$", "", "".join(letters[0] for letters in matching)))


def short_labels(labels: Iterable[Hashable], width: int = 20) -> dict[Hashable, str]:
    """Return a distinct one-line text of about `width` characters at most for each label.

    Long labels are abbreviated. Labels whose abbreviations would coincide show the words in which
    they differ, and are numbered as a last resort.
    """
    texts = {label: format_label(label) for label in labels}
    short = {label: _abbreviated(text, width) for label, text in texts.items()}
    groups: dict[str, list[Hashable]] = {}
    for label, text in short.items():
        groups.setdefault(text, []).append(label)
    for group in groups.values():
        if len(group) > 1:
            full_texts = [texts[label] for label in group]
            start = _common_prefix_length(full_texts)
            end = _common_prefix_length([text[start:][::-1] for text in full_texts])
            for label, text in zip(group, full_texts, strict=True):
                head = text[:start] if start <= 7 else text[:4] + "..."
                middle = _abbreviated(text[start : len(text) - end], width - 7)
                short[label] = head + middle + ("..." if end else "")
    counts = Counter(short.values())
    return {
        label: f"{text} #{i}" if counts[text] > 1 else text
        for i, (label, text) in enumerate(short.items(), 1)
    }


def _escape_html(text: str) -> str:
    """Return `text` escaped for HTML."""
    # Notebooks typeset text between dollar signs as mathematics, unless a tag interrupts it.
    return html.escape(text).replace("$", "<span>$</span>")


def _html_table(table: Table, header: bool) -> str:
    """Return an HTML table whose headings are its first row if `header`, or its first column."""
    # The padding is inline, because outside a notebook no style sheet separates the cells.
    style = f'style="text-align:{"right" if header else "left"};padding:0 0.5em"'
    rows = ""
    for i, row in enumerate(table):
        cells = ""
        for j, text in enumerate(row):
            tag = "th" if (i if header else j) == 0 else "td"
            cells += f"<{tag} {style}>{_escape_html(text)}</{tag}>"
        rows += f"<tr>{cells}</tr>"
    return f'<table class="simpletable" style="margin:0">{rows}</table>'


def _inert_in_spreadsheet(cell: str) -> str:
    """Prefix an apostrophe to a cell that starts like a formula, unless it is a negative number."""
    # A number may be padded with a space. With a star after it, it would be read as a formula.
    is_number = re.fullmatch(r"-\d+(\.\d+)?(e[+-]\d+)? ?", cell)
    return f"'{cell}" if re.match(r"\s*[=+\-@]|[\t\r]", cell) and not is_number else cell


@dataclass(frozen=True, repr=False)
class Summary(PickledByPublicName):
    """A report, which consists of a title, labelled facts, tables, notes and a closing verdict."""

    title: str
    facts: Sequence[tuple[str, str]]  # pairs of a label and its text
    tables: Sequence[Table]
    notes: Sequence[str]
    verdict: str
    code: str = ""  # Python code, which is shown verbatim before the verdict

    def as_text(self) -> str:
        """Return the report as plain text."""
        indent = max(len(name) for name, _ in self.facts) + 2
        lines = [self.title, "=" * _WIDTH]
        lines += [_wrapped(f"{name}:".ljust(indent), text) for name, text in self.facts]
        for table in self.tables:
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["-" * _WIDTH, *("  ".join(map(str.rjust, row, widths)) for row in table)]
        lines += ["-" * _WIDTH, *(_wrapped("Note: ", note) for note in self.notes)]
        if self.code:
            lines += [self.code, "-" * _WIDTH]
        return "\n".join([*lines, _wrapped("", self.verdict)])

    def as_html(self) -> str:
        """Return the report as HTML."""
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_escape_html(self.title)}</b></p>'
            '<div style="display:flex;flex-wrap:wrap;gap:0.5em 2em;align-items:flex-start">'
            + _html_table(self.facts, header=False)
            + "".join(_html_table(table, header=True) for table in self.tables)
            + "</div>"
            + "".join(f"<p><small>Note: {_escape_html(note)}</small></p>" for note in self.notes)
            + (f"<pre>{_escape_html(self.code)}</pre>" if self.code else "")
            + f"<p><b>{_escape_html(self.verdict)}</b></p></div>"
        )

    def as_latex(self) -> str:
        """Return the report as LaTeX that needs no package and fits the width of the text.

        A character that pdflatex cannot print is written as its code point, such as U+4E2D.
        """
        parts = [rf"\textbf{{{escaped(self.title)}}}", tabular(self.facts, "ll", 0.7)]
        parts += [tabular(table, "r" * len(table[0]), 0.2, header=True) for table in self.tables]
        parts += [paragraph(f"Note: {note}") for note in self.notes]
        parts += [rf"{{\ttfamily\small {paragraph(line)}}}" for line in self.code.splitlines()]
        parts.append(paragraph(self.verdict))
        return "\n\n".join(rf"\smallskip\noindent {part}" for part in parts)

    def as_latex_tabular(self) -> str:
        """Return the facts and the tables as one LaTeX ``tabular``, for a table in a paper.

        The title, the notes and the verdict are left to the paper's caption.
        """
        return single_tabular(self.facts, self.tables)

    def as_csv(self) -> str:
        """Return the report as comma-separated values, with an empty line between its parts.

        Text that a spreadsheet would take for a formula, such as ``=1+1``, gets an apostrophe
        before it, so that it stays text.
        """
        closing = [["Note", note] for note in self.notes] + [[self.code]] * bool(self.code)
        blocks = [[[self.title], *self.facts], *self.tables, [*closing, [self.verdict]]]
        output = io.StringIO()
        for block in blocks:
            rows = [[_inert_in_spreadsheet(cell) for cell in row] for row in block]
            csv.writer(output, lineterminator="\n").writerows([*rows, []])
        return output.getvalue().removesuffix("\n")

    __repr__ = as_text
    _repr_html_ = as_html


def _wrapped(prefix: str, text: str) -> str:
    """Return `text` wrapped to the width of a report, with a hanging indent after `prefix`."""
    indent = " " * len(prefix)
    return textwrap.fill(
        text, _WIDTH, initial_indent=prefix, subsequent_indent=indent, break_on_hyphens=False
    )


class DisplaysSummary:
    """A mixin that displays an object as its summary, both as text and in a notebook."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return self.summary().as_html()
