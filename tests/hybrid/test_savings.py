"""The qubits that virtual qudits save."""

import warnings

import pytest

from qiskit_qudit_pbc import QuditCircuit, estimate_cost, estimate_probability


def layers(count):
    """U_v on each of three qutrits, again and again. All three stay in use to the end."""
    circuit = QuditCircuit(3)
    for _ in range(count):
        circuit.f(range(3))
        circuit.uv(range(3))
        for qudit in range(3):
            circuit.sum(qudit, (qudit + 1) % 3)
    circuit.f(range(3))
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("method", ["compact", "ancilla"])
def test_the_saved_qubits_are_the_difference_of_the_widths(method):
    event, options = {0: 0, 1: 0, 2: 0}, {"epsilon": 0.5, "method": method, "seed": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        whole, hybrid = (estimate_probability(layers(1), event, k, **options) for k in (0, 1))
    assert whole.saved_qubits == 0
    assert hybrid.saved_qubits == whole.num_qubits - hybrid.num_qubits > 0


def test_a_warning_when_none_is_saved():
    with pytest.warns(UserWarning, match=r"virtual=2 no qubit is saved.* 11.\d times") as caught:
        cost = estimate_cost(layers(4), {0: 0}, 2, backend="exact", seed=1)
    assert cost.saved_qubits == 0
    assert caught[0].filename == __file__
