import pytest


@pytest.fixture(params=["rotations", "statevector"])
def engine(request):
    return request.param
