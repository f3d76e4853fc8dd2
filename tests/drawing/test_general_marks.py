"""Drawings of the general gates."""

import pytest

from circuits import ROOT
from qiskit_qudit_pbc import Operation, QuditPBCError, load, loads
from qiskit_qudit_pbc.drawing.diagram import make_diagram
from qiskit_qudit_pbc.drawing.text import draw_text


def picture(lines):
    drawing = str(loads(f"DIMENSION 3\n{lines}").draw(fold=-1))
    return [line[7:].rstrip("─═") for line in drawing.splitlines()[2:]]


def test_controls_show_their_levels():
    assert picture("CONTROL 2=1 0=2: RY(pi/2, 2, 0) 1") == [
        "──────(2)",
        "       │",
        "─[Ry(π/2;2,0)]",
        "       │",
        "──────(1)",
    ]


def test_a_gate_on_several_qudits_shows_their_order():
    assert picture("DIAGONAL(0,0,0,0,0,0,0,0,1) 2 0")[:5:2] == ["─[D1:1]", "────┼", "─[D1:0]"]


def test_a_test_joins_the_wire_of_the_records():
    top, link, box, double, records = picture("M 0\nIF rec[0]=2: SUM 0 1")
    assert "[SUM if m0=2]" in box
    centre = top.index("●")
    assert (link[centre], double[centre], records[centre]) == ("│", "║", "╩")


def test_a_barrier_marks_only_its_qudits():
    assert picture("BARRIER 0 1 3") == ["─░", " ░", "─░", "", "", "", "─░"]


def test_every_general_gate_in_text_and_in_a_figure():
    circuit = load(ROOT / "tests/stored/circuit-v2.qudit")
    text = circuit.draw(fold=-1)
    assert text.count("[U1]") == 2
    assert "[H2(t=0.3)]" in text and "[F if m0=1]" in text
    assert text.count("Uk is a unitary matrix.") == 1
    figure = circuit.draw("mpl")
    figure.canvas.draw()
    labels = {label.get_text() for label in figure.axes[0].texts}
    assert {"$U_{1}$", "$D_{1}{:}0$", r"$R_x^{0,1}(\pi/3)$", "2"} < labels


def test_a_compiled_circuit_of_general_gates():
    text = load(ROOT / "tests/stored/circuit-v2.qudit").without_noise().draw(method="direct")
    assert all(mark in text for mark in ("[U1]", ":2]", "░", "[D(m0):1]"))


def test_a_correction_on_several_qudits():
    operations = [Operation("measure", (0,), record=0), Operation("diagonal_if", (1, 0), record=0)]
    text = draw_text(make_diagram("", (3, 3), ["a", "b"], operations, {}), None)
    assert text.index("[D(m0):1]") < text.index("[D(m0):0]")


def test_an_unknown_operation_is_an_error():
    with pytest.raises(QuditPBCError, match="no rule for the operation 'hadamard'"):
        make_diagram("", (3, 3), ["q0"], [Operation("hadamard", (0,))], {})
