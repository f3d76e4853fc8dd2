"""Gates with many controls, and tests of many records, in every reader."""

import itertools

import cirq
import numpy as np
import pytest
import sympy
from mqt.qudits.quantum_circuit import QuantumCircuit

import dense
from qiskit_qudit_pbc import LimitError, QuditCircuit, loads
from qiskit_qudit_pbc.circuit.operation import unwrap

from_cirq = QuditCircuit.from_cirq
X, F = cirq.XPowGate(dimension=3), cirq.MatrixGate(dense.matrix("f", 3), qid_shape=(3,))
QUTRITS = cirq.LineQid.range(61, dimension=3)
M = sympy.symbols("m0:60")
LEVELS = [k % 3 for k in range(60)]


def test_sixty_controls_in_every_reader():
    expected = loads(
        f"DIMENSION 3\nCONTROL {' '.join(f'{k}={v}' for k, v in enumerate(LEVELS))}: F 60"
    )
    gate = F.controlled(60, LEVELS, (3,) * 60)
    for operation in (
        gate(*QUTRITS),
        F(QUTRITS[60]).controlled_by(*QUTRITS[:60], control_values=LEVELS),
    ):
        assert from_cirq(cirq.Circuit(operation)) == expected
    controls = " ".join(f"q[{k}]" for k in range(60))
    assert loads(f"qreg q[61]{[3] * 61}; h q[60] ctl {controls} {LEVELS};") == expected
    theirs = QuantumCircuit(61, [3] * 61, 0)
    theirs.h(60).control(list(range(60)), LEVELS)
    assert QuditCircuit.from_mqt(theirs) == expected
    assert from_cirq(expected.to_cirq()) == loads(expected.to_text()) == expected


def test_no_controlled_matrix_is_built(monkeypatch):
    class Composite(cirq.Gate):
        def _qid_shape_(self):
            return (3,) * 5

        def _decompose_(self, qids):
            return [F(qids[4]).controlled_by(*qids[:4])]

    sizes, unitary = [], cirq.unitary
    monkeypatch.setattr(
        cirq, "unitary", lambda op, *rest: sizes.append(len(op.qubits)) or unitary(op, *rest)
    )
    composite = Composite()(*QUTRITS[:5])
    operations = [F(QUTRITS[0]).controlled_by(QUTRITS[1]), composite]
    assert len(from_cirq(cirq.Circuit(operations, composite.controlled_by(QUTRITS[5])))) == 3
    assert set(sizes) == {1}


def test_controls_that_allow_several_levels():
    def read(levels):
        return from_cirq(
            cirq.Circuit(F(QUTRITS[60]).controlled_by(*QUTRITS[:60], control_values=[levels] * 60))
        )

    assert len(from_cirq(cirq.Circuit((X**0)(QUTRITS[0]).controlled_by(QUTRITS[1])))) == 0
    assert read((0, 1, 2)) == loads("DIMENSION 3\nF 60")
    with pytest.raises(LimitError, match="controls hold in more than 100,000 cases"):
        read((0, 1))


def acts(circuit, records):
    """The power of X, or the number of other gates, that these records let act."""
    total = 0
    for operation in circuit:
        if operation.name == "x_if":
            total += operation.power * records[operation.record]
        elif (gate := dense.after_tests(operation, records)).name not in ("measure", "barrier"):
            total += gate.power
    return total


KEY = sympy.Symbol("all")
DIGITS = [sympy.IndexedBase("all")[k] for k in range(9)]
CONDITIONS = {
    "remainder": sympy.Eq(sympy.Mod(sum(M[:9]), 3), 2),
    "factors": sympy.Ne(sympy.Mod(2 * sum(M[:4]) - sum(M[4:9]) + 1, 3), 0),
    "another modulus": sympy.Mod(sum(M[:9]), 4) < 2,
    "common factor": sympy.Eq(sympy.Mod(2 * sum(M[:9]), 4), 2),
    "whole number": sympy.Eq(sum(M[:9]), 8),
    "majority": sum(M[:5]) > sum(M[5:9]) + 1,
    "digits": sympy.Eq(sympy.Mod(sum(DIGITS), 3), 1),
    "any": "all",
    "remainder of a key": sympy.Eq(sympy.Mod(KEY, 2), 1),
    "both": sympy.Eq(sympy.Mod(sum(M[:9]), 3), 2) & (M[0] < 2) & (sum(M[:9]) > 6),
    "few": sympy.Eq(M[0] + M[1], 2),
    "not a sum": sympy.Eq(sympy.Mod(M[0] * M[1] + M[2], 3), 1),
    "either": sympy.Eq(M[0], 1) | sympy.Eq(M[3], 0),
    "one record": sympy.Eq(sympy.Mod(M[0] + 1, 2), 0),
}


@pytest.mark.filterwarnings("ignore:Records are numbered")
@pytest.mark.parametrize("name", CONDITIONS)
def test_a_condition_holds_when_cirq_says(name):
    """Records 0 to 8 have a key each, and records 9 to 17 share one."""
    conditioned = F(QUTRITS[9]).with_classical_controls(CONDITIONS[name])
    singles = [cirq.measure(QUTRITS[k], key=f"m{k}") for k in range(9)]
    ours = from_cirq(cirq.Circuit(singles, cirq.measure(*QUTRITS[:9], key="all"), conditioned))
    assert len(ours) <= 18 + 25
    assert loads(ours.to_text()) == ours
    back, seen = from_cirq(ours.to_cirq()), set()
    for values in [[0] * 9, *np.random.default_rng(0).integers(3, size=(20, 9)).tolist()]:
        store = cirq.ClassicalDataDictionaryStore()
        store.record_measurement(cirq.MeasurementKey("all"), values, QUTRITS[:9])
        for k, value in enumerate(values):
            store.record_measurement(cirq.MeasurementKey(f"m{k}"), [value], [QUTRITS[k]])
        holds = all(own.resolve(store) for own in conditioned.classical_controls)
        assert acts(ours, values * 2) == acts(back, values * 2) == holds
        seen.add(holds)
    assert seen == {False, True}


def measured(count, *operations, qids=QUTRITS):
    measurements = [cirq.measure(qids[k], key=f"m{k}") for k in range(count)]
    return from_cirq(cirq.Circuit(measurements, operations))


def test_sixty_records():
    target, total = QUTRITS[60], sympy.Mod(sum(M), 3, evaluate=False)
    each = F(target).with_classical_controls(*map(sympy.Eq, M, LEVELS))
    assert unwrap(measured(60, each)[-1]).tests == tuple(enumerate(LEVELS))
    number = int("".join(map(str, LEVELS)), 3)
    whole = F(target).with_classical_controls(sympy.Eq(KEY, number))
    assert from_cirq(cirq.Circuit(cirq.measure(*QUTRITS[:60], key="all"), whole)) == measured(
        60, each
    )
    # X to the power of a sum is a Clifford gate, and needs no test.
    shifts = [
        (X**v)(target).with_classical_controls(sympy.Eq(total, v, evaluate=False)) for v in (1, 2)
    ]
    assert measured(60, shifts).count_ops() == {"measure": 60, "x_if": 60}
    with pytest.raises(LimitError, match="one sum of records"):
        measured(60, F(target).with_classical_controls(sympy.Eq(sympy.Mul(*M), 1)))
    with pytest.raises(LimitError, match="conditions hold in more than"):
        measured(60, F(target).with_classical_controls(*map(str, M)))


def test_the_parity_of_many_qubits():
    qubits = cirq.LineQubit.range(21)
    flip = cirq.X(qubits[20]).with_classical_controls(sympy.Xor(*M[:20]))
    assert measured(20, flip, qids=qubits).count_ops() == {"measure": 20, "x_if": 20}


def test_a_parity_of_qutrits_is_no_power_of_their_records():
    qids = [*QUTRITS[:9], cirq.LineQubit(9)]
    total = sympy.Mod(sum(M[:9]), 3)
    ours = measured(9, cirq.X(qids[9]).with_classical_controls(sympy.Eq(total, 1)), qids=qids)
    for first in itertools.product(range(3), repeat=3):
        assert acts(ours, [*first, *[0] * 6]) % 2 == (sum(first) % 3 == 1)


def test_a_reset_under_a_test():
    ours = loads("DIMENSION 3\nF 0\nSUM 0 1\nM 1\nIF rec[0]=1: R 0\nM 0")
    assert dense.distribution(ours) == pytest.approx(dict.fromkeys([(0, 0), (1, 0), (2, 2)], 1 / 3))
    assert from_cirq(ours.to_cirq()) == loads(ours.to_text()) == ours
    records = cirq.Simulator(seed=1).run(ours.to_cirq(), repetitions=20).measurements
    assert set(zip(records["m0"].flat, records["m1"].flat, strict=True)) == {(0, 0), (1, 0), (2, 2)}
