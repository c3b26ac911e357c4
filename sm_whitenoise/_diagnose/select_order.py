"""Choose the order of a VAR by testing its residuals for white noise.

The VARs of all orders are fitted to the same observations, so their information criteria are
comparable, and one QR factorisation gives all their residuals. There are n observations of p
series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive import adaptive
from .._adaptive.adaptive import adaptive_test
from .._explain.explain import explain
from .._explain.models.autoreg import AutoReg
from .._explain.models.frames import frame_of, index_of, text_names
from .._explain.models.model import Model, schwert_lags
from .._explain.models.var import Var
from .._inference.call import checked_call
from .._inference.cautions import note_on_seasons, seasonal_lags
from .._input import as_sample
from .._input.fits.internals import is_statsmodels_instance, unwrapped
from .._input.fits.recognise import is_fit
from .._input.sample import VALIDATED_LEVERAGE, Sample
from .._regression.design import SMALL_LEVERAGE, Design
from .._regression.dynamics import HeldLags
from .._regression.whitening import exact_whitening_matrix
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice, check_count, check_periods, check_signif
from .._util.arrays import (
    LARGE_REGRESSION_COST,
    MATMUL_BLOCK_ELEMENTS,
    Array,
    block_slices,
    scaled_by_max_abs,
)
from .._util.messages import Kind, format_count, issue_warnings, silenced_warnings
from .._util.parallel import PANDAS_LOCK, new_frame
from .._util.progress import showing_progress, with_progress
from .order_selection import CRITERIA, OrderSelection

_TREND_TERM_COUNTS = {"n": 0, "c": 1, "ct": 2, "ctt": 3}  # the number of deterministic terms


def select_order(
    data: Any,
    maxlags: int | None = None,
    signif: float = 0.05,
    *,
    trend: str | None = None,
    exog: Any = None,
    period: int | Sequence[int] | None = None,
    progress: bool = True,
) -> OrderSelection:
    """Find the smallest VAR order at which `adaptive_test` does not reject.

    For each order from 0 to `maxlags`, the null hypothesis is that the residuals are
    white noise. AIC, BIC and HQIC are reported too. With constant volatility they can
    find a well-determined order more often, because the test rejects the true order
    with probability `signif`. Only the test can show that no order is adequate.

    Parameters
    ----------
    data : DataFrame, Series, array, or a VAR or its fit
        The series, with time in rows and no missing values. A VAR supplies its own
        series and exogenous regressors.
    maxlags : int, optional
        The largest order. The default is statsmodels', ``12 * (nobs / 100) ** 0.25``,
        or less if the fit would have more than 0.4 regressors per observation. Every
        order is fitted to the observations after the first `maxlags`.
    signif : float, default 0.05
        The significance level.
    trend : {"c", "ct", "ctt", "n"}, optional
        The deterministic terms, as in ``VAR.fit``. The default is the trend of a fit,
        and otherwise ``"c"``.
    exog : DataFrame, Series or array, optional
        Further regressors of each equation.
    period : int or list of int, optional
        The number of observations in a seasonal cycle, as in `adaptive_test`.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    OrderSelection
        ``order``, ``table``, ``summary()`` and ``plot()``.

    Raises
    ------
    ValueError
        If the series have missing values, the sample is too short for `maxlags`, the
        residuals are collinear, or the data or an argument has an invalid value.
    TypeError
        If `data` is a fit other than a VAR, or an argument has an unsupported type.

    Warns
    -----
    WhiteNoiseWarning
        If the input is questionable, or the test of the selected order may be
        unreliable. If every order is rejected, the largest order's warnings are raised.

    Notes
    -----
    Each criterion is ``log(det(S)) + c * k / nobs``, where ``S`` is the residual
    covariance matrix and ``k`` is the number of coefficients. The penalty ``c`` is 2
    for AIC, ``log(nobs)`` for BIC and ``2 * log(log(nobs))`` for HQIC.

    Examples
    --------
    >>> import numpy as np
    >>> import sm_whitenoise as wn
    >>> series = wn.simulate.varma(300, [0.3 * np.eye(3), 0.4 * np.eye(3)], rng=0)
    >>> wn.select_order(series, maxlags=4).order
    2
    """
    signif = check_signif(signif)
    if trend is None:
        trend = (
            unwrapped(data).trend if is_statsmodels_instance(unwrapped(data), "VARResults") else "c"
        )
    check_choice("trend", trend, _TREND_TERM_COUNTS)
    periods = check_periods(period)
    with showing_progress(progress):
        sample = _sample_for_var(data, exog)
        orders = _OrderSearch.of(sample, maxlags, trend, signif, periods)
        results, criteria, n_approximate = orders.tested()
        not_rejected = [order for order, result in enumerate(results) if result.pvalue >= signif]
        chosen = min(not_rejected, default=None)
        rows = [[result.pvalue, *values] for result, values in zip(results, criteria, strict=True)]
        table = new_frame(rows, pd.RangeIndex(len(rows), name="order"), ["pvalue", *CRITERIA])
        warning_texts = [*sample.remarks.doubts, *results[-1 if chosen is None else chosen].doubts]
        issue_warnings(warning_texts)
        # The VARs handle persistent series and exog themselves, so the notes on those are dropped.
        notes = list(sample.remarks.without(Kind.LEVELS, Kind.EXOG).notes)
        notes += note_on_seasons(seasonal_lags(sample, periods), periods).notes
        if n_approximate:
            notes.append(
                f"To save time, {format_count(n_approximate, 'order')} that could not be selected "
                "got an approximate p-value, with no robust refit. For the exact one, pass that "
                "fit to adaptive_test."
            )
        notes += warning_texts
        if chosen is None:
            notes.append(
                orders.note_on_all_rejected(int(np.argmin(np.array(criteria)[:, 1])), periods)
            )
    n, p = sample.values.shape
    return OrderSelection(chosen, table, signif, n - orders.max_order, p, notes)


def _sample_for_var(data: Any, exog: Any) -> Sample:
    """Return the series and regressors as a `Sample`, from data or from a VAR or its fit.

    Raise TypeError for any other fit, and ValueError for missing values.
    """
    model = (
        unwrapped(data).model if is_statsmodels_instance(unwrapped(data), "VARResults") else data
    )
    if is_statsmodels_instance(model, "VAR") and model.endog is not None:
        data, exog = model.data.orig_endog, model.exog if exog is None else exog
    elif is_fit(data):
        raise TypeError(
            f"select_order fits its own VARs. Pass the series, not a {type(data).__name__}."
        )
    sample = as_sample(data, exog)
    if sample.has_gaps:
        raise ValueError(
            "A VAR cannot be fitted across gaps (missing values). Fill them, as with "
            "interpolate(), or pass a subsample that has none."
        )
    return sample


def _largest_order(maxlags: Any, n: int, p: int, n_fixed: int) -> int:
    """Return `maxlags`, or its default. Raise ValueError if the sample is too short for it.

    `n_fixed` counts the deterministic terms and exogenous regressors of each equation.
    """
    # The fit must use at least 6 observations, and leave more than max(p, 4) degrees of freedom.
    feasible = min((n - n_fixed - max(p, 4) - 1) // (p + 1), n - 6)
    if maxlags is None:
        validated = int((VALIDATED_LEVERAGE * n - n_fixed) / (p + VALIDATED_LEVERAGE))
        maxlags = max(min(schwert_lags(n), validated), 1)
    if check_count("maxlags", maxlags, 0) > feasible:
        remedy = f"maxlags={feasible} or less" if feasible > 0 else "fewer series"
        raise ValueError(
            f"{n} observations of {p} series are too few for a VAR({maxlags}). Use {remedy}, or "
            "more observations."
        )
    return int(maxlags)


@dataclass(frozen=True)
class _OrderSearch:
    """The VARs of orders 0 to `max_order`, all fitted to the same observations."""

    sample: Sample
    exog: Array  # (n, k): the exogenous regressors, possibly with no columns
    trend: str  # the deterministic terms, as in `VAR.fit`
    max_order: int  # the largest order
    signif: float
    periods: tuple[int, ...]  # the seasonal periods whose lags are tested too

    @classmethod
    def of(
        cls, sample: Sample, maxlags: Any, trend: str, signif: float, periods: Sequence[int] | None
    ) -> "_OrderSearch":
        """Return the VARs to compare. A constant regressor is dropped if `trend` has one."""
        n, p = sample.values.shape
        exog = np.empty((n, 0)) if sample.design is None else sample.design.regressors[:, 1:]
        exog = exog[:, : len(sample.exog_names)]
        if trend != "n":
            exog = exog[:, np.ptp(exog, axis=0) > 0]
        max_order = _largest_order(maxlags, n, p, _TREND_TERM_COUNTS[trend] + exog.shape[1])
        seasonal_periods = tuple(season.period for season in sample.time.seasons(periods))
        return cls(sample, exog, trend, max_order, signif, seasonal_periods)

    def tested(self) -> tuple[list[WhiteNoiseTestResults], list[list[float]], int]:
        """Return each order's test result and criteria, and the number of approximate tests.

        `adaptive_test` estimates each VAR again by a robust regression. In a long sample that refit
        is slow and changes little, so an approximate test without it comes first. Its result stands
        if the order cannot be selected: a smaller order was not rejected, or the p-value is below
        the cube of the significance level.
        """
        y = self.sample.outcome
        time = np.linspace(-1, 1, len(y))[:, None]
        fixed = np.hstack([time ** np.arange(_TREND_TERM_COUNTS[self.trend]), self.exog])
        nested, width = (
            NestedVars(y, fixed, self.max_order),
            fixed.shape[1] + self.max_order * y.shape[1],
        )
        is_long = len(y) * width**2 > LARGE_REGRESSION_COST and width < SMALL_LEVERAGE * len(y)
        results: list[WhiteNoiseTestResults] = []
        criteria, n_approximate = [], 0
        for order in with_progress(range(self.max_order + 1), "Orders"):
            residuals, backward_residuals = nested.residuals(order)
            criteria.append(_information_criteria(residuals, order, fixed.shape[1]))
            result = (
                self._approximate_test(order, residuals, backward_residuals)
                if is_long and order
                else None
            )
            already_selected = any(earlier.pvalue >= self.signif for earlier in results)
            if result is not None and (already_selected or result.pvalue < self.signif**3):
                n_approximate += 1
            else:
                result = self._test(self._fitted(order))
            results.append(result)
        return results, criteria, n_approximate

    def _test(self, data: Any) -> WhiteNoiseTestResults:
        with silenced_warnings():
            return adaptive_test(data, signif=self.signif, period=self.periods)

    def _fitted(self, order: int) -> Any:
        """Return the fit of this order, or the series themselves if it has no regressors."""
        first = self.max_order - order
        y, exog = self.sample.outcome[first:], self.exog[first:]
        if not order + _TREND_TERM_COUNTS[self.trend] + exog.shape[1]:
            return y
        index = pd.RangeIndex(len(y))
        return self._model(frame_of(y, index), frame_of(exog, index), order).fit()

    def _model(self, data: pd.DataFrame, exog: pd.DataFrame, order: int) -> Model:
        """Return the specification of a VAR, or of an autoregression for a single series."""
        if data.shape[1] > 1:
            return Var(data, exog, order, self.trend)
        return AutoReg(data, exog, tuple(range(1, order + 1)), self.trend)

    def _approximate_test(
        self, order: int, residuals: Array, backward_residuals: Array
    ) -> WhiteNoiseTestResults:
        """Return the adaptive test of a VAR's residuals, without a refit on its regressors.

        The score statistics still use the backward residuals, as after any VAR. Both arrays come
        from `NestedVars.residuals`, which defines them.
        """
        n, p = residuals.shape
        sample = Sample(
            residuals,
            self.sample.outcome[self.max_order :],
            self.sample.names,
            self.sample.time[self.max_order :],
            f"VAR({order})",
            design=Design(
                np.ones((n, 1)), HeldLags(np.ones((2, order)), backward_residuals, np.ones((n, 1)))
            ),
            dynamic_parameters=order * p * p,
            filtered=True,
        )
        with silenced_warnings(), checked_call(sample, None, self.signif) as call:
            return adaptive.default_adaptive_test(call, self.periods)

    def note_on_all_rejected(self, order: int, periods: Sequence[int] | None) -> str:
        """Return a note with the remedy that `explain` suggests for the VAR of this order.

        The caller passes the order that BIC selects, because a long VAR would absorb a season or a
        break.
        """
        sample = self.sample
        names = sample.names if len(sample.names) > 1 else text_names(sample)
        with PANDAS_LOCK:
            index = index_of(sample, sample.time.rows)
            data = frame_of(sample.outcome, index, names)
            model = self._model(data, frame_of(self.exog, index), order)
            try:
                with silenced_warnings():
                    explanation = explain(model.fit(), signif=self.signif, period=periods)
            except ValueError:
                return (
                    "Every order is rejected. Run wn.diagnose on the data to see where the "
                    "dependence is."
                )
        advice = explanation.remedy.partition("\n")[0].replace(", as in explanation.regressors", "")
        return f"Every order is rejected. For {model.name}, wn.explain says: {advice}"


def _information_criteria(residuals: Array, order: int, n_fixed: int) -> list[float]:
    """Return AIC, BIC and HQIC of the VAR with these residuals (n, p), as in statsmodels.

    `n_fixed` counts the deterministic terms and exogenous regressors of each equation.
    """
    (n, p), transform = residuals.shape, exact_whitening_matrix(residuals)
    if transform is None:
        raise ValueError(
            f"The residuals of the VAR({order}) are collinear. Leave out any series that is a sum "
            "or a lag of the others."
        )
    log_det, n_coefficients = -2 * np.linalg.slogdet(transform)[1], p * (order * p + n_fixed)
    return [
        log_det + n_coefficients * penalty / n for penalty in (2, np.log(n), 2 * np.log(np.log(n)))
    ]


class NestedVars:
    """Least-squares VARs of orders 0 to `max_order`, from one QR factorisation.

    `series` has shape (n, p), and `fixed` (n, k) holds the regressors other than lags. Every order
    is fitted to the observations after the first `max_order`.
    """

    def __init__(self, series: Array, fixed: Array, max_order: int) -> None:
        self._scale = np.abs(series).max(axis=0)
        self._series, self._fixed, self._max_order = (
            series / self._scale,
            scaled_by_max_abs(fixed),
            max_order,
        )
        self._rows = np.arange(max_order, len(series))
        width = fixed.shape[1] + (max_order + 2) * series.shape[1]
        # The R factor of [fixed, lags 1 to max_order + 1, series] is updated block by block, so
        # the whole matrix is never held in memory.
        self._triangle = np.empty((0, width))
        for piece in block_slices(len(self._rows), width, MATMUL_BLOCK_ELEMENTS):
            rows = self._rows[piece]
            block = np.hstack([self._columns(rows, max_order + 1), self._series[rows]])
            self._triangle = np.asarray(np.linalg.qr(np.vstack([self._triangle, block]), mode="r"))

    def _lag(self, rows: Array, lag: int) -> Array:
        """Return the lagged series at `rows`. The first observation pads the start."""
        return self._series[np.maximum(rows - lag, 0)]

    def _columns(self, rows: Array, order: int) -> Array:
        """Return the regressors of the VAR of this order, at `rows`."""
        return np.hstack([self._fixed[rows], *(self._lag(rows, j) for j in range(1, order + 1))])

    def residuals(self, order: int) -> tuple[Array, Array]:
        """Return the residuals and the backward residuals, each (n - max_order, p).

        The backward residuals are those of the series at lag `order` + 1 on the same regressors.
        """
        p, triangle = len(self._scale), self._triangle
        k = self._fixed.shape[1] + order * p
        targets = np.hstack([triangle[:k, -p:], triangle[:k, k : k + p]])
        slopes = np.linalg.lstsq(triangle[:k, :k], targets, rcond=1e-12)[0]
        residuals = np.hstack([self._lag(self._rows, 0), self._lag(self._rows, order + 1)])
        for piece in block_slices(len(self._rows), k):
            residuals[piece] -= self._columns(self._rows[piece], order) @ slopes
        return residuals[:, :p] * self._scale, residuals[:, p:] * self._scale
