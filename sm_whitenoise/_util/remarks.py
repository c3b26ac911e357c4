"""What a step has to tell the user, returned beside its value."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Remarks:
    """Notes say what was done. Doubts are also raised as warnings."""

    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def __add__(self, other: "Remarks") -> "Remarks":
        """Both in order, with nothing said twice."""
        return Remarks(
            tuple(dict.fromkeys(self.notes + other.notes)),
            tuple(dict.fromkeys(self.doubts + other.doubts)),
        )


NOTHING = Remarks()


def note(text: str) -> Remarks:
    return Remarks(notes=(text,))


def doubt(text: str) -> Remarks:
    return Remarks(doubts=(text,))
