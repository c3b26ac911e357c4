"""A regression with Student t weights, and the shocks of its residuals."""

from dataclasses import dataclass

import numpy as np

from ..._util.typing import Array
from ..arrays.rows import squared_lengths, transposed
from ..features.outliers import deviations
from ..regression.design import orthonormal
from ..regression.signs import MOST_ROUNDS, WEIGHT_TOLERANCE
from ..regression.tails import t_weights


@dataclass(frozen=True)
class Whitening:
    """Takes errors (..., n, p) to r uncorrelated mixtures, and to each series' own shock."""

    scale: Array  # (..., 1, p)
    axes: Array  # (..., p, r)
    sizes: Array  # (..., 1, r): the variance along each axis
    ridge: float  # wide data cannot be whitened in full

    @classmethod
    def of(cls, errors: Array, root: Array, rank: int | None = None) -> "Whitening":
        """For rows with the root weights `root` (n)."""
        n, p = errors.shape[-2:]
        weighted = errors * root[:, None]
        scale = np.sqrt(squared_lengths(transposed(weighted)))[..., None, :] + 1e-300
        weighted /= scale
        across = transposed(weighted)
        sizes, axes = np.linalg.eigh(across @ weighted if p <= n else weighted @ across)
        rank = rank or int(np.count_nonzero(sizes > 1e-12 * sizes[-1]))
        sizes, axes = sizes[..., None, : -rank - 1 : -1], axes[..., : -rank - 1 : -1]
        return cls(scale, axes if p <= n else across @ axes / np.sqrt(sizes), sizes, (p / n) ** 2)

    @property
    def variances(self) -> Array:
        """(r): of the mixtures. They are below 1 where whitening is not complete."""
        return (self.sizes / (self.sizes + self.ridge))[..., 0, :]

    def mixtures(self, errors: Array, out: Array | None = None) -> Array:
        transform = self.axes / transposed(self.scale) / np.sqrt(self.sizes + self.ridge)
        return np.matmul(errors, transform, out=out)

    def shocks(self, errors: Array) -> Array:
        """(..., n, r + p): the mixtures, then what each series holds beyond the others."""
        p, rank = self.axes.shape[-2:]
        out = np.empty((*errors.shape[:-1], rank + p))
        back = transposed(self.axes / np.sqrt(self.sizes + self.ridge))
        np.matmul(self.mixtures(errors, out[..., :rank]), back, out=out[..., rank:])
        return out


@dataclass(frozen=True)
class WeightedFit:
    errors: Array  # (n, p), in the units of the input, and 0 in the gaps
    root: Array  # (n): of the weights
    whitening: Whitening


def weighted_fit(values: Array, regressors: Array, used: Array, robust: bool) -> WeightedFit:
    """Refit residuals (n, p) by reweighting. The weights are 0 outside the `used` rows."""
    seen = np.isfinite(values)
    errors, p = np.where(seen, values, 0.0), values.shape[1]
    basis, counts = orthonormal(regressors), np.maximum(seen.sum(axis=1), 1)
    weights = used * 1.0
    if robust:  # a start that no outlier has moved
        weights = t_weights(squared_lengths(np.minimum(deviations(errors), 1e6)), used, p)
    for _ in range(MOST_ROUNDS):
        root, across = np.sqrt(weights), basis.T * weights
        errors -= basis @ (np.linalg.pinv(across @ basis, 1e-12, True) @ (across @ errors))
        errors *= seen
        whitening = Whitening.of(errors, root)
        if not robust:
            break
        lengths = squared_lengths(whitening.mixtures(errors)) / counts
        update = t_weights(lengths, used, len(whitening.variances))
        if np.log(update[used] / weights[used]).std() < WEIGHT_TOLERANCE:
            break
        weights = update
    return WeightedFit(errors, root, whitening)
