"""Detect outliers that distort the estimates of a fitted model.

A robust re-estimation would undo the distortion, so the test would not reject a model whose own
estimates are wrong. The distortion is measured as in Cook's distance: the model is fitted again
without the outliers, and without the periods whose lagged regressors contain them.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._regression.basis import basis_with_constant
from .._regression.design import Design
from .._regression.outliers import (
    DeletionDiagnostics,
    absolute_robust_scores,
    deletion_diagnostics,
    outlier_episodes,
    outlier_periods,
    outliers_are_adjacent,
)
from .._util.arrays import Array, scaled_by_max_abs
from .._util.messages import Kind, doubt, format_count, format_row_label
from .sample import Extract, Sample
from .ties import concentrated_columns, tied_columns

# Two thresholds on the change in the estimates, in standard errors beyond its sampling error. The
# first gives a warning, and the second also rules out re-estimation. Lower values would warn of,
# and reject, more correct fits with heavy tails (`benchmarks/corrections.py`).
_INFLUENCE_TO_WARN, _INFLUENCE_TO_SKIP_REFIT = 1.5, 6.0
# In a static model, a change in the fitted values matters only if its correlation with the lagged
# residuals exceeds this.
_MIN_SERIAL_CORRELATION = 0.2


@dataclass(frozen=True)
class Outliers:
    """The largest outliers of a sample, and their influence on the estimates."""

    starts: Array  # the first period of each run of large outliers
    series: int  # the series in which the first of those outliers is largest
    deviation: float  # the magnitude of the largest outlier, in robust standard deviations
    ordinary: Array  # the magnitudes of the largest outlier's series outside the `episodes`
    episodes: Array  # (n,): True for outliers, their aftermath, and periods with either as lags
    distance: float  # how far the estimates move without the outliers, in standard errors
    # The part of `distance` that is bias, less what sampling error would give. It is 0 for a table,
    # and for a static model whose change in fitted values is unrelated to the lagged residuals.
    excess: float
    coefficients: int  # the number of slopes in all equations, counting at least one in each
    # Whether two large outcomes lie within the model's lags of each other, which a single
    # recording error would not cause.
    meet: bool

    @property
    def influential(self) -> bool:
        return self.excess >= _INFLUENCE_TO_WARN


def _change_follows_residuals(errors: Array, refit: DeletionDiagnostics) -> bool:
    """Return whether the change in the fitted values is correlated with the lagged residuals."""
    pairs = refit.ordinary[1:] & refit.ordinary[:-1]
    change = refit.fitted_change[1:]
    change, lagged = (x[pairs] - x[pairs].mean(axis=0) for x in (change, errors[:-1]))
    norms = np.linalg.norm(change) * np.linalg.norm(lagged)
    return bool(abs(np.vdot(change, lagged)) > _MIN_SERIAL_CORRELATION * norms)


def steady_state_periods(sample: Sample) -> Array:
    """Return a mask (n,) of the complete periods, without a Kalman filter's transient ones."""
    complete = np.asarray(np.isfinite(sample.values).all(axis=1))
    transient = getattr(sample, "transient", None)
    return complete if transient is None else complete & ~transient


def outliers_of(sample: Sample) -> Outliers | None:
    """Return the sample's outliers and their influence on its estimates, or None.

    The result is None if there are no outliers, or too few ordinary periods to judge them by. Tied
    and sparse series are not searched. The search needs complete periods, so neither are series
    with less than half the observations of the longest.
    """
    counts = np.isfinite(sample.values).sum(axis=0)
    long = np.flatnonzero(2 * counts >= counts.max())
    if len(long) < len(counts):
        found = outliers_of(sample.select_series(2 * counts >= counts.max()))
        return found and replace(found, series=int(long[found.series]))
    used = steady_state_periods(sample)
    if used.mean() < 0.5:
        return None
    errors = scaled_by_max_abs(sample.values[used])
    if not len(outlier_periods(errors)):
        return None
    # In a sparse series, every value away from the usual one would look like an outlier.
    sparse = tied_columns(sample.outcome, sample.values)
    sparse = sparse | concentrated_columns(sample.values).either
    if not len(series := np.flatnonzero(~sparse)):
        return None
    errors = errors[:, series] if sparse.any() else errors
    design = sample.original_design or sample.design or Design(np.empty((len(used), 0)))
    if not design.is_shared:  # use the regressors of all the equations for each series
        design = Design(design.regressors.reshape(len(used), -1))
    basis = design.basis if used.all() else basis_with_constant(design.regressors, used)[used]
    n_lags = max(design.lags.order, -(-sample.lag_parameters // len(sample.names) ** 2))
    if (refit := deletion_diagnostics(errors, basis, n_lags)) is None:
        return None
    magnitudes = absolute_robust_scores(errors - refit.fitted_change)
    peaks, in_episode = magnitudes.max(axis=1)[refit.rows], np.zeros(len(used), dtype=bool)
    # A run of outliers is dated from its first period, although a lagged regressor may make a
    # later residual the largest.
    runs = np.cumsum(np.diff(refit.rows, prepend=-len(used)) > n_lags + 1)
    large = refit.rows[np.isin(runs, runs[peaks >= peaks.max() / 2]) & (peaks >= peaks.max() / 4)]
    in_episode[used] = outlier_episodes(errors, basis, large, n_lags)
    can_bias = sample.model and (sample.lag_parameters or _change_follows_residuals(errors, refit))
    outcome_magnitudes = absolute_robust_scores(sample.outcome[used]).max(axis=1)
    starts = np.flatnonzero(used)[large[np.diff(large, prepend=-len(used)) > n_lags + 1]]
    first_series = int(series[magnitudes[large[0]].argmax()])
    deviation = float(peaks.max())
    ordinary = magnitudes[~in_episode[used], magnitudes[refit.rows[peaks.argmax()]].argmax()]
    excess = refit.excess if can_bias else 0.0
    slopes = max(basis.shape[1] - 1, 1) * errors.shape[1]
    meet = outliers_are_adjacent(outcome_magnitudes, large, n_lags)
    return Outliers(
        starts, first_series, deviation, ordinary, in_episode, refit.distance, excess, slopes, meet
    )


def check_influential_outliers(fit: Extract, n_fits: int = 1) -> Extract:
    """Return the fit with a warning if outliers have distorted its estimates.

    If the distortion is very large, the fit also loses its design, so that no test re-estimates it.
    `n_fits` is the length of the list that the fit belongs to. The thresholds rise by about the
    expected maximum of that many standard normal variables.
    """
    if not (fit.model and fit.design and (outliers := outliers_of(fit))):
        return fit
    if (excess := outliers.excess - np.sqrt(2 * np.log(n_fits))) < _INFLUENCE_TO_WARN:
        return fit
    first = format_row_label(fit.time.label(outliers.starts[0]))
    text = (
        f"An outlier in period {first} has distorted the estimates of the "
        f"{fit.model}: without the {format_count(int(outliers.episodes.sum()), 'period')} that "
        f"outliers affect, the estimates move by {outliers.distance:.1f} standard errors. "
    )
    remedy = " wn.explain gives the dummies that take those periods out."
    if excess < _INFLUENCE_TO_SKIP_REFIT:
        text += "A test that refits the model judges the re-estimated model, and not yours."
        return fit.with_remarks(doubt(text + remedy, Kind.OUTLIER_ADVICE))
    text += "So the residuals were tested as they are, with no refit."
    fit = replace(fit, original_design=fit.design, has_adjacent_outliers=outliers.meet)
    fit = replace(fit, design=None, dynamics=None)
    return fit.with_remarks(doubt(text + remedy, Kind.NO_REFIT))
