"""Hold the samples on which statistics are computed, and cache the work that they share.

A `Batch` is the observed sample or a stack of simulated ones, with its regressors. `SampleCache`
holds the versions of the observed sample that the steps of one call need, each computed once.

A *stale price* is a value that repeats the central mode of its series, such as the zero return of
an unchanged price. _input/ties.py detects them.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from .._input.sample import ErrorKind, Sample
from .._input.ties import (
    Concentration,
    coarse_columns,
    concentrated_columns,
    stale_entries,
    stale_rows,
)
from .._regression.basis import basis_with_constant
from .._regression.design import Design
from .._regression.imputation import has_partial_rows, imputed
from .._regression.robust import Signs, signs_of
from .._util.arrays import Array
from .._util.limits import check_memory
from .._util.messages import NO_REMARKS, Kind, Remarks, note
from .._util.parallel import cached_property, one_blas_thread
from .predictable_median import MIN_AFFECTED_SHARE, tied_series, why_median_is_predictable
from .var_bias import MatchedModel, matched_model

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Batch:
    """The observed sample (n, p) or simulated samples (samples, n, p), with cached fits."""

    values: Array
    design: Design | None  # the regressors, or None if only a centre is estimated
    robust: bool = True  # whether observations with a large norm are downweighted
    pooled: bool = False  # whether the null variance of the first sample is used for all samples
    # If values were imputed, `Imputation.missing_variance`. The series are then standardised.
    missing_variance: Array | None = None
    _done: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def cached(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Return `compute()`, which is evaluated only on the first request for `key`."""
        if key not in self._done:
            self._done[key] = compute()
        return self._done[key]

    def signs(self, rescale: bool = True, robust: bool = True) -> Signs:
        """Return the spatial signs of the residuals from the regression on `design`.

        With `rescale`, each series is first divided by its scale. If `robust` or `self.robust` is
        False, the fit is by least squares and all observations have the same weight. `rescale` is
        ignored after imputation, which has already standardised the series.
        """
        if self.robust and not robust:
            return self.least_squares().signs(rescale)
        return self.cached(("signs", rescale), lambda: self._signs(rescale))

    def _signs(self, rescale: bool) -> Signs:
        if self.missing_variance is None:
            return signs_of(self.values, self.design, rescale=rescale, robust=self.robust)
        signs = signs_of(self.values, self.design, rescale=False, robust=self.robust)
        return replace(signs, missing_variance=self.missing_variance)

    def completed(self, robust: bool = True) -> "Batch":
        """Return the sample with each missing value imputed from the same period.

        With ``robust=False`` the sample is centred, and will be fitted, by least squares.
        """
        robust = robust and self.robust
        is_single = self.values.ndim == 2
        if not (is_single and self.cached("partial", lambda: has_partial_rows(self.values))):
            return self if robust else self.least_squares()
        return self.cached(("completed", robust), lambda: self._imputed(robust))

    def _imputed(self, robust: bool) -> "Batch":
        """Return a new batch of the standardised residuals, with the missing values imputed."""
        signs, observed, design = self.signs(), np.isfinite(self.values), self.design
        regressors = design.regressors if design and design.is_shared else self.values[:, :0]
        basis = basis_with_constant(regressors, np.asarray(observed.any(axis=1)))
        imputation = imputed(signs, observed, basis, robust)
        if design and design.is_joint:  # Common coefficients depend on the units.
            design = replace(design, regressors=design.regressors / signs.scale[:, None])
        return Batch(
            imputation.values, design, robust, missing_variance=imputation.missing_variance
        )

    def least_squares(self) -> "Batch":
        """Return the same samples, to be fitted by least squares without any downweighting."""
        if not self.robust:
            return self
        return self.cached("least squares", lambda: replace(self, robust=False))


class SampleCache:
    """The versions of the observed sample that the steps of one call share, computed on demand.

    The attribute `coarse` tells whether the sample comes from a regression with a discrete outcome,
    which is then fitted by least squares.
    """

    def __init__(self, sample: Sample, nlags: int, seed: int) -> None:
        self.sample = sample
        self._nlags = nlags
        self._seed = seed
        # If `sample` holds only some of the user's series: the cache of them all, and their mask.
        self.parent: tuple[SampleCache, Array] | None = None

    @cached_property
    def coarse(self) -> bool:
        return _has_discrete_outcome(self.sample)

    def of_draw(self, values: Array, design: Design | None) -> "SampleCache":
        """Return the cache of a bootstrap sample, which takes the same route as the observed one.

        Its stale prices are masked already. It has no dynamics, so no bias of a VAR is removed.
        """
        sample = replace(self.sample, values=values, design=design)
        sample = replace(sample, dynamics=None, errors=ErrorKind.FILTERED)
        draw = SampleCache(sample, self._nlags, self._seed)
        for name in ("coarse", "tied", "concentration", "predictable_median_reason"):
            setattr(draw, name, getattr(self, name))
        draw.continuous = self.continuous
        if self.continuous and self.continuous.parent:
            kept = self.continuous.parent[1]
            draw.continuous = self.continuous.of_draw(
                values[:, kept], design and design.select_series(kept)
            )
        return draw

    def free_copies(self) -> None:
        """Free the cached copies of the data. They are rebuilt if a later step needs them."""
        for name in ("whole", "_without_stale_values"):
            self.__dict__.pop(name, None)

    @cached_property
    def whole(self) -> Batch:
        """Return the sample with all its values, including any stale prices."""
        return self._batch(self.sample.values)

    def _batch(self, values: Array) -> Batch:
        n, k = len(self.sample.values), self.sample.regressors
        job = f"Refitting {n:,} observations"
        check_memory(9.0 * n * k, job, "Use fewer observations, or a smaller model.")
        return Batch(values, self.sample.design, robust=not self.coarse)

    def observed(self) -> tuple[Batch, Remarks]:
        """Return the sample as the sign statistics take it, with a note on any special treatment.

        Stale prices become missing values, because they have no direction to predict.
        """
        if self.coarse:
            return self.whole, note(
                "The outcome takes few distinct values, so the test uses the residuals themselves "
                "instead of their spatial signs.",
                Kind.LEAST_SQUARES,
            )
        return self._without_stale_values

    @cached_property
    def _without_stale_values(self) -> tuple[Batch, Remarks]:
        values, remarks = _mask_stale_values(self.sample, self._nlags)
        return self.whole if values is self.sample.values else self._batch(values), remarks

    @cached_property
    def tied(self) -> Array:
        """Return a mask (p,) of the series whose fitted outcome is mostly tied or discrete."""
        return tied_series(self.sample)

    @cached_property
    def concentration(self) -> Concentration:
        """Return which series are concentrated at one point, as series of rare events are."""
        return concentrated_columns(self.sample.values)

    @property
    def has_concentrated_series(self) -> bool:
        # The residuals of a GLM of rare events vary with the forecast, which hides their ties.
        has_events = self.sample.errors is ErrorKind.DISCRETE and self.tied.any()
        return bool(has_events or self.concentration.either.any())

    @cached_property
    def predictable_median_reason(self) -> str:
        """Return why the median may be predictable although the mean is not, or else ""."""
        return why_median_is_predictable(
            self.sample, self.tied, self.concentration.either, lambda: self.observed()[0].signs()
        )

    @cached_property
    def continuous(self) -> "SampleCache | None":
        """Return the cache of the series without ties, if signs are valid for them but not for all.

        Their regressors stay as they are, and so include the lags of the other series.
        """
        kept = ~(self.tied | self.concentration.either)
        if not self.predictable_median_reason or kept.all() or not kept.any():
            return None
        sample = self.sample.select_series(kept)
        if sample.dynamics:  # The bias of a statistic grows with the number of tested equations.
            dynamics = replace(sample.dynamics, target=sample.dynamics.target[:, kept])
            sample = replace(sample, dynamics=dynamics)
        cache = SampleCache(sample, self._nlags, self._seed)
        cache.parent = self, kept
        return None if cache.predictable_median_reason else cache

    @cached_property
    def pairwise_median_reason(self) -> str:
        """Return `predictable_median_reason` if that also applies to the sign max, or else "".

        The sign max is the largest sign statistic over all pairs of series. Sparse data are exempt
        if they have no model or regressors, and do not look like residuals. There the statistics of
        the signs have the correct size, and far more power than those of the values. That needs
        complete periods, because the sign of a tied value depends on how many series are observed.
        """
        sample = self.sample
        if self.predictable_median_reason and not (sample.model or sample.design):
            sparse, echoing = self.concentration
            if sparse.any() and not (echoing.any() or has_partial_rows(sample.values)):
                return ""
        return self.predictable_median_reason

    @property
    def unweighted(self) -> Batch:
        """Return the sample for least squares, with no downweighting and with stale prices kept.

        Treating tied values as missing would select observations on the outcome.
        """
        return self.whole.least_squares()

    @cached_property
    def model(self) -> MatchedModel:
        """Return the matched model, whose simulated fits resemble the user's fit."""
        assert self.sample.dynamics is not None
        if self.parent:
            return self.parent[0].model
        with one_blas_thread():
            return matched_model(self.sample.dynamics, self.whole.signs(), self._seed)


def _has_discrete_outcome(sample: Sample) -> bool:
    """Return whether the sample comes from a regression of counts or coarsely rounded values.

    The conditional median of such an outcome jumps with the regressors, so a sign test would reject
    a correct model of the mean. Nor is the modal value a stale price: dropping it would select
    observations on the outcome.
    """
    if sample.filtered or sample.design is None:
        return False
    varies = np.ptp(sample.design.regressors[np.isfinite(sample.values).any(axis=1)], axis=0).any()
    return varies and coarse_columns(sample.outcome, sample.values).mean() >= MIN_AFFECTED_SHARE


def _mask_stale_values(sample: Sample, nlags: int) -> tuple[Array, Remarks]:
    """Return the values (n, p) with NaN for stale prices, and a note that counts them.

    The result is `sample.values` itself if no value is stale, if too few observations would remain,
    or if the residuals were filtered, and so depend on earlier outcomes or on a fitted volatility.
    """
    values, outcome = sample.values, sample.outcome
    if sample.filtered:
        return values, NO_REMARKS
    stale_periods = stale_rows(outcome)
    stale_values = stale_entries(outcome)
    if stale_values is None:
        if not stale_periods.any():
            return values, NO_REMARKS
        stale_values = np.zeros(values.shape, bool)
    stale = stale_periods[:, None] | stale_values
    # A series must keep enough observations to estimate its centre or its regression.
    stale &= (np.isfinite(values) & ~stale).sum(axis=0) > sample.regressors + 1
    periods_left = (np.isfinite(values) & ~stale).any(axis=1).sum()
    if not stale.any() or periods_left < sample.regressors + nlags + 4:
        return values, NO_REMARKS
    return np.where(stale, np.nan, values), note(
        f"{np.count_nonzero(stale & np.isfinite(values)):,} values repeat the most common "
        "value of their series, as stale prices do. They are treated as periods without a price "
        "change, and keep their place in time.",
        Kind.STALE_PRICES,
    )
