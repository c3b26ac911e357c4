"""The format of pickled results. A change of fields needs a new version and a migration."""

from typing import Any

import pandas as pd

_FORMAT = 1


def stamped(fields: dict[str, Any]) -> dict[str, Any]:
    return {"format": _FORMAT, "fields": dict(fields)}


def unstamped(state: dict[str, Any]) -> dict[str, Any]:
    if state["format"] > _FORMAT:
        raise ValueError(
            f"This result was stored in format {state['format']}, and this version of "
            f"sm_whitenoise reads up to format {_FORMAT}. Upgrade sm_whitenoise to open it."
        )
    return state["fields"]


def frame_to_lists(frame: pd.DataFrame) -> dict[str, Any]:
    """Plain lists, because a pickled DataFrame may not open in another pandas."""
    return {
        "axes": [(axis.tolist(), axis.name) for axis in frame.axes],
        "columns": [column.tolist() for _, column in frame.items()],
    }


def frame_from_lists(stored: dict[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(stored["columns"])))
    frame.index, frame.columns = (
        pd.Index(labels, name=name, tupleize_cols=False) for labels, name in stored["axes"]
    )
    return frame
