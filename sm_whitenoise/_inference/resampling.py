"""The one resampling engine, and the kinds of draw that run on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from .._regression.design import Design
from .._util.arrays import BLOCK_NUMBERS, Array
from .._util.parallel import one_blas_thread, run_batches
from .var_bias import MatchedModel

Draw = Callable[[np.random.Generator, int], Array]
Statistic = Callable[[Array, Design | None], Array | float]
BatchStatistic = Callable[[Array, Design], Array]
# Draws in a batch, of a statistic that is one product for all, and of one that is not.
LARGE_BATCH, SMALL_BATCH = 500, 16


@dataclass(frozen=True)
class Resampler:
    """Batches have fixed sizes and seeds, so the workers do not affect the draws."""

    seed: int
    n_resamples: int
    n_jobs: int | None

    def run(self, draw: Draw, batch: int, start: int = 0, stop: int | None = None) -> Array:
        """Draws number `start` to `stop`, stacked along the first axis."""
        stop = self.n_resamples if stop is None else stop
        batches = [
            (np.random.default_rng([self.seed, first]), min(batch, stop - first))
            for first in range(start, stop, batch)
        ]
        return np.concatenate(
            run_batches(partial(_on_one_thread, draw), batches, self.n_jobs, "Resampling")
        )

    def flips(
        self, statistic: Callable[[Array], Array], n: int, batch: int = LARGE_BATCH // 2
    ) -> Array:
        """A statistic under random signs. It gets them with shape (draws, n)."""
        return self.run(partial(_flip, statistic, n), _fitting(batch, n))

    def multipliers(self, statistic: Callable[[Array], Array], n: int, bandwidth: float) -> Array:
        """A statistic under normal multipliers with a quadratic-spectral correlation."""
        draw = partial(_multiply, statistic, n, bandwidth)
        return self.run(draw, _fitting(LARGE_BATCH, 4 * n))

    def simulations(
        self,
        statistic: BatchStatistic,
        model: MatchedModel,
        start: int = 0,
        stop: int | None = None,
    ) -> Array:
        """A statistic on the fits to series simulated from a model."""
        size = len(model.radii) * len(model.carry)
        return self.run(
            partial(_simulate, statistic, model), _fitting(SMALL_BATCH, size), start, stop
        )


def one_by_one(statistic: Statistic) -> BatchStatistic:
    """For a statistic that scans or ranks, and so gains nothing from a batch."""
    return lambda values, design: np.array([statistic(x, design[i]) for i, x in enumerate(values)])


def _on_one_thread(draw: Draw, rng: np.random.Generator, size: int) -> Array:
    """BLAS rounds differently on more threads, and workers have fewer than their parent."""
    with one_blas_thread():
        return draw(rng, size)


def _fitting(batch: int, numbers_per_draw: int) -> int:
    return max(1, min(batch, BLOCK_NUMBERS // numbers_per_draw))


def _flip(
    statistic: Callable[[Array], Array], n: int, rng: np.random.Generator, size: int
) -> Array:
    return statistic(rng.integers(0, 2, (size, n)) * 2.0 - 1.0)


def _simulate(
    statistic: BatchStatistic, model: MatchedModel, rng: np.random.Generator, size: int
) -> Array:
    return statistic(*model.draw(rng, size))


def _multiply(
    statistic: Callable[[Array], Array],
    n: int,
    bandwidth: float,
    rng: np.random.Generator,
    size: int,
) -> Array:
    # Embedding the Toeplitz covariance in a circulant avoids an n x n matrix.
    length = 2 * fft.next_fast_len(n, real=True)
    angle = 1.2 * np.pi * np.arange(1, length // 2 + 1) / bandwidth
    kernel = np.append(1.0, 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2)
    root = np.sqrt(np.maximum(fft.hfft(kernel, length)[: length // 2 + 1], 0.0))
    noise = fft.rfft(rng.standard_normal((size, length)), axis=1)
    return statistic(fft.irfft(noise * root, length, axis=1)[:, :n])
