import re
from pathlib import Path

import pytest

import dense_noise
from qiskit_qudit_pbc import FormatError, load, loads

NOISY = '#\nd 3\nX 0\nN1 0 noise_channel="d" prob=0.1\nN2 0 2 prob_dist="[0.5, 0.5]"\nM 0'


def test_the_sample_reads_as_its_translation():
    translation = """DIMENSION 5; F 0; S 0; F 1; SUM 0 1; CZ 1 2; X 2; Z^-1 0; S^-1 1; SWAP 0 2;
        SUM^-1 2 1; CZ^-1 0 1; F^-1 1; X^-1 0; Z 1; MUL(2) 1; F^-1 0; M 0; F 0; M 0; R 0; M 0 1 2"""
    path = Path(__file__).parents[1] / "samples/sdim_allgates_d5.chp"
    assert load(path) == loads(translation.replace(";", "\n"))


@pytest.mark.parametrize(
    ("gates", "outcome"),
    [
        ("X 0; R 0; R 0; M 0", (4,)),  # R is the Fourier gate
        ("X 0; H 0; M_X 0; MX 0", (1, 1)),
        ("X 0; MR 0; M 0", (1, 0)),
        ('X 0; MULT 0 scalar="3"; MUL 0 a=-1; M 0', (2,)),
        ("X -1; C -1 0; I 2; M 0; M 1; M 2", (1, 0, 1)),
        ("X -2; M 0; M 1", (1, 0)),
        ('X 0; TICK; M 0; DETECTOR expr="rec[-1] - 1" label="#1"; D; LO expr="rec[0]"', (1,)),
    ],
)
def test_conventions(gates, outcome):
    circuit = loads("#\nd 5\n" + gates.replace(";", "\n"))
    assert dense_noise.distribution(circuit) == pytest.approx({outcome: 1})


@pytest.mark.parametrize("title", ["", "Dimension 3 test\n", "OPENQASM 2.0; ported\n", "# a\nb\n"])
def test_the_opening_text_is_free(title):
    assert loads(title + "#\n\nD 7 qudits=4\nh -1") == loads("DIMENSION 7\nF 3")


def test_the_mark_may_be_missing_or_be_a_comment_in_another_format():
    assert loads("d 3\nH 0\n#\nM 0") == loads("#\n# F, then M\n#\nDIMENSION 3\nF 0\nM 0")


def test_noise_can_be_dropped():
    with pytest.warns(UserWarning, match="noisy.chp: Dropped 2 noise gates") as caught:
        circuit = loads(NOISY, "noisy.chp", drop_noise=True)
    assert circuit == loads("DIMENSION 3\nQUDITS 3\nX 0\nM 0")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("body", "line", "message"),
    [
        ("h 0\nuv 0", 4, "There is no dimension line"),
        ("h 0\nd 3", 4, "comes too late"),
        ("d 1\nh 0", 3, "at least 2 levels"),
        ('d 4\nM 0\nDETECTOR expr="rec[-1]"', 5, "odd prime dimension, not 4"),
        ("d 3 wires=2", 3, "Write d 3"),
        ("d 3\nCNTO 0 1", 4, "Did you mean CNOT?"),
        ("d 3\nH 0 1", 4, "takes one qudit"),
        ("d 3\nH q0", 4, "must be an integer"),
        ("d 3\nC 0 0", 4, "same qudit twice"),
        ("d 3\nX 0 power=2", 4, "takes no parameters"),
        ("d 3\nMUL 0 a=1.5", 4, "one integer factor"),
        ("d 3\nH 0\nd 5", 5, "takes no qudit"),
        ("d 3 qudits=2\nH -3", 4, "from -2 to 1"),
    ],
)
def test_refusals(body, line, message):
    with pytest.raises(FormatError, match=f"^line {line}: .*{re.escape(message)}"):
        loads("A title\n#\n" + body)
