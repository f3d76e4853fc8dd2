"""Draw the pictures in docs/images that no benchmark writes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.patches import FancyBboxPatch

from qiskit_qudit_pbc import Pauli, PBCProgram, compile_pbc, load, loads, probabilities, run
from qiskit_qudit_pbc.figures import new_figure, save_figure

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
EXAMPLE = loads("DIMENSION 3\nF 0\nUV 0\nF 0\nUV 0\nF^-1 0\nM 0")  # of docs/how-it-works.md
BLUE, ORANGE, GREEN, GREY = "#cfe2f5", "#fbd9a8", "#cdeccd", "#e4e4e4"


def gadget() -> Any:
    """The amplitudes of a data qutrit and a magic qutrit, through a gadget with the outcome 1."""
    figure = new_figure(9.6, 3.5, 130, layout="constrained")
    titles = ("1. Data beside a magic state", "2. Outcome σ = k − j = 1", "3. After the correction")
    for stage, (axes, title) in enumerate(zip(figure.subplots(1, 3), titles, strict=True)):
        for j, k in np.ndindex(3, 3):
            kept, phase = stage == 0 or (k - j) % 3 == 1, j if stage == 2 else k
            colour = (BLUE, ORANGE, GREEN)[stage] if kept else "white"
            axes.bar(k, 1, 1, j - 0.5, color=colour, edgecolor="grey")
            text = f"$a_{j} u_{phase}$" if kept else "0"
            axes.text(k, j, text, ha="center", va="center", size=16 if kept else 11)
        axes.set(title=title, xlabel="level k of the magic qutrit", xticks=range(3), aspect=1)
        axes.set(ylabel="level j of the data", yticks=range(3), xlim=(-0.5, 2.5), ylim=(2.5, -0.5))
    return figure


def example_pbc() -> Any:
    """The example's two measurements and its correction, on two wires."""
    figure = new_figure(7.6, 2.5, 130, layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(-1.3, 9), ylim=(-1.25, 1.9))
    axes.axis("off")

    def label(x: float, y: float, text: str, size: int = 14) -> None:
        axes.text(x, y, text, ha="center", va="center", size=size, zorder=3)

    def box(x: float, height: float, colour: str, title: str) -> None:
        axes.add_patch(
            FancyBboxPatch((x - 0.6, -0.3), 1.2, height, "round,pad=0.04", fc=colour, zorder=2)
        )
        label(x, height, title, 11)

    for y, name in ((1, "T0"), (0, "T1")):
        axes.plot([0, 6.5], [y, y], "k", lw=1, zorder=1)
        label(-0.65, y, rf"{name}  $|T\rangle$")
    for x, title, top, bottom in ((1.5, "gadget", "X^2", "Z"), (6.5, "read-out", "Z", "X^2")):
        box(x, 1.6, GREY, f"{title}: measure")
        for row, text in enumerate((bottom, r"\otimes", top)):
            label(x, row / 2, f"${text}$")
    box(4, 0.6, GREEN, "correction")
    label(4, 0, r"$D_{\sigma_0}$")
    for xs, ys in (([1.5, 1.5, 4, 4], [0, -0.75, -0.75, 0]), ([6.5, 6.5, 7.3], [0, -0.75, -0.75])):
        for colour, width in (("k", 4), ("w", 2)):  # a double line carries a classical value
            axes.plot(xs, ys, colour, lw=width, zorder=1)
    label(2.75, -1.05, r"$\sigma_0$")
    label(8.2, -0.75, r"$\sigma_1$ = record", 13)
    return figure


def record_chances(program: PBCProgram, sigma: int, corrected: bool) -> list[float]:
    """The chances of the example's record, given the outcome of its gadget."""

    def project(pauli: Pauli, outcome: int, state: np.ndarray) -> np.ndarray:
        matrix = pauli.to_matrix() * np.exp(-2j * np.pi * outcome / 3)
        return (state + matrix @ state + matrix @ matrix @ state) / 3

    first, second = program.measurements
    state = project(first, sigma, np.kron(*np.exp(1j * program.magic_phases))) / np.sqrt(3)
    if corrected:
        state *= np.tile(np.exp(1j * program.correction(0, sigma)), 3)
    return [float(np.linalg.norm(project(second, record, state))) ** 2 for record in range(3)]


def example_correction() -> Any:
    """What the correction is for: the record's chances with it and without."""
    figure = new_figure(8.4, 2.9, 130, layout="constrained")
    program, exact, records = compile_pbc(EXAMPLE), probabilities(EXAMPLE), np.arange(3)
    panels = figure.subplots(1, 3, sharey=True)
    for sigma, axes in enumerate(panels):
        for shift, corrected, colour in ((-0.19, False, "#f0a040"), (0.19, True, "#3c8dbc")):
            name = "with the correction" if corrected else "without it"
            chances = record_chances(program, sigma, corrected)
            axes.bar(records + shift, chances, 0.36, color=colour, label=name)
        wanted = [exact[record,] for record in range(3)]
        axes.hlines(wanted, records - 0.45, records + 0.45, "k", label="the original circuit")
        axes.set(title=rf"gadget outcome $\sigma_0$ = {sigma}", xlabel="record", xticks=records)
    panels[0].set_ylabel("chance")
    handles, names = panels[0].get_legend_handles_labels()
    order = (0, 2, 1)
    figure.legend(
        [handles[k] for k in order], [names[k] for k in order], loc="outside lower center", ncols=3
    )
    return figure


if __name__ == "__main__":
    code = load(ROOT / "examples" / "reed_muller_3.qudit")
    figures = {
        "gadget": gadget(),
        "example_circuit": EXAMPLE.draw("mpl"),
        "example_pbc": example_pbc(),
        "example_correction": example_correction(),
        "example_ancilla": EXAMPLE.draw("mpl", "ancilla"),
        "reed_muller_compact": code.draw("mpl", "compact"),
        "reed_muller_counts": run(code, seed=1).plot(probabilities(code)),
    }
    for name, figure in figures.items():
        save_figure(figure, IMAGES / f"{name}.png")
