"""Read a panel regression as one series of residuals for each entity.

The residuals are reshaped from long format to a table (n, p) of n periods and p entities. The
slopes that all entities have in common are re-estimated by GLS, because their estimation error
would otherwise look like autocorrelation.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ..._regression.design import Design
from ..._regression.effects import EffectsDesign
from ..._regression.imputation import FactorModel, principal_loadings
from ..._regression.robust import signs_of
from ..._util.arrays import Array
from ..._util.limits import check_memory
from ..._util.messages import NO_REMARKS, STRICT_ALPHA, Remarks, doubt, note
from ..instruments import refitted_on_past
from ..joined import design_of_equations
from ..lagged_regressors import find_lags
from ..sample import MIN_ROWS, ErrorKind, Extract
from ..time.timeline import Timeline
from ..weighted_lags import follow_lagged_outcome, unweighted
from .panel_keys import PanelKey

# The first few factors cause nearly all the error of least squares. With more, that error itself
# would pass for factors, and GLS could not remove it.
_MAX_POOLED_FACTORS = 4
# The number of entities, those with the longest series, in which lags of the outcome are sought
# among the regressors. A few are enough, because the entities share their regressors.
_LAG_SEARCH_ENTITIES = 3


def as_panel(
    long: Extract,
    entities: PanelKey,
    periods: PanelKey,
    categories: Sequence[Array] = (),
    has_effects: bool = False,
) -> Extract:
    """Return the residuals of a regression on a long table, with a column for each entity.

    Regressors that belong to one entity, lags of the outcome and effects for groups of periods
    become the regressors of each entity's own equation. The other regressors have common slopes,
    and `slope_correction` records how their re-estimation would change the fitted values.

    The keys have a code for each row, including those that the model dropped. `categories` has an
    array for each effect that the model absorbed, other than those of the entities and periods,
    with the category of each residual. `has_effects` says that the model has random effects, and
    suppresses the warning that the entities' mean residuals differ.
    """
    rows, columns = (np.delete(key.codes, list(long.dropped)) for key in (periods, entities))
    if min(rows.min(), columns.min()) < 0:
        raise ValueError(
            f"Some rows of the panel have no {entities.name!r} or no {periods.name!r}. Drop those "
            "rows, and fit again."
        )
    shape = len(periods.labels), len(entities.labels)
    if len(np.unique(rows * shape[1] + columns)) < len(rows):
        raise ValueError(
            f"The panel has two rows for one {entities.name!r} in one {periods.name!r}. Drop or "
            "combine the duplicate rows, and fit again."
        )
    check_memory(14.0 * shape[0] * shape[1], "Testing this panel", "Test fewer entities.")

    def wide(values: Array, blank: float = np.nan) -> Array:
        table = np.full((*shape, *values.shape[1:]), blank, float)
        table[rows, columns] = values
        return table

    values, outcome = wide(long.values[:, 0]), wide(long.outcome[:, 0])
    regressors = long.design.regressors if long.design else np.ones((len(rows), 1))
    endogenous = np.zeros(regressors.shape[1], dtype=bool)
    if (errors := long.first_stage_errors) is not None:
        endogenous |= errors.any(axis=0)
        regressors = refitted_on_past(wide(regressors, 0), wide(errors, 0), values)[rows, columns]
    root_weights = np.ones(len(rows)) if long.root_weights is None else long.root_weights
    plain_outcome = outcome if long.root_weights is None else wide(long.inputs[0][0][:, 0])
    plain = unweighted(regressors, root_weights)
    is_own, is_common, n_lags = _split_regressors(plain, plain_outcome, rows, columns, endogenous)
    dummies = [_own_dummies(each, columns) for each in categories]
    # The first column is the entity's effect, which centring does not remove if the weights vary.
    effects = np.column_stack([np.ones(len(rows)), *dummies]) * root_weights[:, None]
    common = regressors[:, is_common]
    is_own = np.hstack([is_own, _varies_within(effects, columns, shape[1])])
    regressors = np.hstack([regressors, effects])
    max_own = is_own.sum(axis=1).max() + 1 if is_own.any() else 0  # The 1 is for the constant.
    usable = np.isfinite(values).sum(axis=0) > max_own + 2
    usable &= np.fmax.reduce(outcome, axis=0) > np.fmin.reduce(outcome, axis=0)
    if len(np.unique(rows)) < MIN_ROWS or not usable.any():
        raise ValueError(
            f"The panel has {len(np.unique(rows))} periods. These tests draw their evidence from "
            f"time, and need at least {MIN_ROWS} periods in which an entity's outcome varies. For "
            "a short panel, use Wooldridge's or Arellano and Bond's test."
        )
    remarks = note(
        f"Read the fit as a panel, with a series for each {entities.name!r} and time in "
        f"{periods.name!r}. Each series was centred on its own mean."
    )
    of_dummies = (plain[:, is_common] == 1) @ np.arange(1, common.shape[1] + 1)
    remarks = sum((_warn_of_cohorts(x, rows, columns) for x in [*categories, of_dummies]), remarks)
    if not usable.all():
        remarks += note(
            f"Left out {np.sum(~usable):,} of the {len(usable):,} entities, whose outcome is "
            "constant or has too few observations."
        )
    values = values[:, usable]
    design = None
    if max_own:
        own = [regressors[columns == j][:, is_own[j]] for j in np.flatnonzero(usable)]
        designs = [Design(np.insert(each, 0, 1.0, axis=1)) for each in own]
        positions = [rows[columns == j] for j in np.flatnonzero(usable)]
        design = design_of_equations(designs, positions, np.isfinite(values))
        if design and max_own > n_lags + 2:  # more than the lags, the constant and the weights
            by_entity = design.regressors.reshape(shape[0], -1, design.regressors.shape[-1])
            design = EffectsDesign(by_entity * np.ones((values.shape[1], 1)))
    check_memory(4.0 * outcome.size * common.shape[1], "Testing this panel", "Use fewer entities.")
    robust = long.errors is not ErrorKind.DISCRETE
    return replace(
        long,
        values=values,
        outcome=outcome[:, usable],
        names=tuple(entities.labels[usable].tolist()),
        time=Timeline.of(pd.Index(periods.labels), shape[0], periods.times),
        design=design,
        dropped=(),
        may_drop_gaps=False,
        is_panel=True,
        slope_correction=slope_correction(values, wide(common, 0.0)[:, usable], design, robust),
        lagged_regressors=n_lags * int(usable.sum()),
        errors=max(long.errors, ErrorKind.filtered_if(n_lags)),
    ).with_remarks(remarks + (NO_REMARKS if has_effects else _warn_of_entity_effects(values)))


def _varies_within(values: Array, groups: Array, count: int) -> Array:
    """Return whether each column of (rows, k) values varies within each group: (count, k)."""
    grouped = pd.DataFrame(values).groupby(groups)
    return (grouped.max() > grouped.min()).reindex(range(count), fill_value=False).to_numpy(bool)


def _own_dummies(categories: Array, columns: Array) -> Array:
    """Return dummies (rows, m) for the categories in which an entity has several observations.

    Each entity numbers its own categories, so m is the most that one entity has. A category of a
    single period, such as an industry in one month, needs no dummy: subtracting its mean leaves the
    periods uncorrelated.
    """
    cells = pd.DataFrame({"entity": columns, "category": categories})
    repeated = cells["category"].where(cells.duplicated(keep=False))
    return pd.get_dummies(repeated.groupby(columns).rank(method="dense")).to_numpy(dtype=float)


def _warn_of_cohorts(categories: Array, rows: Array, columns: Array) -> Remarks:
    """Warn if the entities pass through the categories at different times, one period in each."""
    cells = pd.DataFrame({"entity": columns, "category": categories})
    spans_periods = pd.Series(rows).groupby(categories).transform("nunique") > 1
    if (spans_periods & ~cells.duplicated(keep=False)).mean() < 0.5:
        return NO_REMARKS
    return doubt(
        "Some effects join different periods of different entities, as dummies for age do. "
        "That makes the residuals correlated over time, and the test does not correct for it. "
        "Replace them by a few regressors, such as a polynomial."
    )


def _split_regressors(
    regressors: Array, outcome: Array, rows: Array, columns: Array, lagged: Array
) -> tuple[Array, Array, int]:
    """Return masks of the own (p, k) and the common (k,) regressors, and the number of lags.

    `rows` and `columns` give the period and the entity of each row of the long table, and `lagged`
    marks any regressors that are known to depend on past errors. An entity's own regressors are
    those, the lagged outcomes, and any that vary over time for it alone. So are the dummies for
    groups of periods, such as years, if they bias an autocorrelation by over half a standard error.
    The common regressors are the others that vary both over time and across entities.

    Entity and time effects are in neither group: the tests centre each series, and subtracting the
    mean of each period leaves the periods uncorrelated.
    """
    n, p = outcome.shape
    k = regressors.shape[1]
    varies_in_time = _varies_within(regressors, columns, p)
    varies_across = _varies_within(regressors, rows, n).any(axis=0)
    for j in np.argsort(-np.isfinite(outcome).sum(axis=0))[:_LAG_SEARCH_ENTITIES]:
        of_entity = np.full((n, k), np.nan)
        of_entity[rows[columns == j]] = regressors[columns == j]
        lagged = lagged | follow_lagged_outcome(outcome[:, [j]], of_entity)
        lagged[[lag.regressor for lag in find_lags(outcome[:, [j]], of_entity)]] = True
    n_entities = varies_in_time.sum(axis=0)
    is_pooled = n_entities > 1
    is_grouping = np.isin(np.nan_to_num(regressors), (0, 1)).all(axis=0)
    is_grouping &= np.nansum(regressors, axis=0) > n_entities  # over one period for an entity
    is_grouping &= (varies_in_time & is_grouping).sum(axis=1).max() > np.sqrt(n) / 2
    is_own = (lagged & is_pooled) | (varies_in_time & (is_grouping | (n_entities == 1)))
    n_lags = int(np.sum(lagged & is_pooled) or lagged.any())
    return is_own, is_pooled & varies_across & ~(lagged | is_grouping), n_lags


def _warn_of_entity_effects(residuals: Array) -> Remarks:
    """Warn if the entities' mean residuals differ clearly, which centring would hide.

    This is an analysis of variance, net of each period's mean, and with the variance of an
    entity's mean corrected for first-order autocorrelation.
    """
    observed = np.isfinite(residuals)
    errors = np.where(observed, residuals / np.nanmax(np.abs(residuals)), 0.0)
    errors -= (errors.sum(axis=1) / np.maximum(observed.sum(axis=1), 1))[:, None] * observed
    counts, p = observed.sum(axis=0), residuals.shape[1]
    means = errors.sum(axis=0) / counts
    errors -= means * observed
    squares = np.sum(errors**2, axis=0)
    if p < 2 or not squares.any():
        return NO_REMARKS
    # The last term offsets the downward bias of an autocorrelation of centred series.
    rho = np.clip(np.vdot(errors[1:], errors[:-1]) / squares.sum() + 2 / counts.mean(), 0, 0.99)
    variances = squares / (counts - 1) * (1 + rho) / (1 - rho)
    df = variances.sum() ** 2 / (variances @ variances)  # Satterthwaite's approximation
    ratio = counts @ means**2 / variances.sum()
    if special.fdtrc(df, df * (counts.mean() - 1), ratio) > STRICT_ALPHA:
        return NO_REMARKS
    return doubt(
        "The mean residual differs clearly between the entities, which makes the errors of the "
        "pooled model correlated at every lag. The test centres each series, so its p-value does "
        "not reflect that. Add entity effects to the model."
    )


def slope_correction(
    residuals: Array, regressors: Array, own: Design | None, robust: bool = True
) -> Array | None:
    """Return the change (n, p) in the fitted values if the slopes are estimated by GLS.

    `regressors` has shape (n, p, k), and `own` holds any regressors with a coefficient for each
    entity. With a common factor in the errors, least squares estimates a common slope only at the
    rate of the number of periods. Its error, times a persistent regressor, is autocorrelated in
    every entity, and a sum over many entities would detect that. GLS under a factor model uses
    the cross-section too, so its error is negligible. With `robust`, large errors are downweighted.
    """
    _, p, k = regressors.shape
    observed = np.isfinite(residuals)
    if not k or p < 2:
        return None
    signs = signs_of(residuals, own, robust=robust)
    factors = principal_loadings(signs.values, observed, _MAX_POOLED_FACTORS)
    model = FactorModel(*factors, 1.0 * observed)
    weights = signs.weights[:, None]
    regression = replace(signs.regression, weights=None)
    regressors = regressors / np.abs(regressors).max(axis=(0, 1)).clip(1e-300)

    def within(values: Array) -> Array:
        """Return (n, p) values over each series' scale, net of each entity's own regressors."""
        return regression.residuals(np.where(observed, values / signs.scale, 0.0))

    # The GLS step is an instrumental-variables regression. The instruments are the regressors net
    # of the common factors, with each period weighted as in the robust fit of the spatial signs.
    centred = np.array([within(regressors[:, :, i]) for i in range(k)])
    instruments = np.array([model.idiosyncratic(each) * weights for each in centred]).reshape(k, -1)
    moments = instruments @ centred.reshape(k, -1).T
    scores = instruments @ within(residuals).ravel()
    return regressors @ np.linalg.lstsq(moments, scores, rcond=1e-10)[0]
