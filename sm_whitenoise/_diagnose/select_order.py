"""Choose the order of a VAR by testing its residuals for white noise.

The VARs of all orders are fitted to the same observations, so their information criteria are
comparable, and one QR factorisation gives all their residuals. There are n observations of p
series.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._adaptive.adaptive import adaptive_test
from .._explain.explain import explain
from .._explain.models.autoreg import AutoReg
from .._explain.models.frames import frame_of, index_of, text_names
from .._explain.models.model import Model, schwert_lags
from .._explain.models.var import Var
from .._inference.cautions import note_on_seasons, seasonal_lags
from .._input import as_sample
from .._input.fits.internals import is_statsmodels_instance, unwrapped
from .._input.fits.recognise import is_fit
from .._input.sample import VALIDATED_LEVERAGE, Sample
from .._regression.basis import triangular_factor
from .._regression.whitening import exact_whitening_matrix
from .._report.result import CYCLE, SLOW_MOMENTUM, SLOW_REVERSION
from .._util.arguments import check_choice, check_count, check_periods, check_signif
from .._util.arrays import Array, scaled_by_max_abs
from .._util.errors import DegenerateSampleError, InfeasibleError, ShortSampleError
from .._util.messages import Kind, issue_warnings, silenced_warnings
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
    if is_statsmodels_instance(fit := unwrapped(data), "VARResults"):
        data = fit.model
        trend = fit.trend if trend is None else trend
    trend = "c" if trend is None else trend
    check_choice("trend", trend, _TREND_TERM_COUNTS)
    periods = check_periods(period)
    with showing_progress(progress), silenced_warnings():
        sample = _sample_for_var(data, exog)
        models = _NestedVars(sample, maxlags, trend)
        seasons = tuple(season.period for season in sample.time.seasons(periods))
        criteria, results = [], []
        for order in with_progress(range(models.max_order + 1), "Orders"):
            criteria.append(models.criteria(order))
            results.append(adaptive_test(models.fitted(order), signif=signif, period=seasons))
        pvalues = [result.pvalue for result in results]
        index = pd.RangeIndex(len(results), name="order")
        table = new_frame(np.column_stack([pvalues, criteria]), index, ["pvalue", *CRITERIA])
        chosen = next((order for order, pvalue in enumerate(pvalues) if pvalue >= signif), None)
        doubts = [*sample.remarks.doubts, *results[-1 if chosen is None else chosen].doubts]
        # The VARs handle persistent series and exog themselves, so the notes on those are dropped.
        notes = list(sample.remarks.without(Kind.LEVELS, Kind.EXOG).notes)
        notes += note_on_seasons(seasonal_lags(sample, periods), periods).notes
        notes += doubts
        # A longer VAR than BIC selects would absorb a season, a break or slow dependence.
        by_bic = int(np.argmin(criteria, axis=0)[1])
        beyond_lags = results[by_bic].pattern in (SLOW_REVERSION, SLOW_MOMENTUM, CYCLE)
        if beyond_lags and (chosen is None or chosen > by_bic):
            notes.append(
                f"At order {by_bic}, which BIC selects, the test finds "
                f"{results[by_bic].dependence}. No order cures that, and more lags only hide it."
            )
        if chosen is None:
            notes.append(f"Every order is rejected. {_advice(models, by_bic, signif, periods)}")
    issue_warnings(doubts)
    n, p = sample.values.shape
    return OrderSelection(chosen, table, signif, n - models.max_order, p, notes)


def _sample_for_var(data: Any, exog: Any) -> Sample:
    """Return the series and regressors as a `Sample`, from data or from a VAR.

    Raise TypeError for any other model, and ValueError for missing values.
    """
    if is_statsmodels_instance(data, "VAR") and data.endog is not None:
        exog = data.exog if exog is None else exog
        data = data.data.orig_endog
    elif is_fit(data):
        raise TypeError(
            f"select_order fits its own VARs. Pass the series, not a {type(data).__name__}."
        )
    sample = as_sample(data, exog)
    if sample.has_gaps:
        raise DegenerateSampleError(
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
        raise ShortSampleError(
            f"{n} observations of {p} series are too few for a VAR({maxlags}). Use {remedy}, or "
            "more observations."
        )
    return int(maxlags)


class _NestedVars:
    """The VARs of orders 0 to `max_order`, all fitted to the observations after the first ones.

    Every series and regressor is divided by its largest absolute value. In other units the least
    squares of statsmodels could overflow, or take a small regressor for rounding error.
    """

    def __init__(self, sample: Sample, maxlags: Any, trend: str) -> None:
        """Choose the largest order and factorise its regression."""
        n, p = sample.values.shape
        exog = np.empty((n, 0)) if sample.design is None else sample.design.regressors[:, 1:]
        exog = scaled_by_max_abs(exog[:, : len(sample.exog_names)])
        self.sample = sample
        self.names = sample.names if p > 1 else text_names(sample)
        self.trend = trend
        self.series = scaled_by_max_abs(sample.outcome)
        # A constant regressor is dropped if the trend has one.
        self.exog = exog if trend == "n" else exog[:, np.ptp(exog, axis=0) > 0]
        deterministic = np.linspace(-1, 1, n)[:, None] ** np.arange(_TREND_TERM_COUNTS[trend])
        self.fixed = np.hstack([deterministic, self.exog])
        self.max_order = _largest_order(maxlags, n, p, self.fixed.shape[1])
        self._rows = np.arange(self.max_order, n)
        self._triangle = triangular_factor(self._columns, len(self._rows))

    def _columns(self, piece: slice) -> Array:
        """Return the fixed regressors, all the lags and the series, in a slice of the periods."""
        rows = self._rows[piece]
        lags = [self.series[rows - h] for h in range(1, self.max_order + 1)]
        return np.hstack([self.fixed[rows], *lags, self.series[rows]])

    def criteria(self, order: int) -> Array:
        """Return AIC, BIC and HQIC of the VAR of this order, as in statsmodels."""
        n = len(self._rows)
        p = self.series.shape[1]
        k = self.fixed.shape[1] + order * p
        slopes = np.linalg.lstsq(self._triangle[:k, :k], self._triangle[:k, -p:], rcond=1e-12)[0]
        # These few rows have the same sums of squares and products as the n residuals.
        residuals = self._triangle[:, -p:] - self._triangle[:, :k] @ slopes
        if (transform := exact_whitening_matrix(residuals)) is None:
            raise DegenerateSampleError(
                f"The residuals of the VAR({order}) are collinear. Leave out any series that is a "
                "sum or a lag of the others."
            )
        log_det = p * np.log(len(residuals) / n) - 2 * np.linalg.slogdet(transform)[1]
        log_det += 2 * np.log(np.abs(self.sample.outcome).max(axis=0)).sum()  # in the user's units
        return log_det + p * k / n * np.array([2, np.log(n), 2 * np.log(np.log(n))])

    def model(self, order: int, index: pd.Index) -> Model:
        """Return a VAR, or an autoregression of one series, for the last len(`index`) periods."""
        data = frame_of(self.series[-len(index) :], index, self.names)
        exog = frame_of(self.exog[-len(index) :], index)
        if data.shape[1] > 1:
            return Var(data, exog, order, self.trend)
        return AutoReg(data, exog, tuple(range(1, order + 1)), self.trend)

    def fitted(self, order: int) -> Any:
        """Return the fit of this order, or the series themselves if it has no regressors."""
        index = pd.RangeIndex(len(self._rows) + order)
        if not order + self.fixed.shape[1]:
            return frame_of(self.series[self.max_order :], index, self.names)
        return self.model(order, index).fit()


def _advice(models: _NestedVars, order: int, signif: float, periods: Sequence[int] | None) -> str:
    """Return the remedy that `explain` suggests for the VAR of this order."""
    sample = models.sample
    with PANDAS_LOCK:
        model = models.model(order, index_of(sample, sample.time.rows))
        try:
            explanation = explain(model.fit(), signif=signif, period=periods)
        except InfeasibleError:
            return "Run wn.diagnose on the data to see where the dependence is."
    advice = explanation.remedy.partition("\n")[0].replace(", as in explanation.regressors", "")
    return f"For {model.name}, wn.explain says: {advice}"
