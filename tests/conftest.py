import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import Phase, settings

from sm_whitenoise.simulate import noise

matplotlib.use("Agg")
# Shrinking a failure would refit models for minutes.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    phases=[Phase.generate],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def macro8():
    columns = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1", "pop"]
    levels = sm.datasets.macrodata.load_pandas().data[columns]
    return np.log(levels).diff().dropna().reset_index(drop=True)


@pytest.fixture(scope="session")
def macro3(macro8):
    return macro8.iloc[:, :3]


@pytest.fixture
def returns():
    dates = pd.date_range("2001-01-01", periods=120, freq="MS")
    return pd.DataFrame(0.02 * noise(120, 4, "t", rng=1), dates, list("abcd"))
