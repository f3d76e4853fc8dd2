"""Version 2 of the `.qudit` format."""

import re

import numpy as np
import pytest

from circuits import ROOT, assert_identical, general_circuit, random_unitary
from qiskit_qudit_pbc import FormatError, LimitError, QuditCircuit, load, loads
from qiskit_qudit_pbc.formats import qudit_writer

SWAP_01 = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]


def test_every_statement_reads_as_its_method():
    circuit = QuditCircuit(5)
    circuit.barrier()
    circuit.rx([0, 1], np.pi / 2)
    circuit.ry(1, -0.3, (2, 0))
    circuit.rz(2, 1, (1, 2))
    circuit.unitary(0, SWAP_01)
    circuit.unitary(1, SWAP_01)
    circuit.evolve(2, SWAP_01)
    circuit.evolve(2, [[0, -1j, 0], [1j, 0, 0], [0, 0, 2]], 0.25)
    circuit.diagonal(0, [0, 1, 2])
    circuit.diagonal(1, [0, 1, 2])
    circuit.diagonal([1, 0], range(9))
    circuit.barrier([2, 0])
    with circuit.control(4, 2), circuit.control(1, 0):
        circuit.x([2, 3])
    circuit.x(2)
    circuit.measure([0, 1])
    with circuit.if_test(1, 2), circuit.control(0, 1):
        circuit.x(2)
        with circuit.if_test(0, 0):
            circuit.sum(1, 2, -1)
        with circuit.control(1, 1):
            circuit.x(2)
        circuit.x(2)
    circuit.x(2)
    text = """
        DIMENSION 3
        matrix Flip = [
            0, 1, 0,  # a comment [

            1, 0, 0
            0, 0, 1 ]
        BARRIER
        RX(pi/2) 0 1
        ry(-0.3, 2, 0) 1
        RZ (1,1,2) 2
        UNITARY(flip) 0 1
        EVOLVE(FLIP) 2
        EVOLVE([[0, -1j, 0], [i, 0,
                0], [0, 0, 2]], 1/4) 2
        DIAGONAL(0, 1, 2) 0 1
        DIAGONAL(0, 1, 2,
                 3, 4, 5,
                 6, 7, 8) 1 0
        BARRIER 2 0
        CONTROL 4=2, 1 == 0: X 2 3
        X 2
        M 0 1
        if rec[-1] = 2: control 0=1 {
            X 2
            IF rec[0]=0:SUM^-1 1 2
            CONTROL 1=1 { X 2 }
            X 2
        }
        X 2"""
    assert_identical(loads(text), circuit)


@pytest.mark.parametrize(
    ("matrix", "corner"),
    [
        ("[0.6+0.8i, 0, 0; 0, 1, 0; 0, 0, 1]", 0.6 + 0.8j),
        ("[(0.6 - .8J), 0, 0; 0, 1, 0; 0, 0, 1;]", 0.6 - 0.8j),
        ("[exp(2*pi*i/7), 0, 0; 0, 1, 0; 0, 0, 1]", np.exp(2j * np.pi / 7)),
        ("[sqrt(-sqrt(1)), 0, 0; 0, 1, 0; 0, 0, 1]", 1j),
        ("[ω^2, 0, 0; 0, omega, 0; 0, 0, 1]", np.exp(4j * np.pi / 3)),
        ("-i * [2, 0, 0; 0, 2, 0; 0, 0, 2] / sqrt(4)", -1j),
        ("[0.707107, 0.707107, 0; 0.707107, -0.707107, 0; 0, 0, 1]", 0.5**0.5),
    ],
)
def test_entries(matrix, corner):
    (gate,) = loads(f"DIMENSION 3\nUNITARY({matrix}) 0")
    assert np.asarray(gate.params[0])[0, 0] == pytest.approx(corner, abs=1e-12)


@pytest.mark.parametrize("p", [3, 5])
def test_round_trips_are_exact(p):
    for seed in range(4):
        circuit, _ = general_circuit(seed, p, 3, 14, dynamic=True, pairs=True)
        text = circuit.to_text()
        assert text.startswith("VERSION 2\n")
        assert list(loads(text)) == list(circuit)


def test_large_gates_round_trip_and_a_matrix_is_written_once():
    rng = np.random.default_rng(0)
    circuit = QuditCircuit(4, 7)
    circuit.diagonal(range(4), rng.normal(size=7**4) * 1e-9)
    permutation = np.eye(343)[rng.permutation(343)]
    circuit.unitary([2, 0, 1], permutation)
    circuit.unitary([0, 1, 3], permutation)
    assert circuit.to_text().count("MATRIX") == 1
    assert loads(circuit.to_text()) == circuit


def test_a_file_too_large_to_read_back_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(qudit_writer, "MAX_FILE_BYTES", 2000)
    circuit = QuditCircuit(2)
    circuit.unitary([0, 1], random_unitary(np.random.default_rng(0), 9))
    with pytest.raises(LimitError, match="could not be read back"):
        circuit.save(tmp_path / "large.qudit")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_file_of_each_version_is_written_again_byte_for_byte(version):
    path = ROOT / f"tests/stored/circuit-v{version}.qudit"
    assert load(path).to_text() == path.read_text()


def test_the_examples_in_the_manual_read():
    manual = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    section = manual.split("## The `.qudit` format")[1].split("## sdim")[0]
    circuit = loads("".join(re.findall(r"```text\n(.*?)```", section, flags=re.DOTALL)))
    assert {"rx", "unitary", "evolve", "control", "if_test"} < set(circuit.count_ops())


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("RX 0", "needs an angle"),
        ("RX(1, 2) 0", "two levels"),
        ("RX(1, 0, 3) 0", "out of range"),
        ("RX(i) 0", "'i' is unexpected"),
        ("RX(1)^2 0", "takes no power"),
        ("UNITARY 0", "needs a matrix"),
        ("UNITARY(V) 0", "no matrix named 'V'"),
        ("UNITARY(1, 0, 0) 0", "Put it in brackets"),
        ("UNITARY([]) 0", "not square"),
        ("UNITARY([1, 0; 0, 1]) 0", "needs 3 rows for one qudit"),
        ("UNITARY([1, 0, 0; 0, 1, 0]) 0", "not square"),
        ("UNITARY([1, 0, 0; 0, 1; 0, 0, 1]) 0", "Row 2 of the matrix has 2 entries"),
        ("UNITARY([1 0 0; 0 1 0; 0 0 1]) 0", "comma between"),
        ("UNITARY([[1, 0, 0], 0, 1, 0]) 0", "its own brackets"),
        ("UNITARY([1, 0, 0; 0, nan, 0; 0, 0, 1]) 0", "Row 2 of the matrix: Cannot read 'nan'"),
        ("UNITARY([1, 0, 0; 0, 1e999, 0; 0, 0, 1]) 0", "too large"),
        ("UNITARY([1, 1, 0; 0, 1, 0; 0, 0, 1]) 0", "not unitary"),
        ("UNITARY([1, 0, 0; 0, 1, 0; 0, 0, 1]^2) 0", "only be multiplied"),
        ("UNITARY(1 + [1, 0, 0; 0, 1, 0; 0, 0, 1]) 0", "only be multiplied"),
        ("UNITARY([" + "0," * 2500 + "0]) 0", "limit of 2,500"),
        ("EVOLVE([0, i, 0; i, 0, 0; 0, 0, 0]) 0", "not Hermitian"),
        ("EVOLVE(A, 1, 2) 0", "2 times"),
        ("DIAGONAL(0,1,2,3,4,5,6,7,8) 0", "in pairs"),
        ("MATRIX a = A", "defined twice"),
        ("MATRIX [1]", "needs a name"),
        ("MATRIX B = [1, 0, 0", "'[' in this statement is never closed"),
        ("CONTROL 0=3: X 1", "out of range"),
        ("CONTROL 0=1: X 0", "also a target"),
        ("CONTROL 0=1: M 1", "holds only gates"),
        ("CONTROL 0=1 X 1", "Write CONTROL 0=2: and a gate"),
        ("CONTROL 0=1:", "No gate follows"),
        ("CONTROL 0=1 {", "never closed"),
        ("}", "closes no block"),
        ("IF rec[1]=0: X 1", "does not exist yet"),
        ("IF 0=1: X 1", "Write IF rec[-1]=2:"),
        ("IF rec[0]=0: " * 101 + "X 1", "limit of 100"),
        ("CTRL 0=1: X 1", "Did you mean CONTROL?"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_statement_is_named_with_its_line(statement, message):
    start = "DIMENSION 3\nMATRIX A = [1, 0, 0\n0, 1, 0\n0, 0, 1]\nM 0\n"
    with pytest.raises(FormatError, match=f"^line 6: .*{re.escape(message)}"):
        loads(f"{start}{statement}\nF 1")
