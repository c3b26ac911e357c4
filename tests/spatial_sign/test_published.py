"""The route for long samples gives the value of the plain formula."""

import pytest
from outcomes import ar

from sm_whitenoise._spatial_sign.gram import published_statistic_by_blocks
from sm_whitenoise._spatial_sign.published import published_statistic


@pytest.mark.parametrize("shape", [(40, 70), (1100, 30), (2600, 2)])
@pytest.mark.parametrize("spherical", [False, True])
def test_the_route_by_blocks_equals_the_plain_formula(shape, spherical):
    values = ar([0.05], *shape)
    expected = published_statistic(values, 4, spherical)
    assert published_statistic_by_blocks(values, 4, spherical) == pytest.approx(expected, rel=1e-9)
