"""Draw the pictures in docs/images that no benchmark writes."""

from pathlib import Path

from qiskit_qudit_pbc import load, probabilities, run
from qiskit_qudit_pbc.figures import save_figure

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    wide, images = load(ROOT / "examples" / "wide.qudit"), ROOT / "docs" / "images"
    wide.draw("mpl", "ancilla", filename=images / "wide_ancilla.png")
    save_figure(run(wide, seed=1).plot(probabilities(wide)), images / "wide_counts.png")
