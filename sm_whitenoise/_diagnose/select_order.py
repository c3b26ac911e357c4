"""Choose a VAR's order by the whiteness of its residuals.

Vector autoregressions of every order on the same rows, from one factorisation.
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
from .._inference.call import calling
from .._inference.cautions import seasonal_lags, seasons_note
from .._input import as_sample
from .._input.cautions import LEVELS
from .._input.fits.internals import is_a, unwrapped
from .._input.fits.recognise import is_fit
from .._input.sample import VALIDATED_LEVERAGE, Sample
from .._regression.design import SMALL_LEVERAGE, Design
from .._regression.whitening import whitener
from .._report.result import WhiteNoiseTestResults
from .._util.arguments import check_choice, check_count, check_periods, check_signif
from .._util.arrays import BLOCK_NUMBERS, LARGE_REGRESSION, Array, pieces, unit_peak
from .._util.messages import counted, quietly, warn_of
from .._util.parallel import PANDAS_LOCK, new_frame
from .._util.progress import showing_progress, steps
from .order_selection import CRITERIA, OrderSelection

_TRENDS = {"n": 0, "c": 1, "ct": 2, "ctt": 3}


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
    """Find the smallest VAR order whose residuals pass `adaptive_test`.

    The information criteria stand beside it. With steady volatility they can find a
    clear order more often, because a test rejects the right one with probability
    `signif`. Only the test can say that no order will do.

    Parameters
    ----------
    data : DataFrame, Series, array, or a VAR or its fit
        The series, with time in rows and no gaps. A VAR gives its data and its exog.
    maxlags : int, optional
        The largest order. The default is statsmodels', ``12 * (nobs / 100) ** 0.25``,
        or less if the fit would have more than 0.4 regressors a row. Every order is
        fitted to the rows after the first `maxlags`.
    signif : float, default 0.05
        The significance level.
    trend : {"c", "ct", "ctt", "n"}, optional
        The deterministic terms, as in ``VAR.fit``. The default is the trend of a fit,
        and otherwise ``"c"``.
    exog : DataFrame, Series or array, optional
        Further regressors of each equation.
    period : int or list of int, optional
        The rows in each season, as in `adaptive_test`.
    progress : bool, default True
        Show a bar for slow work on a terminal or in a notebook.

    Returns
    -------
    OrderSelection
        ``order``, ``table``, ``summary()`` and ``plot()``.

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
        trend = unwrapped(data).trend if is_a(unwrapped(data), "VARResults") else "c"
    check_choice("trend", trend, _TRENDS)
    periods = check_periods(period)
    with showing_progress(progress):
        sample = _series(data, exog)
        orders = _Orders.of(sample, maxlags, trend, signif, periods)
        results, criteria, rough = orders.tested()
        passing = [order for order, result in enumerate(results) if result.pvalue >= signif]
        chosen = min(passing, default=None)
        rows = [[result.pvalue, *each] for result, each in zip(results, criteria, strict=True)]
        table = new_frame(rows, pd.RangeIndex(len(rows), name="order"), ["pvalue", *CRITERIA])
        doubts = [*sample.remarks.doubts, *results[-1 if chosen is None else chosen].doubts]
        warn_of(doubts)
        notes = [text for text in sample.remarks.notes if not text.startswith((LEVELS, "Took out"))]
        notes += seasons_note(seasonal_lags(sample, periods), periods).notes
        if rough:
            notes.append(
                f"To save time, {counted(rough, 'order')} that could not be chosen got a rough "
                "p-value, with no robust refit. For the exact one, pass that fit to adaptive_test."
            )
        notes += doubts
        if chosen is None:
            notes.append(orders.why_none(int(np.argmin(np.array(criteria)[:, 1])), periods))
    n, p = sample.values.shape
    return OrderSelection(chosen, table, signif, n - orders.most, p, notes)


def _series(data: Any, exog: Any) -> Sample:
    model = unwrapped(data).model if is_a(unwrapped(data), "VARResults") else data
    if is_a(model, "VAR") and model.endog is not None:
        data, exog = model.data.orig_endog, model.exog if exog is None else exog
    elif is_fit(data):
        raise TypeError(
            f"select_order fits its own VARs. Pass the series, not a {type(data).__name__}."
        )
    sample = as_sample(data, exog)
    if sample.has_gaps:
        raise ValueError(
            "A VAR cannot be fitted across gaps (missing values). Fill them, as with "
            "interpolate(), or pass a stretch of rows that has none."
        )
    return sample


def _largest_order(maxlags: Any, n: int, p: int, fixed: int) -> int:
    possible = min((n - fixed - max(p, 4) - 1) // (p + 1), n - 6)
    if maxlags is None:
        validated = int((VALIDATED_LEVERAGE * n - fixed) / (p + VALIDATED_LEVERAGE))
        maxlags = max(min(schwert_lags(n), validated), 1)
    if check_count("maxlags", maxlags, 0) > possible:
        remedy = f"maxlags={possible} or less" if possible > 0 else "fewer series"
        raise ValueError(
            f"{n} rows of {p} series are too few for a VAR({maxlags}). Use {remedy}, or more rows."
        )
    return int(maxlags)


@dataclass(frozen=True)
class _Orders:
    """The VARs of one sample, which all explain the rows after the first `most`."""

    sample: Sample
    exog: Array  # (n, k), perhaps with no columns
    trend: str
    most: int
    signif: float
    periods: tuple[int, ...]

    @classmethod
    def of(
        cls, sample: Sample, maxlags: Any, trend: str, signif: float, periods: Sequence[int] | None
    ) -> "_Orders":
        n, p = sample.values.shape
        exog = np.empty((n, 0)) if sample.design is None else sample.design.regressors[:, 1:]
        exog = exog[:, : len(sample.exog_names)]
        if trend != "n":
            exog = exog[:, np.ptp(exog, axis=0) > 0]
        most = _largest_order(maxlags, n, p, _TRENDS[trend] + exog.shape[1])
        held = tuple(season.period for season in sample.time.seasons(periods))
        return cls(sample, exog, trend, most, signif, held)

    def tested(self) -> tuple[list[WhiteNoiseTestResults], list[list[float]], int]:
        """Each order's test and criteria, and the number of tests that are rough.

        In a long sample a refit is slow and changes little, so it is made only where it counts.
        """
        y = self.sample.outcome
        time = np.linspace(-1, 1, len(y))[:, None]
        fixed = np.hstack([time ** np.arange(_TRENDS[self.trend]), self.exog])
        nested, width = NestedVars(y, fixed, self.most), fixed.shape[1] + self.most * y.shape[1]
        long = len(y) * width**2 > LARGE_REGRESSION and width < SMALL_LEVERAGE * len(y)
        results: list[WhiteNoiseTestResults] = []
        criteria, rough = [], 0
        for order in steps(range(self.most + 1), "Orders"):
            errors, older = nested.residuals(order)
            criteria.append(_criteria(errors, order, fixed.shape[1]))
            result = self._rough_test(order, errors, older) if long and order else None
            decided = any(each.pvalue >= self.signif for each in results)
            if result is not None and (decided or result.pvalue < self.signif**3):
                rough += 1
            else:
                result = self._test(self._fitted(order))
            results.append(result)
        return results, criteria, rough

    def _test(self, data: Any) -> WhiteNoiseTestResults:
        with quietly():
            return adaptive_test(data, signif=self.signif, period=self.periods)

    def _fitted(self, order: int) -> Any:
        first = self.most - order
        y, exog = self.sample.outcome[first:], self.exog[first:]
        if not order + _TRENDS[self.trend] + exog.shape[1]:
            return y
        index = pd.RangeIndex(len(y))
        return self._model(frame_of(y, index), frame_of(exog, index), order).fit()

    def _model(self, data: pd.DataFrame, exog: pd.DataFrame, order: int) -> Model:
        if data.shape[1] > 1:
            return Var(data, exog, order, self.trend)
        return AutoReg(data, exog, tuple(range(1, order + 1)), self.trend)

    def _rough_test(self, order: int, errors: Array, older: Array) -> WhiteNoiseTestResults:
        """The backward residuals lead as after any VAR, but the regressors are left out."""
        n, p = errors.shape
        sample = Sample(
            errors,
            self.sample.outcome[self.most :],
            self.sample.names,
            self.sample.time[self.most :],
            f"VAR({order})",
            design=Design(np.ones((n, 1)), "shared", order, older),
            dynamic_parameters=order * p * p,
            filtered=True,
        )
        with quietly(), calling(sample, None, self.signif) as call:
            return adaptive.run(call, self.periods)

    def why_none(self, order: int, periods: Sequence[int] | None) -> str:
        """A short fit is explained, because a long one would absorb a season or a break."""
        sample = self.sample
        names = sample.names if len(sample.names) > 1 else text_names(sample)
        with PANDAS_LOCK:
            index = index_of(sample, sample.time.rows)
            data = frame_of(sample.outcome, index, names)
            model = self._model(data, frame_of(self.exog, index), order)
            try:
                with quietly():
                    found = explain(model.fit(), signif=self.signif, period=periods)
            except ValueError:
                return (
                    "No order passes. Run wn.diagnose on the data to see where the dependence is."
                )
        said = found.remedy.partition("\n")[0].replace(", as in explanation.regressors", "")
        return f"No order passes. For {model.name}, wn.explain says: {said}"


def _criteria(errors: Array, order: int, fixed: int) -> list[float]:
    """AIC, BIC and HQIC, as statsmodels defines them."""
    (n, p), transform = errors.shape, whitener(errors)
    if transform is None:
        raise ValueError(
            f"The residuals of the VAR({order}) are collinear. Leave out any series that is a sum "
            "or a lag of the others."
        )
    size, count = -2 * np.linalg.slogdet(transform)[1], p * (order * p + fixed)
    return [size + count * penalty / n for penalty in (2, np.log(n), 2 * np.log(np.log(n)))]


class NestedVars:
    """For series (n, p) and fixed regressors (n, k). All orders explain the rows after `most`."""

    def __init__(self, series: Array, fixed: Array, most: int) -> None:
        self._scale = np.abs(series).max(axis=0)
        self._series, self._fixed, self._most = series / self._scale, unit_peak(fixed), most
        self._rows = np.arange(most, len(series))
        width = fixed.shape[1] + (most + 2) * series.shape[1]
        self._triangle = np.empty((0, width))
        for piece in pieces(len(self._rows), width, BLOCK_NUMBERS):
            rows = self._rows[piece]
            block = np.hstack([self._columns(rows, most + 1), self._series[rows]])
            self._triangle = np.asarray(np.linalg.qr(np.vstack([self._triangle, block]), mode="r"))

    def _lag(self, rows: Array, lag: int) -> Array:
        return self._series[np.maximum(rows - lag, 0)]

    def _columns(self, rows: Array, order: int) -> Array:
        return np.hstack([self._fixed[rows], *(self._lag(rows, j) for j in range(1, order + 1))])

    def residuals(self, order: int) -> tuple[Array, Array]:
        """Of the series on their lags, and of the next older lag on the same regressors."""
        p, triangle = len(self._scale), self._triangle
        k = self._fixed.shape[1] + order * p
        targets = np.hstack([triangle[:k, -p:], triangle[:k, k : k + p]])
        slopes = np.linalg.lstsq(triangle[:k, :k], targets, rcond=1e-12)[0]
        rest = np.hstack([self._lag(self._rows, 0), self._lag(self._rows, order + 1)])
        for piece in pieces(len(self._rows), k):
            rest[piece] -= self._columns(self._rows[piece], order) @ slopes
        return rest[:, :p] * self._scale, rest[:, p:] * self._scale
