"""A chain of four spins 1 starts in the Néel state, and evolves under H = Σ S_i · S_(i+1).

The staggered magnetisation decays with time. It is found exactly, on a fake IBM chip, and on that
chip with error mitigation. One circuit serves all the times, and a tolerance of 0.001 for each bond
saves gates. It needs the extras [ibm] and [plot].
"""

import numpy as np
from matplotlib.figure import Figure
from qiskit.circuit import Parameter

from qiskit_qudit_pbc import Observable, QuditCircuit, expectation

SITES, STEPS = 4, 2
CHIP, SHOTS, TOLERANCE = "fake_fez", 2000, 1e-3
TIMES = np.array([0.2, 0.4, 0.6])

spin = Observable.spin
BONDS = [spin(axis, k) @ spin(axis, k + 1) for k in range(SITES - 1) for axis in "xyz"]
HAMILTONIAN = sum(BONDS[1:], BONDS[0])
STAGGERED = sum(((-1) ** k * spin("z", k) for k in range(1, SITES)), spin("z", 0)) / SITES


def main() -> None:
    quench = QuditCircuit(SITES)
    quench.x(range(1, SITES, 2), power=2)
    quench.trotter(HAMILTONIAN, Parameter("t"), STEPS)

    curve = np.linspace(0, TIMES[-1], 25)
    exact = [own.value for own in expectation(quench, STAGGERED, "exact", parameter_values=curve)]
    found = expectation(
        quench,
        STAGGERED,
        CHIP,
        SHOTS,
        seed=1,
        parameter_values=TIMES,
        mitigation=True,
        tolerance=TOLERANCE,
    )
    raw, mitigated = [own.raw for own in found], [own.value for own in found]
    for name, values in (("raw", raw), ("mitigated", mitigated)):
        print(f"{name}: mean error {np.abs(values - np.interp(TIMES, curve, exact)).mean():.3f}")

    figure = Figure((6, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(curve, exact, label="exact")
    axes.plot(TIMES, raw, "s", label=f"raw, on {CHIP}")
    errors = [np.hypot(own.standard_error, own.systematic_error) for own in found]
    axes.errorbar(TIMES, mitigated, errors, fmt="o", label="mitigated")
    axes.set(xlabel="time", ylabel="staggered magnetisation", title="A spin-1 Heisenberg quench")
    axes.legend()
    figure.savefig("spin_quench.png")
    print("The plot is in spin_quench.png")


if __name__ == "__main__":
    main()
