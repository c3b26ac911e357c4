"""The simulations to which the engine's constants are fitted."""

import warnings
from functools import partial
from itertools import product

import dependent_data
import harness
import numpy as np
import pandas as pd
import planted
import real_vars
import scenarios
from harness import each

import sm_whitenoise as wn
from sm_whitenoise._adaptive.combination import DEFAULT_WEIGHTS
from sm_whitenoise._adaptive.parts import score_sum
from sm_whitenoise._inference import distributions, var_bias
from sm_whitenoise._inference.call import checked_call
from sm_whitenoise._spatial_sign import corrected


def _of_var(cell, rng):
    """The raw scores of a correct VAR, and the terms of their closed forms."""
    with checked_call(scenarios.var_fit(*cell, rng), "auto", 0.05, allow_auto=True) as call:
        batch, dynamics = call.shared.observed()[0], call.sample.dynamics
        if dynamics is None:
            return {}
        (n, p), order = batch.values.shape, dynamics.order
        score = score_sum.ScoreSum(call.lags, call.shared).scores(batch).z
        return {
            "z": score[-1],
            "first": score[0],
            "first sign": corrected.LagSums(call.lags, n).scores(batch).z[0],
            "roots": np.sqrt(order) * p * var_bias.persistence(dynamics.roots, order) / n,
            "leverage": (order * p / n) ** 2,
            "bias": var_bias.fitted_bias(dynamics),
        }


def _slopes(table, target, *terms):
    return np.linalg.lstsq(table[list(terms)], table[target], rcond=None)[0]


def closed_forms(run):
    """Each constant, and its least-squares fit to the simulated means of 18 designs."""
    shapes = [(80, 4, 2), (120, 7, 1), (240, 7, 6), (100, 10, 3), (160, 14, 1), (100, 20, 1)]
    kinds = [("0.4", "normal"), ("0.8", "t"), ("trend", "common-volatility")]
    cells = [(*shape, *kind) for shape, kind in product(shapes, kinds)]
    means = pd.DataFrame([each(run, x, 150, partial(_of_var, x)).mean() for x in cells])
    means = means[means.bias < 2 * var_bias._CLOSED_FORM_LIMIT]
    first_share = var_bias.bias_shares(np.ones((1, 1)), np.ones(1))[0]
    roots, leverage = _slopes(means, "z", "roots", "leverage")
    for name, used, fitted in [
        ("slope on persistence", var_bias._PERSISTENCE_SLOPE, roots),
        ("slope on leverage", var_bias._LEVERAGE_SLOPE, leverage),
        ("first lag, score sum", first_share, *_slopes(means, "first", "bias")),
        ("first lag, sign sums", first_share, *_slopes(means, "first sign", "bias")),
    ]:
        yield {"constant": name, "used": f"{used:.2f}", "fitted": f"{fitted:.2f}"}
    errors = (means.z - means.bias)[means.bias < var_bias._CLOSED_FORM_LIMIT]
    yield {
        "constant": "error of the closed form, root mean square",
        "used": f"{np.mean(errors**2) ** 0.5:.2f}",
    }


def _parts(draw, rng):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wn.WhiteNoiseWarning)
        return wn.adaptive_test(draw(rng)).parts


def weights(run):
    """The mean and the lowest power over eight kinds of dependence, as one weight is changed."""
    designs = real_vars.designs()
    draws = [
        designs["growth, 3 series"].draw,
        designs["growth, 8 series"].draw,
        lambda rng: dependent_data.own_lag(rng, 200, 20, 3, 0.108),
        lambda rng: dependent_data.own_lag(rng, 200, 20, 3, 0.04, alternate=False),
        partial(scenarios.some_lags, [6, 7, 8, 9, 10]),
        partial(scenarios.alternative, "factor"),
        partial(scenarios.alternative, "one pair"),
        planted.jumps,
    ]
    tables = [each(run, i, 200, partial(_parts, draw)).dropna() for i, draw in enumerate(draws)]
    default = pd.Series(DEFAULT_WEIGHTS)[tables[0].columns]
    for name in default.index:
        row = {"part": name, "weight": f"{default[name]:.2f}"}
        for title, factor in (("without it", 0), ("as it is", 1), ("doubled", 2)):
            own = (default * np.where(default.index == name, factor, 1)).to_numpy()[:, None]
            power = [
                100 * np.mean(distributions.cauchy_rule(x.to_numpy().T, own) < 0.05) for x in tables
            ]
            row[title] = f"{np.mean(power):.1f} / {min(power):.1f}"
        yield row


if __name__ == "__main__":
    harness.main([closed_forms, weights], __doc__)
