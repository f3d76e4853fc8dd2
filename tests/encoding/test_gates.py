import copy
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.quantum_info import Operator

from qiskit_checks import assert_acts_as, through_qpy
from qiskit_qudit_pbc.encoding import gates
from qiskit_qudit_pbc.errors import LimitError, QuditPBCError

POWERED = {
    "x": gates.XGate,
    "z": gates.ZGate,
    "f": gates.FGate,
    "s": gates.SGate,
    "sum": gates.SumGate,
    "cz": gates.CZGate,
    "ccz": gates.CCZGate,
}


def cases(p, powers):
    """(gate, the arguments of dense.apply)."""
    phases = np.random.default_rng(p).uniform(-9, 9, p)
    yield gates.SwapGate(p), ("swap", (0, 1))
    yield gates.DiagonalGate(p, phases), ("diagonal", (0,), 1, phases)
    for k in powers:
        for name, kind in POWERED.items():
            yield kind(p, k), (name, range({"sum": 2, "cz": 2, "ccz": 3}.get(name, 1)), k)
        yield gates.UvGate(p, 2, 1, 1, power=k), ("uv", (0,), k, (2, 1, 1))
        if k % p:
            yield gates.MulGate(p, k), ("mul", (0,), 1, (k % p,))


@pytest.mark.parametrize("p", [3, 5, 7, 11])
def test_definitions_match_the_dense_gates(p):
    for gate, arguments in cases(p, range(-2, p + 1) if p < 11 else (1, -2)):
        assert set(gate.definition.count_ops()) <= {"u", "rz", "cx"}
        assert_acts_as(gate, p, arguments)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_matrix_definition_and_inverse_agree_on_every_state(p):
    for gate, _ in cases(p, (1, 2, -2, -1, p - 1)):
        if gate.num_qubits <= 6:
            matrix = gate.to_matrix()
            assert np.abs(Operator(gate.definition).data - matrix).max() < 1e-10, gate
            assert np.abs(gate.inverse().to_matrix() - matrix.conj().T).max() < 1e-10, gate
        assert type(gate.inverse()) is type(gate)
        assert gate.inverse().inverse() == gate


def test_default_uv_is_the_papers():
    phases = np.diag(gates.UvGate(5).to_matrix())[:5]
    assert np.allclose(phases, np.exp(2j * np.pi / 5 * np.array([0, 3, 4, 2, 1])))


def test_powers():
    assert gates.XGate(5, 2) ** 3 == gates.XGate(5, 1)
    assert gates.UvGate(3).power(4) == gates.UvGate(3, power=4) != gates.UvGate(3)
    assert gates.MulGate(7, 3).power(-2) == gates.MulGate(7, 4)
    assert gates.DiagonalGate(3, [0, 1, 2]) ** 2 == gates.DiagonalGate(3, [0, 2, 4])
    assert gates.SwapGate(3) ** 3 == gates.SwapGate(3)
    assert np.allclose((gates.SwapGate(3) ** 2).to_matrix(), np.eye(16))
    root = gates.XGate(3).power(0.5).to_matrix()
    assert np.allclose(root @ root, gates.XGate(3).to_matrix())


def test_equality_and_copies():
    gate = gates.SumGate(5, 2, label="add")
    assert gate == gates.SumGate(5, -3)
    for other in (gates.SumGate(7, 2), gates.SumGate(5, 3), gates.CZGate(5, 2), "sum"):
        assert gate != other
    for twin in (gate.copy(), copy.deepcopy(gate), pickle.loads(pickle.dumps(gate))):
        assert (twin, twin.p, twin.label, twin.name) == (gate, 5, "add", "qudit_sum")


def namesakes():
    """Gates that share a name and a width, and differ in p or in a parameter."""
    qc = QuantumCircuit(3)
    qc.append(gates.FGate(5), range(3))
    for p, power in ((5, 1), (7, 1), (5, 2)):
        for kind in (gates.XGate, gates.SGate):
            qc.append(kind(p, power), range(3))
        qc.append(gates.UvGate(p, gamma=power), range(3))
    return qc


@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_transpiling_keeps_namesakes_apart(level):
    qc = namesakes()
    done = transpile(qc, basis_gates=["rz", "sx", "cz"], optimization_level=level)
    assert np.abs(Operator(done).data - Operator(qc).data).max() < 1e-6


def test_qpy_and_openqasm_keep_the_gates():
    qc = namesakes()
    for loaded in (through_qpy(qc), qasm3.loads(qasm3.dumps(qc))):
        assert Operator(loaded).equiv(Operator(qc))
        for after, before in zip(loaded.data, qc.data, strict=True):
            assert gates.read_gate(after.operation) == gates.read_gate(before.operation)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gates.SGate(4), "odd prime"),
        (lambda: gates.XGate(37), "p ≤ 32"),
        (lambda: gates.FGate(3, 0.5), "power must be an integer"),
        (lambda: gates.UvGate(5, gamma=5), "gamma = 0"),
        (lambda: gates.MulGate(5, 10), "not reversible"),
        (lambda: gates.DiagonalGate(3, [0, 1]), "3 finite real angles"),
        (lambda: gates.DiagonalGate(3, 1.0), "3 finite real angles"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises(QuditPBCError, match=message):
        build()


def test_a_matrix_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("qiskit_qudit_pbc.limits.available_memory", lambda: 1 << 30)
    with pytest.raises(LimitError, match="matrix of qudit_ccz"):
        gates.CCZGate(31).to_matrix()
