"""Check the arguments that all tests share, and build the result that the user receives.

A test function enters `checked_call` to get a `Call`, and passes `Call.run` the function that
computes its `Finding`. The statistics take the sample, its cache and the lags, and not the call.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np

from .._input import as_sample
from .._input.prepared import with_removed_terms
from .._input.sample import ErrorKind, Sample
from .._report.result import NO_PATTERN, UNCORRELATED, Hypotheses, Pattern, WhiteNoiseTestResults
from .._util.arguments import as_generator, check_count, check_jobs, check_signif
from .._util.arrays import DEFAULT_LAGS, Seed
from .._util.errors import DegenerateSampleError, LimitError, ShortSampleError
from .._util.limits import check_memory, check_operations, prefers_cross_products
from .._util.messages import NO_REMARKS, Kind, Remarks, doubt, issue_warnings, note
from .._util.parallel import PANDAS_LOCK, cached_property
from .._util.progress import showing_progress
from .batch import SampleCache
from .cautions import warn_of_bare_residuals, warn_of_untested_season
from .distributions import Verdict, normal_score, simulation_error
from .lags import TestedLags
from .resampling import Resampler

Lags = int | Literal["auto"] | None
CALIBRATIONS = ("corrected", "published", "resampled")
_DEFAULT_SEED = 0  # Without `rng`, the same input always gives the same p-value.
# A Generator changes with use, so it cannot repeat a call. An integer `rng` that has this bit set
# stands for the seed in its lower bits, and takes the Generator's place in a result's options.
_DRAWN_SEED = 2**63
# Shorter samples get a warning. This is half the shortest length at which the size was measured.
_MIN_RELIABLE_NOBS = 30
_TESTS_WITH_GAPS = "spatial_sign_test or adaptive_test with their defaults"


@dataclass(frozen=True)
class Finding:
    """The outcome of a test, before `Call.result` adds the description of the input.

    The fields after the first two are passed on to `WhiteNoiseTestResults` under the same names.
    """

    verdict: Verdict
    remarks: Remarks = NO_REMARKS
    parts: Mapping[str, float] | None = None  # the p-value of each component test
    peak_lag: int | None = None  # the lag with the strongest evidence
    pair: tuple[Hashable, Hashable] | None = None  # the leader and the follower in a max test
    hypotheses: Hypotheses = UNCORRELATED
    horizon: int = 1  # the number of periods that each observation spans
    longest_lag: int = 0  # the last non-seasonal lag tested, which after a VAR can exceed `nlags`
    any_lag: bool = False  # whether slow dependence and cycles were tested, beyond any fixed lag
    pattern: Pattern = NO_PATTERN  # the kind of dependence that stands out
    parts_without_weight: tuple[str, ...] = ()


@dataclass(frozen=True)
class Call:
    """The checked sample and arguments of one call of a test."""

    shared: SampleCache  # the sample, and the work that the steps of the call share
    lags: TestedLags
    signif: float
    resampler: Resampler
    options: Mapping[str, Any]  # the keyword arguments that repeat the call, apart from `nlags`
    rng: int | None  # the value of that argument which gives the resampler's seed
    # Whether the seasonal lags have been chosen, so that no warning about them is needed.
    has_seasons: bool = False
    # For a count model, the sample of its Pearson residuals, which only corrected tests use.
    pearson: Sample | None = None

    @property
    def sample(self) -> Sample:
        return self.shared.sample

    @property
    def nlags(self) -> int:
        return self.lags.count

    def _with_sample(self, sample: Sample, nlags: int) -> "Call":
        shared = SampleCache(sample, nlags, self.resampler.seed)
        return replace(self, shared=shared, lags=replace(self.lags, count=nlags), pearson=None)

    def with_options(self, **options: Any) -> "Call":
        """Return the call with further keyword arguments for its result's `options`."""
        return replace(self, options={**self.options, **options})

    def with_resampling_options(self, **options: Any) -> "Call":
        """Return `with_options` for a test that also takes `n_resamples` and `rng`."""
        draws = {"n_resamples": self.resampler.n_resamples, "rng": self.rng}
        return self.with_options(**draws | options)

    def with_seasons(self, lags: Iterable[int]) -> "Call":
        """Return the call with these seasonal lags to be tested in addition."""
        tested = replace(self.lags, seasons=tuple(sorted(set(lags))))
        return replace(self, lags=tested, has_seasons=True)

    def without_gaps(self, test: str, better: str = _TESTS_WITH_GAPS) -> "Call":
        """Return the call without its empty periods, for a `test` that cannot handle gaps.

        The periods are dropped, with a warning, only if `sample.may_drop_gaps` permits that. Any
        other missing value raises an error, which recommends the test `better`.
        """
        sample = self.sample
        if not sample.has_gaps:
            return self
        present = np.flatnonzero(np.isfinite(sample.values).any(axis=1))
        if not sample.may_drop_gaps or np.isnan(sample.values[present]).any():
            raise DegenerateSampleError(
                f"{test} cannot handle gaps (missing values). Use {better}, which can."
            )
        remarks = sample.remarks.without(Kind.GAPS) + doubt(
            "This test cannot handle gaps (missing values), so the periods on either side of each "
            "gap were joined, which mixes up the lags. adaptive_test keeps the gaps."
        )
        joined = replace(sample, remarks=remarks).select_periods(present)
        return self._with_sample(joined, self.nlags)

    @cached_property
    def corrected(self) -> "Call":
        """Return the call as a test with ``calibration="corrected"`` needs it.

        Terms that were evidently removed from the data, such as a trend, are added to the
        regressors. The residuals of a panel regression are adjusted to the GLS estimates of the
        common slopes. A default number of lags is chosen again for the resulting sample.
        """
        sample = self.pearson or self.sample
        with PANDAS_LOCK:
            sample = sample if sample.n_removed_terms else with_removed_terms(sample)
        if sample.slope_correction is not None:
            values = sample.values - sample.slope_correction
            remarks = note("The common slopes were estimated again, by generalised least squares.")
            sample = replace(sample, values=values, slope_correction=None).with_remarks(remarks)
        nlags = _default_lags(sample, sample.lag_parameters) if self.lags.by_default else self.nlags
        if sample is self.sample and nlags == self.nlags:
            return self
        return self._with_sample(sample, nlags)

    def on(self, sample: Sample) -> "Call":
        """Return a call with the same user arguments on another sample."""
        nlags = _checked_lags(sample, None if self.lags.by_default else self.nlags, False)
        check_resources(sample, nlags, each_lag=self.lags.auto)
        return self._with_sample(sample, nlags)

    @property
    def resampling_note(self) -> Remarks:
        """Return a note on the number and kind of draws behind a resampled p-value."""
        simulated = self.sample.dynamics is not None
        kind = "simulations of a matched model" if simulated else "sign randomisations"
        return note(f"The p-value comes from {self.resampler.n_resamples:,} {kind}.")

    @cached_property
    def remarks(self) -> Remarks:
        """Return the notes and warnings about the input that apply to every test."""
        sample = self.sample
        remarks = sample.remarks
        if sample.nobs < _MIN_RELIABLE_NOBS or self.nlags > sample.nobs / 2:
            remarks += doubt(
                f"With {sample.nobs} observations and nlags={self.nlags}, the p-value is only a "
                f"rough approximation. Use at least {_MIN_RELIABLE_NOBS} observations, and twice "
                "as many observations as lags."
            )
        if self.has_seasons:
            return remarks
        return remarks + warn_of_untested_season(sample, self.nlags)

    def run(
        self, method: str, calibration: str, test: Callable[["Call"], Finding]
    ) -> WhiteNoiseTestResults:
        """Return the result of a corrected or resampled white-noise test, with the common guards.

        Two large shocks are adjacent by chance about once in n samples, and then distort the
        estimates of a correct model. Such a fit is tested without a robust re-estimation, which
        would repair a wrong model too. So a p-value below 1 / n must also hold after one.
        """
        sample = self.sample
        finding = test(self)
        floor = 1 / sample.nobs
        if sample.has_adjacent_outliers and finding.verdict.pvalue < floor:
            refitted = replace(sample, design=sample.original_design)
            floor = min(floor, test(self._with_sample(refitted, self.nlags)).verdict.pvalue)
            if finding.verdict.pvalue < floor:
                text = (
                    "The evidence rests on the timing of a few outliers, so the p-value was raised "
                    "to 1 / nobs, or to the p-value after a robust re-estimation if that is "
                    "smaller. The statistic is the normal score of that p-value."
                )
                remarks = finding.remarks + note(text, Kind.OUTLIER_FLOOR)
                verdict = normal_score(floor, self.signif)
                finding = replace(finding, verdict=verdict, remarks=remarks)
        bare = warn_of_bare_residuals(sample, self.lags.all, finding.verdict.pvalue < self.signif)
        return self.result(method, calibration, replace(finding, remarks=finding.remarks + bare))

    def run_published(
        self, method: str, calibration: str, test: Callable[["Call"], Finding], formula: str
    ) -> WhiteNoiseTestResults:
        """Return the result of an uncorrected, published formula, which allows no gaps."""
        call = self.without_gaps(f"The published {formula} formula")
        finding = test(call)
        remarks = note(
            "This is the formula as published. It does not correct for an estimated mean, "
            "a fitted model or changing volatility: calibration='corrected' does more."
        )
        return call.result(method, calibration, replace(finding, remarks=remarks + finding.remarks))

    def result(self, method: str, calibration: str, finding: Finding) -> WhiteNoiseTestResults:
        """Return the result of any test for the user, and issue its warnings."""
        sample = self.sample
        verdict = finding.verdict
        remarks = self.remarks + finding.remarks
        result = WhiteNoiseTestResults(
            verdict.statistic,
            verdict.crit_value,
            verdict.pvalue,
            verdict.df,
            self.signif,
            method,
            calibration=calibration,
            source=sample.source,
            lags=self.nlags,
            nobs=sample.nobs,
            neqs=len(sample.names),
            notes=(remarks.without(Kind.SEASONS) + remarks).notes,
            doubts=remarks.doubts,
            seasonal_lags=self.lags.seasons,
            route=remarks.route,
            simulation_error=max(remarks.simulation_error, simulation_error(verdict)),
            options={"nlags": "auto" if self.lags.auto else self.nlags, **self.options},
            **{name: x for name, x in vars(finding).items() if name not in ("verdict", "remarks")},
        )
        issue_warnings(result.doubts)
        return result


def _default_lags(sample: Sample, parameters: int) -> int:
    """Return the default number of lags, which is min(10, n / 5) in most cases.

    The number is raised if a portmanteau test would otherwise have no degrees of freedom after the
    estimation of `parameters` dynamic parameters. It never exceeds n - 4.
    """
    min_lags = parameters // len(sample.names) ** 2 + 1
    return min(max(min(DEFAULT_LAGS, sample.nobs // 5), min_lags), sample.nobs - 4)


def _checked_lags(sample: Sample, nlags: Lags, allow_auto: bool) -> int:
    """Return the number of lags to test, after checking the user's `nlags` against the sample."""
    if isinstance(nlags, str) and not (allow_auto and nlags == "auto"):
        raise ValueError(
            f"Unknown nlags {nlags!r}. Pass an integer or None. Only spatial_sign_test, "
            "adaptive_test, posterior_test and diagnose also take 'auto'."
        )
    if nlags is None or isinstance(nlags, str):
        return _default_lags(sample, sample.dynamic_parameters)
    nlags = check_count("nlags", nlags)
    if nlags > sample.nobs - 4:
        raise ShortSampleError(
            f"Too few observations: nlags={nlags} needs at least {nlags + 4}, and there are "
            f"{sample.nobs}. Use nlags={sample.nobs - 4} or less, or more data."
        )
    return nlags


def _with_model_df(sample: Sample, model_df: int) -> Sample:
    """Return the sample with the model_df * p^2 dynamic parameters that the user declared."""
    if not model_df:
        return sample
    if sample.dynamic_parameters:
        raise ValueError(
            "model_df is for bare residuals, and this fit's parameters are counted already. "
            "Leave model_df out, or pass fit.resid with it."
        )
    return replace(sample, dynamic_parameters=model_df * len(sample.names) ** 2)


def check_resources(sample: Sample, nlags: int, each_lag: bool) -> None:
    """Raise a ValueError if even the sum statistics would exceed the limit on memory or work.

    `each_lag` tells whether a statistic is needed for every single lag as well as for their sum.
    """
    n, p = sample.values.shape
    job = f"Testing {n:,} observations of {p:,} series at nlags={nlags}"
    remedy = "Use fewer lags, observations or series."
    by_products = prefers_cross_products(n, p + 2, nlags)
    stored_vectors = min(nlags, 100) if by_products else min(6 * nlags, 3 * n)
    check_memory(stored_vectors * n + (16.0 if each_lag else 5.0) * nlags**2, job, remedy)
    width, smaller_side = p + 2 * sample.regressors, min(n, p)
    # The lagged cross-products of the series are computed once. Those that correct for the fit are
    # computed again for each weighting of the lags.
    repeats = 1 + (nlags if each_lag else 1) * min(sample.regressors / smaller_side, 1)
    lag_operations = 4.0 * nlags * repeats * n * (min(width, n) + 30) ** 2
    check_operations(2.0 * n * smaller_side * p + lag_operations, job, remedy)


def seed_of(rng: Seed) -> tuple[int, int | None]:
    """Return the seed of a call's draws, and a value of `rng` that always gives that seed."""
    if rng is None:
        return _DEFAULT_SEED, None
    if isinstance(rng, Integral) and int(rng) // _DRAWN_SEED == 1:
        return int(rng) - _DRAWN_SEED, int(rng)
    seed = int(as_generator(rng).integers(_DRAWN_SEED))
    return seed, int(rng) if isinstance(rng, Integral) else _DRAWN_SEED + seed


@contextmanager
def checked_call(
    data: Any,
    nlags: Lags,
    signif: float,
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    *,
    allow_auto: bool = False,
    model_df: int = 0,
) -> Iterator[Call]:
    """Check the arguments that all tests share, and yield them as a `Call`.

    Within the context, progress is shown if requested, floating-point underflow is ignored, and a
    MemoryError becomes a ValueError with advice.
    """
    signif = check_signif(signif)
    check_jobs(n_jobs)
    seed, rng = seed_of(rng)
    resampler = Resampler(seed, check_count("n_resamples", n_resamples), n_jobs)
    check_memory(16.0 * n_resamples, f"n_resamples={n_resamples}", "Use fewer resamples.")
    # Tiny tail probabilities and the squares of negligible entries may harmlessly underflow to 0.
    with showing_progress(progress), np.errstate(under="ignore"):
        try:
            sample = data if isinstance(data, Sample) else as_sample(data, exog)
            pearson = None
            if sample.errors is ErrorKind.DISCRETE and sample is not data:
                pearson = sample
                sample = as_sample(data, exog, unscaled_counts=True)
            sample = _with_model_df(sample, check_count("model_df", model_df, 0))
            lag_count = _checked_lags(sample, nlags, allow_auto)
            check_resources(sample, lag_count, each_lag=nlags == "auto")
            left_open = nlags in (None, "auto")
            tested = TestedLags(lag_count, nlags == "auto", left_open, left_open)
            options = {"signif": signif} | ({} if exog is None else {"exog": deepcopy(exog)})
            cache = SampleCache(sample, lag_count, seed)
            yield Call(cache, tested, signif, resampler, options, rng, pearson=pearson)
        except MemoryError:  # The memory checks are rough, and other programs use memory too.
            raise LimitError(
                "The test ran out of memory. Use fewer observations, series or lags, or a smaller "
                "model."
            ) from None
