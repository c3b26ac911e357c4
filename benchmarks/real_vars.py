"""VARs like those that people fit, with a known truth.

Each truth is a VAR estimated on real data, moved part of the way towards the shorter VAR that the
user fits. At strength 0 the user's model is correct. Shocks are Gaussian, or rows of the real
residuals drawn with replacement.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.tsa.api import VAR


@dataclass
class RealVar:
    data: np.ndarray
    true_order: int
    fitted_order: int
    strength: float

    @cached_property
    def _fits(self):
        return VAR(self.data).fit(self.true_order), VAR(self.data).fit(self.fitted_order)

    def draw(self, rng, shocks="real", correct=False):
        """The user's fit to one simulated series."""
        (long, short), share = self._fits, 0.0 if correct else self.strength
        coefs = share * long.coefs
        coefs[: self.fitted_order] += (1 - share) * short.coefs
        intercept = share * long.intercept + (1 - share) * short.intercept
        y, n = self.data.copy(), len(self.data)
        if shocks == "real":
            errors = long.resid[rng.integers(len(long.resid), size=n)]
        else:
            errors = rng.multivariate_normal(np.zeros(y.shape[1]), long.sigma_u, n)
        stacked = np.hstack(list(coefs))
        for t in range(self.true_order, n):
            y[t] = intercept + stacked @ y[t - self.true_order : t][::-1].ravel() + errors[t]
        return VAR(y).fit(self.fitted_order)


_macro = sm.datasets.macrodata.load_pandas().data
_names = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1", "pop"]
_growth = np.log(_macro[_names]).diff().dropna().to_numpy()


def designs(canada=None):
    """The designs by name. `canada` is the path of the Canada data of the R package vars."""
    found = {
        "growth, 3 series": RealVar(_growth[:, :3], 3, 1, 1.0),
        "monetary": RealVar(_macro[["infl", "unemp", "tbilrate"]].to_numpy()[1:], 3, 2, 0.8),
        "growth, 8 series": RealVar(_growth, 2, 1, 0.5),
    }
    if canada is not None:
        found["Canada, in levels"] = RealVar(pd.read_csv(canada).iloc[:, -4:].to_numpy(), 2, 1, 0.6)
    return found
