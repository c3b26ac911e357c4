"""No statistic moves unless someone means it to."""

import json

import pytest
from reference_values import INPUTS, PATH, PUBLISHED, values_of

STORED = json.loads(PATH.read_text("utf-8"))


@pytest.mark.parametrize("name", INPUTS)
def test_the_stored_statistics_have_not_moved(name):
    found = values_of(name)
    assert found.keys() == STORED[name].keys()
    for label, stored in STORED[name].items():
        if isinstance(stored, str):
            assert found[label] == stored, label
        elif label in PUBLISHED or label == "lag_table":
            # An ARIMA's estimates depend on the optimiser, and so on the version of scipy.
            tolerance = 1e-3 if name == "ARIMA" else 1e-8
            assert found[label] == pytest.approx(stored, rel=tolerance, abs=tolerance), label
        else:
            assert found[label] == pytest.approx(stored, abs=0.1), label
