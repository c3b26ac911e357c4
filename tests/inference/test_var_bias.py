"""The allowance for a fitted VAR: its closed form, and the matched model."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise._adaptive.parts import PARTS
from sm_whitenoise._inference.batch import Batch
from sm_whitenoise._inference.call import checked_call
from sm_whitenoise._inference.statistic import recentred
from sm_whitenoise._inference.var_bias import fitted_bias
from sm_whitenoise._input import as_sample
from sm_whitenoise.simulate import noise, pvalues, varma


def model_of(y):
    with checked_call(VAR(y).fit(1), 1, 0.05) as call:
        return call.shared.model


def test_simulated_shocks_keep_the_users_volatility():
    shocks = noise(150, 8, rng=0) * np.repeat([1, 5], 75)[:, None]
    drawn = model_of(shocks).draw(np.random.default_rng(0), 1)[0][0]
    assert drawn[80:].std() / drawn[:70].std() == approx(5, rel=0.25)


def test_mixed_roots_make_up_for_what_shrinking_loses():
    assert model_of(varma(200, np.diag(np.linspace(0, 1, 30)), rng=0)).bias_multiplier > 1.15
    assert model_of(varma(200, 0.8 * np.eye(30), rng=0)).bias_multiplier == approx(1, abs=0.1)


@pytest.mark.parametrize("values, spread", [([0.0, 2.0, 4.0], 2), ([1.5, 2.0, 2.5], 1)])
def test_scores_lose_the_mean_of_the_draws_and_any_excess_spread(values, spread):
    draws, model = np.array(values)[:, None], SimpleNamespace(bias_multiplier=1.5)
    resampler = SimpleNamespace(simulations=lambda *_: draws)
    z, _ = recentred(np.array([8.0]), None, lambda _: 0.5, model, resampler, len(draws))
    assert z == approx((8 - 1.5 * 2) / spread / np.sqrt(4 / 3))


@pytest.mark.parametrize("pvalue, count", [(0.6, 8), (0.2, 24), (0.05, 72), (1e-3, 24), (1e-6, 8)])
def test_draws_go_on_while_the_verdict_could_change(pvalue, count):
    resampler = SimpleNamespace(simulations=lambda _, __, numbers: np.zeros((len(numbers), 1)))
    model = SimpleNamespace(bias_multiplier=1.0)
    assert recentred(np.zeros(1), None, lambda _: pvalue, model, resampler)[1] == count


def test_closed_form_equals_its_formula():
    fit = VAR(varma(120, 0.9 * np.eye(5), rng=0)).fit(1)
    traces = [np.trace(np.linalg.matrix_power(fit.coefs[0], h)) for h in range(2, 12)]
    expected = 2.3 * 5 * np.sqrt(np.mean(np.square(traces))) / 119 + 3 * (5 / 119) ** 2
    assert fitted_bias(as_sample(fit).dynamics) == approx(expected)


@pytest.mark.simulation
@pytest.mark.parametrize("part", ["score sum", "scaled sum"])
def test_closed_form_centres_a_persistent_var(part):
    def test(fit):
        result = wn.adaptive_test(fit, weights={part: 1})
        assert "simulations" not in str(result.notes) or fitted_bias(as_sample(fit).dynamics) > 0.6
        return result

    table = pvalues(
        lambda rng: VAR(varma(200, np.eye(8), rng=rng)).fit(1), test, replications=250, rng=0
    )
    # Without it the mean p-value is near 0.4.
    assert table.pvalue.mean() == approx(0.52, abs=0.06)


def test_only_large_persistent_fits_are_simulated_unless_asked():
    small, large = (VAR(varma(100, 0.9 * np.eye(p), rng=0)).fit(1) for p in (3, 20))
    assert not wn.adaptive_test(small).notes
    assert "simulations" in wn.adaptive_test(large).notes[0]
    for fit in (small, large):
        result = wn.adaptive_test(fit, n_resamples=21)
        assert "21 simulations" in result.notes[0]
        assert result.pvalue != wn.adaptive_test(fit).pvalue


@pytest.mark.simulation
def test_adaptive_level_on_a_large_persistent_var():
    table = pvalues(
        lambda rng: VAR(varma(80, 0.95 * np.eye(20), rng=rng)).fit(1),
        lambda fit: wn.adaptive_test(fit, 3),
        replications=40,
        rng=0,
    )
    assert (table.pvalue < 0.05).mean() <= 0.2  # with no allowance, most
    assert (table.pvalue < 0.5).mean() >= 0.2


@pytest.mark.parametrize("kind", [kind for kind in PARTS if kind.simulated], ids=lambda x: x.name)
def test_a_batch_gives_each_sample_the_score_that_it_gets_alone(kind):
    with checked_call(VAR(varma(80, 0.8 * np.eye(4), law="t", rng=0)).fit(2), 3, 0.05) as call:
        part = kind(call.lags, call.shared)
        values, design = call.shared.model.draw(np.random.default_rng(0), 3)
    alone = [part.scores(Batch(values[i], design[i])).z for i in range(3)]
    assert part.scores(Batch(values, design)).z == approx(np.array(alone), abs=1e-5)
