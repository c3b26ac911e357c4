"""Draw from the null distribution of a statistic, reproducibly and in parallel.

The schemes are sign randomisation (a wild bootstrap), the multiplier bootstrap, and simulation from
the matched model of a fitted VAR.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._regression.design import Design
from .._util.arrays import LARGE_BATCH, MATMUL_BLOCK_ELEMENTS, SMALL_BATCH, Array
from .._util.parallel import one_blas_thread, run_batches
from .var_bias import MatchedModel

Draw = Callable[[np.random.Generator, int], Array]  # returns the given number of draws
# Functions of the values and regressors of one sample, and of a stack of samples. The first is
# unrelated to the class `Statistic` in statistic.py.
Statistic = Callable[[Array, Design], Array | float]
BatchStatistic = Callable[[Array, Design], Array]


@dataclass(frozen=True)
class Resampler:
    """The settings for resampling, with a method for each scheme.

    The draws are made in batches with fixed sizes and seeds, so they do not depend on `n_jobs`.
    """

    seed: int
    n_resamples: int
    n_jobs: int | None

    def run(self, draw: Draw, batch: int, numbers: range | None = None) -> Array:
        """Return the draws with these `numbers`, or all of them, stacked along the first axis.

        `draw` makes at most `batch` of them in each call.
        """
        numbers = numbers or range(self.n_resamples)
        sizes = {first: min(batch, numbers.stop - first) for first in numbers[::batch]}
        batches = [(np.random.default_rng([self.seed, first]), sizes[first]) for first in sizes]

        # Rounding depends on the number of threads, which differs between workers and the caller.
        def work(rng: np.random.Generator, size: int) -> Array:
            with one_blas_thread():
                return draw(rng, size)

        return np.concatenate(run_batches(work, batches, self.n_jobs, "Resampling"))

    def flips(
        self, statistic: Callable[[Array], Array], n: int, batch: int = LARGE_BATCH // 2
    ) -> Array:
        """Return the draws of `statistic`, which receives random signs of shape (draws, n)."""

        def draw(rng: np.random.Generator, size: int) -> Array:
            return statistic(rng.integers(0, 2, (size, n)) * 2.0 - 1.0)

        return self.run(draw, _capped_batch_size(batch, n))

    def multipliers(self, statistic: Callable[[Array], Array], n: int, bandwidth: float) -> Array:
        """Return the draws of `statistic`, which receives normal multipliers of shape (draws, n).

        The autocorrelations of the multipliers follow the quadratic-spectral kernel with this
        `bandwidth`.
        """
        # Embedding the Toeplitz covariance in a circulant matrix avoids an n x n matrix.
        length = 2 * fft.next_fast_len(n, real=True)
        angle = 1.2 * np.pi * np.arange(1, length // 2 + 1) / bandwidth
        kernel = np.append(1.0, 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2)
        root = np.sqrt(np.maximum(fft.hfft(kernel, length)[: length // 2 + 1], 0.0))

        def draw(rng: np.random.Generator, size: int) -> Array:
            noise = fft.rfft(rng.standard_normal((size, length)), axis=1)
            return statistic(fft.irfft(noise * root, length, axis=1)[:, :n])

        return self.run(draw, _capped_batch_size(LARGE_BATCH, 4 * n))

    def simulations(
        self, statistic: BatchStatistic, model: MatchedModel, numbers: range | None = None
    ) -> Array:
        """Return the draws of `statistic` on samples that are simulated from `model`.

        `statistic` receives the shocks and regressors from `MatchedModel.draw`. `numbers` selects
        the draws, as in `run`.
        """
        batch = _capped_batch_size(SMALL_BATCH, len(model.shock_norms) * len(model.carry))
        return self.run(lambda rng, size: statistic(*model.draw(rng, size)), batch, numbers)


def looped_over_samples(statistic: Statistic) -> BatchStatistic:
    """Return a batch statistic that applies `statistic` to each sample in turn.

    This suits statistics that scan pairs or rank values, and so cannot be vectorised over samples.
    """
    return lambda values, design: np.array([statistic(x, design[i]) for i, x in enumerate(values)])


def _capped_batch_size(batch: int, numbers_per_draw: int) -> int:
    """Return the batch size, reduced to at most `LARGE_BATCH` and to one block of memory."""
    return max(1, min(batch, LARGE_BATCH, MATMUL_BLOCK_ELEMENTS // numbers_per_draw))
