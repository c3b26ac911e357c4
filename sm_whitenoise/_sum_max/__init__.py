"""The high-dimensional rivals of the spatial-sign test: the sum, max, rank and Fisher tests.

A sum test adds up all the squared lagged correlations, and suits weak dependence in many pairs of
series. A max test takes the largest, and suits strong dependence in a few. In a pair at lag h, the
"leader" is the series at time t - h, and the "follower" is the series at time t.

A `Verdict` holds a statistic, its p-value and its critical value, and a `Finding` adds the notes
for the user. "Sign randomisation" multiplies each period by an independent random sign. The
"matched model" is a VAR whose simulated fits resemble the user's fit (`_inference/var_bias.py`).

sums.py    `sum_test`: the statistics of Feng, Liu and Ma, and of Li, Lam, Yao and Yao
maxima.py  `max_test`, and the test of Chang, Yao and Zhou
fisher.py  `fisher_test`, which combines a sum test with a max test
pairs.py   the sign and Pearson max tests, and the p-values that the max tests share
ranks.py   the max tests on ranks: Tsay, Spearman, Kendall and Hoeffding
ratios.py  the self-normalised statistic of each pair, for the corrected max tests
scan.py    the search over all pairs and lags, in blocks of limited memory
"""
