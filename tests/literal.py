"""Each formula as a plain loop, sharing no code with the package."""

from itertools import combinations, permutations

import numpy as np


def signs(x):
    return np.array([row / np.linalg.norm(row) if row.any() else row for row in x])


def spatial_sign_z(x, nlags, spherical=False):
    (n, p), u = x.shape, signs(x)
    total = sum(
        (u[s] @ u[t]) * (u[s - h] @ u[t - h]) / (n - h)
        for h in range(1, nlags + 1)
        for s, t in combinations(range(h, n), 2)
    )
    w = np.mean([(u[s] @ u[t]) ** 2 for s, t in combinations(range(n), 2)])
    return total / ((1 / p if spherical else w) * np.sqrt(nlags / 2))


def feng_liu_ma_z(x, nlags):
    n = len(x)
    total = sum(
        (x[s] @ x[t]) * (x[s + h] @ x[t + h])
        for h in range(1, nlags + 1)
        for s, t in permutations(range(n - h), 2)
    )
    v = np.mean([(x[s] @ x[t]) ** 2 for s, t in permutations(range(n), 2)])
    return total / (n * (n - 1)) / np.sqrt(2 * nlags * v**2 / (n * (n - 1)))


def li_lam_yao_yao_z(x, nlags):
    n, p = x.shape
    s = [sum(np.outer(x[t], x[t - h]) for t in range(n)) / n for h in range(nlags + 1)]
    c, s1 = p / n, np.trace(s[0]) / p
    s2 = np.trace(s[0] @ s[0]) / p - c * s1**2
    total = sum(np.sum(each**2) for each in s[1:]) - nlags * n * c**2 * s1**2
    return total / np.sqrt(2 * nlags * c**2 * s2**2)


def largest(x, nlags, score):
    """The largest score(leader, follower), with its lag and its pair."""
    p = x.shape[1]
    return max(
        (score(x[:-h, i], x[h:, j], i, j), h, (i, j))
        for h in range(1, nlags + 1)
        for i in range(p)
        for j in range(p)
    )


def hoeffding_d(a, b):
    """The mean of Hoeffding's kernel over all ordered fives, scaled to reach 1."""
    i, j, k, m, q = np.array(list(permutations(range(len(a)), 5))).T

    def kernel(v):
        return (1.0 * (v[j] <= v[i]) - (v[k] <= v[i])) * (1.0 * (v[m] <= v[i]) - (v[q] <= v[i]))

    return 30 * np.mean(kernel(a) * kernel(b)) / 4


def gumbel_pvalue(square, count, shift=0.0, factor=1.0):
    y = square - 2 * np.log(count) + np.log(np.log(count)) + shift
    return 1 - np.exp(-factor * np.exp(-y / 2) / np.sqrt(np.pi))
