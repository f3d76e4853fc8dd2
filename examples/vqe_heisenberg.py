"""VQE finds the ground energy of an open chain of four spins 1, with H = Σ S_i · S_(i+1).

Each spin is a qutrit. The circuit puts the two outer bonds in their singlets, and then evolves the
middle bond and the outer ones in turn. SciPy tunes the times on the exact simulator. The answer is
then checked on Aer, and on a fake IBM chip, whose noise pulls the energy toward 0 until it is
mitigated. It needs the extras [ibm] and [plot].
"""

import numpy as np
from matplotlib.figure import Figure
from qiskit.circuit import ParameterVector
from scipy.optimize import minimize

from qiskit_qudit_pbc import Observable, QuditCircuit, expectation, gradient

SITES, LAYERS = 4, 1


def bond(a: int, b: int) -> Observable:
    """S_a · S_b."""
    x, y, z = (Observable.spin(axis, a) @ Observable.spin(axis, b) for axis in "xyz")
    return x + y + z


ENERGY = bond(0, 1) + bond(1, 2) + bond(2, 3)


def ansatz() -> QuditCircuit:
    """Every gate keeps the total spin at 0, which is that of the ground state."""
    circuit, exchange = QuditCircuit(SITES), bond(0, 1).to_matrix()
    for a, b in ((0, 1), (2, 3)):  # (|0, 2⟩ − |1, 1⟩ + |2, 0⟩) / √3
        circuit.f(a)
        circuit.diagonal(a, [0, np.pi, 0])
        circuit.x(b, 2)
        circuit.sum(a, b, -1)
    times = iter(ParameterVector("time", 4 * LAYERS))
    for _ in range(LAYERS):
        for pairs in ([(1, 2)], [(0, 1), (2, 3)]):
            linear, square = next(times), next(times)
            for pair in pairs:
                circuit.evolve(pair, exchange, linear)
                circuit.evolve(pair, exchange @ exchange, square)
    return circuit


def main() -> None:
    circuit, history = ansatz(), []

    def energy(times: np.ndarray) -> tuple[float, np.ndarray]:
        value, slopes = gradient(circuit, ENERGY, times)
        history.append(value)
        return value, slopes

    # One sweep tries many starting points, and SciPy goes on from the best.
    starts = np.random.default_rng(1).uniform(-np.pi, np.pi, (1000, len(circuit.parameters)))
    tried = expectation(circuit, ENERGY, "exact", parameter_values=starts)
    best = minimize(energy, starts[np.argmin([own.value for own in tried])], jac=True)
    ground = np.linalg.eigvalsh(ENERGY.to_matrix())[0]
    print(f"ground energy: {ground:.5f}")
    print(f"VQE: {best.fun:.5f}, which is {1 - best.fun / ground:.2%} above it")

    tuned = circuit.assign_parameters(best.x)
    print(f"on aer: {expectation(tuned, ENERGY, shots=6000, seed=1)}")
    found = expectation(tuned, ENERGY, "fake_fez", 300_000, seed=1, mitigation=True)
    print(f"raw on fake_fez: {found.raw:.2f}")
    print(f"mitigated: {found}")

    figure = Figure((11, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(history, label="exact simulator")
    left.axhline(ground, linestyle=":", color="grey", label="ground energy")
    left.set(xlabel="evaluation", ylabel="energy", title="The spin-1 Heisenberg chain")
    left.legend()
    found.plot(best.fun, right)
    right.set(ylabel="energy", title=f"On fake_fez: {found}")
    figure.savefig("vqe_heisenberg.png")
    print("The plot is in vqe_heisenberg.png")


if __name__ == "__main__":
    main()
