import re
from pathlib import Path

import pytest

from qiskit_qudit_pbc import LimitError, QuditCircuit, QuditPBCError, draw, load, loads
from qiskit_qudit_pbc.selection.encoded import adaptive_circuit

EXAMPLES = Path(__file__).parents[2] / "examples"
EVERY_GATE = (
    "DIMENSION 5; F 0; UV 0; UV(2,1,3)^2 1; F^-1 1; SUM^2 0 3; CZ 2 1; SWAP 0 2; CCZ^-1 0 1 3;"
    "MUL(3) 2; DIAGONAL(0, pi/4, -0.3, 1, pi) 1; M 0 1; R 0; X_IF^-1 rec[0] 2; X_IF^2 rec[1] 2;"
    "Z_IF rec[1] 0; S^2 3; X 1; Z 2; M 3 2"
).replace(";", "\n")
PICTURE = """\
4 qudits, p = 5

q0 |0> ─[F]─[Uv]───────────●─────×─●───────[M:m0]─[|0>]──────────── »
                           │     │ │          ║
q1 |0> ─[Uv(2,1,3)^2]─[F†]─┼─[Z]─┼─●─[D1]─────╫─[M:m1]───────────── »
                           │  │  │ │          ║    ║
q2 |0> ────────────────────┼──●──×─┼─[MUL(3)]─╫────╫─[X^(-m0+2m1)]─ »
                           │       │          ║    ║       ║
q3 |0> ─────────────────[SUM^2]─[Z^-1]────────╫────╫───────╫─────── »
                                              ║    ║       ║
 m     ═══════════════════════════════════════╩════╩═══════╩═══════ »

q0   « ─[Z^m1]────────────
           ║
q1   « ────╫─[X]──────────
           ║
q2   « ────╫─[Z]─[M:m3]───
           ║
q3   « ────╫─[S^2]─[M:m2]─
           ║
 m   « ════╩══════════════

D1 has the phases 0, π/4, -0.3, 1, π"""


def read_back(picture):
    """Each wire's symbols in order, each with the other wires that its line joins."""
    wires = {}
    for fold in picture.split("\n\n")[1:]:
        rows = fold.split("\n")
        for index, row in enumerate(rows):
            for symbol in re.finditer(r"\[.*?\]|●", row):
                centre = symbol.start() + len(symbol[0]) // 2
                joined = set()
                for step in (-1, 1):
                    at = index + step
                    while 0 <= at < len(rows) and rows[at][centre : centre + 1] in ("│", "┼"):
                        at += step
                    if at != index + step:
                        joined.add(rows[at].split()[0])
                wires.setdefault(row.split()[0], []).append((symbol[0], joined))
    return wires


def test_every_gate():
    assert loads(EVERY_GATE).draw(fold=70) == PICTURE


@pytest.mark.parametrize("fold", [40, 100, -1])
def test_a_wide_circuit_can_be_read_back_from_its_picture(fold):
    circuit = load(EXAMPLES / "wide.qudit")
    picture = circuit.draw(fold=fold)
    assert fold == -1 or max(map(len, picture.split("\n"))) <= fold
    assert ("»" in picture) == ("idle wires" in picture) == (fold != -1)
    expected = {}
    for name, qudits, *_ in circuit:
        for qudit in qudits:
            letter = "●" if qudit != qudits[-1] else "Z" if name == "cz" else name[0].upper()
            others = {f"q{other}" for other in qudits if other != qudit}
            expected.setdefault(f"q{qudit}", []).append((letter, others))
    assert expected == {
        wire: [(symbol.lstrip("[")[0], joined) for symbol, joined in symbols]
        for wire, symbols in read_back(picture).items()
    }


def test_a_gate_wider_than_the_fold_is_drawn_whole():
    circuit = loads("DIMENSION 251\nUV(250, 249, 248)^250 0\nF 0")
    assert read_back(circuit.draw(fold=1)) == {
        "q0": [("[Uv(250,249,248)^250]", set()), ("[F]", set())]
    }


def test_the_level_two_is_not_printed_as_zero():
    assert "[X^2]─[MUL(2)]" in loads("DIMENSION 3\nX^2 0\nMUL(2) 0").draw()


def test_an_empty_circuit_shows_its_wires():
    assert QuditCircuit(2).draw() == "2 qudits, p = 3\n\nq0 |0> ───\n\nq1 |0> ───"


@pytest.mark.parametrize("method", ["ancilla", "ghz", "compact", "direct"])
def test_a_method_shows_its_adaptive_circuit(method):
    circuit = load(EXAMPLES / "reed_muller_5.qudit")
    adaptive = adaptive_circuit(circuit, method, False)
    picture = draw(circuit, method=method, optimize=False, fold=-1)
    names = [operation.name for operation in adaptive.operations]
    assert picture.startswith(f"Method {method}: {adaptive.num_qudits} qudits, p = 5")
    assert set(read_back(picture)) == set(adaptive.labels)
    assert picture.count("|Tv(") == len(adaptive.magic)
    assert picture.count("[SUM") == names.count("sum")
    assert picture.count("[M:") == names.count("measure")
    assert picture.count("[|0>]") == names.count("reset")
    assert picture.count("[D(m") == names.count("diagonal_if")
    assert ("║" in picture) == (method in ("ancilla", "ghz"))


def test_a_general_diagonal_is_not_called_a_uv():
    picture = loads("DIMENSION 251\nF 0\nDIAGONAL(1" + ",0" * 250 + ") 0\nF 0\nM 0").draw(
        method="ancilla"
    )
    assert "|D1>" in picture
    assert "Tv" not in picture


def test_a_clifford_circuit_has_no_adaptive_circuit():
    assert "computed classically" in loads("DIMENSION 3\nF 0\nM 0").draw(method="ancilla")


def test_a_drawing_shows_unescaped():
    picture = loads(EVERY_GATE).draw(fold=70)
    assert repr(picture) == PICTURE
    assert "q0 |0&gt; ─[F]" in picture._repr_html_()


def test_a_notebook_draws_a_small_circuit_and_counts_a_large_one():
    assert "[SUM^2]" in loads(EVERY_GATE)._repr_html_()
    large = loads("DIMENSION 3\nF" + " 0" * 60_000 + "\nM 0")
    assert "<td>60,000</td><td>1</td>" in large._repr_html_()
    assert len(QuditCircuit(20_000)._repr_html_()) < 500


def test_absurd_sizes_are_refused():
    with pytest.raises(LimitError, match="50,001 operations"):
        loads("DIMENSION 3\nF" + " 0" * 50_001).draw()
    with pytest.raises(LimitError, match="characters"):
        loads("DIMENSION 3\nSUM" + " 0 9999" * 1000).draw(fold=-1)


def test_text_is_written_to_a_file(tmp_path):
    loads(EVERY_GATE).draw(fold=70, filename=tmp_path / "circuit.txt")
    assert (tmp_path / "circuit.txt").read_text(encoding="utf-8") == PICTURE + "\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"output": "ancilla"}, 'use method="ancilla"'),
        ({"output": "circuit.png"}, "use filename="),
        ({"output": "latex"}, '"text" or "mpl"'),
        ({"method": "ancila"}, "ancilla"),
        ({"fold": 0}, "at least 1"),
        ({"fold": "wide"}, "must be an integer"),
        ({"filename": "circuit.png"}, 'Use output="mpl"'),
        ({"filename": "missing/circuit.txt"}, "folder does not exist"),
    ],
)
def test_bad_options(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(QuditPBCError, match=message):
        draw(loads(EVERY_GATE), **options)
    assert not list(tmp_path.iterdir())
