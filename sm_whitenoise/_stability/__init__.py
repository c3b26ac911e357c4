"""Tests for a structural break at an unknown date, and for other omitted regressors.

- stability.py holds the public function, and result.py its result class.
- breaks.py tests each equation, by the robust test or by the classical CUSUM and sup-F tests.
- omitted.py turns bootstrap draws into p-values and break dates. `explain` uses it too.
- regression.py refits the residuals with Student t weights.
- projection.py measures what added regressors would explain, and their gain in BIC.
- scores.py holds the score statistics of steps, slope changes and blocks of regressors. A slope is
  the coefficient of a regressor, and a block is a set of regressors that are tested jointly.
- bootstrap.py draws those scores under the null, and block_bootstrap.py does so faster where the
  regressors can be held fixed.

The "method page" whose equations are cited is docs/method.md.
"""
