"""One call of a test: its checked arguments, and the notes that it gathers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._input import Sample, as_sample
from .._kernels.pairs import Pair
from .._kernels.signs import signs_of
from .._null.laws import Verdict
from .._null.matched import MatchedModel, matched_model
from .._null.resampling import Resampler
from .._options import as_generator, check_count, check_jobs, check_memory, check_signif
from .._parallel import one_blas_thread
from .._progress import showing_progress
from .._results import WhiteNoiseTestResults
from .._typing import Seed
from .._warnings import warn_of

Lags = int | Literal["auto"] | None
CALIBRATIONS = ("corrected", "published", "resampled")
_DEFAULT_SEED = 0
_FEW_ROWS = 30


@dataclass
class Job:
    sample: Sample
    nlags: int
    auto: bool
    signif: float
    resampler: Resampler
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def require_no_gaps(self, test: str) -> None:
        if self.sample.has_gaps:
            raise ValueError(
                f"{test} cannot handle gaps (missing values). Use spatial_sign_test or "
                "adaptive_test with their defaults, which can."
            )

    def use_published(self, test: str) -> None:
        """Check and describe a formula that is used exactly as it is printed."""
        self.require_no_gaps(f"The published {test} formula")
        self.notes.append(
            "This is the formula as published. It makes no allowance for an estimated mean, "
            "a fitted model or changing volatility: calibration='corrected' does more."
        )

    @cached_property
    def model(self) -> MatchedModel:
        """A model to simulate, whose fits resemble the user's."""
        sample = self.sample
        assert sample.dynamics is not None
        with one_blas_thread():
            signs = signs_of(sample.values, sample.design)
            return matched_model(sample.dynamics, signs, self.resampler.seed)

    def result(
        self,
        method: str,
        calibration: str,
        verdict: Verdict,
        peak: Pair | None = None,
        **details: Any,
    ) -> WhiteNoiseTestResults:
        sample = self.sample
        if peak is not None:
            details["pair"] = (sample.names[peak.leader], sample.names[peak.follower])
            details["peak_lag"] = peak.lag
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
            notes=list(dict.fromkeys([*sample.notes, *self.notes])),
            doubts=list(dict.fromkeys([*sample.doubts, *self.doubts])),
            **details,
        )
        warn_of(result.doubts)
        return result


def _lags(sample: Sample, nlags: Lags, allow_auto: bool) -> int:
    if isinstance(nlags, str) and not (allow_auto and nlags == "auto"):
        raise ValueError(
            f"Unknown nlags {nlags!r}. Pass an integer or None. Only spatial_sign_test, "
            "adaptive_test and diagnose also take 'auto'."
        )
    if nlags is None or nlags == "auto":
        for_freedom = sample.dynamic_parameters // len(sample.names) ** 2 + 1
        return min(max(min(10, sample.nobs // 5), for_freedom), sample.nobs - 4)
    nlags = check_count("nlags", nlags)
    if nlags > sample.nobs - 4:
        raise ValueError(
            f"Too few rows: nlags={nlags} needs at least {nlags + 4}, and there are "
            f"{sample.nobs}. Use nlags={sample.nobs - 4} or less, or more rows."
        )
    return nlags


@contextmanager
def running(
    data: Any,
    nlags: Lags,
    signif: float,
    exog: Any = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
    allow_auto: bool = False,
) -> Iterator[Job]:
    """Check the arguments that all tests share."""
    signif = check_signif(signif)
    check_jobs(n_jobs)
    seed = _DEFAULT_SEED if rng is None else int(as_generator(rng).integers(2**63))
    resampler = Resampler(seed, check_count("n_resamples", n_resamples), n_jobs)
    check_memory(16.0 * n_resamples, f"n_resamples={n_resamples}", "Use fewer resamples.")
    # Far tails and the squares of negligible entries may underflow to 0, as they should.
    with showing_progress(progress), np.errstate(under="ignore"):
        sample = as_sample(data, exog)
        job = Job(sample, _lags(sample, nlags, allow_auto), nlags == "auto", signif, resampler)
        numbers = job.nlags * (len(sample.values) + 16.0 * job.nlags)
        check_memory(numbers, f"nlags={job.nlags}", "Use fewer lags.")
        if sample.nobs < _FEW_ROWS or job.nlags > sample.nobs / 2:
            job.doubts.append(
                f"With {sample.nobs} rows and nlags={job.nlags}, the p-value is rough. Use at "
                f"least {_FEW_ROWS} rows, and twice as many rows as lags."
            )
        yield job
