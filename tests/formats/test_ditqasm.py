import re
from pathlib import Path

import numpy as np
import pytest

import dense
from circuits import assert_identical
from qiskit_qudit_pbc import FormatError, Operation, load, loads


def read(body, p=5, width=1, **options):
    dimensions = ",".join([str(p)] * width)
    return loads(f"DITQASM 2.0;\nqreg q [{width}][{dimensions}];\ncreg c[3];\n{body}", **options)


def test_registers_are_joined_in_order():
    translation = (
        "DIMENSION 3; F 0; S 0; Z 0; X 1; SUM 0 2; Z 2; MUL(2) 1; SUM 2 1; F 0; M 0 1 2"
    ).replace(";", "\n")
    path = Path(__file__).parents[1] / "samples/mqt_two_registers_d3.qasm"
    assert load(path) == loads(translation)


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        ("s", np.diag(np.exp(2j * np.pi / 5 * np.array([0, 1, 3, 6, 10])))),
        ("pm (1, 3, 0, 2, 4)", np.eye(5)[:, [1, 3, 0, 2, 4]]),
        ("virtrz (2, 0.7)", np.diag(np.exp([0, 0, -0.7j, 0, 0]))),
        ("rz (3, 1, 9)", np.diag(np.exp([0, -4.5j, 0, 4.5j, 0]))),
        ("rz (0, 1, 15)", np.diag(np.exp([-7.5j, 7.5j, 0, 0, 0]))),
    ],
)
def test_one_qudit_matrices(gate, matrix, assert_unitary):
    assert_unitary(read(f"{gate} q[0];"), matrix)


def test_ls_puts_a_phase_on_equal_levels(assert_unitary):
    assert_unitary(read("ls (0.4) q[1], q[0];", 5, 2), np.diag(np.exp(-0.4j * np.eye(5).ravel())))


@pytest.mark.parametrize("p", [3, 5, 7])
def test_a_run_of_rotations_becomes_one_uv(p):
    for v in [(1, p - 1, 0), (2, 1, 1), (0, 1, 2)]:
        phases = np.angle(dense.uv_diagonal(p, *v))
        run = "".join(f"virtrz ({j}, {-phase}) q[0]; x q[1];" for j, phase in enumerate(phases))
        assert [op for op in read(run, p, 2) if op.name != "x"] == [Operation("uv", (0,), 1, v)]


def test_rotations_that_make_a_clifford_gate_cost_no_magic():
    assert read("virtrz (2, -pi/3) q[0]; virtrz (2, -pi/3) q[0];", 3) == loads("DIMENSION 3\nS 0")


def test_rotations_stay_between_their_neighbours(assert_unitary):
    f, d = dense.matrix("f", 3), np.diag(np.exp([0, -1j, 0]))
    assert_unitary(read("h q; virtrz (1, 1) q; h q; virtrz (1, 1) q;", 3), d @ f @ d @ f)


def test_records_follow_the_classical_bits():
    circuit = read("x q[0]; measure q[0] -> c[1]; measure q[1] -> c[0];", 3, 2)
    assert dense.distribution(circuit) == {(0, 1): 1}


def test_a_barrier_parts_rotations_and_leaves_the_records_in_order():
    circuit = read("virtrz (1, 1) q; barrier; virtrz (1, -1) q;")
    assert [operation.name for operation in circuit] == ["diagonal", "barrier", "diagonal"]
    circuit = read("x q[0]; measure q[0] -> c[1]; barrier q, q; measure q[1] -> c[0];", 3, 2)
    assert dense.distribution(circuit) == {(0, 1): 1}


def test_a_half_turn_reaches_the_other_level():
    circuit = read("rxy (0, 2, pi, 0) q[0]; measure q[0] -> c[0];", 3)
    assert dense.distribution(circuit) == pytest.approx({(2,): 1})


@pytest.mark.parametrize(
    "matrix",
    [
        "[[0, 1j, 0], [0, 0, 1], [(0.6+0.8j), 0, 0]]",
        "[0, i, 0], [0, 0, 1], [0.6+0.8i, 0, 0]",
        "0, 1j, 0, 0, 0,\n 1, 0.6+0.8j, 0, 0",
        "[0, 1j, 0, 0, 0, 1, 0.6+0.8j, 0, 0]",
    ],
)
def test_inline_matrices(matrix, assert_unitary):
    expected = np.array([[0, 1j, 0], [0, 0, 1], [0.6 + 0.8j, 0, 0]])
    assert_unitary(read(f"cuone ({matrix}) q[0];", 3), expected)


def test_mid_circuit_measurement_and_a_bit_written_twice():
    with pytest.warns(UserWarning, match="order of the measurements"):
        circuit = read("x q; measure q -> c[0]; x q; measure q -> c[0]; reset q; measure q->c[1];")
    assert dense.distribution(circuit) == {(1, 2, 0): 1}


def test_comments_includes_and_free_layout():
    text = """// x q[0];
        /* x q[0];
           x q[0]; */ include "no//such/file.inc";
        qreg a[2][3, 3]; qreg b[2] [3,3]; creg c[2];
        h a; barrier a, b[0]; csum a,
            b; /* // */ measure b -> c; // the end"""
    assert_identical(loads(text), loads("DIMENSION 3\nF 0 1\nBARRIER 0 1 2\nSUM 0 2 1 3\nM 2 3"))
    assert loads(text) == loads("DIMENSION 3\nF 0 1\nSUM 0 2 1 3\nM 2 3")  # as 0.1 read it


def test_noise_is_refused_unless_dropped():
    with pytest.raises(FormatError, match="noisex is noise"):
        read("noisex (0, 1) q[0];")
    with pytest.warns(UserWarning, match="Dropped 1 noise gate;"):
        assert len(read("noisex (0, 1) q[0];", drop_noise=True)) == 0


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("cx (0, 1, 5, 0.0) q[0], q[1];", "The control of cx"),
        ("rxy (1, 1, 1.2, 0.3) q[0];", "different integers"),
        ("cuone (matrix.npy) q[0];", "from_mqt"),
        ("cutwo (custom_data) q[0], q[1];", "from_mqt"),
        ("cuone (1, 0, 0) q[0];", "not a square matrix"),
        ("cuone ([[0, 1], [1, 0]]) q[0];", "needs a 5 × 5 matrix"),
        (f"cuone ({'1, ' * 24} 1) q[0];", "not unitary"),
        ("rdu q[0];", "random unitary"),
        ("gell (0, 1, s) q[0];", "not unitary"),
        ("x q[0] ctl q[0] [1];", "from_mqt"),
        ("x q[0] ctl q[1] [1, 2];", "a level for each"),
        ("x q[0] ctl q[1] [5];", "out of range"),
        ("inv @ measure q[0] -> c[0];", "needs a gate"),
        ("inv @ reset q[0];", "no inverse"),
        ("if (c == 1) x q[0];", "classical condition"),
        ("pm (0, 0, 0, 0, 0) q[0];", "different integers"),
        ("virtrz (5, 1) q[0];", "from 0 to 4"),
        ("virtrz (0.5, 1) q[0];", "from 0 to 4"),
        ("x (2) q[0];", "takes 0 parameters"),
        ("csun q[0], q[1];", "Did you mean csum?"),
        ("csum q[0];", "acts on 2 qudits"),
        ("h q[2];", "out of range"),
        ("h r[0];", "no qreg named 'r'"),
        ("h q[0]\nh q[1];", "semicolon"),
        ("barrier q\nh q[1];", "semicolon"),
        ('include "a"\nh q[1];', "Cannot read include"),
        ("h q[0]", "semicolon"),
        ("/* h q[0];", "never closed"),
        ("measure q -> c;", "2 qudits into 3 bits"),
        ("qreg r [1][1];", "at least 2 levels"),
        ("pm (1, 0) q[0];", "2 levels, on a qudit of dimension 5"),
        ("qreg r [1][2]; rz (0, 2, 1) r[0];", "on a qudit of dimension 2"),
        ("qreg r [2][5];", "lists 1 dimensions"),
        ("qreg q [1][5];", "declared twice"),
        ("DITQASM 3.0;", "Write DITQASM 2.0;"),
    ],
)
def test_refusals(statement, message):
    with pytest.raises(FormatError, match=f"^line 6: .*{re.escape(message)}"):
        read(f"/* two\nlines */\n{statement}", 5, 2)
