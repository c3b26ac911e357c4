"""Remarks on input that can be tested, but may not be what the user meant.

Recognise overlapping sums, such as weekly returns on each day, or year-on-year growth rates.

If y_t is the sum of h consecutive white-noise terms, its first difference is e_t - e_(t-h). That
has the autocorrelation -1/2 at lag h, and 0 at every other lag.
"""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from .._regression.autocorrelation import mean_autocorrelations
from .._util.arrays import Array, unit_peak
from .._util.messages import NOTHING, Remarks, chosen, counted, doubt, listing, note
from .sample import VALIDATED_LEVERAGE, Extract
from .time.calendar import if_holes

_MISSING_CODES = (-99.99, -999.0, -9999.0)
_RECENT_ROWS = 100
_SEARCHED_COLUMNS = 200  # in rounded data every column is a suspect, and each takes a sort
# Estimates of a unit root stray above 1 by up to about this much in short samples.
_EXPLOSIVE_ROOT = 1.02
# The squared steps of a random walk add up to less than this many times its variance, 99 times
# in 100. Those of a series that returns to its mean grow with the rows.
_WALK_STEPS = 40
# How three notes start, which other steps take back.
LEVELS, KEPT_GAPS, OVERLAP = "These columns look like", "Kept", "The observations seem to overlap"
_OVERLAP_ROWS, _OVERLAP_SERIES = 5000, 20  # the most that are looked at
# The autocorrelation at lag h must lie within this distance of its value for overlapping sums.
# That value is -1/2 for the differences, and at least 0 for the levels.
_OVERLAP_TOLERANCE = 0.2


def on_data(extract: Extract) -> Remarks:
    """The same doubts for a table and for the data inside a fit."""
    inputs = extract.inputs or ((extract.values, extract.names),)
    remarks = NOTHING
    if (horizon := overlap_horizon(extract.values)) > 1:
        remarks = note(
            f"{OVERLAP}: each looks like a sum over {horizon} periods, which is autocorrelated by "
            f"construction. To test the lags beyond the overlap, pass horizon={horizon} to "
            "adaptive_test or spatial_sign_test."
        )
    elif not extract.model:
        remarks = _if_levels(extract)
    if extract.time.times is not None:
        remarks += if_holes(extract.time.labels)
    remarks = sum((if_coded(*each) for each in inputs), remarks)
    remarks += _if_bars(*inputs[0]) + _if_total(inputs[0][0])
    if extract.largest_root > _EXPLOSIVE_ROOT:
        remarks += doubt(
            f"The fit is explosive, with a root of modulus {extract.largest_root:.3f}, and the "
            "tests were validated up to unit roots. Take logs or differences, and refit."
        )
    return remarks


def on_fit(sample: Extract) -> Remarks:
    """What is said of the sample as it will be tested: its gaps, and its regressors."""
    remarks = NOTHING
    if sample.has_gaps:
        kind = "missing residual" if sample.model else "missing value"
        missing = counted(int(np.isnan(sample.values).sum()), kind)
        remarks = note(f"{KEPT_GAPS} {missing} as gaps, so that lags stay aligned.")
    # A constant and a trend are not counted against the limit.
    if sample.regressors - 2 <= VALIDATED_LEVERAGE * sample.nobs:
        return remarks
    return remarks + doubt(
        f"The fit has {sample.regressors / sample.nobs:.2f} regressors for each row, and the "
        f"level of the tests was validated up to {VALIDATED_LEVERAGE}. Use fewer lags or "
        "regressors, or more rows."
    )


def _is_price(column: Array) -> bool:
    """Positive, no count, and with no mean that it returns to."""
    known = unit_peak(column[np.isfinite(column)])
    whole = not (column[np.isfinite(column)] % 1).any()
    return known.min() > 0 and not whole and np.sum(np.diff(known) ** 2) < _WALK_STEPS * known.var()


def _if_levels(table: Extract) -> Remarks:
    """Levels move far less from row to row than they stray from their mean."""
    values = table.values
    if len(values) < 20:
        return NOTHING
    if table.has_gaps:  # the latest values of each column, wherever they stand
        order = np.argsort(np.isfinite(values), axis=0, kind="stable")[-_RECENT_ROWS:]
        recent = np.take_along_axis(values, order, axis=0)
        recent = np.where(np.isnan(recent), recent[-1], recent)
    else:
        recent = values[-_RECENT_ROWS:]
    recent = unit_peak(recent)
    steps = np.diff(recent, axis=0)
    recent -= recent.mean(axis=0)
    slow = np.einsum("ij,ij->j", steps, steps) < 0.4 * np.einsum("ij,ij->j", recent, recent)
    if not slow.any():
        return NOTHING
    names, suspects = listing(chosen(table.names, slow)), values.T[slow][:_SEARCHED_COLUMNS]
    if np.nanmin(suspects) > 0 and np.mean([_is_price(column) for column in suspects]) > 0.5:
        return note(
            f"{LEVELS} price levels, not returns: {names}. If they are, test their pct_change()."
        )
    return note(f"{LEVELS} levels: {names}. For their changes, test their diff().")


def _is_code(value: float, column: Array, repeated: bool) -> bool:
    """Whether a column's most extreme value stands apart, and repeats or is all nines."""
    rest = column[np.isfinite(column) & (column != value)]
    if len(rest) < 5:
        return False
    low, high = np.quantile(rest, [0.25, 0.75])
    gap = np.abs(rest - value).min() / max(high - low, 1e-300)
    if _all_nines(value):
        return bool(gap > 1.5 and high > low)
    # Counts and coarsely rounded values repeat at their extremes too.
    return bool(repeated and gap > 4 and len(np.unique(rest)) > min(len(rest) / 2, 50))


def _all_nines(values: Array | float) -> Array:
    """99, 999, 99.99 and the like, in any decimal unit."""
    size = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1.0))
    lack = 1 - 10 ** (np.log10(size) % 1 - 1)
    return np.isclose(lack[..., None], 10.0 ** -np.arange(2, 7), 0, 2e-7).any(axis=-1)


def if_coded(values: Array, names: Sequence[Hashable]) -> Remarks:
    """Warn of likely codes for missing data, whatever they were multiplied by."""
    for extreme in (np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)):
        repeated = np.count_nonzero(values == extreme, axis=0) >= 3
        coded = np.isin(extreme, _MISSING_CODES)
        for j in np.flatnonzero((repeated | _all_nines(extreme)) & ~coded)[:_SEARCHED_COLUMNS]:
            coded[j] = _is_code(extreme[j], values[:, j], repeated[j])
        if coded.any():
            value = extreme[coded][0]
            return doubt(
                f"The value {value:g} in {listing(chosen(names, coded))} looks like a code for "
                "missing data, and was tested as a number. If so, replace it with NaN: "
                f"data.mask(np.isclose(data, {value:g}))."
            )
    return NOTHING


def _share_one_price(returns: Array) -> bool:
    """Whether four columns add up to paths that wander, but never part from each other."""
    recent = returns[-_RECENT_ROWS:]
    if not 4 <= recent.shape[1] <= 8 or len(recent := recent[np.isfinite(recent).all(axis=1)]) < 59:
        return False
    recent = unit_peak(recent, None)
    steps, paths = np.cov(recent.T), np.cov((recent - recent.mean(axis=0)).cumsum(axis=0).T)
    step_gaps, path_gaps = (x.diagonal() + x.diagonal()[:, None] - 2 * x for x in (steps, paths))
    # The gap between two random walks would be 10 to 17 times as wide as its steps.
    tied = (path_gaps < 1.5 * step_gaps) & (paths.diagonal() > 4 * path_gaps)
    return bool(tied.sum(axis=1).max() >= 3)


def _if_bars(values: Array, names: Sequence[Hashable]) -> Remarks:
    """The open, high, low and close of one price predict each other by construction."""
    words = set(re.findall("[a-z]+", " ".join(map(str, names)).lower()))
    named = "close" in words and len(words & {"open", "high", "low"}) >= 2
    if not (named or _share_one_price(values)):
        return NOTHING
    return doubt(
        "The columns look like the open, high, low and close of one price. Each close leads the "
        "next open, even in a random walk. If so, test the returns of the close alone."
    )


def _if_total(values: Array) -> Remarks:
    last = values[-1]
    if not np.isfinite(last[0]) or abs(np.nansum(values[:-1, 0]) - last[0]) > 1e-3 * abs(last[0]):
        return NOTHING
    # Counts and rounded values could add up by chance, but not in a long table's every column.
    if len(np.unique(values)) < 20 or not np.allclose(
        np.nansum(values[:-1], axis=0), last, 1e-3 if len(last) > 1 else 1e-9, 0
    ):
        return NOTHING
    return doubt(
        "The last row is the total of the others. If it is no observation, use data.iloc[:-1]."
    )


def overlap_horizon(values: Array) -> int:
    """Return the number of periods that each observation of (n, p) values seems to span."""
    values = values[-_OVERLAP_ROWS:, :: -(-values.shape[1] // _OVERLAP_SERIES)]
    values = values / (np.fmax.reduce(np.abs(values), axis=0) + 1e-300)
    longest, recent = len(values) // 4, np.nan_to_num(values[-200:] - values[-1])
    # The lag-1 autocorrelation of overlapping sums is at least 1/2, so their steps are small.
    if (
        longest < 5
        or np.sum(np.diff(recent, axis=0) ** 2) > 1.4 * len(recent) * recent.var(0).sum()
    ):
        return 1
    changes = mean_autocorrelations(np.diff(values, axis=0), longest + 1)
    horizon = int(changes[:-1].argmin())
    dip, beside = changes[horizon], changes[[horizon - 1, horizon + 1]].min()
    # A cycle makes a dip too, but a broad one, and it makes the levels negatively correlated.
    found = (
        abs(dip + 0.5) < _OVERLAP_TOLERANCE
        and dip < -np.sqrt(3 * np.log(longest) / np.isfinite(values).sum(axis=0).max())
        and beside > dip + _OVERLAP_TOLERANCE / 2
        and mean_autocorrelations(values, horizon)[-1] > -1.5 * _OVERLAP_TOLERANCE
    )
    return horizon if found else 1
