"""States, channels, Pauli operations and tests of sums, in `.qudit` files and in Cirq."""

import re

import cirq
import numpy as np
import pytest

import dense_noise
from circuits import ROOT, assert_identical, assert_same, random_unitary
from qiskit_qudit_pbc import FormatError, Pauli, QuditCircuit, QuditPBCError, load, loads

from_cirq = QuditCircuit.from_cirq
DECAY = [np.diag([1, 1, 0.8]), np.diag([0, 0.6], 1)]


def everything_new():
    circuit = QuditCircuit(4, (2, 3, 3, 4))
    circuit.prepare([0, 1], [0.6, 0, 0, 0, 0, 0.8j])
    circuit.f(3)
    circuit.sum(3, 2)
    circuit.kraus(1, DECAY)
    circuit.rotate_pauli(Pauli(3, (1, 0), (1, 2)), [0, 0.5, -1.25], [1, 2])
    circuit.measure_pauli(Pauli(3, (1, 2), (0, 1), phase=2), [2, 1])
    circuit.measure([0, 1])
    with circuit.if_test({0: 1, 2: -1}, 1):
        circuit.reset(3)
    with circuit.if_test({0: 1, 1: 2}, 3, modulus=5), circuit.control(0, 1):
        circuit.x(2)
    circuit.measure([2, 3])
    return circuit


def test_the_stored_file():
    path = ROOT / "tests/stored/circuit-v3.qudit"
    assert_identical(load(path), everything_new())
    assert everything_new().to_text() == path.read_text()


def test_as_a_person_types_it():
    text = """dimension 2 3 3 4
        prepare([3, 0, 0,
                 0, 0, 4i] / 5) 0 1
        F 3
        SUM 3 2
        MATRIX stay = [1, 0, 0; 0, 1, 0; 0, 0, 0.8]
        KRAUS(stay, [[0, 0, 0], [0, 0, 0.6], [0, 0, 0]]) 1
        ROTATE_PAULI(XZ Z^-1: 0, 1/2, -5/4) 1 2
        MEASURE_PAULI(ω^-1 * X X^2Z) 2 1
        M 0 1
        IF rec[0] - rec[-1] + 1 == 2: R 3
        IF (rec[0] + 2*rec[1]) % 5 = 3 {
          CONTROL 0=1: X 2
        }
        M 2 3"""
    assert_same(dense_noise.distribution(loads(text)), dense_noise.distribution(everything_new()))
    assert list(loads(text))[1:] == list(everything_new())[1:]


@pytest.mark.parametrize(
    ("lines", "version"),
    [
        ("UV 0\nM 0\nR 0", 1),
        ("M 0\nIF rec[0]=1: CONTROL 1=1 2=1 3=1 4=1 5=1: X 0", 2),
        ("M 0\nIF rec[0]=1: CONTROL 1=1 2=1 3=1 4=1 5=1 6=1: X 0", 3),
        ("M 0\nIF rec[0]=1: R 0", 3),
        ("M 0 1\nIF rec[0]+rec[1]=1 rec[0]%2=0: X 0", 3),
        ("PREPARE([0, 1, 0]) 0", 3),
        ("MEASURE_PAULI(X) 0", 3),
        ("CONTROL 1=1: ROTATE_PAULI(X: 0, 1, 2) 0", 3),
        ("KRAUS([1, 0, 0; 0, 1, 0; 0, 0, 1]) 0", 3),
        ("M" + " 0" * 20_000, 3),
    ],
    ids=range(10),
)
def test_the_first_version_that_holds_a_circuit_is_written(lines, version):
    circuit = loads(f"DIMENSION 3\n{lines}")
    assert circuit.to_text().startswith(f"VERSION {version}" if version > 1 else "DIMENSION")
    assert loads(circuit.to_text()) == circuit


def test_a_state_may_be_longer_than_a_matrix():
    amplitudes = np.random.default_rng(0).normal(size=(3**8, 2)) @ [1, 1j]
    circuit = QuditCircuit(8)
    circuit.prepare(range(8), amplitudes / np.linalg.norm(amplitudes))
    assert loads(circuit.to_text()) == circuit


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("PREPARE(1, 0, 0) 1", "Put them in brackets"),
        ("PREPARE([1, 0]) 1", "needs 3 amplitudes for one qudit"),
        ("PREPARE([1, 1, 0]) 1", "norm"),
        ("PREPARE([1, 0, 0]) 0", "in use"),
        ("KRAUS 1", "needs matrices or their names"),
        ("KRAUS(k) 1", "no matrix named 'k'"),
        ("KRAUS([1, 0, 0; 0, 1, 0; 0, 0, 0.5]) 1", "identity"),
        ("MEASURE_PAULI(X0 Z1) 0 1", "Write a word for each qudit"),
        ("MEASURE_PAULI(X Z) 0", "qudits in pairs"),
        ("MEASURE_PAULI(I) 0", "identity"),
        ("MEASURE_PAULI(X: 0, 1, 2) 0", "Write MEASURE_PAULI(X Z^2) 0 1"),
        ("ROTATE_PAULI(X) 0", "Write ROTATE_PAULI(X Z^2: "),
        ("ROTATE_PAULI(X: 1, 2) 0", "3 "),
        ("IF rec[0] * rec[0] = 1: X 0", "not a sum of records"),
        ("IF rec[0] + rec[1] = 1: X 0", "does not exist yet"),
        ("IF 2*rec[0] = 3: X 0", "out of range"),
        ("IF rec[0] % 0 = 0: X 0", "modulus"),
        ("CONTROL 1=1: R 0", "holds only gates"),
        ("PARAMETRIC(1) 0", "Unknown gate"),
    ],
)
def test_a_bad_statement(line, message):
    with pytest.raises(FormatError, match=f"^line 3: .*{re.escape(message)}"):
        loads(f"DIMENSION 3\nM 0\n{line}")


def test_to_cirq_and_back():
    circuit = everything_new()
    back = from_cirq(circuit.to_cirq())
    assert {"prepare", "kraus"} <= set(back.count_ops())
    assert_same(dense_noise.distribution(back), dense_noise.distribution(circuit))


def test_cirq_simulates_states_channels_and_pauli_rotations():
    circuit = QuditCircuit(4, (2, 3, 3, 4))
    for operation in list(everything_new())[:5]:
        circuit.append(operation)
    expected = cirq.final_density_matrix(circuit.to_cirq(), dtype=np.complex128)
    assert np.allclose(dense_noise.densities(circuit)[()].reshape(72, 72), expected)


class Channel(cirq.Gate):
    def __init__(self, operators, *dims):
        self.operators, self.dims = operators, dims

    def _qid_shape_(self):
        return self.dims

    def _kraus_(self):
        return self.operators


A, TRIT, B = cirq.LineQubit(0), cirq.LineQid(1, 3), cirq.LineQubit(2)
ISOMETRY = random_unitary(np.random.default_rng(0), 18)[:, :6]
CHANNELS = {
    "decay": (Channel(DECAY, 3)(TRIT), "kraus"),
    "faint decay": (cirq.amplitude_damp(1e-9)(A), "kraus"),
    "random": (Channel(ISOMETRY.reshape(3, 6, 6), 3, 2)(TRIT, A), "kraus"),
    "sometimes": ((cirq.XPowGate(dimension=3) ** 0.5).with_probability(0.3)(TRIT), "kraus"),
    "thermal": (cirq.generalized_amplitude_damp(0.3, 0.4)(B), "kraus"),
    "phase damping": (cirq.phase_damp(0.4)(A), "pauli_channel"),
    "bit flip": (cirq.bit_flip(0.2)(A), "pauli_channel"),
    "asymmetric": (cirq.asymmetric_depolarize(0.1, 0.2, 0.05)(B), "pauli_channel"),
    "pair": (cirq.depolarize(0.2, n_qubits=2)(B, A), "depolarize"),
    "state": (cirq.StatePreparationChannel(np.array([0.6, 0, 0.8j, 0]))(B, A), "prepare"),
}


@pytest.mark.parametrize("name", CHANNELS)
def test_cirqs_channels_give_its_density_matrices(name):
    operation, kind = CHANNELS[name]
    mix = cirq.MatrixGate(random_unitary(np.random.default_rng(1), 12), qid_shape=(2, 3, 2))
    theirs = cirq.Circuit(mix(A, TRIT, B), operation)
    ours = from_cirq(theirs)
    assert ours[-1].name == kind
    expected = (
        cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(theirs).final_density_matrix
    )
    assert np.allclose(dense_noise.densities(ours)[()].reshape(12, 12), expected, 0, 1e-13)
    assert loads(ours.to_text()) == ours


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (Channel(DECAY[:1], 3)(TRIT), "identity"),
        (Channel([np.eye(2)], 3)(TRIT), "not all 3 × 3"),
        (cirq.KrausChannel(cirq.kraus(cirq.amplitude_damp(0.1)), key="k")(A), "Remove its key"),
    ],
)
def test_a_bad_channel(operation, message):
    with pytest.raises(QuditPBCError, match=message):
        from_cirq(cirq.Circuit(operation))
