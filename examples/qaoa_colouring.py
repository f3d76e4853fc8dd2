"""QAOA finds a colouring of a graph in three colours, so that no edge joins two of one colour.

Each vertex is a qutrit, and its level is its colour. SciPy tunes the angles with exact gradients.
The answer is then checked on Aer and on a fake IBM backend. It needs the extras [ibm] and [plot].
"""

import numpy as np
from matplotlib.figure import Figure
from qiskit.circuit import ParameterVector
from scipy.optimize import minimize

from qiskit_qudit_pbc import Observable, QuditCircuit, expectation, gradient, run

VERTICES, LAYERS = 5, 2
EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 4), (1, 4)]  # a square with a roof

SAME_COLOUR = np.eye(3).ravel()  # for each of the nine states of an edge
CLASHES = Observable([(1, {edge: np.diag(SAME_COLOUR)}) for edge in EDGES])


def qaoa() -> QuditCircuit:
    """Each layer gives a phase to the edges that clash, and then mixes each vertex's colours."""
    circuit = QuditCircuit(VERTICES)
    circuit.f(range(VERTICES))
    angles = ParameterVector("angle", 2 * LAYERS)
    for gamma, beta in zip(angles[::2], angles[1::2], strict=True):
        for edge in EDGES:
            circuit.diagonal(edge, [gamma if same else 0 for same in SAME_COLOUR])
        for vertex in range(VERTICES):
            circuit.evolve(vertex, np.ones((3, 3)) / 3, time=beta)
    return circuit


def clashes_of(colours: tuple[int, ...]) -> int:
    return sum(colours[a] == colours[b] for a, b in EDGES)


def main() -> None:
    circuit, history = qaoa(), []

    def cost(angles: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = gradient(circuit, CLASHES, angles)
        history.append(value)
        return value, slopes

    # One sweep tries many starting points, and SciPy goes on from the best.
    starts = np.random.default_rng(1).uniform(-np.pi / 2, np.pi / 2, (200, 2 * LAYERS))
    tried = expectation(circuit, CLASHES, "exact", parameter_values=starts)
    best = minimize(cost, starts[np.argmin([own.value for own in tried])], jac=True)
    print(f"mean clashes: {best.fun:.4f}, from {len(EDGES) / 3:.4f} for random colours")

    tuned = circuit.assign_parameters(best.x)
    tuned.measure_all()
    figure = Figure((9, 3.8), layout="constrained")
    descent, histogram = figure.subplots(1, 2)
    for place, backend in enumerate(("exact", "aer", "fake_guadalupe")):
        result = run(tuned, backend, shots=200, seed=1)
        clashes = [clashes_of(colours) for colours in result.samples]
        shares = np.bincount(clashes, minlength=len(EDGES) + 1) / result.kept
        histogram.bar(np.arange(len(shares)) + 0.27 * (place - 1), shares, 0.27, label=backend)
        colours = min(result.counts, key=clashes_of)
        print(f"proper on {backend}: {shares[0]:.3f} of the shots, such as {colours}")
    descent.plot(history)
    descent.set(xlabel="evaluation", ylabel="mean clashes", title="The optimiser")
    histogram.set(xlabel="edges that clash", ylabel="share of shots", title="The tuned circuit")
    histogram.legend()
    figure.savefig("qaoa_colouring.png")
    print("The plot is in qaoa_colouring.png")


if __name__ == "__main__":
    main()
