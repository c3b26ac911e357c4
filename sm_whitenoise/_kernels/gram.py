"""The Gram matrix of the rows, and its sums along lags, without holding it if large."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from math import gcd

import numpy as np

from .._util.steps import steps
from .._util.typing import Array

# These choose among routes to the same sums, and trade memory for time (`speed.py`).
_DENSE_ROWS = 1000
_BLOCK_ROWS = 128
_BLOCK_ENTRIES = 2**21
# Beyond this the variance is sampled. More tiles make it more exact, and slower.
_ALL_PAIRS_ROWS = 2500
_TILE = 32
_TILES = 2048


class Gram:
    """g = U U' + X diag(j) X', with the diagonal set to zero.

    U is `rows`, X is `extra`, and j is `polarity`, whose entries are +1 or -1.
    A `rough` matrix samples pairs of rows sooner, which suits simulated data.
    """

    def __init__(
        self,
        rows: Array,
        extra: Array | None = None,
        polarity: Array | None = None,
        rough: bool = False,
    ) -> None:
        self.n, p = rows.shape
        self._rows = rows
        self._extra = np.empty((self.n, 0)) if extra is None else extra
        self._polarity = np.empty(0) if polarity is None else polarity
        self._metric = np.concatenate([np.ones(p), self._polarity])
        self._rough = rough
        self.width = len(self._metric)
        self.is_dense = self.n <= max(_DENSE_ROWS // 3 if rough else _DENSE_ROWS, self.width)
        if not self.is_dense:  # hold views of one array, and let the parts go
            self._rows, self._extra = self._factor[:, :p], self._factor[:, p:]

    @cached_property
    def dense(self) -> Array:
        g = self._rows @ self._rows.T
        g += (self._extra * self._polarity) @ self._extra.T
        np.fill_diagonal(g, 0.0)
        return g

    @cached_property
    def _factor(self) -> Array:
        return np.hstack([self._rows, self._extra])

    @cached_property
    def _diagonal(self) -> Array:
        return self.band(0)

    def band(self, distance: int) -> Array:
        """g[t, t + distance]. At distance 0, what the diagonal held before zeroing."""
        if distance and self.is_dense:
            return np.diagonal(self.dense, distance)
        stop = self.n - distance
        signed = self._extra[:stop] * self._polarity
        return np.einsum("ij,ij->i", self._rows[:stop], self._rows[distance:]) + np.einsum(
            "ij,ij->i", signed, self._extra[distance:]
        )

    @cached_property
    def traces(self) -> tuple[float, float]:
        """The traces of g squared and g cubed."""
        if self.is_dense and self.n < 2 * self.width:
            g = self.dense
            return float(np.vdot(g, g)), float(np.vdot(g @ g.T, g))
        f, d = self._factor, self._diagonal
        s = (f.T @ f) * self._metric
        parts = (slice(t, t + 2**14) for t in range(0, self.n, 2**14))
        weighted = sum((f[part].T * d[part]) @ f[part] for part in parts) * self._metric
        second = np.vdot(s, s.T) - d @ d
        third = np.vdot(s @ s, s.T) - 3 * np.vdot(s, weighted.T) + 2 * (d * d) @ d
        return float(second), float(third)

    def _blocks(self, nlags: int) -> Iterator[tuple[int, int, Array]]:
        """Strips of the upper triangle: first row, rows shared with the last, strip."""
        height = max(min(_BLOCK_ROWS, _BLOCK_ENTRIES // self.n), 2 * nlags)
        for start in range(0, self.n, height):
            first, stop = max(start - nlags, 0), min(start + height, self.n)
            if self.is_dense:
                strip = self.dense[first:stop, first:].copy()
            else:
                strip = (self._factor[first:stop] * self._metric) @ self._factor[first:].T
            strip[:, : stop - first] *= _upper_ones(stop - first)
            yield first, start - first, strip

    def lag_sums(self, nlags: int, squares: bool = True) -> Array:
        """For each lag h, the sum over s < t of m = g[s,t] g[s-h,t-h], then that of m^2."""
        long = self.n > (0 if self._rough else _ALL_PAIRS_ROWS) and not self.is_dense
        if long and 2 * nlags * self.width**2 < self.n * (self.width + 16 * nlags):
            sums = self.sums_by_products(nlags)
            return np.array([sums, self._sampled_squares(nlags)] if squares else [sums])
        return self.sums_by_blocks(nlags, squares)

    def sums_by_blocks(self, nlags: int, squares: bool = True) -> Array:
        sums = np.zeros((1 + squares, nlags))
        for _, shared, strip in steps(self._blocks(nlags), "Row blocks"):
            width = strip.shape[1]
            flat = strip.ravel()
            for power, entries in enumerate([flat, flat * flat] if squares else [flat]):
                # A step down the diagonal is a flat shift. What wraps meets a zero.
                for h in range(1, nlags + 1):
                    shift = h * (width + 1)
                    begin = max(shared * width, shift)
                    if begin < flat.size:
                        sums[power, h - 1] += entries[begin:] @ entries[begin - shift : -shift]
        return sums

    def sums_by_products(self, nlags: int, flips: Array | None = None) -> Array:
        """The sums of m, from the lagged cross-products of the columns."""
        f = self._factor if flips is None else self._factor * flips[:, None]
        d, j = self._diagonal, self._metric
        sums = [
            j @ (f[h:].T @ f[:-h]) ** 2 @ j - d[h:] @ d[:-h]
            for h in steps(range(1, nlags + 1), "Lags")
        ]
        return np.array(sums) / 2

    def _sampled_squares(self, nlags: int) -> Array:
        """Estimate the sums of m^2 from a lattice of tiles that covers every row."""
        size = max(_TILE, nlags)
        count = -(-self.n // size)
        rounds = 1 if self._rough else -(-_TILES // count)
        stride = round(count * (np.sqrt(5) - 1) / 2)
        while gcd(stride, count) != 1:
            stride += 1
        left = np.tile(np.arange(count), rounds)
        right = (left * stride + np.repeat(np.arange(rounds) * count // rounds, count)) % count
        span = np.arange(-nlags, size)
        batch = max(1, 2**17 // (len(span) * max(len(span), self.width)))
        sums = np.zeros(nlags)
        for start in range(0, len(left), batch):
            s, t = (side[start : start + batch, None] * size + span for side in (left, right))
            rows, columns = (
                self._factor.take(i, axis=0, mode="clip") * ((i >= 0) & (i < self.n))[:, :, None]
                for i in (s, t)
            )
            tiles = ((rows * self._metric) @ columns.transpose(0, 2, 1)) ** 2
            tiles[s[:, 0] == t[:, 0]] *= 1 - np.eye(len(span))
            late = np.zeros_like(tiles)
            late[:, nlags:, nlags:] = tiles[:, nlags:, nlags:]
            for h in range(1, nlags + 1):
                shift = h * (len(span) + 1)
                sums[h - 1] += late.ravel()[shift:] @ tiles.ravel()[:-shift]
        return sums * count / rounds / 2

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
        # Spare columns make each move one contiguous update, which is far quicker.
        padded = np.zeros((self.n, self.n + len(weights)))
        padded[:, : self.n] = self.dense
        source, k = padded.ravel(), np.zeros(padded.size)
        step = np.empty_like(k)
        for h in np.flatnonzero(weights) + 1:
            shift = h * (padded.shape[1] + 1)
            k[shift:] += np.multiply(source[:-shift], weights[h - 1], out=step[:-shift])
        return k.reshape(padded.shape)[:, : self.n]

    def shifted_times(self, weights: Array, matrix: Array) -> Array:
        """K times a matrix, without forming K."""
        out = np.zeros_like(matrix)
        for h in np.flatnonzero(weights) + 1:
            f, late = self._factor[:-h], matrix[h:]
            inner = weights[h - 1] * self._metric[:, None] * (f.T @ late)
            out[h:] += f @ inner - (weights[h - 1] * self._diagonal[:-h, None]) * late
        return out


@lru_cache(maxsize=8)
def _upper_ones(size: int) -> Array:
    return np.triu(np.ones((size, size)), 1)
