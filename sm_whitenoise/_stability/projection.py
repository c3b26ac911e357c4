"""Measure how much of a model's residuals added regressors would explain, and the gain in BIC.

The residuals of p series are held as r + p columns of shocks, from `Whitening`. The first r are
whitened principal components, which measure an effect on the whole system. The other p are the
"own shocks", which measure an effect on one series. A series' own shock is the part of its residual
that the other series' residuals do not explain. There are n periods, k regressors in the model, and
m added regressors.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from .._regression.basis import orthonormal_basis, projected_out
from .._regression.whitening import Whitening
from .._util.arrays import Array, block_slices, squared_row_norms
from .._util.parallel import cached_property
from .scores import COLLINEARITY_TOLERANCE, scores_by_date, standardise

# A function that returns a slice of the rows of a regressor matrix too large to hold in memory.
Columns = Callable[[slice], Array]


@dataclass(frozen=True)
class Moments:
    """The cross-products of m added regressors, each weighted and scaled to the norm 1."""

    gram: Array  # (m, m): their Gram matrix, net of the model's regressors
    cross_products: Array  # (m, r + p): their inner products with the shocks

    def loadings(self, subset: Sequence[int] | Array) -> Array:
        """Return the coefficients of the shocks on an orthonormal basis of a `subset`.

        The result has a row for each direction that is not collinear with the model, and a column
        for each shock. The sum of squares of a column is the score statistic of these regressors
        for that shock.
        """
        eigenvalues, eigenvectors = np.linalg.eigh(self.gram[subset][:, subset])
        kept = eigenvalues > COLLINEARITY_TOLERANCE
        return (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])).T @ self.cross_products[subset]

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
    # (r + p,): the share of the periods in which each shock is observed. A short series has all its
    # variance in a few periods, which would inflate its scores, so they are weighted by this share.
    coverage: Array | float = 1.0

    @classmethod
    def of(
        cls, errors: Array, regressors: Array, root_weights: Array, whitening: Whitening
    ) -> "Projection":
        """Project the weighted shocks of `errors` (n, p) on the weighted `regressors` (n, k)."""
        basis = orthonormal_basis(regressors * root_weights[:, None])
        shocks = whitening.shocks(errors)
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
        kept = np.arange(len(self.root)) >= first
        root = self.root * kept
        basis = orthonormal_basis(self.basis * kept[:, None])
        errors = standardise(self.errors * kept[:, None], basis, int(np.count_nonzero(root)))
        return replace(self, root=root, basis=basis, errors=errors)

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
        return Moments(gram, cross / norms[:, None] * np.sqrt(self.coverage))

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
        largest = squared_row_norms(loadings.T).max()
        return float(self._gain(likelihood_ratio(shares, n).sum(), largest, n_added * penalty))

    def _gain(self, system_ratio: Array, largest_score: Array, penalty: float) -> Array:
        """Return the larger fall in BIC, from regressors that cost `penalty` in each equation.

        `system_ratio` is their likelihood ratio statistic in all equations, and `largest_score` is
        their largest score statistic for one shock.
        """
        single_ratio = likelihood_ratio(largest_score / self.rows, self.rows)
        single_gain = single_ratio - penalty - 2 * np.log(self.rank)
        return np.maximum(system_ratio - self.rank * penalty, single_gain)

    def most_affected_series(self, loadings: Array) -> int:
        """Return the index of the series whose own shock the added regressors explain best."""
        return int(squared_row_norms(loadings.T)[self.rank :].argmax())

    def gains_by_date(self, response: Array | None = None) -> Array:
        """Return the fall in BIC (n,) from the term of `scores_by_date`, at each starting date."""
        scores = scores_by_date(self.root, self.basis, self.errors, response) * self.coverage
        shares = scores[:, : self.rank] @ self.variances / self.rows
        system_ratio = likelihood_ratio(shares, self.rows)
        return self._gain(system_ratio, scores.max(axis=1), np.log(self.rows))
