"""The manual's plain version of the adaptive test tracks the package."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special
from statsmodels.tsa.api import VAR

import sm_whitenoise as wn
from sm_whitenoise.simulate import varma

PAGE = (Path(__file__).parents[1] / "docs" / "from_scratch.md").read_text("utf-8")
CODE = re.search("```python\n(.*?)```", PAGE, re.DOTALL)[1]
PLAIN = {}
exec(CODE, PLAIN)


def test_it_is_short_and_plain():
    assert CODE.count("\n") < 100 and re.findall(r"import (\w+)", CODE) == ["lgamma", "numpy"]


@pytest.mark.simulation
def test_its_pvalues_track_the_packages():
    rng, pvalues = np.random.default_rng(0), []
    weights = dict.fromkeys(PLAIN["PARTS"], 1)
    for size, law in zip(np.linspace(0, 0.16, 16), ["normal", "t"] * 8, strict=True):
        y = varma(160, [0.4 * np.eye(3), size * np.eye(3)], law=law, correlation=0.3, rng=rng)
        plain = PLAIN["adaptive_pvalue"](y, 1, nlags=5, draws=149)
        pvalues.append((plain, wn.adaptive_test(VAR(y).fit(1), 5, weights=weights).pvalue))
    plain, ours = special.ndtri(np.maximum(pvalues, 1 / 150)).T
    assert np.corrcoef(plain, ours)[0, 1] > 0.9
    assert abs(np.mean(plain - ours)) < 0.2 and np.ptp(ours) > 2
