import numpy as np
import pytest

import dense
from qiskit_qudit_pbc.synthesis import diagonal_family


def phases_made(layers, rows, p):
    """Follow each level's bits through the layers, applying the angles of all of `rows`."""
    states, phases = np.arange(p), np.zeros(p)
    for layer in layers:
        for control, target in layer.cx:
            states = states ^ (states >> control & 1) << target
        for qubit, angle in zip(layer.qubits, layer.angles[rows].sum(axis=0), strict=True):
            phases += angle * (states >> qubit & 1)
    assert np.array_equal(states, np.arange(p))
    return np.exp(1j * phases)


def cx_count(tables):
    tables, layers = np.array(tables), diagonal_family(tables)
    for rows in [[row] for row in range(len(tables))] + [list(range(len(tables)))]:
        total = tables[rows].sum(axis=0)
        expected = np.exp(1j * (total - total[0]))
        assert np.abs(phases_made(layers, rows, tables.shape[1]) - expected).max() < 1e-10
    return sum(len(layer.cx) for layer in layers)


@pytest.mark.parametrize("p", [3, 5, 7, 11, 13, 17, 19, 23, 29, 31])
def test_families(p):
    def table(name):
        return [np.angle(np.diag(dense.matrix(name, p, k))) + k for k in range(p)]

    anything = np.random.default_rng(p).uniform(-20, 20, (4, p))
    assert cx_count(table("z")) == 0
    assert cx_count(table("s")) <= cx_count(anything) <= {3: 0, 5: 2, 7: 4}.get(p, p)


def test_a_row_of_zeros_has_no_angles():
    layers = diagonal_family([np.zeros(7), np.arange(7) ** 1.5])
    assert all(not layer.angles[0].any() and layer.angles[1].all() for layer in layers)
    assert diagonal_family(np.zeros((2, 5))) == ()


def test_layers_are_few():
    assert [len(diagonal_family([np.arange(p) ** 1.5])) for p in (3, 5, 7)] == [1, 2, 4]
