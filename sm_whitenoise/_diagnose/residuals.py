"""The residuals whose predictability is measured, and the lags that may explain them."""

from dataclasses import dataclass, replace

import numpy as np

from .._inference.call import Call
from .._input.sample import Sample
from .._regression.design import Design, Layout, projected_out, stack, unstack
from .._regression.robust import Signs, signs_of
from .._util.arrays import Array


@dataclass(frozen=True)
class Residuals:
    """Each series net of a constant and the model's regressors, scaled to a mean square of 1."""

    values: Array  # (n, p), with 0 where a value is missing
    observed: Array  # (n, p): whether a value is not missing
    # (n, p): the series whose lags are the added regressors. These are the residuals, or after a
    # VAR(k) its backward residuals, which come from regressing the series at lag k + 1 on the
    # regressors of the VAR.
    predictors: Array
    order: int  # k after a VAR(k), and otherwise 0
    basis: Array  # the orthonormal regressors, stacked as `layout` says
    layout: Layout  # whether the equations share regressors or coefficients, as in `Design`
    is_dynamic: bool  # whether the regressors depend on past values of the series
    design: Design | None

    @classmethod
    def of(cls, call: Call) -> "Residuals":
        """Return the least-squares residuals of the call's sample."""
        return cls._of_fit(call.sample, call.shared.unweighted.signs())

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
            kept, is_var = half.testable_series, bool(sample.design and sample.design.order)
            if half.nobs < 2 * (sample.regressors + 2) or not (
                kept.all() if is_var else kept.any()
            ):
                return []
            half = half.select_series(kept)
            halves.append(cls._of_fit(half, signs_of(half.values, half.design, robust=False)))
        return halves

    @classmethod
    def _of_fit(cls, sample: Sample, fit: Signs) -> "Residuals":
        """Return the residuals in `fit`, which is by least squares and holds values, not signs."""
        observed, design = np.isfinite(sample.values), sample.design
        values = predictors = _standardised(fit.values, observed)
        order = design.order if design else 0
        if design and design.next_lag is not None and order:
            predictors = _standardised(
                projected_out(design.next_lag / fit.scale, design.basis), observed
            )
        return cls(
            values, observed, predictors, order, fit.basis, fit.layout, sample.filtered, design
        )

    def added_regressors(self, step: int) -> Array:
        """Return the (n, p) regressors of lag `order + step`, which are 0 before the sample."""
        shift, lagged = step - bool(self.order), np.zeros(self.values.shape)
        lagged[shift:] = self.predictors[: len(lagged) - shift]
        return lagged

    def net_of_regressors(self, values: Array) -> Array:
        """Return (n, p) values less their fit on each series' own regressors."""
        stacked = stack(values * self.observed, self.layout)
        return unstack(projected_out(stacked, self.basis), self.layout, len(values))

    def induced_autocovariance(self, lag: int) -> Array:
        """Return the expected sum of e[t] * e[t - lag] (p,) that is due to estimation alone.

        Here e are the residuals when the errors are white noise with a variance of 1. If the
        regressors are strictly exogenous, the result is minus the sum of the hat matrix's entries
        (t, t - lag). After a dynamic fit or in the joint layout, only the estimated mean counts.
        """
        if self.is_dynamic or self.layout == "joint":
            return -(self.observed[lag:] & self.observed[:-lag]).sum(axis=0) / self.observed.sum(
                axis=0
            )
        sums = np.einsum("mtk,mtk->m", self.basis[:, lag:], self.basis[:, :-lag])
        return -sums * np.ones(self.values.shape[1])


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
    if design is None or design.layout == "joint":
        values -= np.nansum(values[:past], axis=0) / np.maximum(counts, 1)
    else:
        together = design.layout == "shared" and (known == known[:, :1]).all()
        for columns in [np.arange(p)] if together else np.arange(p)[:, None]:
            rows = np.flatnonzero(known[:, columns[0]])
            if len(rows):
                x = design.for_each_series(p)[:n, columns[0]]
                spread = np.ptp(x[rows], axis=0)
                x = (x - x[rows[0]])[:, spread > 0] / spread[spread > 0]
                x = np.column_stack([np.ones(n), x])
                slopes, _, rank, _ = np.linalg.lstsq(
                    x[rows], np.nan_to_num(values[np.ix_(rows, columns)]), 1e-9
                )
                values[:, columns] -= x @ slopes
                ranks[columns] = rank
    scale = np.sqrt(np.nansum(values[:past] ** 2, axis=0) / np.maximum(counts, 1))
    scale = np.where((counts > ranks + 2) & (scale > 1e-9), scale, np.nan)
    return values / scale, scale * units
