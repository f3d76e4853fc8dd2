"""Any unitary, controls and classical conditions, to and from Cirq."""

from collections import Counter

import cirq
import numpy as np
import pytest
import sympy

import dense
from circuits import (
    assert_identical,
    assert_same,
    assert_sampled_from,
    general_circuit,
    random_unitary,
)
from cirq_cases import CIRCUITS, EXPECTED, F, X, a, b, c, gate
from qiskit_qudit_pbc import LimitError, QuditCircuit, loads

from_cirq = QuditCircuit.from_cirq
U = gate(random_unitary(np.random.default_rng(1), 3))
PHASED_X = gate(np.exp(0.4j) * dense.matrix("x", 3))


def in_single_precision(matrix):
    return cirq.MatrixGate(matrix.astype(np.complex64), qid_shape=(3,), unitary_check_atol=1e-5)


class LosesItsPhase(cirq.Gate):
    def _qid_shape_(self):
        return (3,)

    def _unitary_(self):
        return 1j * cirq.unitary(U)

    def _decompose_(self, qids):
        return [U(*qids)]


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("name", CIRCUITS)
def test_the_kinds_of_circuit_that_users_publish(name):
    assert_same(dense.distribution(from_cirq(CIRCUITS[name])), EXPECTED[name])


@pytest.mark.parametrize(
    "operation",
    [
        gate(random_unitary(np.random.default_rng(2), 9))(c, a),
        gate(np.diag(np.exp([0] * 8 + [1e-5j])))(b, a),
        cirq.MatrixGate(np.eye(5)[[1, 0, 2, 3, 4]], qid_shape=(5,))(cirq.LineQid(0, 5)),
        in_single_precision(cirq.unitary(U))(a),
        PHASED_X(a).controlled_by(b, control_values=[2]),
        gate(-np.eye(3))(a).controlled_by(c, b, control_values=[0, 1]),
        U(b).controlled_by(c, a, control_values=[(0, 2), 1]),
        U(b).controlled_by(c, a, control_values=cirq.SumOfProducts([(0, 2), (1, 1)])),
        cirq.ControlledGate(F, control_values=[(1, 2)], control_qid_shape=(3,))(b, a),
        LosesItsPhase()(a).controlled_by(b),
        cirq.CircuitOperation(
            cirq.FrozenCircuit(PHASED_X(a), U(b).controlled_by(a), cirq.global_phase_operation(1j))
        ).controlled_by(c, control_values=[0]),
    ],
    ids=range(11),
)
def test_gates_keep_their_matrices(operation, assert_unitary):
    original = cirq.Circuit(operation)
    assert_unitary(from_cirq(original), original.unitary())


def test_single_precision_does_not_hide_a_controlled_gate():
    fourier = in_single_precision(dense.matrix("f", 3))
    original = cirq.Circuit(fourier(b).controlled_by(a, control_values=[2]))
    assert from_cirq(original) == loads("DIMENSION 3\nCONTROL 0=2: F 1")


def test_a_matrix_past_the_limit_is_not_built():
    class Wide(cirq.Gate):
        def _qid_shape_(self):
            return (3,) * 8

        def _has_unitary_(self):
            return True

    with pytest.raises(LimitError, match="2,500 rows"):
        from_cirq(cirq.Circuit(Wide()(*cirq.LineQid.range(8, dimension=3))))


def when(value, key="m"):
    return sympy.Eq(sympy.Symbol(key), value)


@pytest.mark.parametrize(
    ("operations", "lines"),
    [
        ([X(c).with_classical_controls("m")], "IF rec[0]=1: X 2\nIF rec[0]=2: X 2"),
        ([F(c).with_classical_controls(when(0))], "IF rec[0]=0: F 2"),
        (
            [X(c).with_classical_controls(when(1)), F(c), X(c).with_classical_controls(when(2))],
            "IF rec[0]=1: X 2\nF 2\nIF rec[0]=2: X 2",
        ),
        (
            [cirq.measure(b, a, key="two"), F(c).with_classical_controls(when(5, "two"))],
            "M 1 0\nIF rec[1]=1 rec[2]=2: F 2",
        ),
        (
            [
                cirq.measure(b, a, key="two"),
                F(c)
                .controlled_by(a)
                .with_classical_controls(sympy.Eq(sympy.IndexedBase("two")[0], 2)),
            ],
            "M 1 0\nIF rec[1]=2: CONTROL 0=1: F 2",
        ),
    ],
)
def test_classical_conditions(operations, lines):
    original = cirq.Circuit(F.on_each(a, b), cirq.measure(a, key="m"), operations)
    assert from_cirq(original) == loads(f"DIMENSION 3\nF 0 1\nM 0\n{lines}")


def test_deferred_measurements():
    original = CIRCUITS["injection"]
    deferred = cirq.defer_measurements(original)
    keys = [op.gate.key for op in deferred.all_operations() if cirq.is_measurement(op)]
    found = dense.distribution(from_cirq(deferred))
    order = [keys.index("m"), keys.index("out")]
    assert_same(
        {tuple(key[k] for k in order): q for key, q in found.items()}, EXPECTED["injection"]
    )


def test_an_invert_mask_beyond_qutrits():
    qid = cirq.LineQid(0, 5)
    fourier = cirq.MatrixGate(dense.matrix("f", 5), qid_shape=(5,))
    original = cirq.Circuit(
        fourier(qid), cirq.measure(qid, key="a", invert_mask=(True,)), cirq.measure(qid, key="b")
    )
    records = cirq.Simulator(seed=1).run(original, repetitions=60).measurements
    seen = set(zip(records["a"][:, 0].tolist(), records["b"][:, 0].tolist(), strict=True))
    assert seen == set(dense.distribution(from_cirq(original)))
    assert (1, 0) in seen


@pytest.mark.parametrize("p", [3, 5])
def test_general_gates_go_to_cirq_and_back(p):
    circuit, exact = general_circuit(0, p, 3, 16, pairs=True)
    exported = circuit.to_cirq()
    assert_identical(from_cirq(exported), circuit)
    chances = abs(exported.unitary()[:, 0].reshape(p, p, p)) ** 2
    assert_same({key: chances[key] for key in np.ndindex(p, p, p)}, exact)
    stored = cirq.read_json(json_text=cirq.to_json(exported))
    assert_same(dense.distribution(from_cirq(stored)), exact)
    assert "UNITARY" in str(exported)


def test_tests_go_to_cirq_and_back():
    for seed in range(4):
        circuit, exact = general_circuit(seed, 3, 2, 8, dynamic=True)
        assert_same(dense.distribution(from_cirq(circuit.to_cirq())), exact)
    circuit = loads("DIMENSION 3\nF 0\nM 0\nBARRIER\nIF rec[0]=2: CONTROL 0=2: RX(pi,0,2) 1\nM 1")
    assert_identical(from_cirq(circuit.to_cirq()), circuit)
    records = cirq.Simulator(seed=1).run(circuit.to_cirq(), repetitions=40).measurements
    counts = Counter(zip(*(records[key][:, 0].tolist() for key in ("m0", "m1")), strict=True))
    assert_sampled_from(counts, dense.distribution(circuit))
    assert (2, 2) in counts
