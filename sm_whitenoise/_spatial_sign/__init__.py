"""The spatial-sign test of Zhao, Chen and Wang, as published and with this package's corrections.

spatial_sign.py  the public function, which chooses a calibration
published.py     the paper's formula and nothing else
corrected.py     the corrected statistic and its null distribution (steps 4, 6 and 7 below)
estimation.py    the effects of estimating a centre or a regression (steps 3 and 5)
gram.py          the sums over the Gram matrix, in a form that suits long samples

Notation
--------
There are n observations e_1, ..., e_n of p series (data or residuals), and H lags. The null
hypothesis is that they are white noise. The spatial sign of an observation is U_t = e_t / |e_t|,
U is the n x p matrix of the signs, and g = UU' is their Gram matrix, with g[s,t] = U_s'U_t. The
norm |.| is Euclidean for a vector, and the Frobenius norm for a matrix. Numbers in brackets are
the equations of the method page, `docs/method.md`.

The published test
------------------
    S_h = sum over h < s < t of  g[s,t] g[s-h,t-h]                    the "lag sum" at lag h
    T   = sum over h = 1, ..., H of  zeta_h S_h,  with zeta_h = 1 / (n - h)                  (1)
    z   = T / (t2 sqrt(H / 2)),  with t2 the mean of g[s,t]^2 over s != t                    (2)

The p-value is the upper normal tail of z. This assumes a known centre, constant volatility, no
dominant factor and no fitted model.

The corrected test
------------------
The corrections rest on first-order arguments and on simulation, not on proofs. These are the steps
under the default options. Before them, stale prices are marked as missing, and a regression with a
discrete outcome gets equal weights a_t in step 2 (`SampleCache.observed` in `_inference/batch.py`).

1. Impute missing values (`_regression/imputation.py`). In a factor model with loadings Lambda and
   idiosyncratic variance psi, a missing value of series j is replaced by its conditional mean

       Lambda_j (Lambda_o'Lambda_o + psi I)^-1 Lambda_o' e_to,                              (18)

   where e_to holds the values that are observed in period t, and Lambda_o their rows of Lambda.
   The factors are the principal components of the signs whose eigenvalues exceed the
   Marchenko-Pastur edge, which is the limit for pure noise. The series are centred by GLS under
   that factor model. Given those estimates, (18) uses no other period, so the periods stay
   uncorrelated. A period without any observation keeps its place in time, with U_t = 0.

2. Refit robustly (`_regression/robust.py`). X holds a constant and the model's regressors, if
   any. The series are regressed on X by a spatial-median regression, which minimises the sum of
   the residuals' norms. Each series has a scale that gives all columns of U the same variance.
   From here on, e_t is the scaled residual and U_t = a_t e_t. The weight a_t is proportional to
   1 / |e_t|, with |e_t| corrected for leverage after a regression, and is capped at three times
   the median weight. Iteratively reweighted least squares solves X'U = 0. With A = diag(a), and
   U* the n x p matrix of the signs of the true errors,

       U = NU*  to first order,  where  N = I - AX (X'AX)^-1 X'.                             (3)

   The fit leaves observation t the share r_t = (NN')[t,t] of its variance.

3. Subtract the null mean of the Gram matrix (`corrected_gram`). By (3) that mean is NVN', where
   the diagonal matrix V is the mean of U*U*', and is estimated by V[t,t] = |U_t|^2 / r_t. From
   here on, g stands for the matrix that the method page marks with a tilde,

       g = UU' - NVN',  with its diagonal set to 0,                                          (4)

   and S_h and T are computed from this g. If the series have different regressors, each has its
   own N, and S_h also loses `Regression.dynamic_bias`.

4. Take the variance of T under sign randomisation (`randomisation_covariance`), in which each U_t
   is multiplied by an independent random sign. This variance is valid under changing volatility:

       v = sum over h and d of  zeta_h zeta_d Cov(S_h, S_d),                                 (5)
       Var(S_h)      = sum over h < s < t of  (g[s,t] g[s-h,t-h])^2,
       Cov(S_h, S_d) = sum over t of  g[t,t+d] g[t+h,t+h+d] g[t,t+h] g[t+d,t+d+h]  for h != d.

   In a long sample, the covariances between lags are negligible and are omitted.

5. After a regression, find the share of that variance which the fit leaves (`variance_shares`).
   With K[s,t] = sum over h of zeta_h g[s-h,t-h], and both matrices taken without their diagonals,

       theta = |N'KN|^2 / |K|^2.                                                             (6)

   With rbar the mean of r_t, the statistic is

       z = rbar T / sqrt(theta v).

   If only a centre was estimated, rbar and theta are taken to be 1.

6. After a VAR or VECM, remove the bias that remains because lagged regressors depend on the
   errors (`corrected_sums`, with `_inference/var_bias.py` and `_inference/statistic.py`). With k_L
   lagged regressors in each equation, F the companion matrix, and tau the root mean square of
   tr(F^h) for h from L + 1 to L + 10, where L is the VAR's order, the bias is measured by

       b = c1 tau sqrt(k_L p) / n + c2 (k_L / n)^2.                                         (15)

   If b <= 0.6, then 0.8 b sum(zeta_h / h) / |zeta| is subtracted from z. The constants c1 = 2.3
   and c2 = 3 come from simulations. If b is larger, z is computed on D samples from a "matched
   model" (16). That is the fitted model with its lag matrices shrunk towards multiples of I, so
   that fits to its samples match the user's fit in the traces of those matrices and in the mean
   squared canonical correlation. D is 8, and rises to 24 and 72 while the p-value is near 5% or
   1%. Then z becomes

       (z - eta zbar) / (max(sigma_z, 1) sqrt(1 + 1 / D)),                                  (17)

   where zbar and sigma_z are the mean and the standard deviation of the simulated values. The
   factor eta is the square root of the user's b over that of the simulated fits, and is held
   between 1 and sqrt(2).

7. Refer z to the upper tail of a Pearson III distribution (`sum_verdict`), which is a gamma
   distribution with mean 0, variance 1 and the skewness

       gamma = sqrt(8 / max(theta H, 1)) t3^2 / t2^3.                                        (7)

   Here t2 and t3 are the means of g[s,t]^2 and g[s,t] g[t,u] g[u,s] over distinct periods. The
   ratio t3^2 / t2^3 is at most 1, and is taken to be 0 if t3 < 0. With many weakly correlated
   series the distribution is nearly normal.

`tests/literal_corrected.py` has the formulas (3) to (7) in dense algebra and plain loops.
"""
