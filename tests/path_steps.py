"""The steps of a user who follows the path: test, explain, refit, forecast."""

import numpy as np

import sm_whitenoise as wn


def followed(fit, rounds):
    """The last fit and the last explanation that named a cause."""
    named = None
    for _ in range(rounds):
        explanation = wn.explain(fit)
        if explanation.cause is None:
            break
        named, fit = explanation, explanation.refit()
    return fit, named


def ended(fit, rounds=8):
    """Every explanation on the path, the last of which names no cause."""
    path = [wn.explain(fit)]
    while path[-1].cause:
        assert len(path) <= rounds, "the path does not end"
        path.append(wn.explain(path[-1].refit()))
    return path


def is_running_sum(explanation, series):
    """Whether the better model describes the running sum of the user's first series."""
    given = np.asarray(series, float).reshape(len(series), -1)[:, 0]
    changes = np.diff(explanation.data.to_numpy()[:, 0])
    return np.corrcoef(changes, given[-len(changes) :])[0, 1] > 0.999


def forecast(explanation, steps):
    """From the better model, for one that has no regressors of the user's."""
    better = explanation.refit()
    exog = np.asarray(explanation.future_exog(steps)) if explanation.exog.size else None
    if type(better).__name__.startswith("VARResults"):
        return np.asarray(better.forecast(better.endog[-better.k_ar :], steps, exog))
    return np.asarray(better.forecast(steps, exog=exog))


def from_code(explanation):
    """The fit that the printed code gives."""
    names = {"explanation": explanation}
    exec(explanation.remedy.split("\n\n")[1], names)
    return names["better"]
