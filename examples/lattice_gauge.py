"""A quench of electrodynamics on a line: the vacuum decays into particles and antiparticles.

The model is the spin-1 quantum link model. Each site is a qubit that holds a fermion or none, and
each link between two sites is a qutrit that holds the electric field: 1, 0 or −1. A fermion on an
even site is a particle, and a hole on an odd site is an antiparticle. Gauss's law says that the
field changes across a site by the site's charge. Every gate keeps that law, so on a noisy chip a
shot that breaks it has had an error, and can be dropped. It needs the extras [ibm] and [plot].
"""

from functools import reduce
from operator import add

import numpy as np
from matplotlib.figure import Figure
from qiskit.circuit import Parameter

from qiskit_qudit_pbc import Observable, QuditCircuit, expectation, run

SITES = 4  # site n is qudit 2n, and the link to its right is qudit 2n + 1
DIMS = (2, 3) * (SITES - 1) + (2,)
HOPPING, MASS, COUPLING = 1.0, 0.3, 0.5
CHIP, CHIP_STEPS, SHOTS = "fake_fez", 2, 1000

OCCUPIED, CREATE = np.diag([0, 1]), np.eye(2, k=-1)
FIELD, RAISE_FIELD = np.diag([1, 0, -1]), np.eye(3, k=1)


def hamiltonian() -> Observable:
    terms = [(MASS * (-1) ** site, {2 * site: OCCUPIED}) for site in range(SITES)]
    for link in range(1, len(DIMS), 2):
        hop = {link - 1: CREATE, link: RAISE_FIELD, link + 1: CREATE.T}
        back = {qudit: matrix.T for qudit, matrix in hop.items()}
        terms += [(HOPPING, hop), (HOPPING, back), (COUPLING, {link: FIELD @ FIELD})]
    return Observable(terms)


def charge(site: int) -> Observable:
    """1 for a particle, and −1 for an antiparticle."""
    return Observable.from_matrix(OCCUPIED, 2 * site) - site % 2


def gauss(site: int) -> Observable:
    """The field to the right, less that to the left, less the charge. The law says that it is 0."""
    links = {2 * site + 1: 1, 2 * site - 1: -1}
    fields = [(sign, {link: FIELD}) for link, sign in links.items() if 0 < link < len(DIMS)]
    return Observable(fields) - charge(site)


def quench(steps: int) -> QuditCircuit:
    circuit = QuditCircuit(len(DIMS), DIMS)
    circuit.x(range(2, len(DIMS), 4))  # the vacuum: the odd sites are filled,
    circuit.x(range(1, len(DIMS), 2))  # and every field is 0, which is level 1
    circuit.trotter(hamiltonian(), Parameter("time"), steps)
    return circuit


def charges(samples: np.ndarray) -> np.ndarray:
    return samples[:, ::2] - np.arange(SITES) % 2


def keeps_the_law(samples: np.ndarray) -> np.ndarray:
    fields = np.pad(1 - samples[:, 1::2], [(0, 0), (1, 1)])  # 0 beyond the ends
    return (np.diff(fields) == charges(samples)).all(axis=1)


def main() -> None:
    density = reduce(add, ((-1) ** site / SITES * charge(site) for site in range(SITES)))
    violation = reduce(add, (gauss(site) @ gauss(site) for site in range(SITES)))
    figure = Figure((6, 4.5), layout="constrained")
    axes = figure.subplots()

    times, chip_times = np.linspace(0, 1.8, 37), np.linspace(0.3, 1.8, 6)
    found = expectation(quench(20), [density, violation], "exact", parameter_values=times)
    densities, violations = np.array([[own.value for own in row] for row in found]).T
    print(f"largest violation of Gauss's law: {np.abs(violations).max():.1e}")
    axes.plot(times, densities, label="exact simulator, 20 steps")

    circuit = quench(CHIP_STEPS)
    found = expectation(circuit, density, "exact", parameter_values=chip_times)
    ideal = np.array([own.value for own in found])
    axes.plot(chip_times, ideal, "k+", label=f"exact simulator, {CHIP_STEPS} steps")

    circuit.measure_all()
    results = run(circuit, CHIP, SHOTS, seed=1, parameter_values=chip_times)
    lawful = [result.postselect(keeps_the_law) for result in results]
    print(f"share of shots that keep the law: {np.mean([own.kept for own in lawful]) / SHOTS:.2f}")
    for label, shots in (("all valid shots", results), ("shots that keep the law", lawful)):
        values = [np.abs(charges(result.samples)).mean(axis=1) for result in shots]
        means = np.array([own.mean() for own in values])
        errors = [own.std() / np.sqrt(len(own)) for own in values]
        print(f"mean error of {label}: {np.abs(means - ideal).mean():.3f}")
        axes.errorbar(chip_times, means, errors, fmt="o", label=f"{CHIP}, {label}")

    axes.set(xlabel="time", ylabel="particles for each site", title="Pairs from the vacuum")
    axes.legend()
    figure.savefig("lattice_gauge.png")
    print("The plot is in lattice_gauge.png")


if __name__ == "__main__":
    main()
