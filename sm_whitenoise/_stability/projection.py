"""What further regressors would explain of a model's residuals, and their gain in BIC."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, special

from .._regression.design import orthonormal, projected_out
from .._regression.whitening import Whitening
from .._util.arrays import Array, pieces, squared_lengths
from .scores import NEW, precision, standardise, sums_from

Columns = Callable[[slice], Array]  # gives some rows of regressors that are too many to hold


@dataclass(frozen=True)
class Moments:
    """Of m weighted regressors, each scaled to length 1."""

    lengths: Array  # (m): before that scaling
    known: Array  # (k, m): their products with the model's basis
    gram: Array  # (m, m): net of the model
    cross: Array  # (m, columns): their products with the errors

    def whitener(self, subset: Sequence[int] | Array) -> Array:
        """(subset, rank): what makes these regressors orthonormal, net of the model."""
        sizes, axes = np.linalg.eigh(self.gram[subset][:, subset])
        return axes[:, sizes > NEW] / np.sqrt(sizes[sizes > NEW])

    def loadings(self, subset: Sequence[int] | Array) -> Array:
        """(rank, columns): the errors' coordinates in the span of these regressors."""
        return self.whitener(subset).T @ self.cross[subset]

    def new(self) -> list[int]:
        """The regressors that add to the model, and to those before them."""
        rest, found = self.gram.copy(), []
        for j in range(len(rest)):
            if rest[j, j] > NEW:
                found.append(j)
                rest -= np.outer(rest[j], rest[j] / rest[j, j])
        return found


def likelihood_ratio(share: Array, rows: int) -> Array:
    """n log(s0 / s1), if this share of the variance is explained."""
    return -rows * np.log1p(-np.minimum(share, 1 - 1e-12))


@dataclass(frozen=True)
class Projection:
    """A model's weighted regressors, and the shocks of `Whitening` net of them."""

    root: Array  # (n)
    basis: Array  # (n, k)
    errors: Array  # (n, r + p), with mean square 1
    variances: Array  # (r)

    @classmethod
    def of(
        cls, errors: Array, regressors: Array, root: Array, whitening: Whitening
    ) -> "Projection":
        """Errors (n, p) on regressors (n, k)."""
        basis, shocks = orthonormal(regressors * root[:, None]), whitening.shocks(errors)
        shocks *= root[:, None]
        standardise(shocks, basis, int(np.count_nonzero(root)))
        return cls(root, basis, shocks, whitening.variances)

    @property
    def rows(self) -> int:
        return int(np.count_nonzero(self.root))

    @property
    def rank(self) -> int:
        return len(self.variances)

    def adding(self, regressors: Array) -> "Projection":
        new = orthonormal(projected_out(regressors * self.root[:, None], self.basis))
        errors = standardise(self.errors.copy(), new, self.rows)
        return replace(self, basis=np.hstack([self.basis, new]), errors=errors)

    def after(self, first: int) -> "Projection":
        """Without the rows before `first`."""
        if not self.root[:first].any():
            return self
        kept = np.arange(len(self.root)) >= first
        root, basis = self.root * kept, orthonormal(self.basis * kept[:, None])
        errors = standardise(self.errors * kept[:, None], basis, int(np.count_nonzero(root)))
        return Projection(root, basis, errors, self.variances)

    def moments(self, regressors: Array | Columns) -> Moments:
        columns = regressors if callable(regressors) else regressors.__getitem__
        width = columns(slice(0, 1)).shape[1]
        gram, known = np.zeros((width, width)), np.zeros((self.basis.shape[1], width))
        cross = np.zeros((width, self.errors.shape[1]))
        for rows in pieces(len(self.root), width):
            piece = columns(rows) * self.root[rows, None]
            gram += piece.T @ piece
            known += self.basis[rows].T @ piece
            cross += piece.T @ self.errors[rows]
        lengths = np.sqrt(gram.diagonal()) + 1e-150
        known /= lengths
        gram = gram / np.outer(lengths, lengths) - known.T @ known
        return Moments(lengths, known, gram, cross / lengths[:, None])

    @cached_property
    def _uncorrelating(self) -> Array:
        """(r, r): leaving out rows, or taking out regressors, correlates the mixtures again."""
        scale, mixtures = np.sqrt(self.variances / self.rows), self.errors[:, : self.rank]
        moments = (mixtures.T @ mixtures) * np.outer(scale, scale) + np.diag(1 - self.variances)
        root = np.linalg.cholesky(moments + NEW * np.eye(self.rank))
        return linalg.solve_triangular(root, np.diag(scale), lower=True).T

    def chance(self, loadings: Array) -> float:
        """The chi-square p-value of regressors with these loadings, in one series or in all."""
        scores, count = np.sum(loadings**2, axis=0), max(len(loadings), 1)
        in_all = special.chdtrc(count * self.rank, scores[: self.rank].sum())
        return float(min(self.rank * special.chdtrc(count, scores.max()), in_all))

    def gain(self, loadings: Array, penalty: float | None = None) -> float:
        """How far regressors with these loadings lower BIC, or a criterion with another penalty.

        They enter all equations, or only the one series or mixture that needs them most.
        """
        n, count = self.rows, len(loadings)
        penalty = np.log(n) if penalty is None else penalty
        system = loadings[:, : self.rank] @ self._uncorrelating
        shares = np.linalg.svd(system, compute_uv=False) ** 2 if count else np.zeros(1)
        in_all = likelihood_ratio(shares, n).sum() - count * self.rank * penalty
        in_one = likelihood_ratio(squared_lengths(loadings.T).max() / n, n) - count * penalty
        return float(max(in_all, in_one - 2 * np.log(self.rank)))

    def best_explained(self, loadings: Array) -> int:
        """The series whose own shock they explain best."""
        return int(squared_lengths(loadings.T)[self.rank :].argmax())

    def dated_scores(
        self, response: Array | None = None, columns: slice = slice(None)
    ) -> Iterator[tuple[slice, Array]]:
        """The scores (n, few) of one term from each row on, for a few of the columns at a time."""
        root, n = self.root[:, None], len(self.root)
        whole = sums_from(root**2, None if response is None else response**2)[:, 0]
        known = np.zeros(n)
        for few in pieces(self.basis.shape[1], n):
            known += squared_lengths(sums_from(self.basis[:, few] * root, response))
        scale, errors = precision(whole, known)[:, None], self.errors[:, columns]
        for few in pieces(errors.shape[1], n):
            yield few, sums_from(errors[:, few] * root, response) ** 2 * scale

    def dated_gains(self, response: Array | None = None) -> Array:
        """The `gain` (n) of one term from each row on."""
        n, weights = self.rows, np.pad(self.variances, (0, self.errors.shape[1] - self.rank))
        total, largest = np.zeros((2, len(self.root)))
        for columns, scores in self.dated_scores(response):
            total += scores @ weights[columns]
            largest = np.maximum(largest, scores.max(axis=1))
        in_all = likelihood_ratio(total / n, n) - self.rank * np.log(n)
        in_one = likelihood_ratio(largest / n, n) - np.log(n) - 2 * np.log(self.rank)
        return np.maximum(in_all, in_one)
