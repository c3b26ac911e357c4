"""The residuals whose predictability is measured, and the lags that may explain them."""

from dataclasses import dataclass, replace

import numpy as np

from .._inference.batch import SampleCache
from .._input.sample import Sample
from .._regression.design import Design
from .._regression.regression import Regression
from .._regression.robust import Signs, signs_of
from .._util.arrays import Array, lagged


@dataclass(frozen=True)
class Residuals:
    """Each series net of a constant and the model's regressors, scaled to a mean square of 1."""

    values: Array  # (n, p), with 0 where a value is missing
    observed: Array  # (n, p): whether a value is not missing
    # (n, p): the series whose lags are the added regressors. These are the residuals, or after a
    # VAR(L) its backward residuals, which come from regressing the series at lag L + 1 on the
    # regressors of the VAR.
    predictors: Array
    order: int  # L after a VAR(L), and otherwise 0
    regression: Regression
    is_dynamic: bool  # whether the regressors depend on past values of the series
    design: Design | None

    @classmethod
    def of(cls, cache: SampleCache) -> "Residuals":
        """Return the least-squares residuals of the sample."""
        return cls._of_fit(cache.sample, cache.unweighted.signs())

    @classmethod
    def of_halves(cls, sample: Sample) -> list["Residuals"]:
        """Return the residuals of a separate fit to each half of the sample.

        A bias of the order 1 / n is twice as large in a half. So the mean estimate of the halves
        less that of the whole sample estimates the bias, as in the split-panel jackknife.

        Series that cannot be tested in a half are dropped from it. The list is empty if a half is
        too short, has no series left, or would lose a series of a VAR.
        """
        halves, middle = [], len(sample.values) // 2
        for periods in (slice(middle), slice(middle, None)):
            half = replace(sample, dynamics=None).select_periods(periods)
            kept = half.testable_series
            has_enough_series = kept.any() if sample.dynamics is None else kept.all()
            if half.nobs < 2 * (sample.regressors + 2) or not has_enough_series:
                return []
            half = half.select_series(kept)
            halves.append(cls._of_fit(half, signs_of(half.values, half.design, robust=False)))
        return halves

    @classmethod
    def _of_fit(cls, sample: Sample, fit: Signs) -> "Residuals":
        """Return the residuals in `fit`, which is by least squares and holds values, not signs."""
        observed, design = np.isfinite(sample.values), sample.design
        values = predictors = _standardised(fit.values, observed)
        order = design.lags.var_order if design else 0
        if design and design.lags.next_lag is not None and order:
            backward = fit.regression.residuals(design.lags.next_lag * observed / fit.scale)
            predictors = _standardised(backward, observed)
        return cls(values, observed, predictors, order, fit.regression, sample.filtered, design)

    @property
    def held_regressors(self) -> int:
        """Return the number of coefficients that each series has for itself, with its mean."""
        return 1 if self.regression.is_joint else self.regression.basis.shape[-1]

    def added_regressors(self, step: int) -> Array:
        """Return the (n, p) regressors of lag `order + step`, which are 0 before the sample."""
        return lagged(self.predictors, step - bool(self.order))

    def net_of_regressors(self, values: Array) -> Array:
        """Return (n, p) values less their fit on each series' own regressors."""
        return self.regression.residuals(values * self.observed)

    def induced_autocovariance(self, lag: int) -> Array:
        """Return the expected sum of e[t] * e[t - lag] (p,) that is due to estimation alone.

        Here e are the residuals when the errors are white noise with a variance of 1. If the
        regressors are strictly exogenous, the result is minus the sum of the hat matrix's entries
        (t, t - lag). After a dynamic fit, only the estimated mean counts.
        """
        if self.is_dynamic:
            pairs = self.observed[lag:] & self.observed[:-lag]
            return -pairs.sum(axis=0) / self.observed.sum(axis=0)
        sums = self.regression.induced_autocovariance(lag).sum(axis=0)
        return sums * np.ones(self.values.shape[1])


def _standardised(values: Array, observed: Array) -> Array:
    squares = np.einsum("tj,tj->j", values, values) / observed.sum(axis=0)
    return values / (np.sqrt(squares) + 1e-300)


def net_of_past_fit(values: Array, design: Design | None, past: int) -> tuple[Array, Array]:
    """Return (n, p) values less a regression that is fitted to the first `past` periods alone.

    Each series is divided by the standard deviation of its residuals in those periods, and those
    divisors (p,) are returned too. A series is NaN if those periods are too few to fit it, or
    leave it no residual variance. With no design or a joint one, only the mean is removed.
    """
    (n, p), known = values.shape, np.isfinite(values[:past])
    counts = known.sum(axis=0)
    values = values - values[known.argmax(axis=0), np.arange(p)]
    units = np.fmax.reduce(np.abs(values[:past]), axis=0)
    values /= np.where(units > 0, units, np.nan)
    ranks = np.ones(p)
    if design is None or design.is_joint:
        values -= np.nansum(values[:past], axis=0) / np.maximum(counts, 1)
    else:
        together = design.is_shared and (known == known[:, :1]).all()
        for columns in [np.arange(p)] if together else np.arange(p)[:, None]:
            rows = np.flatnonzero(known[:, columns[0]])
            if len(rows):
                x = design.of_equation(columns[0])[:n]
                spread = np.ptp(x[rows], axis=0)
                x = (x - x[rows[0]])[:, spread > 0] / spread[spread > 0]
                x = np.column_stack([np.ones(n), x])
                targets = np.nan_to_num(values[np.ix_(rows, columns)])
                slopes, _, rank, _ = np.linalg.lstsq(x[rows], targets, 1e-9)
                values[:, columns] -= x @ slopes
                ranks[columns] = rank
    scale = np.sqrt(np.nansum(values[:past] ** 2, axis=0) / np.maximum(counts, 1))
    scale = np.where((counts > ranks + 2) & (scale > 1e-9), scale, np.nan)
    return values / scale, scale * units
