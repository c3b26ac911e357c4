"""The Gram matrix g of the observations, and the sums over it that the tests need.

The lag sum S_h adds the terms m = g[s,t] g[s-h,t-h] over h < s < t. A long sample cannot hold the
n x n matrix, so g is kept in the factored form F diag(d) F', where F has n rows and the vector d
holds +1 or -1. The sums then come from strips of g, which are blocks of consecutive rows, or from
the cross-products of the columns of F.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from .._util.arrays import (
    MATMUL_BLOCK_ELEMENTS,
    SAMPLED_PERIODS,
    VARIANCE_SAMPLE_SIZE,
    Array,
    block_slices,
    horvitz_thompson_sample,
    inner,
    row_inner_products,
    transposed,
)
from .._util.limits import prefers_cross_products
from .._util.parallel import cached_property
from .._util.progress import with_progress
from .published import spatial_signs, standardised

# These constants trade memory or accuracy for time, which benchmarks/speed.py measures.
DENSE_ROWS = 1000  # up to this many observations, the whole matrix is held
_STRIP_ROWS = 64  # the rows of g that are processed at once


class Gram:
    """The matrix g = UU' + Z diag(j) Z', with its diagonal set to zero.

    U is `rows` (..., n, p). The optional second term removes the null mean of UU': Z is
    `correction` (..., n, columns), and j is +1 for the first half of its columns and -1 for the
    rest. So g = F diag(d) F' off the diagonal, where F = [U, Z] has `width` columns and
    d = [1, ..., 1, j].

    In a long sample, the sums of m^2 are estimated from a subset of the periods. With
    `approximate`, which suits simulated data, that subset is smaller and is used from a smaller n.
    `is_dense` says whether the whole n x n matrix may be held.

    Leading axes are a batch of samples. The lag sums accept a batch, whereas the sums of m^2, the
    traces and the other sums need a single sample.
    """

    def __init__(
        self, rows: Array, correction: Array | None = None, approximate: bool = False
    ) -> None:
        self.n, p = rows.shape[-2:]
        self._rows = rows
        correction = rows[..., :0] if correction is None else correction
        self._correction = np.asarray(correction, rows.dtype)
        self._column_signs = np.repeat(np.array([1, -1], rows.dtype), correction.shape[-1] // 2)
        self._factor_signs = np.concatenate([np.ones(p, rows.dtype), self._column_signs])
        self._approximate = approximate
        self.width = len(self._factor_signs)
        self.is_dense = self.n <= max(DENSE_ROWS // 3 if approximate else DENSE_ROWS, self.width)
        if not self.is_dense:  # views of F save a second copy of a long sample
            self._rows, self._correction = self._factor[..., :p], self._factor[..., p:]

    def __getitem__(self, index: tuple[int, ...]) -> "Gram":
        """Return the Gram matrix of one sample of a batch."""
        if not index:
            return self
        return Gram(self._rows[index], self._correction[index], self._approximate)

    @cached_property
    def dense(self) -> Array:
        """Return the whole matrix g, shape (..., n, n)."""
        if self.width > self.n:  # a copy of wide data would be too large
            g = self._rows @ transposed(self._rows)
            g += (self._correction * self._column_signs) @ transposed(self._correction)
        else:
            g = (self._factor * self._factor_signs) @ transposed(self._factor)
        np.einsum("...ii->...i", g)[...] = 0.0
        return g

    @cached_property
    def _factor(self) -> Array:
        """Return F = [U, Z], shape (..., n, width)."""
        return np.concatenate([self._rows, self._correction], axis=-1)

    @cached_property
    def _diagonal(self) -> Array:
        """Return the diagonal of F diag(d) F', which g omits, shape (..., n)."""
        return self.band(0).astype(float)

    def band(self, distance: int) -> Array:
        """Return g[t, t + distance] for all t, or at distance 0 the diagonal that g omits."""
        if distance and self.is_dense:
            return np.diagonal(self.dense, distance, -2, -1)
        early, late = np.s_[..., : self.n - distance, :], np.s_[..., distance:, :]
        signed_correction = self._correction[early] * self._column_signs
        of_correction = row_inner_products(signed_correction, self._correction[late])
        return row_inner_products(self._rows[early], self._rows[late]) + of_correction

    @cached_property
    def traces(self) -> tuple[float, float]:
        """Return tr(g^2) and tr(g^3), from g or from the cross-products of F if that is quicker."""
        if self.is_dense and self.n < 2 * self.width:
            g = self.dense
            return float(np.vdot(g, g)), float(np.vdot(g @ g.T, g))
        f, diagonal = self._factor, self._diagonal
        moments = (f.T @ f).astype(float) * self._factor_signs
        chunks = block_slices(self.n, self.width)
        by_chunk = ((f[chunk].T * diagonal[chunk].astype(f.dtype)) @ f[chunk] for chunk in chunks)
        weighted = sum(by_chunk) * self._factor_signs
        second = np.vdot(moments, moments.T) - diagonal @ diagonal
        trace_of_cube = np.vdot(moments @ moments, moments.T)
        third = trace_of_cube - 3 * np.vdot(moments, weighted.T) + 2 * diagonal**2 @ diagonal
        return float(second), float(third)

    def _blocks(self, nlags: int) -> Iterator[tuple[int, int, Array]]:
        """Yield the upper triangle of g in strips of rows, as (first, overlap, strip).

        A strip starts at g[first, first]. Its first `overlap` rows repeat the end of the previous
        strip, so that it holds g[s-h,t-h] for each of its other entries and every lag h. Since
        `nlags` is below n, every strip has more than `nlags` rows.
        """
        height = max(min(_STRIP_ROWS, MATMUL_BLOCK_ELEMENTS // self.n), 2 * nlags)
        above_diagonal = 1 - np.tri(min(height + nlags, self.n), dtype=self._rows.dtype)
        for start in range(0, self.n, height):
            first, stop = max(start - nlags, 0), min(start + height, self.n)
            if self.is_dense:
                strip = self.dense[..., first:stop, first:].copy()
            else:
                rest = self._factor[..., first:, :]
                strip = (rest[..., : stop - first, :] * self._factor_signs) @ transposed(rest)
            strip[..., : stop - first] *= above_diagonal[: stop - first, : stop - first]
            yield first, start - first, strip

    def lag_sums(self, nlags: int, squares: bool = True) -> Array:
        """Return the lag sums, and if `squares` the sums of their squared terms m^2.

        The shape is (2, nlags), or (1, ..., nlags) without the squares. The lag sums are exact. In
        a long sample, the sums of squares may be estimated from a sample of periods.
        """
        by_products = prefers_cross_products(self.n, self.width, nlags, self._approximate)
        if by_products and not self.is_dense:
            sums = self.sums_by_products(nlags)
            return np.array([sums, self._sampled_squares(nlags)] if squares else [sums])
        return self.sums_by_blocks(nlags, squares)

    def sums_by_blocks(self, nlags: int, squares: bool = True) -> Array:
        """Return the result of `lag_sums` exactly, from strips of g, in O(n^2) operations."""
        sums = np.zeros((1 + squares, *self._rows.shape[:-2], nlags))
        for _, overlap, strip in with_progress(self._blocks(nlags), "Row blocks"):
            width = strip.shape[-1]
            flat = strip.reshape(*strip.shape[:-2], -1)
            powers = [flat, flat * flat] if squares else [flat]
            for total, entries in zip(sums, powers, strict=True):
                # In the flattened strip, g[s-h,t-h] lies h (width + 1) places before g[s,t]. An
                # entry that wraps around to another row is multiplied by a zero.
                for h in range(1, nlags + 1):
                    shift = h * (width + 1)
                    begin = max(overlap * width, shift)
                    earlier = entries[..., begin - shift : -shift]
                    total[..., h - 1] += inner(entries[..., begin:], earlier)
        return sums

    def sums_by_products(self, nlags: int, random_signs: Array | None = None) -> Array:
        """Return the lag sums (..., nlags) from lagged cross-products of F, in O(n) operations.

        With P the sum over t of F_t F_(t-h)', the terms of all pairs (s, t) add up to
        sum over a and b of d_a d_b P[a,b]^2. The terms with s = t are subtracted, and the rest is
        halved. `random_signs` (n,), if given, first multiply the rows of F.
        """
        f = self._factor if random_signs is None else self._factor * random_signs[:, None]
        diagonal, d = self._diagonal, self._factor_signs
        sums = []
        for h in with_progress(range(1, nlags + 1), "Lags"):
            cross_products = (transposed(f[..., h:, :]) @ f[..., :-h, :]).astype(float)
            sums.append(d @ cross_products**2 @ d - inner(diagonal[..., h:], diagonal[..., :-h]))
        return np.stack(sums, axis=-1) / 2

    def _sampled_squares(self, nlags: int) -> Array:
        """Return estimates (nlags,) of the sums of m^2, from all pairs in a sample of periods.

        This is a Horvitz-Thompson estimator. A period is drawn with a probability proportional to
        its likely share of the sum, and is weighted by the inverse of that probability. So the few
        observations that dominate under heavy tails are all used.
        """
        f = self._factor
        scatter = (f.T @ f) * np.outer(self._factor_signs, self._factor_signs)
        chunks = (f[rows] for rows in block_slices(self.n, self.width))
        by_chunk = [np.einsum("ij,ij->i", chunk @ scatter, chunk) for chunk in chunks]
        row_squares = np.concatenate(by_chunk)
        # For each period t, this is the sum of g[s,t]^2 over s != t.
        row_squares = np.maximum(row_squares - self._diagonal**2, 1e-6 * row_squares)
        count = SAMPLED_PERIODS if self._approximate else VARIANCE_SAMPLE_SIZE
        sums = np.zeros(nlags)
        for h in with_progress(range(1, nlags + 1), "Variance"):
            rows, weights = horvitz_thompson_sample(row_squares[h:] * row_squares[:-h], count)
            early, late = f[rows], f[rows + h]
            terms = (early * self._factor_signs) @ early.T
            terms *= (late * self._factor_signs) @ late.T
            np.fill_diagonal(terms, 0.0)
            sums[h - 1] = weights @ np.square(terms, out=terms) @ weights / 2
        return sums

    def randomised_sums(self, nlags: int, random_signs: Array) -> Array:
        """Return the lag sums (draws, nlags) under sign randomisation.

        Each row c of `random_signs` (draws, n) holds +1 or -1, and multiplies g[s,t] by c_s c_t.
        """
        if 2 * self.width**2 < self.n:
            return np.array([self.sums_by_products(nlags, draw) for draw in random_signs])
        sums = np.zeros((len(random_signs), nlags))
        for first, overlap, strip in self._blocks(nlags):
            for h in range(1, nlags + 1):
                top = max(overlap, h)
                terms = strip[top:, h:] * strip[top - h : -h, :-h]
                sign_products = random_signs[:, first + h :] * random_signs[:, first:-h]
                of_strip = sign_products[:, top - h : len(strip) - h]
                sums[:, h - 1] += np.einsum("bs,bs->b", sign_products @ terms.T, of_strip)
        return sums

    def shifted(self, weights: Array) -> Array:
        """Return K (n, n), where K[s,t] is the sum over h of weights[h-1] g[s-h,t-h]."""
        # g is padded with zero columns, flattened, and cut into rows that are one entry longer.
        # Each diagonal of g is then a column, so a shift along the diagonals is a shift of the
        # rows, and the weighted sum of the shifts is a product with a banded Toeplitz matrix.
        n, nlags = self.n, len(weights)
        source, k = np.zeros((2, n * (n + nlags + 1)), self.dense.dtype)
        source[:-n].reshape(n, -1)[:, :n] = self.dense
        column = np.concatenate([np.zeros(1), weights, np.zeros(_STRIP_ROWS)]).astype(k.dtype)
        band = linalg.toeplitz(column, 0 * column)[nlags:]
        for start in range(0, n, _STRIP_ROWS):
            first, stop = max(start - nlags, 0), min(start + _STRIP_ROWS, n)
            block = band[: stop - start, first - start + nlags : stop - start + nlags]
            np.matmul(block, source.reshape(n, -1)[first:stop], out=k.reshape(n, -1)[start:stop])
        return k[:-n].reshape(n, -1)[:, :n]

    def shifted_times(self, weights: Array, matrix: Array) -> Array:
        """Return K @ `matrix` for the K of `shifted`, without forming K."""
        out = np.zeros_like(matrix)
        for h in np.flatnonzero(weights) + 1:
            f, late = self._factor[:-h], matrix[h:]
            projection = weights[h - 1] * self._factor_signs[:, None] * (f.T @ late)
            out[h:] += f @ projection - (weights[h - 1] * self._diagonal[:-h, None]) * late
        return out


def published_statistic_by_blocks(values: Array, nlags: int, spherical: bool) -> float:
    """Return `published_statistic` for a sample that is too long to hold its n x n Gram matrix."""
    n, p = values.shape
    gram = Gram(spatial_signs(values))
    total = gram.lag_sums(nlags, squares=False)[0] @ (1 / (n - np.arange(1, nlags + 1)))
    trace = 1 / p if spherical else gram.traces[0] / (n * (n - 1))
    return standardised(total, np.sqrt(nlags / 2) * trace)
