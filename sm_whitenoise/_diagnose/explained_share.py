"""The share of variance that further lags explain, in the population and out of sample.

Further lags are lags of all series that are added to the regressors of the model, if there is one.
The share is their partial R-squared.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from .._inference import distributions
from .._input.sample import MIN_ROWS, Sample
from .._regression.basis import basis_with_constant, orthonormal_basis, projected_out
from .._regression.regression import MIN_RETAINED_VARIANCE
from .._util.arrays import VARIANCE_SAMPLE_SIZE, Array, horvitz_thompson_sample, squared_row_norms
from .._util.limits import check_memory, check_operations
from .._util.progress import with_progress
from .autocorrelations import satterthwaite_df
from .residuals import Residuals, net_of_past_fit

OBSERVATIONS_PER_REGRESSOR = 4  # with fewer, the interval of the population share undercovers
_INFLUENCE_BLOCKS = 25  # the sums of so many blocks of periods estimate a long-run variance
_FORECAST_STEPS = 10  # the number of blocks of forecasts, each of which starts with a new fit
# The candidate ridge penalties, which are multiplied by the number of regressors. The best is
# about 1 over the true share.
_PENALTIES = (0.3, 3.0, 10.0, 30.0, 100.0, 1000.0)
# The time of a ridge regression grows with the cube of its rows or its columns, whichever are
# fewer. If both would exceed this number, the longest lags are dropped, but never the first.
_MOST_RIDGE_COLUMNS = 1500


class Share(NamedTuple):
    estimate: float
    lower: float
    upper: float


def _long_run_variance(terms: Array, blocks: int = _INFLUENCE_BLOCKS) -> float:
    """Return the variance of the sum of (n,) terms, from the sums of consecutive blocks."""
    sums = np.array([block.sum() for block in np.array_split(terms - terms.mean(), blocks)])
    return float(sums @ sums) * blocks / (blocks - 1)


def usable_lags(residuals: Residuals, nlags: int) -> int:
    """Return how many lags of all series, from 0 to `nlags`, the population share can use.

    With the model's own regressors, they may number at most a quarter of the observations of the
    median series.
    """
    counts, p = residuals.observed.sum(axis=0), residuals.values.shape[1]
    held = residuals.held_regressors
    return int(np.clip((np.median(counts) / OBSERVATIONS_PER_REGRESSOR - held) // p, 0, nlags))


def _groups(residuals: Residuals) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each group of series that have the same regressors and the same observed periods.

    A group is a mask of those periods, the columns of its series, and an orthonormal basis of its
    regressors in those periods. In the joint layout, the basis holds only the constant.
    """
    observed, design = residuals.observed, residuals.design
    if design and not (design.is_shared or design.is_joint):
        groups = np.arange(observed.shape[1])
    else:
        groups = np.unique(np.packbits(observed, axis=0), axis=1, return_inverse=True)[1].ravel()
    for group in with_progress(range(groups.max() + 1), "Series"):
        columns = np.flatnonzero(groups == group)
        rows, regressors = observed[:, columns[0]], residuals.values[:, :0]
        if design and not design.is_joint:
            regressors = design.of_equation(columns[0])
        yield rows, columns, basis_with_constant(regressors, rows)[rows]


class _ShareEstimate(NamedTuple):
    share: float
    # The moments of the estimate of f = share / (1 - share): its variance under the null, the mean
    # that was subtracted from it, and its long-run variance in this sample.
    null_variance: float
    null_mean: float
    variance: float
    df: float  # the degrees of freedom of `variance`, which are few under heavy tails


def population_share(
    residuals: Residuals, halves: list[Residuals], nlags: int, signif: float
) -> Share | None:
    """Return the share of variance that `nlags` lags of all series explain, with its interval.

    Estimated autoregressions are biased towards 0, and more so under heavy tails. So the upper
    bound is raised by the jackknife estimate of that bias, from the `halves` of the sample. The
    correction moves the share at most halfway to 1. The result is None if no series is long enough.
    """
    whole = _estimate_share(residuals, nlags)
    if whole is None:
        return None
    shares = [found.share for half in halves if (found := _estimate_share(half, nlags))]
    shortfall = max(whole.share - float(np.mean(shares)), 0.0) if len(shares) == 2 else 0.0
    return _noncentral_interval(whole, min(whole.share + shortfall, (1 + whole.share) / 2), signif)


def _estimate_share(residuals: Residuals, nlags: int) -> _ShareEstimate | None:
    """Return the share, averaged over the series, or None if no series is long enough.

    The estimate is an adjusted partial R-squared: equation 29 of the method page. The explained sum
    of squares is a quadratic form in the residuals. Its diagonal terms are subtracted, so changing
    volatility does not bias it. A series with too few observations for the regression, or with no
    observed lag, is left out. The others are weighted by their numbers of observations.
    """
    n, p = residuals.values.shape
    job, remedy = "The regression on the lags of all series", "Use fewer lags or series."
    check_memory(4.0 * n * p * nlags, job, remedy)
    regressions = len(residuals.regression.basis)
    check_operations(6.0 * regressions * n * (p * nlags) ** 2, job, remedy)
    added = np.hstack([residuals.added_regressors(step) for step in range(1, nlags + 1)])
    # The null variance is a sum over all pairs of periods. It is estimated from a sample of the
    # periods, with the weights `represents`, so that the time is linear in n.
    importance = squared_row_norms(residuals.values) * (squared_row_norms(added) + added.shape[1])
    sampled, represents = horvitz_thompson_sample(importance + 1e-9, VARIANCE_SAMPLE_SIZE)
    pairs = np.zeros((len(sampled), len(sampled)))
    explained, influence, totals = np.zeros((3, n))
    unexplained = total_variance = null_mean = 0.0
    for rows, columns, held in _groups(residuals):
        if rows.sum() < 1.5 * (held.shape[1] + added.shape[1]) or not added[rows].any():
            continue
        errors = residuals.values[np.ix_(rows, columns)]
        lags = orthonormal_basis(projected_out(added[rows], held))
        fitted = lags @ (lags.T @ errors)
        leverage = squared_row_norms(lags)
        # These are 1 minus each period's leverage, before and after the lags are added.
        before = np.maximum(1 - squared_row_norms(held), MIN_RETAINED_VARIANCE)
        after = np.maximum(before - leverage, MIN_RETAINED_VARIANCE)
        variances = squared_row_norms(errors) / before
        off_diagonal = np.einsum("tj,tj->t", fitted, errors) - leverage * variances
        explained[rows] += off_diagonal
        totals[rows] += after * variances
        expected_fit = leverage * variances.mean()
        influence[rows] += 2 * off_diagonal - squared_row_norms(fitted) + expected_fit
        shocks = (errors - fitted) / np.sqrt(after)[:, None]
        unexplained += np.vdot(shocks, shocks)
        total_variance += variances.sum()
        null_mean += leverage @ squared_row_norms(shocks)
        inside = rows[sampled]
        places = (rows.cumsum() - 1)[sampled[inside]]
        hat = lags[places] @ lags[places].T
        pairs[np.ix_(inside, inside)] += hat * (shocks[places] @ shocks[places].T)
    if not unexplained:
        return None
    share = min(explained.sum() / totals.sum(), 1 - 1e-9)
    np.fill_diagonal(pairs, 0.0)
    # The variances are those of f = share / (1 - share), in units of the unexplained variance.
    units = unexplained * totals.sum() / total_variance + 1e-300
    null_variance = 2 * (represents @ pairs**2 @ represents) / units**2 + 1e-300
    influence = (influence - share * totals) / totals.sum() / (1 - share) ** 2
    df = float(satterthwaite_df(influence - influence.mean()))
    variance = _long_run_variance(influence)
    return _ShareEstimate(share, null_variance, null_mean / units, variance, df)


def _noncentral_interval(found: _ShareEstimate, corrected: float, signif: float) -> Share:
    """Return the share with the interval that inverts a scaled noncentral chi-square distribution.

    The estimate of f = share / (1 - share) is c times such a variable, less its null mean. It has
    the variance V + 4cf and the third cumulant 4cV + 24c^2 f, where V is `null_variance`. A Pearson
    III distribution with those moments gives the tails. The scale c starts at V / (2 `null_mean`),
    and is raised if the observed long-run `variance` exceeds 2V + 4cf, with f at least sqrt(V). The
    upper bound is computed from `corrected`, which is the share corrected for bias.
    """
    share, null_variance, null_mean, variance, df = found
    # The variance is estimated, so the tail probability is the normal one at a t quantile.
    tail = special.ndtr(special.stdtrit(df, signif / 2))
    estimate, scale = share / (1 - share), null_variance / (2 * null_mean + 1e-300)
    scale = max(scale, (variance - 2 * null_variance) / (4 * max(estimate, null_variance**0.5)))

    def bound(observed: float, probability: float) -> float:
        def excess(f: float) -> float:
            spread = np.sqrt(null_variance + 4 * scale * f)
            skewness = (4 * scale * null_variance + 24 * scale**2 * f) / spread**3
            z = np.array((observed - f) / spread)
            return float(distributions.pearson3_tail(z, skewness)) - probability

        if excess(0.0) >= 0:
            return 0.0
        largest = 100 * (observed + scale + null_variance**0.5)
        f = optimize.brentq(excess, 0.0, largest) if excess(largest) > 0 else largest
        return f / (1 + f)

    # A negative estimate counts as 0 in the upper bound, which could otherwise shrink to nothing.
    upper = bound(max(corrected / (1 - corrected), 0.0), 1 - tail)
    return Share(max(share, 0.0), bound(estimate, tail), upper)


def _candidate_forecasts(errors: Array, lags: list[Array], past: int) -> Array:
    """Return each forecaster's predictions (forecasters, n - past, p) for the later periods.

    The forecasters are fitted to the first `past` periods. `errors` (n, p) has NaN where it is
    missing, and `lags` holds an (n, p) array for each lag. There are two base forecasters: one
    predicts 0, and the other is an autoregression on each series' own lags, with coefficients that
    all series share. In the result, each base is followed by one forecaster for each of
    `_PENALTIES`, which adds to that base a ridge regression on the lags of all series. The first
    base is itself left out, because its gain would be exactly 0 whatever the data.
    """
    (n, p), known = errors.shape, np.isfinite(errors[:past])
    target = np.nan_to_num(errors[:past])
    own = np.array([(lag[:past] * known).ravel() for lag in lags])
    slopes = np.linalg.lstsq(own @ own.T, own @ target.ravel(), 1e-10)[0]
    pooled = np.tensordot(slopes, lags, 1)
    kept = len(lags) if n <= _MOST_RIDGE_COLUMNS else max(_MOST_RIDGE_COLUMNS // p, 1)
    regressors = np.hstack(lags[:kept])
    train, test, width = regressors[:past], regressors[past:], regressors.shape[1]
    dual = width > past
    variances, axes = np.linalg.eigh(train @ train.T if dual else train.T @ train)
    ahead = (test @ train.T if dual else test) @ axes
    forecasts = []
    for base in (np.zeros((n, p)), pooled):
        rest = (target - base[:past]) * known
        scores = axes.T @ (rest if dual else train.T @ rest)
        ridges = [(ahead / (variances + penalty * width)) @ scores for penalty in _PENALTIES]
        forecasts += [base[past:], *(base[past:] + ridge for ridge in ridges)]
    return np.array(forecasts[1:])


def walk_forward(sample: Sample, nlags: int, horizon: int = 1) -> tuple[Array, Array]:
    """Return the model's errors and their forecasts, each (n, p) and NaN where there is none.

    The forecasts start after at least a quarter of the sample, and are made in blocks of periods.
    For each block the model, every mean and scale, and the forecasters are fitted to earlier
    periods alone. Each block uses the forecaster with the smallest squared errors in the earlier
    blocks. A preliminary block serves only for that choice, and its forecasts are not returned.
    With a `horizon`, the lags count steps of that length, and "earlier" means by at least one step.
    """
    (n, p), design = sample.values.shape, sample.design
    order = design.lags.var_order if design and horizon == 1 else 0
    first = max(n // 8, horizon * (int(1.5 * sample.regressors) + nlags + 4))
    start = max(n // 4, first + (n - first) // 7)
    edges = np.unique(np.append(first, np.linspace(start, n, _FORECAST_STEPS + 1).astype(int)))
    side = min(n, max(p, _MOST_RIDGE_COLUMNS))
    job, remedy = "The walk-forward regression", "Use fewer lags or series."
    check_memory((3.0 * nlags + 8) * n * p, job, remedy)
    check_operations(2.0 * _FORECAST_STEPS * side * (n * p + 5 * side**2), job, remedy)
    errors, forecasts = np.full((2, n, p), np.nan)
    losses = np.zeros((2 * len(_PENALTIES) + 1, n))
    units = np.fmax.reduce(np.abs(sample.values), axis=0)
    for begin, stop in with_progress(list(pairwise(edges)) if first < n else [], "Forecasts"):
        past = begin - horizon + 1  # the number of periods that are known at the first forecast
        current, scale = net_of_past_fit(sample.values[:stop] / units, design, past)
        predictors = current
        if design and design.lags.next_lag is not None and order:
            predictors = net_of_past_fit(design.lags.next_lag[:stop], design, past)[0]
        padded = np.vstack([np.zeros((nlags * horizon, p)), np.nan_to_num(predictors)])
        lags = [padded[h * horizon + bool(order) :][:stop] for h in reversed(range(nlags))]
        candidates = _candidate_forecasts(current, lags, past)[:, horizon - 1 :]
        if begin > first:
            errors[begin:stop] = current[begin:] * scale * units
            best = losses[:, :past].sum(axis=1).argmin()
            forecasts[begin:stop] = candidates[best] * scale * units
        losses[:, begin:stop] = np.nansum((current[begin:] - candidates) ** 2, axis=2)
    return errors, np.where(np.isnan(errors), np.nan, forecasts)


def out_of_sample_share(
    errors: Array, forecasts: Array, horizon: int, signif: float
) -> tuple[Share | None, Array]:
    """Return the share of the squared errors that `walk_forward` removed, and each series' (p,).

    The first is the mean of the series' shares, weighted by their numbers of forecasts. A series
    with too few forecasts has the share NaN, and if all do, the mean is None.
    """
    counts = np.isfinite(errors).sum(axis=0)
    counts *= (counts >= MIN_ROWS) & np.nan_to_num(forecasts).any(axis=0)
    units = np.fmax.reduce(np.abs(errors), axis=0) + 1e-300
    before, after = (np.nan_to_num(x / units) ** 2 for x in (errors, errors - forecasts))
    sums = np.where(counts * before.any(axis=0), before.sum(axis=0), np.nan)
    by_series = 1 - after.sum(axis=0) / sums
    weights = np.nan_to_num(counts / sums)
    if not weights.any():
        return None, by_series
    periods = np.isfinite(errors).any(axis=1)
    totals = (before @ weights)[periods]
    gains = totals - (after @ weights)[periods]
    share = gains.sum() / totals.sum()
    influence = (gains - share * totals) / totals.sum()
    # A block is several times as long as the overlap of its periods.
    blocks = int(np.clip(len(totals) // (4 * horizon - 3), 2, _INFLUENCE_BLOCKS))
    # A forecaster that hardly moves has hardly any variance. So the floor is the variance of the
    # gain from one needless coefficient, which is about (2 / number of forecasts)^2.
    floor = (2 * horizon / counts.sum()) ** 2
    variance = max(influence @ influence, _long_run_variance(influence, blocks), floor)
    margin = special.stdtrit(blocks - 1, 1 - signif / 2) * np.sqrt(variance)
    return Share(float(share), float(share - margin), float(min(share + margin, 1.0))), by_series
