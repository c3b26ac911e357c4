"""How the lags of a sum are weighted, and how their p-values are joined."""

import numpy as np

from .._null import laws
from .._util.remarks import NOTHING, Remarks, note
from .._util.typing import Array
from .call import Call

# The rest goes to the sum over all lags. A larger share gains power against one lag, and
# loses it against dependence spread over many (`calibration.py lags`).
SINGLE_LAGS_WEIGHT = 0.8


def lag_weights(call: Call) -> Array:
    """The sum over all lags. For nlags="auto", each single lag comes before it."""
    whole = 1 / (len(call.sample.values) - np.arange(1.0, call.nlags + 1))[None]
    return np.vstack([np.eye(call.nlags), whole]) if call.auto else whole


def over_lags(pvalues: Array) -> Array:
    """One p-value from those of the rows of `lag_weights`, along the last axis."""
    singles = pvalues.shape[-1] - 1
    if not singles:
        return pvalues[..., 0]
    weights = np.append(np.full(singles, SINGLE_LAGS_WEIGHT / singles), 1 - SINGLE_LAGS_WEIGHT)
    return laws.smallest_rule(pvalues, weights)


def lag_pvalue(pvalues: Array) -> float:
    return float(over_lags(pvalues))


def search_note(call: Call) -> Remarks:
    text = f"Searched lags 1 to {call.nlags}. The p-value allows for the search."
    return note(text) if call.auto else NOTHING
