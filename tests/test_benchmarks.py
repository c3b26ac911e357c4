"""The tools that measure size and power can tell a fault from chance."""

import argparse

import harness
import measure
import numpy as np
import pytest
import size_check
from scipy import stats


def pvalues_with(rejections, count):
    return np.where(np.arange(count) < rejections, 0.01, 0.5)


def test_the_short_check_of_size_tells_five_percent_from_ten():
    passes = [size_check.is_near_five_percent(pvalues_with(k, 900)) for k in range(901)]
    assert stats.binom.pmf(range(901), 900, 0.05) @ passes > 0.999
    assert stats.binom.pmf(range(901), 900, 0.10) @ passes < 0.01


def test_only_a_harmful_and_significant_change_counts_as_worse():
    def worse(before, after, null):
        return measure.compared(pvalues_with(before, 1000), pvalues_with(after, 1000), null)[
            "worse"
        ]

    assert worse(50, 70, True) and worse(50, 30, True) and worse(600, 560, False)
    assert not (worse(90, 50, True) or worse(50, 55, True) or worse(600, 580, False))


def test_every_cell_of_the_benchmarks_has_its_own_name():
    pytest.importorskip("linearmodels")  # Some designs are built from its data.
    arguments = harness.common_arguments("").parse_args([], argparse.Namespace(only=""))
    names = [name for tests in measure.designs(arguments).values() for name in tests.values()]
    assert len(set(names)) == len(names) > 900
