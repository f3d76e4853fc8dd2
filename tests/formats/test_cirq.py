import sys
from collections import Counter
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy

import dense
from qiskit_qudit_pbc import (
    LimitError,
    MissingExtraError,
    Operation,
    QuditCircuit,
    QuditPBCError,
    load,
    loads,
)

from_cirq = QuditCircuit.from_cirq
A, B, C = cirq.LineQid.range(3, dimension=3)
X = cirq.XPowGate(dimension=3)
F = cirq.MatrixGate(dense.matrix("f", 3), qid_shape=(3,))
NOT_UNITARY = ("measure", "reset")


def as_circuit(matrix, p, order=(0,)):
    gate = cirq.MatrixGate(matrix, qid_shape=(p,) * len(order), unitary_check_atol=1e-5)
    return cirq.Circuit(gate.on(*(cirq.LineQid(index, p) for index in order)))


@pytest.mark.parametrize("p", [3, 5])
def test_exported_gates_have_our_matrices(p, random_circuit, assert_unitary):
    circuit = random_circuit(p, p, length=40, leave_out=NOT_UNITARY)
    exported = circuit.to_cirq()
    assert_unitary(circuit, exported.unitary())
    assert_unitary(circuit.inverse(), cirq.inverse(exported).unitary())
    for operation in exported.all_operations():
        cirq.testing.assert_has_consistent_apply_unitary(operation.gate)


@pytest.mark.parametrize("p", [3, 5, 31])
def test_round_trip(p, random_circuit):
    for seed in range(4):
        circuit = random_circuit(seed, p, width=1 + 6 * seed, length=40)
        assert from_cirq(circuit.to_cirq()) == circuit


def test_the_largest_dimension_needs_no_matrix():
    circuit = loads("DIMENSION 251\nCCZ 0 1 2\nSUM^-1 2 0\nM 0\nZ_IF^7 rec[0] 1")
    assert from_cirq(circuit.to_cirq()) == circuit


def test_cirq_samples_our_distribution_with_resets_and_feed_forward():
    circuit = loads(
        "DIMENSION 3\nF 0\nUV 0\nF^-1 0\nM 0\nR 0\nX_IF^2 rec[0] 1\nF 0\nZ_IF rec[0] 0\nF 0\nM 0 1"
    )
    records = cirq.Simulator(seed=1).run(circuit.to_cirq(), repetitions=120).measurements
    counts = Counter(zip(*(records[f"m{r}"][:, 0].tolist() for r in range(3)), strict=True))
    assert set(counts) == {(0, 0, 0), (1, 2, 2), (2, 1, 1)}
    assert dense.distance(counts, dense.distribution(circuit)) < 0.1


def test_cirq_json_keeps_the_dimension_and_the_inverses():
    circuit = load(Path(__file__).parents[2] / "examples/teleport.qudit")
    stored = cirq.read_json(json_text=cirq.to_json(circuit.to_cirq()))
    assert from_cirq(stored) == circuit


@pytest.mark.parametrize(("p", "width"), [(3, 1), (7, 1), (3, 2), (5, 2), (7, 2), (3, 3)])
def test_any_clifford_matrix_is_recognised(p, width, random_circuit, assert_unitary):
    for seed in range(8):
        clifford = random_circuit(seed, p, width, 25, (*NOT_UNITARY, "uv", "diagonal", "ccz"))
        order = np.random.default_rng(seed).permutation(width).tolist()
        original = as_circuit(np.exp(1j * seed) * dense.unitary(clifford), p, order)
        circuit = from_cirq(original)
        assert_unitary(circuit, original.unitary())
        assert not {"uv", "diagonal", "ccz"} & set(circuit.count_ops())


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize(
    "line",
    [
        "X^2 0",
        "Z 0",
        "S^-1 0",
        "F 0",
        "F^-1 0",
        "MUL(3) 0",
        "UV(2,1,3) 0",
        "SUM^2 0 1",
        "SUM 1 0",
        "CZ^2 0 1",
        "SWAP 0 1",
        "CCZ^2 0 1 2",
    ],
)
def test_a_gate_of_ours_comes_back_as_itself(line, dtype):
    circuit = loads(f"DIMENSION 5\n{line}")
    matrix = (1j * dense.unitary(circuit)).astype(dtype)
    assert from_cirq(as_circuit(matrix, 5, range(circuit.num_qudits))) == circuit


@pytest.mark.parametrize(
    "gate",
    [
        cirq.ZPowGate(dimension=3) ** 0.3,
        X**0.5,
        cirq.MatrixGate(np.diag(np.exp([0.1j, 1e-6j, 2j]))[[1, 0, 2]], qid_shape=(3,)),
        cirq.MatrixGate(np.diag(np.exp([0, 1e-5j, 0])), qid_shape=(3,)),
    ],
)
def test_other_one_qudit_gates(gate, assert_unitary):
    assert_unitary(from_cirq(cirq.Circuit(gate.on(A))), cirq.unitary(gate))


def test_subcircuits_tags_and_composite_gates(assert_unitary):
    class Composite(cirq.Gate):
        def _qid_shape_(self):
            return (3, 3)

        def _decompose_(self, qids):
            return [cirq.ZPowGate(dimension=3)(qids[0]) ** 0.1, F(qids[1])]

    inner = cirq.CircuitOperation(cirq.FrozenCircuit(F(A), X(A), X(B)), repetitions=2)
    original = cirq.Circuit(
        inner.with_qubits(C, A).with_tags("tag"), Composite()(B, A), cirq.global_phase_operation(1j)
    )
    assert_unitary(from_cirq(original), original.unitary())


def test_a_sum_made_of_controlled_shifts():
    shifts = [(X**v)(A).controlled_by(B, control_values=[v]) for v in (1, 2)]
    wrapped = cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(shifts)))
    assert from_cirq(wrapped) == loads("DIMENSION 3\nSUM 1 0")


def test_one_measurement_of_several_qudits_with_an_invert_mask():
    original = cirq.Circuit(
        X(A) ** 2,
        cirq.measure(C, A, B, key="a", invert_mask=(True, True)),
        cirq.measure(C, key="b"),
    )
    result = cirq.Simulator().run(original).measurements
    assert [*result["a"][0], *result["b"][0]] == [1, 2, 0, 0]
    assert dense.distribution(from_cirq(original)) == {(1, 2, 0, 0): 1}


def test_a_measurement_that_slid_ahead_is_pointed_out():
    with pytest.warns(UserWarning, match="'b' comes before 'a'"):
        from_cirq(cirq.Circuit(X(A), cirq.measure(A, key="a"), cirq.measure(B, key="b")))


def test_conditions_on_digits_bits_and_repeated_keys():
    digit = sympy.IndexedBase("pair")[1]
    original = cirq.Circuit(
        cirq.measure(A, B, key="pair"),
        cirq.measure(A, key="again"),
        cirq.measure(A, key="again"),
        [(X**v)(C).with_classical_controls(sympy.Eq(digit, v)) for v in (1, 2)],
        [
            (X ** (2 * bit))(A).with_classical_controls(
                cirq.BitMaskKeyCondition("again", index=0, bitmask=bit)
            )
            for bit in (1, 2)
        ],
    )
    assert [op for op in from_cirq(original) if op.name != "measure"] == [
        Operation("x_if", (2,), 1, (), 1),
        Operation("x_if", (0,), 2, (), 2),
    ]


MEASURED = cirq.measure(A, key="m")
PAIR = cirq.CircuitOperation(cirq.FrozenCircuit(X(A), X(B)))
UNTIL = cirq.CircuitOperation(
    cirq.FrozenCircuit(MEASURED, X(B)), repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))
)


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([], "no qudit"),
        (
            [X(A), cirq.ControlledOperation([B], (X**0.5).with_probability(0.1)(A))],
            r"Moment 1, .* on q\(1\) \(d=3\), q\(0\) \(d=3\): This is noise under a control",
        ),
        ([PAIR.repeat(sympy.Symbol("n"))], "resolve_parameters"),
        ([UNTIL], "repeat_until"),
        ([cirq.measure(A, confusion_map={(0,): np.eye(3)})], "confusion_map is noise"),
        ([MEASURED, X.with_probability(0.1)(B).with_classical_controls("m")], "holds only gates"),
        ([X(B).with_classical_controls("m")], "not measured yet"),
    ],
)
def test_refusals(operations, message):
    with pytest.raises(QuditPBCError, match=message):
        from_cirq(cirq.Circuit(operations))


def test_a_huge_repetition_is_refused_before_it_is_unrolled():
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(X(A)), repetitions=10**12)
    with pytest.raises(LimitError, match="operations"):
        from_cirq(cirq.Circuit(loop))


def test_without_cirq_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cirq", None)
    for convert in (QuditCircuit.to_cirq, from_cirq):
        with pytest.raises(MissingExtraError, match=r"\[cirq\]"):
            convert(QuditCircuit(1))
