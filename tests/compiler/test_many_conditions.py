"""The method "direct" under many controls and tests, run on Aer."""

from contextlib import ExitStack

import pytest
from qiskit_aer import AerSimulator

from qiskit_qudit_pbc import QuditCircuit, decode, encode, run


def records(circuit):
    qc = encode(circuit, "direct")
    simulator = AerSimulator(method="matrix_product_state")
    simulator.set_max_qubits(qc.num_qubits)
    (found,) = decode(qc, simulator.run(qc, shots=1).result()).counts
    return found


@pytest.mark.slow
@pytest.mark.parametrize("spoiled", [None, 31])
@pytest.mark.parametrize("kind", ["control", "if_test"])
def test_fifty_conditions(kind, spoiled):
    circuit = QuditCircuit(51)
    circuit.x([qudit for qudit in range(50) if qudit != spoiled])
    if kind == "if_test":
        circuit.measure(range(50))
    with ExitStack() as stack:
        for index in range(50):
            stack.enter_context(getattr(circuit, kind)(index, 1))
        circuit.x(50, 2)
    circuit.measure(50)
    assert records(circuit)[-1] == (2 if spoiled is None else 0)


def test_a_sum_of_records_and_a_reset_under_a_test():
    circuit = QuditCircuit(3, (3, 3, 2))
    circuit.f([0, 1])
    circuit.x(2)
    circuit.measure([0, 1])
    with circuit.if_test({0: 1, 1: 2}, 1):
        circuit.reset(2)
    circuit.measure(2)
    counts = run(circuit, "aer", 150, "direct", seed=1).counts
    assert set(counts) == {(a, b, int((a + 2 * b) % 3 != 1)) for a in range(3) for b in range(3)}
