"""Write text and tables for pdflatex, in ASCII and without any LaTeX package."""

import re
import unicodedata
from collections.abc import Sequence

Table = Sequence[Sequence[str]]  # rows of cells, of which the first may be a header

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
# The LaTeX for each character that is reserved or is not ASCII.
_SPECIAL_CHARACTERS = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"*": "{*}", "\n": " ", "\t": " ", "\N{EN DASH}": "--", "\N{EM DASH}": "---"}
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{MINUS SIGN}": "$-$", "°": r"$^\circ$"}
    | {"£": r"\pounds{}", "€": "EUR", "¥": "JPY"}
    | {"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"}
    | {"æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}"}
    | {chr(0x3B1 + i): rf"$\{name}$" for i, name in enumerate(_GREEK.split()) if name != "o"}
    | {x: rf"$\{unicodedata.name(x).split()[-1].title()}$" for x in "ΓΔΘΞΠΣΦΨΩ"}
    | {"Λ": r"$\Lambda$"}
)
# The LaTeX accent command for each of Unicode's combining marks.
_COMBINING_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING_MARKS, "`'^~=u.\"rHvc", strict=True))
# So many characters fit on a line of the article class at 10 points, even if they are capitals.
_CHARACTERS_PER_LINE = 55


def _latex_character(character: str) -> str:
    """Return the LaTeX for one character, or its code point if pdflatex cannot print it."""
    if character in _SPECIAL_CHARACTERS:
        return _SPECIAL_CHARACTERS[character]
    if character.isascii() and character.isprintable():
        return character
    base, *marks = list(unicodedata.normalize("NFKD", character))
    if base.isascii() and base.isalnum() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = rf"\{_ACCENTS[mark]}{{{base}}}"
        return base
    if base in _SPECIAL_CHARACTERS and not marks:
        return _SPECIAL_CHARACTERS[base]
    return rf"{{\scriptsize U+{ord(character):04X}}}\allowbreak{{}}"


def escaped(text: str, longest: int = 30) -> str:
    """Return `text` escaped for LaTeX. Long words may break after every `longest` characters.

    A word with only lower-case letters and hyphens after its first letter is narrow, so it stays
    whole up to about twice that length.
    """
    words = []
    for word in unicodedata.normalize("NFC", text).split(" "):
        is_ordinary = re.fullmatch(r"\W?[A-Za-z][a-z-]*\W?", word) and len(word) <= 2 * longest + 1
        step = len(word) if is_ordinary else longest
        characters = [_latex_character(character) for character in word]
        pieces = ["".join(characters[i : i + step]) for i in range(0, len(word), step)]
        words.append(r"\allowbreak{}".join(pieces))
    return " ".join(words)


def paragraph(text: str) -> str:
    """Return `text` as an escaped, left-aligned paragraph."""
    return rf"{{\raggedright {escaped(text)}\par}}"


def _ruled(alignment: str, groups: Sequence[Table]) -> str:
    """Return a ``tabular`` of groups of rows of escaped cells, with a rule around each group."""
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
    for rows in groups:
        lines += [*(" & ".join(row) + r" \\" for row in rows), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])


def tabular(table: Table, alignment: str, share: float, header: bool = False) -> str:
    """Return rows of text as a LaTeX `tabular` with the column specification `alignment`.

    A cell that is wider than the fraction `share` of the line is wrapped, and is then aligned like
    the first column. With `header`, the first row is never wrapped, and a rule follows it.
    """
    max_characters = int(share * _CHARACTERS_PER_LINE)
    side = "left" if alignment[0] == "r" else "right"

    def cell(text: str) -> str:
        # A character that is printed as U+XXXX is as wide as six others.
        if sum(6 if "U+" in _latex_character(x) else 1 for x in text) <= max_characters:
            return escaped(text)
        wrapped = escaped(text, max_characters * 2 // 3)
        return rf"\parbox[t]{{{share}\linewidth}}{{\ragged{side} {wrapped}\strut}}"

    rows = [list(map(cell, row)) for row in table]
    groups = [[list(map(escaped, table[0]))], rows[1:]] if header else [rows]
    return rf"{{\small{_ruled(alignment, groups)}}}"


def single_tabular(facts: Table, tables: Sequence[Table]) -> str:
    """Return one ``tabular`` with the labelled facts, and below them each table with its header."""
    width = max([2, *(len(table[0]) for table in tables)])
    span = rf"\multicolumn{{{width - 1}}}{{p{{0.7\linewidth}}}}"
    groups = [[[escaped(name), rf"{span}{{\raggedright {escaped(text)}}}"] for name, text in facts]]
    for table in tables:
        header, *body = ([*map(escaped, row), *[""] * (width - len(row))] for row in table)
        groups += [[header], body]
    return _ruled("l" + "r" * (width - 1), groups)
