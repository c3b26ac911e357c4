"""Self-normalised lagged products: sum(m) / sqrt(sum(m^2)), m = U[t-h, i] U[t, j]."""

from collections.abc import Collection
from functools import cached_property
from math import isqrt

import numpy as np

from .._regression.design import LEAST_RETAINED
from .._regression.robust import Signs
from .._util.arrays import (
    BLOCK_NUMBERS,
    Array,
    compact,
    pieces,
)
from .._util.progress import steps

_MOST_BEND = 1.4  # more would discard the sizes of skewed values, and so power (`corrections.py`)
# The tail needs only the spread of the kurtoses. More series, lags or groups cost time.
_FEWEST_SERIES, _SAMPLED_LAGS, _GROUPS = 8, 50, 128
# Beyond this the expansion would enlarge ratios that a few large terms do not explain.
_MOST_SKEW = 0.3
# One large value gives a symmetric series a skew, but a self-normalised third moment of only 1.
_CLEAR_SKEW = 2.0


def tempered(values: Array) -> Array:
    """Centred columns with the long tail of each skewed one pulled in. Zeros stay zero.

    Products of skewed series are very skewed, and no symmetric law fits their far tail.
    A symmetric column is left almost as it is.
    """
    counts = np.maximum(np.count_nonzero(values, axis=0), 1)
    second = np.einsum("ij,ij->j", values, values).astype(float) / counts + 1e-100
    skewness = np.einsum("ij,ij,ij->j", values, values, values) / counts / second**1.5
    # Only skewness beyond its standard error counts.
    bend = np.clip(np.abs(skewness) - np.sqrt(6 / counts), 1e-4, _MOST_BEND) / np.sqrt(second)
    bend = np.minimum(bend, 1e30).astype(values.dtype)
    out = np.tanh(values * bend)
    out -= (out.sum(axis=0, dtype=float) / counts).astype(values.dtype)
    out /= bend
    out *= values != 0
    return out


class Ratios:
    """The ratios of a set of rows. `fit` is the regression behind them, if any."""

    def __init__(
        self,
        values: Array,
        nlags: int,
        fit: Signs | None = None,
        dynamic: bool = False,
        symmetric: bool = False,
        bounded: bool = True,
        seasons: Collection[int] = (),
    ) -> None:
        self.values, self.nlags = values, nlags
        self._squares = values * values
        third = np.einsum("ij,ij->j", self._squares, values) * (not symmetric)
        self._slopes = (third / (self._squares.sum(axis=0) + 1e-30)).astype(values.dtype)
        self._clearly_skewed = None
        if not bounded:
            sixth = np.einsum("ij,ij,ij->j", *[self._squares] * 3, dtype=float)
            self._clearly_skewed = np.abs(third) > _CLEAR_SKEW * np.sqrt(sixth)
        self._fit, self._dynamic, self._seasons = fit, dynamic, seasons
        self._error_squares = self._squares
        if fit is not None:
            # Residuals understate their errors.
            self._error_squares = self._squares / np.maximum(fit.retained, LEAST_RETAINED)

    @classmethod
    def of_signs(
        cls,
        signs: Signs,
        nlags: int,
        dynamic: bool,
        tied: Array | None = None,
        seasons: Collection[int] = (),
    ) -> "Ratios":
        """A `tied` series is not tempered. Its few moves balance the many small residuals that
        copy the regressors, and those alone would look predictable.
        """
        values = signs.values
        if signs.robust:  # Pearson's test stays Pearson's
            values = tempered(compact(values))
            if tied is not None:
                values[:, tied] = signs.values[:, tied]
        fit = signs if signs.regressed else None
        return cls(values, nlags, fit, dynamic, bounded=signs.robust, seasons=seasons)

    def __call__(
        self, lag: int, leaders: slice | Array, followers: slice | Array = slice(None)
    ) -> Array:
        u = self.values
        sums = u[:-lag, leaders].T @ u[lag:, followers]
        if self._fit is None:
            variance = self._squares[:-lag, leaders].T @ self._squares[lag:, followers]
        else:
            if induced := self._induced_autocorrelation(lag):
                sums -= induced * (u[:, leaders].T @ u[:, followers])
            variance = self._leader_squares(lag, leaders).T @ self._error_squares[:, followers]
        variance += 1e-30
        sums *= self._unskewing(sums / variance, leaders, followers)
        sums /= np.sqrt(variance, out=variance)
        return sums

    def _unskewing(self, shares: Array, leaders: slice | Array, followers: slice | Array) -> Array:
        """The factor that gives a ratio of skewed terms the tail of symmetric ones.

        With S = sum(m) and Q = sum(m^2), Q moves with S at the slope b = E m^3 / E m^2, which
        is the product of the two series' own slopes. So a sparse pair that happens never to meet
        has a small Q, and looks significant. By a saddle-point expansion, dividing the ratio by
        1 - bS / 3Q removes the skewness from the terms in x^3 and x^4 of its log tail.
        A ratio of unbounded values grows only if the skew of both series is clear.
        """
        shares *= self._slopes[leaders, None]
        shares *= self._slopes[followers]
        clear = self._clearly_skewed
        most = _MOST_SKEW * (1 if clear is None else np.outer(clear[leaders], clear[followers]))
        return 3 / (3 - np.minimum(shares, most, out=shares))

    def _induced_autocorrelation(self, lag: int) -> float:
        """The autocorrelation that the fit gives to all series alike.

        For fixed regressors U = NE has covariance NN' = I - QQ' + LL', with L = B - Q. The
        result is the sum of its diagonal at this lag, over its trace. Lagged regressors move with
        the errors, which cancels it to first order, but seasonal dummies beside them do not. It
        is never estimated from the observed autocorrelation, because that is being tested.
        """
        fit = self._fit
        assert fit is not None
        if (self._dynamic and lag not in self._seasons) or fit.layout == "joint":
            return 0.0
        q, oblique = fit.basis, fit.influence - fit.basis
        overlap = np.sum(oblique[:, lag:] * oblique[:, :-lag] - q[:, lag:] * q[:, :-lag])
        return float(overlap / fit.retained.sum())

    def _leader_squares(self, lag: int, leaders: slice | Array) -> Array:
        """Squares of the lagged series, less the part that the regressors explain.

        With x the lagged series and U = NE, the product x'U is (N'x)'E. Given x, its variance
        is the sum of (N'x)^2 times the errors' squares. The plain x^2 would overstate it, and
        cost power, wherever the regressors explain x, as they do the first lags of a VAR.
        """
        fit = self._fit
        assert fit is not None
        early = self.values[:-lag, leaders]
        lagged = np.zeros((len(self.values), early.shape[1]))
        lagged[lag:] = early
        if fit.layout != "shared":
            return lagged**2
        lagged -= fit.basis[0] @ (fit.influence[0, lag:].T @ early)
        return np.square(lagged, out=lagged)

    def correlation(self, lag: int, leader: int, follower: int) -> float:
        a, b = self.values[:, leader], self.values[:, follower]
        return float(a[:-lag] @ b[lag:] / (np.sqrt((a @ a) * (b @ b)) + 1e-300))

    @cached_property
    def tail_terms(self) -> tuple[float, Array]:
        """How many ratios have data, and quantiles of their sum(m^4) / sum(m^2)^2."""
        squares, p = self._squares, self.values.shape[1]
        most = max(isqrt(BLOCK_NUMBERS // len(squares)), _FEWEST_SERIES)
        if p > most:  # spread over the series' tails, whatever their order
            tie_break = 1 + 1e-3 * np.cos(np.arange(len(squares)))  # ranks have equal tails
            order = np.argsort(np.einsum("i,ij,ij->j", tie_break, squares, squares))
            squares = squares[:, order[((np.arange(most) + 0.5) * p / most).astype(int)]]
        lags = range(1, self.nlags + 1, self.nlags // _SAMPLED_LAGS + 1)
        second, fourth = np.zeros((2, len(lags), squares.shape[1], squares.shape[1]))
        for rows in steps(pieces(*squares.shape), "Tails"):
            part = squares[rows.start : rows.stop + self.nlags]
            for total, terms in ((second, part), (fourth, part * part)):
                for i, h in enumerate(lags):
                    late = terms[h : h + rows.stop - rows.start]
                    total[i] += terms[: len(late)].T @ late
        live = second > 1e-30
        if not live.any():
            return 1.0, np.ones(1)
        kurtosis = fourth[live] / second[live] ** 2
        middle = ((np.arange(_GROUPS) + 0.5) * len(kurtosis) / _GROUPS).astype(int)
        return self.nlags * p * p * float(live.mean()), np.sort(kurtosis)[middle]
