import pytest

from qiskit_qudit_pbc.simulation import routes


def force(monkeypatch, way):
    """Make the other way look endless to plan, so that it serves only if this one refuses."""
    other = {"rotations": "_vector_planning", "vector": "_rotation_planning"}[way]
    monkeypatch.setattr(routes, other, lambda circuit: float("inf"))


@pytest.fixture
def by_rotations(monkeypatch):
    force(monkeypatch, "rotations")


@pytest.fixture
def by_vector(monkeypatch):
    force(monkeypatch, "vector")


@pytest.fixture(params=["rotations", "vector"])
def either_way(request, monkeypatch):
    force(monkeypatch, request.param)
