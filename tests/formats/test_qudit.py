import json
import math
import re
from pathlib import Path

import pytest

import dense
from qiskit_qudit_pbc import FormatError, QuditCircuit, load, loads

ROOT = Path(__file__).parents[2]


def test_every_statement_reads_as_its_method():
    circuit = QuditCircuit(4, p=5)
    circuit.f(0)
    circuit.f(1)
    circuit.sum(0, 1, power=-1)
    circuit.sum(1, 2, power=-1)
    circuit.ccz(2, 0, 1, power=2)
    circuit.swap(0, 2)
    circuit.uv(0)
    circuit.uv(1, 2, 1, 4, power=2)
    circuit.uv(1, 2, 1, 4, power=2)
    circuit.diagonal(1, [0, math.pi / 4, -0.3, 1e-3, 2])
    circuit.mul(2, 3)
    circuit.measure(0)
    circuit.measure(1)
    circuit.reset(0)
    circuit.x_if(0, 2, power=2)
    circuit.z_if(1, 0)
    circuit.z_if(1, 1)
    text = """
        version 1
        Qudits 4  # one is idle
        DIMENSION 5
        F 0 1
        SUM ^ -1 0 1 1 2
        CCZ^2 2 0 1
        swap 0 2
        UV 0
        UV(2, 1, -1)^2 1
        UV^2 (2,1,4) 1
        DIAGONAL(0, pi/4, -0.3, 1E-3, sqrt(4)) 1  # (a comment)
        MUL(-2) 2
        M 0 1
        R 0
        X_IF^2 rec[0] 2
        z_if REC[-1] 0 1"""
    assert loads(text) == circuit


def test_the_width_defaults_to_the_largest_index_and_nothing_is_measured():
    circuit = loads("DIMENSION 3\nF 1\nSUM 1 6\nF 2")
    assert (circuit.num_qudits, circuit.num_records) == (7, 0)


def test_a_repeated_line_reads_like_its_first():
    block = "SUM^2 1 0\nF 0\nF 0 1\nF ^2 1\nMUL(2) 1\nMUL (2) 0\nCCZ 0 1 2\n"
    assert list(loads("DIMENSION 3\n" + block * 3)) == list(loads("DIMENSION 3\n" + block)) * 3


@pytest.mark.parametrize("name", ["interference", "teleport", "multiply", "reed_muller_5"])
def test_examples_give_their_distributions(name):
    expected = json.loads((ROOT / "tests/samples/expected.json").read_text())[name]
    actual = dense.distribution(load(ROOT / "examples" / f"{name}.qudit"))
    assert {" ".join(map(str, key)): value for key, value in actual.items()} == pytest.approx(
        expected
    )


@pytest.mark.parametrize("p", [3, 5, 11, 251])
def test_text_round_trip(p, random_circuit):
    for seed in range(10):
        circuit = random_circuit(seed, p, width=1 + seed)
        again = loads(circuit.to_text())
        assert (list(again), again.p, again.num_qudits) == (list(circuit), p, circuit.num_qudits)


def test_an_inverse_and_its_dimension_survive_saving(tmp_path, random_circuit, assert_unitary):
    circuit = random_circuit(1, 5, leave_out=("measure", "reset"))
    circuit.inverse().save(tmp_path / "inverse.qudit")
    assert_unitary(load(tmp_path / "inverse.qudit"), dense.unitary(circuit).conj().T)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("-2**2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1-2-3", -4),
        ("8/4/2", 1),
        ("1+2*3", 7),
        ("-(1+.5)*2.", -3),
        ("2*π/9", 2 * math.pi / 9),
        ("cos(PI)", -1),
    ],
)
def test_arithmetic(expression, value):
    assert loads(f"DIMENSION 3\nDIAGONAL(0, {expression}, 0) 0")[0].params[1] == value


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("SUMM 0 1", "Did you mean SUM?"),
        ("cnot 0 1", "Did you mean SUM?"),
        ("H_INV 0", "Did you mean F^-1?"),
        ("DIAGNOAL(0,0,0) 0", "Did you mean DIAGONAL?"),
        ("WIBBLE 0", "Use X, Z, F"),
        ("F", "at least one qudit"),
        ("F 2", "qudit 2, which is out of range"),
        ("F -1", "qudit -1, which is out of range"),
        ("F 1.0", "must be an integer"),
        ("F 0_1", "must be an integer"),
        ("F^1.5 0", "power of F must be an integer"),
        ("F(2) 0", "takes no parameters"),
        ("SUM 0", "in pairs"),
        ("SUM 1 1", "same qudit twice"),
        ("SUM 0, 1", "no commas"),
        ("SWAP^2 0 1", "takes no power"),
        ("UV^2(1,1,1)^2 0", "two powers"),
        ("UV(1, 0, 0) 0", "gamma = 0"),
        ("UV(1, 2) 0", "UV(z, gamma, epsilon)"),
        ("UV(1, 2, 0 0", "never closed"),
        ("MUL 0", "MUL(factor)"),
        ("MUL(3) 0", "not reversible"),
        ("DIAGONAL 0", "needs its angles"),
        ("DIAGONAL(0, 1) 0", "needs 3 finite real angles"),
        ("DIAGONAL(0, 1/0, 0) 0", "divides by zero"),
        ("DIAGONAL(0, 1e999, 0) 0", "too large"),
        ("DIAGONAL(0, (-1)**.5, 0) 0", "no real value"),
        ("DIAGONAL(0, 2pi, 0) 0", "'pi' is unexpected"),
        ("DIAGONAL(0, exit(), 0) 0", "'exit' is unexpected"),
        ("X_IF rec[0] 1", "does not exist yet"),
        ("X_IF 0 1", "needs a record"),
        ("DIMENSION 5", "given twice"),
        ("VERSION 1", "comes after a gate"),
    ],
)
def test_a_bad_line_is_named_with_its_cause(statement, message):
    with pytest.raises(FormatError, match=re.escape(message)) as caught:
        loads(f"DIMENSION 3\nQUDITS 2\n\n# comment\nF 0 1\n{statement}\nM 0", "bad.qudit")
    assert (caught.value.source, caught.value.line) == ("bad.qudit", 6)
    assert str(caught.value).startswith("bad.qudit, line 6: ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DIMENSION 1\nF 0", "at least 2 levels"),
        ("DIMENSION 3 0\nF 0", "at least 2 levels"),
        ("DIMENSION 2 252\nF 0", "limit of 251"),
        ("QUDITS 0\nDIMENSION 3", "at least one qudit"),
        ("F 0", "dimension is not given"),
        ("DIMENSION 3", "has no gate"),
        ("VERSION 4\nDIMENSION 3\nNEW 0", "version 4 .* Upgrade"),
    ],
)
def test_a_bad_header(text, message):
    with pytest.raises(FormatError, match=f"^line 1: .*{message}"):
        loads(text)
