import itertools
import sys
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from qiskit_qudit_pbc import LimitError, MissingExtraError, QuditCircuit, QuditPBCError, load, loads
from qiskit_qudit_pbc.figures import new_figure, save_figure

EXAMPLES = Path(__file__).parents[2] / "examples"
LONG_LABELS = (
    "DIMENSION 251; F^-1 0; UV(250,249,248)^-7 1; SUM^250 0 2; SWAP 0 1; CCZ 2 1 0; MUL(100) 2;"
    "M 0 1; R 0; X_IF^100 rec[0] 2; X_IF rec[1] 2; M 2"
).replace(";", "\n")


def labels(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def assert_legible(figure):
    """No label is cut off or overlaps another, no box overlaps, and each box holds its label."""
    axes = figure.axes[0]
    texts = [text.get_window_extent() for text in axes.texts]
    boxes = [path.get_extents(axes.transData) for path in axes.collections[1].get_paths()]
    for extents in (texts, boxes):
        assert all(figure.bbox.count_contains(one.corners()) == 4 for one in extents)
        assert not any(a.overlaps(b) for a, b in itertools.combinations(extents, 2))
    for box in boxes:
        (text,) = (text for text in texts if text.overlaps(box))
        assert box.xmin < text.xmin < text.xmax < box.xmax


def test_long_labels_stay_legible_when_folded():
    whole, folded = (loads(LONG_LABELS).draw("mpl", fold=fold) for fold in (-1, 6))
    assert isinstance(whole, Figure)
    assert {r"$\mathrm{SUM}^{250}$", "$X^{100m_{0}+m_{1}}$", "$m_{2}$"} <= set(labels(whole))
    assert labels(whole).count("q0") == 1 < labels(folded).count("q0")
    assert_legible(whole)
    assert_legible(folded)


@pytest.mark.parametrize("method", ["ancilla", "ghz", "compact"])
def test_adaptive_circuits_show_their_magic(method):
    figure = load(EXAMPLES / "wide.qudit").draw("mpl", method)
    assert ("$U_v$" if method == "compact" else r"$|T_v\rangle$") in labels(figure)
    assert_legible(figure)


def test_a_wide_circuit_folds_into_a_page():
    circuit = load(EXAMPLES / "wide.qudit")
    figure = circuit.draw("mpl")
    assert len(figure.axes[0].collections[1].get_paths()) == len(circuit)
    assert figure.dpi >= 72
    assert figure.bbox.width * figure.bbox.height < 40e6
    assert 0.2 < figure.get_figwidth() / figure.get_figheight() < 2


def test_absurd_sizes_are_refused():
    with pytest.raises(LimitError, match="as text"):
        QuditCircuit(20_000).draw("mpl")
    with pytest.raises(LimitError, match="5,001 operations"):
        loads("DIMENSION 3\nF" + " 0" * 5_001).draw("mpl")


def test_a_notebook_gets_one_picture():
    figure = QuditCircuit(1).draw("mpl")
    assert figure.canvas.manager is None  # pyplot would show a figure that it manages again
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_suffix_gives_the_format(name, start, tmp_path):
    QuditCircuit(1).draw("mpl", filename=tmp_path / name)
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (tmp_path / "old.png").write_text("old")
    figure = new_figure(1, 1)
    for name in ("a.docx", "a"):
        with pytest.raises(QuditPBCError, match=r"End it with one of \.png"):
            save_figure(figure, tmp_path / name)
    figure.text(0, 0, r"$\unknown$")
    with pytest.raises(QuditPBCError, match="Cannot write"):
        save_figure(figure, tmp_path / "old.png")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MissingExtraError, match=r"\[plot\]"):
        QuditCircuit(1).draw("mpl")
