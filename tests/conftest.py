import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The matrices are small, and more threads only slow the tests."""
    with threadpool_limits(1):
        yield
