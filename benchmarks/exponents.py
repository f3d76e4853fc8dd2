"""The shipped blocks' sampling exponents beside the paper's bounds, and the time of robustness."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qiskit_qudit_pbc.magic import (
    MagicDecomposition,
    magic_decomposition,
    magic_state,
    robustness,
    stabilizer_entropy,
)
from qiskit_qudit_pbc.magic.linear_program import wigner_function
from report import IMAGES, best_time, publish, seconds
from workloads import ROOT

PAGE = ROOT / "docs" / "magic.md"
PAPER_UPPER = {3: 1.0848, 5: 1.4022}
GAMMAS = {3: [2], 5: [4], 7: [6, 4, 5]}  # one of each class, the default first
COLOURS = ["#0b62a4", "#2a9d6f", "#8a5cb8"]


def shipped(p: int, gamma: int) -> list[MagicDecomposition]:
    """The decompositions that are a single block."""
    candidates = (magic_decomposition(p, copies, gamma) for copies in range(1, 64))
    return [candidate for candidate in candidates if len(candidate.blocks) == 1]


def draw(axes: Axes, p: int) -> None:
    for gamma, colour in zip(GAMMAS[p], COLOURS, strict=False):
        blocks = shipped(p, gamma)
        copies, exponents = [d.copies for d in blocks], [d.exponent for d in blocks]
        name = f"γ = {gamma}, {p - gamma}" if len(GAMMAS[p]) > 1 else "this package"
        axes.plot(copies, exponents, color=colour, label=f"{name}: {min(exponents):.4f}")
        faces = [colour if d.is_optimal else "white" for d in blocks]
        axes.scatter(copies, exponents, s=26, facecolors=faces, edgecolors=colour, zorder=3)
    if p in PAPER_UPPER:
        label = f"paper's upper bound: {PAPER_UPPER[p]}"
        axes.axhline(PAPER_UPPER[p], color="#c8452c", linestyle="--", label=label)
    lower = stabilizer_entropy(magic_state(p), p, 0.5)
    name = "paper's lower bound" if p in PAPER_UPPER else "lower bound"
    axes.axhline(lower, color="#555555", linestyle=":", label=f"{name}: {lower:.4f}")
    # Σ|W| is 1 for stabilizer states and multiplicative, so it bounds every block from below.
    negativity = min(abs(wigner_function(magic_state(p, gamma=g), p, 1)).sum() for g in GAMMAS[p])
    wigner = 2 * math.log(negativity, p)
    if wigner > lower:
        axes.axhline(wigner, color="#999999", linestyle="-.", label=f"Wigner bound: {wigner:.4f}")
    axes.set(title=f"p = {p}", xlabel="copies in the block, n")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), frameon=False, fontsize=9)


def publish_blocks() -> None:
    """Norms and exponents. Proved optima are bold; the others are rounded up."""
    series = {
        f"p = {p}" + (f", γ = ±{p - gamma}" if len(gammas) > 1 else ""): {
            d.copies: d for d in shipped(p, gamma)
        }
        for p, gammas in GAMMAS.items()
        for gamma in gammas
    }

    def cell(d: MagicDecomposition | None) -> str:
        if d is None:
            return ""
        norm = f"**{d.norm:.5f}**" if d.is_optimal else f"{d.norm + 0.005:.2f}"
        return f"{norm} ({d.exponent:.4f})"

    sizes = sorted(set().union(*series.values()))
    rows = [[n, *(cell(blocks.get(n)) for blocks in series.values())] for n in sizes]
    publish("blocks", ["n", *series], rows, PAGE)


def publish_times() -> None:
    random = np.random.default_rng(0).normal(size=50).view(complex)
    states = {
        r"\|T⟩ on three qutrits": (magic_state(3, 3), 3),
        r"\|T⟩ on two ququints": (magic_state(5, 2), 5),
        "random, on two ququints": (random / np.linalg.norm(random), 5),
    }
    rows = [
        [name, seconds(best_time(partial(robustness, *state), 2, 2))]
        for name, state in states.items()
    ]
    publish("robustness-time", ["State", "Time"], rows, PAGE)


def main() -> None:
    figure = Figure(figsize=(11.5, 5), layout="constrained")
    for axes, p in zip(figure.subplots(1, 3, width_ratios=[4, 3, 3]), GAMMAS, strict=True):
        draw(axes, p)
    figure.axes[0].set_ylabel("exponent e")
    figure.suptitle("k virtual qudits cost $p^{ek}$ times the samples (filled: proved optimal)")
    figure.savefig(IMAGES / "exponents.png", dpi=120)
    publish_blocks()
    publish_times()
