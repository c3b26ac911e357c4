"""stability_test: the classical kinds against R and loops, and the robust one by simulation."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from outcomes import DATA, ar, noise, run
from pytest import approx
from statsmodels.stats.diagnostic import breaks_cusumolsresid
from statsmodels.tsa.api import ARIMA, VAR, VECM, AutoReg

import sm_whitenoise as wn
from sm_whitenoise._inference import distributions
from sm_whitenoise._inference.call import checked_call
from sm_whitenoise._regression.recursion import fit_recursion, propagated
from sm_whitenoise._stability.bootstrap import _RecursiveWildBootstrap
from sm_whitenoise._stability.breaks import sup_f_tail
from sm_whitenoise._stability.regression import Regression
from sm_whitenoise.simulate import pvalues, varma

pytestmark = pytest.mark.filterwarnings("ignore")
R = pd.read_csv(DATA / "r_values_stability.csv")
NILE = sm.datasets.nile.load_pandas().data
KINDS = ["robust", "cusum", "sup-f"]


@pytest.mark.parametrize("name", ["macro3", "nile"])
@pytest.mark.parametrize("kind, test", [("cusum", "OLS-CUSUM"), ("sup-f", "supF")])
def test_classical_kinds_equal_r(name, kind, test, macro3):
    data, order = (VAR(macro3).fit(2), 2) if name == "macro3" else (NILE.volume, 0)
    result, theirs = wn.stability_test(data, kind=kind), R[(R.data == name) & (R.test == test)]
    table = result.by_series
    assert table.index.tolist() == theirs.equation.tolist()
    assert table.test_statistic.tolist() == approx(theirs.statistic.tolist())
    assert table.pvalue.tolist() == approx(theirs.pvalue.tolist(), abs=0.002)
    assert kind == "cusum" or (table.date - order).tolist() == theirs.row.tolist()
    assert result.pvalue == approx(min(len(table) * table.pvalue.min(), 1))
    assert (result.series, result.date) == (table.pvalue.idxmin(), table.date[result.series])


def test_the_law_of_sup_f_equals_hansens_curves():
    for row in R[(R.data == "canada") & (R.test == "supF")].itertuples():
        assert sup_f_tail(row.statistic, 9, 12 / 82) == approx(row.pvalue, abs=0.001)
    edge = [sup_f_tail(x, 3, 0.15) for x in np.arange(38, 42, 0.1)]  # where the routes meet
    assert np.diff(np.log(edge)) == approx(-0.047, abs=0.02)


def test_classical_kinds_equal_a_loop_and_statsmodels():
    x = sm.add_constant(noise(60, 2, seed=1))
    fit = sm.OLS(y := noise(60), x).fit()
    splits = np.array(
        [sm.OLS(y[:i], x[:i]).fit().ssr + sm.OLS(y[i:], x[i:]).fit().ssr for i in range(12, 49)]
    )
    result = wn.stability_test(fit, kind="sup-f", trim=0.2)
    assert result.path.statistic.tolist() == approx((fit.ssr - splits) / (splits / 54))
    cusum = wn.stability_test(y, kind="cusum", exog=x[:, 1:])
    assert (cusum.test_statistic, cusum.pvalue) == approx(breaks_cusumolsresid(fit.resid, 3)[:2])


def test_feedback_gives_the_lags_of_a_series_with_other_shocks():
    fit = VAR(varma(80, [0.5 * np.eye(2), 0.3 * np.eye(2)[::-1]], rng=0)).fit(2)
    y, change = fit.endog.copy(), noise(78, 2, seed=1)
    for t in range(2, 80):
        y[t] = fit.forecast(y[t - 2 : t], 1)[0] + fit.resid[t - 2] + change[t - 2]
    lags = fit.endog_lagged[:, 1:]
    transition, impact = fit_recursion(lags, fit.resid, np.ones(78, bool), 0.2)
    moves = propagated(change[None] @ impact, transition)[0]
    assert lags + moves == approx(np.hstack([y[1:-1], y[:-2]]))


def test_the_tail_beyond_the_draws():
    tail = distributions.extrapolated_tail(np.random.default_rng(0).exponential(size=20_000))
    assert [tail(x) for x in (0.5, 3, 8)] == approx(np.exp([-0.5, -3, -8]), rel=0.15)


NULLS = {
    "random walks": lambda rng: VAR(varma(120, np.eye(2), law="t", rng=rng)).fit(1),
    "volatility rises": lambda rng: noise(90, 2, seed=rng) * np.repeat([1, 4], [70, 20])[:, None],
    "wide": lambda rng: wn.simulate.noise(40, 60, "t", correlation=0.3, rng=rng),
    "skewed and volatile": lambda rng: planted.skewed_and_volatile(rng, 800),
}


@pytest.mark.simulation
@pytest.mark.parametrize("name", NULLS)
def test_the_robust_kind_holds_its_level(name):
    table = pvalues(NULLS[name], wn.stability_test, replications=70, rng=0)
    assert (table.pvalue < 0.1).mean() <= 0.21
    assert (table.pvalue < 0.5).mean() >= 0.3


def shifted(size=2.0):
    y = pd.DataFrame(noise(160, 3), pd.period_range("1980", periods=160, freq="Q"), list("abc"))
    y.loc["2005":, "b"] += size
    return y


FITS = {
    "data": lambda y: y,
    "gaps": lambda y: y.mask(noise(160, 3, seed=1) > 1.3),
    "newest first": lambda y: y[::-1],
    "VAR": lambda y: VAR(y).fit(1),
    "VECM": lambda y: VECM(y.cumsum(), coint_rank=0, deterministic="co").fit(),
    "ARIMA": lambda y: ARIMA(y.b, order=(1, 0, 0)).fit(),
    "list": lambda y: [AutoReg(y[name], 1).fit() for name in y],
}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_shift_in_the_mean_is_found_and_dated(name, kind):
    result = wn.stability_test(FITS[name](shifted()), kind=kind, signif=0.1)
    assert (result.conclusion, result.series) == ("reject", "b")
    assert abs((result.date - pd.Period("2005Q1")).n) <= 2
    assert result.test_statistic > result.crit_value
    assert result.by_series.pvalue.idxmin() == "b"


def test_a_shift_in_the_dynamics_is_found():
    y = noise(240, 2)
    for t in range(120, 240):
        y[t, 1] += 0.8 * y[t - 1, 0]
    result = wn.stability_test(VAR(y).fit(1))
    assert result.pvalue < 0.001 and abs(result.date - 120) <= 12
    assert "in the slopes of y2" in str(result)
    assert wn.stability_test(VAR(y).fit(1), kind="cusum").pvalue > 0.05


@given(seed=st.integers(0, 2**32 - 1), kind=st.sampled_from(KINDS))
def test_units_signs_and_order(seed, kind):
    rng = np.random.default_rng(seed)
    y = ar([0.5], 60, 2, seed=rng)
    other = ((y + 3) * 10.0 ** rng.uniform(-3, 3, 2) * rng.choice([-1, 1], 2))[:, ::-1]
    first, second = (wn.stability_test(VAR(each).fit(1), kind=kind) for each in (y, other))
    assert second.pvalue == approx(first.pvalue, abs=1e-5)


def test_every_argument_has_an_effect():
    y = shifted(0.3)
    plain = wn.stability_test(y)
    assert wn.stability_test(y).pvalue == plain.pvalue
    for options in ({"rng": 1}, {"trim": 0.4}, {"exog": noise(160, seed=3)}):
        assert wn.stability_test(y, **options).pvalue != plain.pvalue
    assert "trim was ignored" in wn.stability_test(y, kind="cusum", trim=0.3).notes[0]


@pytest.mark.parametrize("kind", KINDS)
def test_it_prints_plots_and_pickles(kind):
    result = wn.stability_test(shifted().rename(columns={"b": "<b>$x$"}), kind=kind)
    assert "wn.explain" in str(result).splitlines()[-1]
    assert "<b>$x$" not in result.summary().as_html()
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result) and copy.by_series.equals(result.by_series)
    figure = copy.plot()
    figure.canvas.draw()
    assert figure.axes[0].lines[0].get_ydata() == approx(result.path.statistic)
    plt.close(figure)


@pytest.mark.parametrize(
    "data, options, message",
    [
        (noise(50), {"trim": 0.5}, "between 0 and 0.5"),
        (noise(50), {"kind": "chow"}, "'sup-f'"),
        (noise(10), {}, "more observations"),
        (VAR(noise(40, 10)).fit(2), {"kind": "sup-f"}, "kind='robust'"),
    ],
)
def test_bad_input(data, options, message):
    assert message in run(data, wn.stability_test, **options)[1]
    assert "kind" not in options or run(data, wn.stability_test)[0].pvalue > 0


def test_the_bootstrap_draws_from_roots_without_their_bias():
    rng, roots = np.random.default_rng(0), []
    for _ in range(40):
        with checked_call(AutoReg(varma(60, [[0.9]], rng=rng)[:, 0], 1).fit(), 1, 0.05) as call:
            regression = Regression.of(call.sample.values, call.sample.design.regressors, True)
        flipping = _RecursiveWildBootstrap.if_needed(regression, None)
        roots.append(flipping.bias_corrected(40, 0).transition[0, 0])
    assert np.mean(roots) == approx(0.9, abs=0.035)  # the estimates have the mean 0.84


@pytest.mark.parametrize(
    "fitted",
    [
        lambda y: VAR(y).fit(1),
        lambda y: AutoReg(y[:, 0], 1).fit(),
        lambda y: ARIMA(y[:, 0], order=(1, 0, 0)).fit(),
    ],
)
def test_sup_f_warns_on_a_persistent_fit(fitted):
    persistent, plain = (fitted(ar([root], 200, 2)) for root in (0.97, 0.3))
    assert "kind='robust'" in run(persistent, wn.stability_test, kind="sup-f")[2]
    assert (
        not run(persistent, wn.stability_test)[2] + run(plain, wn.stability_test, kind="sup-f")[2]
    )


def test_cusum_holds_its_level_where_the_regressors_lack_a_constant():
    fits = (VAR(varma(200, 0.3 * np.eye(2), rng=i)).fit(1, trend="n") for i in range(100))
    assert np.mean([wn.stability_test(fit, kind="cusum").pvalue < 0.05 for fit in fits]) < 0.1
