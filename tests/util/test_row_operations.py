"""Small operations on rows."""

import numpy as np
import pytest

from sm_whitenoise._util.arrays import horvitz_thompson_sample, row_inner_products


def test_rows_with_no_columns_have_the_product_0_whatever_lies_in_memory():
    empty = np.ndarray((50, 0), float, np.full(1, np.nan), strides=(0, 0))
    assert row_inner_products(empty, np.ones((50, 3))[:, 3:]).tolist() == [0] * 50


def test_sizes_that_are_no_numbers_stop_the_sampling():
    with pytest.raises(FloatingPointError, match="not finite"):
        horvitz_thompson_sample(np.full(100, np.nan), 10)
