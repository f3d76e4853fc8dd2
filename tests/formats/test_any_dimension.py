"""Composite and mixed dimensions, to and from every format."""

import re
from collections import Counter

import cirq
import numpy as np
import pytest

import dense
import dense_noise
from circuits import assert_identical, assert_same, general_circuit, random_unitary
from qiskit_qudit_pbc import FormatError, QuditCircuit, loads

from_cirq = QuditCircuit.from_cirq
DIMS = [(2, 2, 2), (4, 4, 4), (9, 9), (2, 3, 2), (6, 2, 5)]


@pytest.mark.parametrize("dims", DIMS, ids=str)
def test_a_file_reads_back(dims):
    circuit, _ = general_circuit(0, dims, len(dims), 12, dynamic=True, pairs=True)
    circuit.x_if(-1, 0)
    circuit.depolarize([0, 1], 0.1)
    circuit.pauli_channel(0, {(1, 1): 0.2})
    circuit.detector({-1: -1})
    text = circuit.to_text()
    assert text.startswith(f"VERSION 3\nDIMENSION {circuit.p or ' '.join(map(str, dims))}\n")
    assert_identical(loads(text), circuit)


def test_a_typed_file():
    circuit = QuditCircuit(4, (2, 3, 3, 2))
    for pair in ([0, 1], [2, 3]):
        circuit.diagonal(pair, range(6))
    circuit.unitary(3, [[0, 1j], [1, 0]])
    circuit.unitary(0, [[0, 1j], [1, 0]])
    text = "\nDIAGONAL(0, 1, 2, 3, 4, 5) 0 1 2 3\nMATRIX u = [0, i; 1, 0]\nUNITARY(u) 3 0"
    for header in ("DIMENSION 2 3 3 2", "dimension 2, 3,3 , 2", "QUDITS 4\nDIMENSION 2 3 3 2"):
        assert loads(header + text) == circuit
    assert loads("DIMENSION 3 3\nF 0").to_text() == "DIMENSION 3\nQUDITS 2\nF 0\n"
    assert loads("DIMENSION 4\nUNITARY([1,0,0,0; 0,omega,0,0; 0,0,1,0; 0,0,0,1]) 0")[0].params[
        0
    ].array[1, 1] == pytest.approx(1j)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("QUDITS 4", "give 3 and 4 qudits"),
        ("F 3", "qudit 3, which is out of range"),
        ("UNITARY([0, 1; 1, 0]) 3", "qudit 3, which is out of range"),
        ("UNITARY([0, 1; 1, 0]) 0 1", "written for 2 basis states, and its qudits 1 have 3"),
        ("DIAGONAL(0, 0, 0, 0, 0, 1) 0 2", "6 basis states, and its qudits 0 2 have 2 × 2"),
        ("UNITARY([0, omega; 1, 0]) 0", "omega has no one value"),
        ("SWAP 0 1", "has 2 where qudit 1 has 3"),
        ("CONTROL 0=2: X 1", "0 to 1"),
        ("UV 0", "odd prime"),
        ("MEASURE_PAULI(X X) 0 1", "odd prime"),
    ],
)
def test_what_does_not_fit_its_qudits(line, message):
    with pytest.raises(FormatError, match=f"^line 2: .*{re.escape(message)}"):
        loads(f"DIMENSION 2 3 2\n{line}")


@pytest.mark.parametrize("dims", DIMS, ids=str)
def test_to_cirq_and_back(dims):
    circuit, exact = general_circuit(1, dims, len(dims), 10, pairs=True)
    exported = circuit.to_cirq()
    assert cirq.qid_shape(exported) == dims
    assert_identical(from_cirq(exported), circuit)
    chances = abs(exported.unitary()[:, 0].reshape(dims)) ** 2
    assert_same({key: chances[key] for key in np.ndindex(dims)}, exact)
    # Stored as JSON, the gates are plain matrices, and are recognised again.
    stored = cirq.read_json(json_text=cirq.to_json(exported))
    assert_same(dense.distribution(from_cirq(stored)), exact)


def test_feed_forward_between_dimensions():
    circuit = loads("DIMENSION 5 2 3\nF 0 1\nM 0 1\nX_IF rec[0] 1\nX_IF^2 rec[1] 2\nM 1 2")
    assert from_cirq(circuit.to_cirq()) == circuit
    records = cirq.Simulator(seed=1).run(circuit.to_cirq(), repetitions=60).measurements
    seen = set(zip(*(records[f"m{r}"].flat for r in range(4)), strict=True))
    assert seen == set(dense.distribution(circuit))


def test_cirqs_qubit_gates_beside_a_qutrit(assert_unitary):
    a, b, c, d = cirq.LineQubit.range(4)
    trit, quart = cirq.LineQid(4, 3), cirq.LineQid(5, 4)
    hop = cirq.MatrixGate(random_unitary(np.random.default_rng(0), 6), qid_shape=(3, 2))
    theirs = cirq.Circuit(
        [cirq.H(a), cirq.T(a), cirq.Y(b), cirq.S(b), cirq.X(c) ** 0.3, cirq.CNOT(b, a)],
        [cirq.CZ(a, c), cirq.ISWAP(a, b), cirq.TOFFOLI(c, a, b), cirq.qft(d, b, c, a)],
        [hop(trit, a), cirq.ControlledOperation([b], cirq.XPowGate(dimension=3)(trit))],
        cirq.H(c).controlled_by(trit, control_values=[(0, 2)]),
        [cirq.XPowGate(dimension=4)(quart), cirq.ZPowGate(dimension=4)(quart) ** 0.4],
    )
    assert_unitary(from_cirq(theirs), theirs.unitary())
    assert from_cirq(cirq.Circuit(cirq.X(a) * cirq.Z(b))) == loads("DIMENSION 2\nX 0\nZ 1")
    bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, b, invert_mask=(True,)))
    assert from_cirq(bell) == loads("DIMENSION 2\nF 0\nSUM 0 1\nX 0\nM 0\nX 0\nM 1")


def test_pauli_noise_between_dimensions():
    circuit = loads(
        "DIMENSION 2 3\nF 0 1\nDEPOLARIZE2(0.3) 0 1\nPAULI_CHANNEL(Z^2 XZ: 0.2) 1 0\nF^-1 0 1"
    )
    exported = circuit.to_cirq()
    expected = cirq.final_density_matrix(exported, dtype=np.complex128)
    assert np.allclose(dense_noise.densities(circuit)[()].reshape(6, 6), expected)
    assert from_cirq(exported) == circuit


def test_registers_of_ditqasm():
    text = "DITQASM 2.0; qreg a[1][3]; h a; qreg b[2]; barrier; qreg c[1][4]; csum b[1], c;"
    assert_identical(loads(text), loads("DIMENSION 3 2 2 4\nF 0\nBARRIER 0 1 2\nSUM 2 3"))


@pytest.mark.parametrize("size", [2, 4, 6, 9])
def test_chp_has_sdims_matrices(size, assert_unitary):
    from sdim import unitary

    fourier, phase = unitary.generate_h_matrix(size), unitary.generate_p_matrix(size)
    multiply = unitary.generate_m_matrix(size, size - 1)
    circuit = loads(f"#\nd {size}\nH 0\nP 0\nMUL 0 a=-1\nH 0\nP_INV 0")
    assert_unitary(circuit, phase.conj() @ fourier @ multiply @ phase @ fourier)


def test_chp_without_a_dimension_is_on_qubits():
    with pytest.warns(UserWarning, match="on qubits"):
        circuit = loads("#\nH 0\nCNOT 0 -1\nM 0\nM 1\nI 1")
    assert Counter(dense.distribution(circuit)) == pytest.approx({(0, 0): 0.5, (1, 1): 0.5})
    with pytest.raises(FormatError, match="Stim"):  # where R is a reset, not a Hadamard gate
        loads("#\nR 0\nM 0")
    with pytest.raises(FormatError, match="line 1: There is no dimension line"):
        loads("X 0\n#\nM 0")
