"""Names and counts in messages."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike


def listing(names: Sequence[Hashable], most: int = 6) -> str:
    """Quote the first few names, and count the rest."""
    text = ", ".join(repr(n.item() if isinstance(n, np.generic) else n) for n in names[:most])
    return text + (f" and {len(names) - most} more" if len(names) > most else "")


def chosen(names: Sequence[Hashable], mask: ArrayLike) -> list[Hashable]:
    return [names[j] for j in np.flatnonzero(mask).tolist()]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def row_text(label: Hashable) -> str:
    """A row's label, without the time of day if that is midnight."""
    return str(label).removesuffix(" 00:00:00")


def label_text(label: object) -> str:
    """A name on one line, with its levels joined."""
    return " ".join((" ".join(map(str, label)) if isinstance(label, tuple) else str(label)).split())
