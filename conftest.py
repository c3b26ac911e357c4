"""What the tests share with the doctests of the package and the manual."""

from contextlib import nullcontext

import pytest

from sm_whitenoise._util.parallel import one_blas_thread


@pytest.fixture(autouse=True, scope="module")
def _one_thread(request):
    """Threads slow small products down. The tests of workers must meet the usual number."""
    with nullcontext() if request.path.stem == "test_parallel" else one_blas_thread():
        yield
