"""Outliers, and the estimates that they bend. A robust refit would mend those, and pass them."""

from dataclasses import dataclass, replace

import numpy as np

from .._regression.design import Design, with_constant
from .._regression.outliers import Deletion, deletion, deviations, episodes, far_rows, meet
from .._util.arrays import Array, unit_peak
from .._util.messages import counted, doubt, row_text
from .sample import Extract, Sample
from .ties import crowded_columns, tied_columns

# Standard errors beyond chance. Less would warn of more correct fits with heavy tails, and the
# second would reject them too (`corrections.py`).
_INFLUENTIAL, _BEYOND_DOUBT = 1.5, 6.0
_SERIAL = 0.2  # a static fit's move matters only if it has this correlation with past residuals


@dataclass(frozen=True)
class Outliers:
    starts: Array  # the first row of each run of large ones
    series: int
    deviation: float  # the size of the largest, in robust deviations
    ordinary: Array  # the sizes of the other values of its series
    episodes: Array  # (n): the outliers, their aftermath, and the rows whose lags hold those
    distance: float  # how far the estimates move without them, in standard errors
    excess: float  # and how far beyond chance
    coefficients: int
    meet: bool  # whether large values stand within the lags of each other, as no lone error does

    @property
    def influential(self) -> bool:
        return self.excess >= _INFLUENTIAL


def _is_serial(errors: Array, found: Deletion) -> bool:
    pairs = found.ordinary[1:] & found.ordinary[:-1]
    late, early = (x[pairs] - x[pairs].mean(axis=0) for x in (found.move[1:], errors[:-1]))
    return bool(abs(np.vdot(late, early)) > _SERIAL * np.linalg.norm(late) * np.linalg.norm(early))


def steady_rows(sample: Sample) -> Array:
    """The complete rows, without those that a filter cannot yet forecast well."""
    complete = np.asarray(np.isfinite(sample.values).all(axis=1))
    transient = getattr(sample, "transient", None)
    return complete if transient is None else complete & ~transient


def outliers_of(sample: Sample) -> Outliers | None:
    used = steady_rows(sample)
    if used.sum() < len(used) / 2 or not len(far_rows(errors := unit_peak(sample.values[used]))):
        return None
    # Sparse series consist of outliers.
    sparse = tied_columns(sample.outcome, sample.values) | crowded_columns(sample.values).either
    if not len(series := np.flatnonzero(~sparse)):
        return None
    errors = errors[:, series] if sparse.any() else errors
    design = sample.own_design or sample.design or Design(np.empty((len(used), 0)))
    if design.layout != "shared":  # each series is regressed on the derivatives of all
        design = Design(design.regressors.reshape(len(used), -1))
    basis = design.basis if used.all() else with_constant(design.regressors, used)[used]
    memory = max(design.order, -(-sample.lag_parameters // len(sample.names) ** 2))
    if (found := deletion(errors, basis, memory)) is None:
        return None
    each = deviations(errors - found.move)
    sizes, inside = each.max(axis=1)[found.rows], np.zeros(len(used), dtype=bool)
    # A run of far rows counts from its first, though a lag may make a later one the largest.
    runs = np.cumsum(np.diff(found.rows, prepend=-len(used)) > memory + 1)
    large = found.rows[np.isin(runs, runs[sizes >= sizes.max() / 2]) & (sizes >= sizes.max() / 4)]
    inside[used] = episodes(errors, basis, large, memory)
    matters = sample.model and (sample.lag_parameters or _is_serial(errors, found))
    return Outliers(
        np.flatnonzero(used)[large[np.diff(large, prepend=-len(used)) > memory + 1]],
        int(series[each[large[0]].argmax()]),
        float(sizes.max()),
        each[~inside[used], each[found.rows[sizes.argmax()]].argmax()],
        inside,
        found.distance,
        min(found.distance, found.bias) - found.chance if matters else 0.0,
        max(basis.shape[1] - 1, 1) * errors.shape[1],
        meet(deviations(sample.outcome[used]).max(axis=1), large, memory),
    )


def if_influential(fit: Extract, among: int = 1) -> Extract:
    """The fit with a warning, and beyond doubt with no refit. `among` counts a list's fits."""
    if not (fit.model and fit.design and (found := outliers_of(fit))):
        return fit
    if (excess := found.excess - np.sqrt(2 * np.log(among))) < _INFLUENTIAL:
        return fit
    first = row_text(fit.time.label(found.starts[0]))
    text = (
        f"An outlier in row {first} has bent the estimates of the "
        f"{fit.model}: without the {counted(int(found.episodes.sum()), 'row')} that outliers "
        f"touch, they move by {found.distance:.1f} standard errors. "
    )
    remedy = " wn.explain gives the dummies that take those rows out."
    if excess < _BEYOND_DOUBT:
        text += "A test that refits the model judges the mended estimates, and not yours."
        return fit.saying(doubt(text + remedy))
    text += "So the residuals were tested as they are, with no refit."
    fit = replace(fit, design=None, own_design=fit.design, dynamics=None, outliers_meet=found.meet)
    return fit.saying(doubt(text + remedy))
