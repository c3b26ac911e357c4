"""Measure how much of a model's residuals added regressors would explain, and the gain in BIC.

The residuals of p series are held as r + p columns of shocks, from `Whitening`. The first r are
whitened principal components, which measure an effect on the whole system. The other p are the
"own shocks", which measure an effect on one series. A series' own shock is the part of its residual
that the other series' residuals do not explain. There are n periods, k regressors in the model, and
m added regressors.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from .._regression.basis import orthonormal_basis, projected_out
from .._regression.whitening import Whitening
from .._util.arrays import Array, block_slices, squared_row_norms
from .._util.parallel import cached_property
from .scores import COLLINEARITY_TOLERANCE, partial_precision, standardise, sums_from

# A function that returns a slice of the rows of a regressor matrix too large to hold in memory.
Columns = Callable[[slice], Array]


@dataclass(frozen=True)
class Moments:
    """The cross-products of m added regressors, each weighted and scaled to the norm 1."""

    lengths: Array  # (m,): the norms of the weighted regressors before scaling
    known: Array  # (k, m): their inner products with the model's orthonormal basis
    gram: Array  # (m, m): their Gram matrix, net of the model's regressors
    cross_products: Array  # (m, r + p): their inner products with the shocks

    def whitener(self, subset: Sequence[int] | Array) -> Array:
        """Return the matrix that orthonormalises a `subset` of the regressors, net of the model.

        It has a row for each regressor, and a column for each direction that is not collinear.
        """
        eigenvalues, eigenvectors = np.linalg.eigh(self.gram[subset][:, subset])
        return eigenvectors[:, eigenvalues > COLLINEARITY_TOLERANCE] / np.sqrt(
            eigenvalues[eigenvalues > COLLINEARITY_TOLERANCE]
        )

    def loadings(self, subset: Sequence[int] | Array) -> Array:
        """Return the coefficients of the shocks on an orthonormal basis of a `subset`.

        The result has a row for each direction and a column for each shock. The sum of squares of a
        column is the score statistic of these regressors for that shock.
        """
        return self.whitener(subset).T @ self.cross_products[subset]

    def new(self) -> list[int]:
        """Return the indices of the regressors not collinear with the model and earlier ones."""
        partial_gram, independent = self.gram.copy(), []
        for j in range(len(partial_gram)):
            if partial_gram[j, j] > COLLINEARITY_TOLERANCE:
                independent.append(j)
                partial_gram -= np.outer(partial_gram[j], partial_gram[j] / partial_gram[j, j])
        return independent


def likelihood_ratio(share: Array, nobs: int) -> Array:
    """Return the likelihood ratio statistic -n log(1 - R^2), where R^2 is the explained `share`."""
    return -nobs * np.log1p(-np.minimum(share, 1 - 1e-12))


@dataclass(frozen=True)
class Projection:
    """A model's weighted regressors, and the weighted shocks net of those regressors."""

    root: Array  # (n,): the square roots of the weights, 0 for an observation that is left out
    basis: Array  # (n, k): an orthonormal basis of the weighted regressors
    errors: Array  # (n, r + p): the shocks, orthogonal to the basis and with mean square 1
    # (r,): the components' variances before rescaling, which the ridge of `Whitening` keeps below
    # 1. They weight the components' scores in a sum over the system.
    variances: Array

    @classmethod
    def of(
        cls, errors: Array, regressors: Array, root_weights: Array, whitening: Whitening
    ) -> "Projection":
        """Project the weighted shocks of `errors` (n, p) on the weighted `regressors` (n, k)."""
        basis, shocks = (
            orthonormal_basis(regressors * root_weights[:, None]),
            whitening.shocks(errors),
        )
        shocks *= root_weights[:, None]
        standardise(shocks, basis, int(np.count_nonzero(root_weights)))
        return cls(root_weights, basis, shocks, whitening.variances)

    @property
    def rows(self) -> int:
        """Return the number of observations with a positive weight."""
        return int(np.count_nonzero(self.root))

    @property
    def rank(self) -> int:
        """Return the number r of uncorrelated components."""
        return len(self.variances)

    def adding(self, regressors: Array) -> "Projection":
        """Return the projection with `regressors` (n, m) added to the model."""
        added_basis = orthonormal_basis(projected_out(regressors * self.root[:, None], self.basis))
        errors = standardise(self.errors.copy(), added_basis, self.rows)
        return replace(self, basis=np.hstack([self.basis, added_basis]), errors=errors)

    def from_period(self, first: int) -> "Projection":
        """Return the projection without the observations before position `first`."""
        if not self.root[:first].any():
            return self
        kept = np.arange(len(self.root)) >= first
        root_weights, basis = self.root * kept, orthonormal_basis(self.basis * kept[:, None])
        errors = standardise(
            self.errors * kept[:, None], basis, int(np.count_nonzero(root_weights))
        )
        return Projection(root_weights, basis, errors, self.variances)

    def moments(self, regressors: Array | Columns) -> Moments:
        """Return the cross-products of added `regressors` with the model and with the shocks.

        The regressors are an array (n, m), or a function that returns a slice of its rows.
        """
        get_rows = regressors if callable(regressors) else regressors.__getitem__
        width = get_rows(slice(0, 1)).shape[1]
        gram, on_basis = np.zeros((width, width)), np.zeros((self.basis.shape[1], width))
        cross = np.zeros((width, self.errors.shape[1]))
        for rows in block_slices(len(self.root), width):
            piece = get_rows(rows) * self.root[rows, None]
            gram += piece.T @ piece
            on_basis += self.basis[rows].T @ piece
            cross += piece.T @ self.errors[rows]
        norms = np.sqrt(gram.diagonal()) + 1e-150
        on_basis /= norms
        gram = gram / np.outer(norms, norms) - on_basis.T @ on_basis
        return Moments(norms, on_basis, gram, cross / norms[:, None])

    @cached_property
    def _rewhitening(self) -> Array:
        """Return the matrix (r, r) that whitens the components again.

        Dropping observations or adding regressors makes the components correlated.
        """
        scale, components = np.sqrt(self.variances / self.rows), self.errors[:, : self.rank]
        moments = (components.T @ components) * np.outer(scale, scale) + np.diag(1 - self.variances)
        cholesky = np.linalg.cholesky(moments + COLLINEARITY_TOLERANCE * np.eye(self.rank))
        return linalg.solve_triangular(cholesky, np.diag(scale), lower=True).T

    def chance(self, loadings: Array) -> float:
        """Return the chi-square p-value of added regressors, from their `Moments.loadings`.

        It is the smaller of the p-value for the whole system and the Bonferroni p-value of the
        largest score of a single shock.
        """
        scores, df = np.sum(loadings**2, axis=0), max(len(loadings), 1)
        system_pvalue = special.chdtrc(df * self.rank, scores[: self.rank].sum())
        return float(min(self.rank * special.chdtrc(df, scores.max()), system_pvalue))

    def gain(self, loadings: Array, penalty: float | None = None) -> float:
        """Return the fall in BIC from added regressors, given their `Moments.loadings`.

        This is equation 23 of the method page. The regressors enter either all equations, or only
        the one series or component that needs them most, whichever gains more. `penalty` replaces
        BIC's penalty of log(n) for each coefficient. Choosing the one series costs a further
        2 log(r). The number r of components takes the place of p in that equation.
        """
        n, n_added = self.rows, len(loadings)
        penalty = np.log(n) if penalty is None else penalty
        system = loadings[:, : self.rank] @ self._rewhitening
        shares = np.linalg.svd(system, compute_uv=False) ** 2 if n_added else np.zeros(1)
        system_gain = likelihood_ratio(shares, n).sum() - n_added * self.rank * penalty
        single_gain = (
            likelihood_ratio(squared_row_norms(loadings.T).max() / n, n) - n_added * penalty
        )
        return float(max(system_gain, single_gain - 2 * np.log(self.rank)))

    def most_affected_series(self, loadings: Array) -> int:
        """Return the index of the series whose own shock the added regressors explain best."""
        return int(squared_row_norms(loadings.T)[self.rank :].argmax())

    def scores_by_date(
        self, response: Array | None = None, columns: slice = slice(None)
    ) -> Iterator[tuple[slice, Array]]:
        """Yield the score statistics of a term that starts at each date, a few shocks at a time.

        Each item is a pair: a slice, counted within the selected `columns` of the shocks, and the
        scores (n, shocks in the slice). The term is 0 before its date. From then on it is 1, or
        takes the successive values of `response` (n,) if that is given.
        """
        root_weights, n = self.root[:, None], len(self.root)
        total_squares = sums_from(root_weights**2, None if response is None else response**2)[:, 0]
        explained_squares = np.zeros(n)
        for piece in block_slices(self.basis.shape[1], n):
            explained_squares += squared_row_norms(
                sums_from(self.basis[:, piece] * root_weights, response)
            )
        scale, errors = (
            partial_precision(total_squares, explained_squares)[:, None],
            self.errors[:, columns],
        )
        for piece in block_slices(errors.shape[1], n):
            yield piece, sums_from(errors[:, piece] * root_weights, response) ** 2 * scale

    def gains_by_date(self, response: Array | None = None) -> Array:
        """Return the fall in BIC (n,) from the term of `scores_by_date`, at each starting date."""
        n, weights = self.rows, np.pad(self.variances, (0, self.errors.shape[1] - self.rank))
        total, largest = np.zeros((2, len(self.root)))
        for columns, scores in self.scores_by_date(response):
            total += scores @ weights[columns]
            largest = np.maximum(largest, scores.max(axis=1))
        system_gain = likelihood_ratio(total / n, n) - self.rank * np.log(n)
        single_gain = likelihood_ratio(largest / n, n) - np.log(n) - 2 * np.log(self.rank)
        return np.maximum(system_gain, single_gain)
