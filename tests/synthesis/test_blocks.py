"""Circuits for diagonals on several qudits, and for any gate."""

from itertools import product

import numpy as np
import pytest

import dense
from circuits import general_circuit
from qiskit_qudit_pbc import QuditCircuit
from qiskit_qudit_pbc.circuit.operation import on_own_qudits
from qiskit_qudit_pbc.synthesis import gate_template
from qiskit_qudit_pbc.synthesis.joint_diagonals import diagonal_block
from qiskit_qudit_pbc.synthesis.pairs import pair_circuit

COUPLED = {"all": {1, 2, 3}, "line": {1}, "square": {1, 3}}  # differences between qubit numbers


def on_codewords(template, p, width):
    m = p.bit_length()
    places = [sum(j << m * q for q, j in enumerate(levels)) for levels in np.ndindex((p,) * width)]
    return template.apply(np.eye(1 << m * width, dtype=complex)[:, places])[places]


@pytest.mark.parametrize(("p", "n"), [(3, 3), (5, 2), (7, 2)])
def test_any_gate_is_exact_with_its_global_phase(p, n):
    for operation in general_circuit(1, p, n, 14 if p == 3 else 7, pairs=p == 3)[0]:
        if operation.name not in ("measure", "barrier"):
            single = QuditCircuit(len(operation.qudits), p)
            single.append(on_own_qudits(operation))
            actual = on_codewords(gate_template(single[0], p), p, single.num_qudits)
            np.testing.assert_allclose(actual, dense.unitary(single), atol=1e-9)


@pytest.mark.parametrize(("p", "equal", "general"), [(5, 12, 23), (7, 12, 45)])
def test_the_cost_of_a_two_qudit_diagonal(p, equal, general):
    rng = np.random.default_rng(p)
    local = rng.normal(size=(p, 1)) + rng.normal(size=p)
    for table, most in ((2.9 * np.eye(p) + local, equal), (rng.normal(size=(p, p)), general)):
        block = diagonal_block(table)
        phases = on_codewords(block.template, p, 2).diagonal().reshape(p, p)
        ratios = phases * np.exp(1j * (block.rest[0][:, None] + block.rest[1] - table))
        np.testing.assert_allclose(ratios, ratios[0, 0], atol=1e-10)
        assert block.template.cx_count <= most


@pytest.mark.parametrize(("coupling", "rzz", "swaps"), list(product(COUPLED, *[[False, True]] * 2)))
def test_pair_circuits_are_exact_and_fit_their_coupling(coupling, rzz, swaps):
    rng = np.random.default_rng(0)
    tables = [rng.normal(size=(3, 3)), 2.5 * np.eye(3), np.zeros((3, 3))]
    tables += [np.outer(np.eye(3)[level], [0, 2, 4]) for level in range(3)]
    for table in tables:
        found = pair_circuit(table, coupling, rzz, swaps)
        expected = np.zeros((9, 9), dtype=complex)
        for a, b in np.ndindex(3, 3):
            ends = [found.labels[0][a], found.labels[1][b]][:: -1 if swaps else 1]
            expected[3 * ends[0] + ends[1], 3 * a + b] = np.exp(1j * table[a, b])
        assert abs(np.vdot(expected, on_codewords(found.template, 3, 2))) == pytest.approx(
            9, abs=1e-12
        )
        pairs = [qubits for _, qubits, _ in found.template.gates if len(qubits) == 2]
        assert {abs(a - b) for a, b in pairs} <= COUPLED[coupling]


@pytest.mark.parametrize(
    ("kind", "count"),
    [
        (("all",), 5),
        (("line",), 7),
        (("line", False, True), 11),
        (("square",), 6),
        (("all", True), 4),
    ],
)
def test_the_cost_of_any_two_qutrit_diagonal(kind, count):
    table = np.random.default_rng(1).normal(size=(3, 3))
    assert pair_circuit(table, *kind).template.cx_count == count
