"""The regressors of a system of equations, as the user's model has them.

There are n periods, p equations and k regressors. There is a class for each of the three layouts
that regression.py describes. Its method `regression` returns the object that does the algebra.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._util.arrays import Array
from .._util.parallel import cached_property
from .basis import basis_with_constant, orthonormal_basis, padded_bases
from .dynamics import NO_LAGS, HeldLags
from .regression import JointRegression, Regression, SeparateRegressions

SMALL_LEVERAGE = 0.05  # Below this mean leverage, k / n, a fit hardly distorts its residuals.
HIGH_LEVERAGE = 5.0  # Ordinary observations stay below this multiple of the mean leverage.


@dataclass(frozen=True)
class Design:
    """Regressors (n, k) that all equations share, or (samples, n, k) for a batch of samples."""

    regressors: Array
    lags: HeldLags = NO_LAGS  # the lags of the series that are among the regressors

    is_shared: ClassVar[bool] = True  # whether all equations have the same regressors
    is_joint: ClassVar[bool] = False  # whether the equations have coefficients in common

    def __getitem__(self, index: int | slice | Array) -> "Design":
        """Return the design of one sample of a batch, or of some periods of a sample."""
        return type(self)(self.regressors[index], self.lags[index])

    @property
    def per_equation(self) -> float:
        """Return the number of coefficients for each equation."""
        return self.regressors.shape[-1]

    def of_equation(self, j: int) -> Array:
        """Return the regressors (n, k) of equation j."""
        return self.regressors

    def derivatives(self, p: int) -> Array:
        """Return the derivatives (n, p, coefficients) of the fitted values of the p series."""
        n = len(self.regressors)
        by_equation = self.regressors.reshape(n, 1, -1, self.regressors.shape[-1])
        return (np.eye(p)[:, :, None] * by_equation).reshape(n, p, -1)

    def select_series(self, kept: Array) -> "Design":
        """Return the design of the equations that the mask `kept` (p,) marks."""
        return replace(self, lags=self.lags.select_series(kept))

    @cached_property
    def basis(self) -> Array:
        """Return an orthonormal basis of a constant and the shared regressors, over all periods."""
        return basis_with_constant(self.regressors, np.ones(self.regressors.shape[-2], dtype=bool))

    def without_constant(self) -> Regression:
        """Return the regression on the regressors alone, for a sample with no missing values."""
        return Regression(orthonormal_basis(self.regressors)[None], len(self.regressors))

    def regression(self, observed: Array, scale: Array) -> Regression:
        """Return the regression of each series on a constant and the regressors.

        `observed` (n, p) is False at missing values. Series that are missing in different periods
        need separate regressions. `scale` (p,) is what each series was divided by, which matters
        only if the equations have coefficients in common.
        """
        n = len(observed)
        if observed.all():
            return Regression(self.basis[..., None, :, :], n)
        if (observed == observed[:, :1]).all():
            return Regression(basis_with_constant(self.regressors, observed[:, 0])[None], n)
        return SeparateRegressions(orthonormal_basis(self.basis * observed.T[:, :, None]), n)


class SeparateDesign(Design):
    """Regressors (n, p, k) that differ between the equations, each with its own coefficients."""

    is_shared = False

    def of_equation(self, j: int) -> Array:
        return self.regressors[:, j]

    def select_series(self, kept: Array) -> Design:
        return type(self)(self.regressors[:, kept], self.lags.select_series(kept))

    @cached_property
    def basis(self) -> Array:
        """Return an orthonormal basis (p, n, rank) of a constant and each equation's regressors."""
        by_equation = self.regressors.swapaxes(0, 1)
        return basis_with_constant(by_equation, np.ones(len(self.regressors), dtype=bool))

    def without_constant(self) -> Regression:
        bases = orthonormal_basis(self.regressors.swapaxes(0, 1))
        return SeparateRegressions(bases, len(self.regressors))

    def regression(self, observed: Array, scale: Array) -> Regression:
        if observed.all():
            return SeparateRegressions(self.basis, len(observed))
        bases = [basis_with_constant(self.of_equation(j), x) for j, x in enumerate(observed.T)]
        return SeparateRegressions(padded_bases(bases), len(observed))


class JointDesign(SeparateDesign):
    """Regressors (n, p, k) that differ between the equations, with k coefficients in common."""

    is_joint = True

    @property
    def per_equation(self) -> float:
        return self.regressors.shape[2] / self.regressors.shape[1]

    def derivatives(self, p: int) -> Array:
        return self.regressors

    def without_constant(self) -> Regression:
        n, p, k = self.regressors.shape
        return JointRegression(orthonormal_basis(self.regressors.reshape(n * p, k))[None], n)

    def regression(self, observed: Array, scale: Array) -> Regression:
        n, p = observed.shape
        constants = np.broadcast_to(np.eye(p), (n, p, p))
        regressors = np.concatenate([constants, self.regressors / scale[:, None]], axis=2)
        regressors[~observed] = 0.0
        return JointRegression(orthonormal_basis(regressors.reshape(n * p, -1))[None], n)
