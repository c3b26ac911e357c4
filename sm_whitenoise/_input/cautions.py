"""Write notes and warnings on input that can be tested, but may not be what the user meant.

The checks look for levels in place of changes, overlapping sums, codes for missing values, bad
prices, several quotes of one price, a row of totals, and fits outside the range in which the tests
were validated. None of them changes the values.
"""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from .._regression.autocorrelation import mean_autocorrelations
from .._util.arrays import Array, roughly_standardised, scaled_by_max_abs, squared_row_norms
from .._util.messages import (
    LENIENT_ALPHA,
    NO_REMARKS,
    Kind,
    Remarks,
    doubt,
    format_count,
    format_names,
    format_row_label,
    names_where,
    note,
)
from .prepared import SAMPLED_SERIES
from .sample import VALIDATED_LEVERAGE, Extract
from .time.calendar import note_on_skipped_dates

_MISSING_CODES = (-99.99, -999.0, -9999.0)
_RECENT_ROWS = 100  # the quick checks use only this many of the latest observations
# The most columns that are examined one by one. In rounded data every column is a candidate, and
# each takes a sort.
_MAX_EXAMINED_COLUMNS = 200
# Estimates of a unit root exceed 1 by up to about this much in short samples.
EXPLOSIVE_ROOT = 1.02
# The squared differences of a random walk sum to less than this many times its sample variance,
# with probability 0.99. For a stationary series the ratio grows with n.
RANDOM_WALK_RATIO = 40
_OVERLAP_ROWS = 5000  # the most periods that are searched for an overlap
# For sums over h periods, the lag-h autocorrelation is -1/2 in the differences and at least 0 in
# the levels. This scales how far the sample autocorrelations may lie from those values.
_OVERLAP_TOLERANCE = 0.2
# In halves of the interquartile range, which makes it about 8 standard deviations of normal data.
_HUGE_MOVE = 12.0
_UNDONE = 0.3  # A move is undone, and its neighbours are calm, below this share of its size.


def remarks_on_data(extract: Extract) -> Remarks:
    """Return the notes and warnings on a table, or on the data and the roots of one fit."""
    inputs = extract.inputs or ((extract.values, extract.names),)
    remarks = NO_REMARKS
    if (horizon := overlap_horizon(extract.values)) > 1:
        remarks = note(
            f"The observations seem to overlap: each looks like a sum over {horizon} periods, "
            "which is autocorrelated by construction. To test the lags beyond the overlap, pass "
            f"horizon={horizon} to adaptive_test, spatial_sign_test, predictability or explain.",
            Kind.OVERLAP,
        )
    elif not extract.model:
        remarks = _note_on_levels(extract) + _note_on_bad_prices(extract)
    if extract.time.times is not None:
        remarks += note_on_skipped_dates(extract.time.labels)
    remarks = sum((warn_of_missing_codes(*columns) for columns in inputs), remarks)
    remarks += _warn_of_ohlc_prices(*inputs[0]) + _warn_of_total_row(inputs[0][0])
    if extract.largest_root > EXPLOSIVE_ROOT:
        remarks += doubt(
            f"The fit is explosive, with a root of modulus {extract.largest_root:.3f}, and the "
            "tests were validated up to unit roots. Take logs or differences, and refit."
        )
    return remarks


def remarks_on_sample(sample: Extract) -> Remarks:
    """Return a note on the final sample's missing values, and a warning of too many regressors."""
    remarks = NO_REMARKS
    if sample.has_gaps:
        kind = "missing residual" if sample.model else "missing value"
        missing = format_count(int(np.isnan(sample.values).sum()), kind)
        remarks = note(f"Kept {missing} as gaps, so that lags stay aligned.", Kind.GAPS)
    # A constant and a trend are not counted against the limit.
    if sample.regressors - 2 <= VALIDATED_LEVERAGE * sample.nobs:
        return remarks
    return remarks + doubt(
        f"The fit has {sample.regressors / sample.nobs:.2f} regressors per observation, and the "
        f"size of the tests was validated only up to {VALIDATED_LEVERAGE}. Use fewer lags or "
        "regressors, or more observations."
    )


def _is_price(column: Array) -> bool:
    """Return whether a positive series is not a count, and wanders like a random walk."""
    observed = column[np.isfinite(column)]
    scaled = scaled_by_max_abs(observed)
    wanders = np.sum(np.diff(scaled) ** 2) < RANDOM_WALK_RATIO * scaled.var()
    return bool(wanders and (observed % 1).any())


def _note_on_levels(table: Extract) -> Remarks:
    """Return a note that names the series that look like levels, and not like changes.

    Such a series has a Durbin-Watson ratio below 0.4 in its latest observations.
    """
    values = table.values
    if len(values) < 20:
        return NO_REMARKS
    recent = values[-_RECENT_ROWS:]
    if table.has_gaps:  # take the latest observed values of each series, whatever their dates
        order = np.argsort(np.isfinite(values), axis=0, kind="stable")[-_RECENT_ROWS:]
        recent = np.take_along_axis(values, order, axis=0)
        recent = np.where(np.isnan(recent), recent[-1], recent)
    recent = scaled_by_max_abs(recent)
    changes = np.diff(recent, axis=0)
    recent -= recent.mean(axis=0)
    persistent = squared_row_norms(changes.T) < 0.4 * squared_row_norms(recent.T)
    if not persistent.any():
        return NO_REMARKS
    names = format_names(names_where(table.names, persistent))
    suspects = values.T[persistent][:_MAX_EXAMINED_COLUMNS]
    text = f"levels: {names}. For their changes, test their diff()."
    if np.nanmin(suspects) > 0 and np.mean([_is_price(column) for column in suspects]) > 0.5:
        text = f"price levels, not returns: {names}. If they are, test their pct_change()."
    return note(f"These columns look like {text}", Kind.LEVELS)


def _note_on_bad_prices(table: Extract) -> Remarks:
    """Return a note that names the series with a huge move that the next period undoes.

    One wrong price gives two such returns. They may be differences, or simple returns as fractions
    or in percent. A crisis and heavy tails give them too. So the periods on either side must be
    calm, and the table's other moves must rarely be as large.
    """
    values = table.values
    sizes = np.abs(roughly_standardised(values))
    huge = sizes > _HUGE_MOVE
    rows, columns = np.divmod(np.flatnonzero(huge[:-1] & huge[1:]), values.shape[1])
    first, second = values[rows, columns], values[rows + 1, columns]
    smaller = np.minimum(sizes[rows, columns], sizes[rows + 1, columns])
    around = np.fmax(sizes[rows - 1, columns], sizes[(rows + 2) % len(sizes), columns])
    with np.errstate(over="ignore", invalid="ignore"):
        net = np.abs(first + second + np.outer([0, 1, 0.01], first * second)).min(axis=0)
    undone = (net < _UNDONE * np.abs([first, second]).min(axis=0)) & ~(around > _UNDONE * smaller)
    huge[rows[undone] + [[0], [1]], columns[undone]] = False
    others = np.sort(sizes[huge])
    as_large = len(others) - np.searchsorted(others, smaller) + 2
    # Among k such moves, k^2 / size are adjacent by chance, and about an eighth of those cancel.
    undone &= as_large**2 / (8 * sizes.size) < LENIENT_ALPHA
    if not undone.any():
        return NO_REMARKS
    names = format_names([table.names[j] for j in dict.fromkeys(columns[undone].tolist())])
    date = format_row_label(table.time.label(rows[undone][0]))
    return note(
        f"These series have a huge move that the next period undoes, first at {date}: {names}. "
        "That looks like reversal, but may be one wrong price. If so, set both returns to NaN."
    )


def _is_missing_code(value: float, column: Array, repeated: bool) -> bool:
    """Return whether `value`, an extreme of the column, looks like a code for missing values.

    A code lies far from all other values, in interquartile ranges, and is `repeated` or all nines.
    `repeated` says whether the value occurs at least three times.
    """
    others = column[np.isfinite(column) & (column != value)]
    if len(others) < 5:
        return False
    low, high = np.quantile(others, [0.25, 0.75])
    distance = np.abs(others - value).min() / max(high - low, 1e-300)
    if _all_nines(value):
        return bool(distance > 1.5 and high > low)
    # Counts and coarsely rounded values repeat at their extremes too.
    return bool(repeated and distance > 4 and len(np.unique(others)) > min(len(others) / 2, 50))


def _all_nines(values: Array | float) -> Array:
    """Return whether each value is 99, 999, 99.99 or the like, times any power of ten."""
    magnitude = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1.0))
    shortfall = 1 - 10 ** (np.log10(magnitude) % 1 - 1)
    return np.isclose(shortfall[..., None], 10.0 ** -np.arange(2, 7), 0, 2e-7).any(axis=-1)


def warn_of_missing_codes(values: Array, names: Sequence[Hashable]) -> Remarks:
    """Return a warning if a column of (n, p) values seems to hold a code for missing values."""
    for extreme in (np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)):
        repeated = np.count_nonzero(values == extreme, axis=0) >= 3
        coded = np.isin(extreme, _MISSING_CODES)
        for j in np.flatnonzero((repeated | _all_nines(extreme)) & ~coded)[:_MAX_EXAMINED_COLUMNS]:
            coded[j] = _is_missing_code(extreme[j], values[:, j], repeated[j])
        if coded.any():
            value = extreme[coded][0]
            return doubt(
                f"The value {value:g} in {format_names(names_where(names, coded))} looks like a "
                "code for missing data, and was tested as a number. If so, replace it with NaN: "
                f"data.mask(np.isclose(data, {value:g}))."
            )
    return NO_REMARKS


def _share_one_price(returns: Array) -> bool:
    """Return whether some of 4 to 8 series of returns seem to be quotes of the same price.

    The cumulative returns of such quotes wander, but stay together. One series must be linked in
    that way to at least three others.
    """
    recent = returns[-_RECENT_ROWS:]
    if not 4 <= recent.shape[1] <= 8 or len(recent := recent[np.isfinite(recent).all(axis=1)]) < 59:
        return False
    recent = scaled_by_max_abs(recent, None)
    return_cov, path_cov = np.cov(recent.T), np.cov((recent - recent.mean(axis=0)).cumsum(axis=0).T)
    return_spreads = return_cov.diagonal() + return_cov.diagonal()[:, None] - 2 * return_cov
    path_spreads = path_cov.diagonal() + path_cov.diagonal()[:, None] - 2 * path_cov
    # A spread is the variance of the difference of two series, and a path is a cumulative return.
    # For two distinct random walks over m periods, the spread of the paths would be about m / 6
    # times that of the returns, which is 10 to 17 for the 59 to 100 periods used here.
    linked = (path_spreads < 1.5 * return_spreads) & (path_cov.diagonal() > 4 * path_spreads)
    return bool(linked.sum(axis=1).max() >= 3)


def _warn_of_ohlc_prices(values: Array, names: Sequence[Hashable]) -> Remarks:
    """Return a warning if the columns look like the open, high, low and close of one price.

    Those quotes predict each other by construction. They are recognised by their names or values.
    """
    words = set(re.findall("[a-z]+", " ".join(map(str, names)).lower()))
    named = "close" in words and len(words & {"open", "high", "low"}) >= 2
    if not (named or _share_one_price(values)):
        return NO_REMARKS
    return doubt(
        "The columns look like the open, high, low and close of one price. Each close leads the "
        "next open, even in a random walk. If so, test the returns of the close alone."
    )


def _warn_of_total_row(values: Array) -> Remarks:
    """Return a warning if the last row of (n, p) values is the sum of the other rows."""
    last = values[-1]
    if not np.isfinite(last[0]) or abs(np.nansum(values[:-1, 0]) - last[0]) > 1e-3 * abs(last[0]):
        return NO_REMARKS
    # A few counts or rounded values could add up by chance. So the table must hold at least 20
    # distinct values, and every column must add up.
    adds_up = np.allclose(np.nansum(values[:-1], axis=0), last, 1e-3 if len(last) > 1 else 1e-9, 0)
    if not adds_up or len(np.unique(values)) < 20:
        return NO_REMARKS
    return doubt(
        "The last row is the total of the others. If it is not an observation, use data.iloc[:-1]."
    )


def overlap_horizon(values: Array) -> int:
    """Return the number of periods that each observation of (n, p) values seems to span, or 1.

    Weekly returns on each day, and year-on-year growth rates, are overlapping sums. If y_t is the
    sum of h consecutive white-noise terms, its first difference is e_t - e_(t-h), which has the
    autocorrelation -1/2 at lag h and 0 at every other lag. The search is for that dip.
    """
    values = values[-_OVERLAP_ROWS:, :: -(-values.shape[1] // SAMPLED_SERIES)]
    values = values / (np.fmax.reduce(np.abs(values), axis=0) + 1e-300)
    max_lag = len(values) // 4
    recent = np.nan_to_num(values[-200:] - values[-1])
    # The lag-1 autocorrelation of overlapping sums is at least 1/2, so their differences are small.
    is_rough = np.sum(np.diff(recent, axis=0) ** 2) > 1.4 * len(recent) * recent.var(0).sum()
    if max_lag < 5 or is_rough:
        return 1
    acf_of_changes = mean_autocorrelations(np.diff(values, axis=0), max_lag + 1)
    horizon = int(acf_of_changes[:-1].argmin())
    dip, neighbour = acf_of_changes[horizon], acf_of_changes[[horizon - 1, horizon + 1]].min()
    # A cycle makes a dip too, but a broad one, and it makes the levels negatively correlated.
    dip_is_half = abs(dip + 0.5) < _OVERLAP_TOLERANCE
    critical_value = np.sqrt(3 * np.log(max_lag) / np.isfinite(values).sum(axis=0).max())
    if not (dip_is_half and dip < -critical_value and neighbour > dip + _OVERLAP_TOLERANCE / 2):
        return 1
    return horizon if mean_autocorrelations(values, horizon)[-1] > -1.5 * _OVERLAP_TOLERANCE else 1
