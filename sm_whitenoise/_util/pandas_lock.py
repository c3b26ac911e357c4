"""pandas saves and restores the warning filters as it works, which leaks them between threads.

So input is read, and models are fitted, under one lock. Elsewhere tables are built here.
"""

import threading
from collections.abc import Iterable
from typing import Any

import pandas as pd

PANDAS_LOCK = threading.RLock()


def new_frame(data: Any, index: Any = None, columns: Any = None) -> pd.DataFrame:
    with PANDAS_LOCK:
        return pd.DataFrame(data, index, columns)


def new_index(labels: Iterable[Any], name: str | None = None) -> pd.Index:
    """Labels that are tuples stay tuples."""
    with PANDAS_LOCK:
        return pd.Index(list(labels), name=name, tupleize_cols=False)
