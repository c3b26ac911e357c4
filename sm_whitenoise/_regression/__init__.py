"""Regressions and whitening on numpy arrays, with no knowledge of pandas or statsmodels.

- design.py holds the regressors of a system of equations, in one of three layouts.
- dynamics.py describes the lags of the series among those regressors.
- regression.py does the algebra of such a system, with one interface for all layouts.
- basis.py computes orthonormal bases and triangular factors, and projects on those bases.
- recursion.py rebuilds lagged regressors from new shocks, for a recursive bootstrap.
- robust.py fits robust regressions, and returns their residuals as spatial signs.
- whitening.py removes the contemporaneous correlation between series.
- imputation.py imputes missing values from a factor model.
- outliers.py finds outliers, and measures their influence on the estimates.
- autocorrelation.py computes the autocorrelations of each series.
"""
