"""The Gram matrix of the rows, and its sums along lags, without holding it if large."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from .._util.arrays import (
    BLOCK_NUMBERS,
    Array,
    inner,
    pieces,
    row_products,
    sampled_rows,
    transposed,
)
from .._util.limits import by_products
from .._util.progress import steps
from .published import spatial_signs, standardised

# These choose among routes to the same sums, and trade memory for time (`speed.py`).
DENSE_ROWS = 1000
_BLOCK_ROWS, _BAND_ROWS = 128, 32
_VARIANCE_ROWS, _ROUGH_ROWS = 1024, 160


class Gram:
    """g = U U' + X diag(j) X', with the diagonal set to zero.

    U is `rows`, X is `extra`, and j is `polarity`, whose entries are +1 or -1.
    A `rough` matrix samples pairs of rows sooner, which suits simulated data.
    `lag_sums` takes a batch, with U of shape (..., n, p). The variances take one sample.
    """

    def __init__(
        self,
        rows: Array,
        extra: Array | None = None,
        polarity: Array | None = None,
        rough: bool = False,
    ) -> None:
        self.n, p = rows.shape[-2:]
        self._rows = rows
        self._extra = np.asarray(rows[..., :0] if extra is None else extra, rows.dtype)
        self._polarity = np.asarray([] if polarity is None else polarity, rows.dtype)
        self._metric = np.concatenate([np.ones(p, rows.dtype), self._polarity])
        self._rough = rough
        self.width = len(self._metric)
        self.is_dense = self.n <= max(DENSE_ROWS // 3 if rough else DENSE_ROWS, self.width)
        if not self.is_dense:  # hold views of one array, and let the parts go
            self._rows, self._extra = self._factor[..., :p], self._factor[..., p:]

    def __getitem__(self, index: tuple[int, ...]) -> "Gram":
        """One sample of a batch."""
        if not index:
            return self
        return Gram(self._rows[index], self._extra[index], self._polarity, self._rough)

    @cached_property
    def dense(self) -> Array:
        if self.width > self.n:  # a copy of wide data would be too large
            g = self._rows @ transposed(self._rows)
            g += (self._extra * self._polarity) @ transposed(self._extra)
        else:
            g = (self._factor * self._metric) @ transposed(self._factor)
        np.einsum("...ii->...i", g)[...] = 0.0
        return g

    @cached_property
    def _factor(self) -> Array:
        return np.concatenate([self._rows, self._extra], axis=-1)

    @cached_property
    def _diagonal(self) -> Array:
        return self.band(0).astype(float)

    def band(self, distance: int) -> Array:
        """g[t, t + distance]. At distance 0, what the diagonal held before zeroing."""
        if distance and self.is_dense:
            return np.diagonal(self.dense, distance, -2, -1)
        early, late = np.s_[..., : self.n - distance, :], np.s_[..., distance:, :]
        of_extra = row_products(self._extra[early] * self._polarity, self._extra[late])
        return row_products(self._rows[early], self._rows[late]) + of_extra

    @cached_property
    def traces(self) -> tuple[float, float]:
        """The traces of g squared and g cubed."""
        if self.is_dense and self.n < 2 * self.width:
            g = self.dense
            return float(np.vdot(g, g)), float(np.vdot(g @ g.T, g))
        f, d = self._factor, self._diagonal
        s = (f.T @ f).astype(float) * self._metric
        parts = pieces(self.n, self.width)
        weighted = (
            sum((f[part].T * d[part].astype(f.dtype)) @ f[part] for part in parts) * self._metric
        )
        second = np.vdot(s, s.T) - d @ d
        third = np.vdot(s @ s, s.T) - 3 * np.vdot(s, weighted.T) + 2 * (d * d) @ d
        return float(second), float(third)

    def _blocks(self, nlags: int) -> Iterator[tuple[int, int, Array]]:
        """Strips of the upper triangle: first row, rows shared with the last, strip."""
        height = max(min(_BLOCK_ROWS, BLOCK_NUMBERS // self.n), 2 * nlags)
        for start in range(0, self.n, height):
            first, stop = max(start - nlags, 0), min(start + height, self.n)
            if self.is_dense:
                strip = self.dense[..., first:stop, first:].copy()
            else:
                rest = self._factor[..., first:, :]
                strip = (rest[..., : stop - first, :] * self._metric) @ transposed(rest)
            strip[..., : stop - first] *= _upper_ones(stop - first, strip.dtype)
            yield first, start - first, strip

    def lag_sums(self, nlags: int, squares: bool = True) -> Array:
        """For each lag h, the sum over s < t of m = g[s,t] g[s-h,t-h], then that of m^2.

        The shape is (2, nlags), or (1, ..., nlags) without the squares.
        """
        if not self.is_dense and by_products(self.n, self.width, nlags, self._rough):
            sums = self.sums_by_products(nlags)
            return np.array([sums, self._sampled_squares(nlags)] if squares else [sums])
        return self.sums_by_blocks(nlags, squares)

    def sums_by_blocks(self, nlags: int, squares: bool = True) -> Array:
        sums = np.zeros((1 + squares, *self._rows.shape[:-2], nlags))
        for _, shared, strip in steps(self._blocks(nlags), "Row blocks"):
            width = strip.shape[-1]
            flat = strip.reshape(*strip.shape[:-2], -1)
            for total, entries in zip(
                sums, [flat, flat * flat] if squares else [flat], strict=True
            ):
                # A step down the diagonal is a flat shift. What wraps meets a zero.
                for h in range(1, nlags + 1):
                    shift = h * (width + 1)
                    begin = max(shared * width, shift)
                    if begin < flat.shape[-1]:
                        earlier = entries[..., begin - shift : -shift]
                        total[..., h - 1] += inner(entries[..., begin:], earlier)
        return sums

    def sums_by_products(self, nlags: int, flips: Array | None = None) -> Array:
        """The sums of m, from the lagged cross-products of the columns."""
        f = self._factor if flips is None else self._factor * flips[:, None]
        d, j = self._diagonal, self._metric
        sums = [
            j @ (transposed(f[..., h:, :]) @ f[..., :-h, :]).astype(float) ** 2 @ j
            - inner(d[..., h:], d[..., :-h])
            for h in steps(range(1, nlags + 1), "Lags")
        ]
        return np.stack(sums, axis=-1) / 2

    def _sampled_squares(self, nlags: int) -> Array:
        """Estimate the sums of m^2 from all pairs among a sample of rows, for each lag.

        A row is drawn in proportion to its likely share of the sum, and is weighted back, as
        Horvitz and Thompson do. So the few rows that dominate under heavy tails are all used.
        """
        f = self._factor
        scatter = (f.T @ f) * np.outer(self._metric, self._metric)
        parts = (f[rows] for rows in pieces(self.n, self.width))
        reach = np.concatenate([np.einsum("ij,ij->i", each @ scatter, each) for each in parts])
        reach = np.maximum(reach - self._diagonal**2, 1e-6 * reach)  # the sum of g[s, t]^2 over s
        count = _ROUGH_ROWS if self._rough else max(int(_VARIANCE_ROWS / nlags**0.25), _ROUGH_ROWS)
        sums = np.zeros(nlags)
        for h in steps(range(1, nlags + 1), "Variance"):
            rows, weights = sampled_rows(reach[h:] * reach[:-h], count)
            early, late = f[rows], f[rows + h]
            terms = (early * self._metric) @ early.T
            terms *= (late * self._metric) @ late.T
            np.fill_diagonal(terms, 0.0)
            sums[h - 1] = weights @ np.square(terms, out=terms) @ weights / 2
        return sums

    def flipped_sums(self, nlags: int, flips: Array) -> Array:
        """The sums of m after each row of `flips` has set the signs of the rows."""
        if 2 * self.width**2 < self.n:
            return np.array([self.sums_by_products(nlags, each) for each in flips])
        sums = np.zeros((len(flips), nlags))
        for first, shared, strip in self._blocks(nlags):
            for h in range(1, nlags + 1):
                top = max(shared, h)
                if top >= len(strip):
                    continue
                terms = strip[top:, h:] * strip[top - h : -h, :-h]
                both = flips[:, first + h :] * flips[:, first:-h]
                sums[:, h - 1] += np.einsum(
                    "bs,bs->b", both @ terms.T, both[:, top - h : len(strip) - h]
                )
        return sums

    def shifted(self, weights: Array) -> Array:
        """K: the sum over h of weights[h-1] times g moved h places down the diagonal."""
        # With spare columns, the flat array cut into rows one entry longer has the diagonals as
        # its columns. A move down the diagonal is then a move down the rows: a banded product.
        n, nlags = self.n, len(weights)
        source, k = np.zeros((2, n * (n + nlags + 1)), self.dense.dtype)
        source[:-n].reshape(n, -1)[:, :n] = self.dense
        column = np.concatenate([np.zeros(1), weights, np.zeros(_BAND_ROWS)]).astype(k.dtype)
        band = linalg.toeplitz(column, 0 * column)[nlags:]
        for start in range(0, n, _BAND_ROWS):
            first, stop = max(start - nlags, 0), min(start + _BAND_ROWS, n)
            block = band[: stop - start, first - start + nlags : stop - start + nlags]
            np.matmul(block, source.reshape(n, -1)[first:stop], out=k.reshape(n, -1)[start:stop])
        return k[:-n].reshape(n, -1)[:, :n]

    def shifts(self, nlags: int) -> Array:
        """g moved 1 to `nlags` places down the diagonal."""
        out = np.zeros((nlags, self.n, self.n))
        for h in range(1, nlags + 1):
            out[h - 1, h:, h:] = self.dense[:-h, :-h]
        return out

    def shifted_times(self, weights: Array, matrix: Array) -> Array:
        """K times a matrix, without forming K."""
        out = np.zeros_like(matrix)
        for h in np.flatnonzero(weights) + 1:
            f, late = self._factor[:-h], matrix[h:]
            inner = weights[h - 1] * self._metric[:, None] * (f.T @ late)
            out[h:] += f @ inner - (weights[h - 1] * self._diagonal[:-h, None]) * late
        return out


@lru_cache(maxsize=8)
def _upper_ones(size: int, dtype: np.dtype) -> Array:
    return np.triu(np.ones((size, size), dtype), 1)


def published_statistic_by_blocks(values: Array, nlags: int, spherical: bool) -> float:
    """Return `published_statistic` for a sample that is too long to hold its n x n Gram matrix."""
    n, p = values.shape
    gram = Gram(spatial_signs(values))
    total = gram.lag_sums(nlags, squares=False)[0] @ (1 / (n - np.arange(1, nlags + 1)))
    trace = 1 / p if spherical else gram.traces[0] / (n * (n - 1))
    return standardised(total, np.sqrt(nlags / 2) * trace)
