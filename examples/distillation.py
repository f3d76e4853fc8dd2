"""Magic-state distillation with two Reed-Muller codes: the output's error against the inputs'.

Each code applies a noisy U_v to all its qudits, which acts on the encoded qudit as U_v⁻¹. Shots
with a zero syndrome are kept. Below a threshold, the output is better than the inputs were.
The codes are from Campbell, Anwar and Browne, arXiv:1205.3104. The plot needs the extra [plot].
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import brentq

from qiskit_qudit_pbc import QuditCircuit, load, probabilities, simulate


def distillation(p: int, error: float) -> QuditCircuit:
    """The code's circuit, with a power of Z after each U_v. Record 0 is 0 for a good output."""
    code = load(Path(__file__).with_name(f"reed_muller_{p}.qudit"))
    magic = next(operation for operation in code if operation.name == "uv")
    circuit = QuditCircuit(code.num_qudits, p)
    for operation in code:
        if (operation.name, operation.qudits, operation.power) == ("f", (0,), -1):
            circuit.append(magic)  # undoes the logical gate, so that a good output reads 0
        circuit.append(operation)
        if operation.name == "uv":
            circuit.pauli_channel(operation.qudits, {(0, k): error / (p - 1) for k in range(1, p)})
    for record in range(1, circuit.num_records):
        circuit.detector({record: 1})
    circuit.logical({0: 1})
    return circuit


def exact_error(p: int, error: float) -> float:
    """The chance of a bad output among the shots with a zero syndrome."""
    exact = probabilities(distillation(p, error))
    kept = {records[0]: chance for records, chance in exact.items() if not any(records[1:])}
    return 1 - kept[0] / sum(kept.values())


def sampled_error(p: int, error: float) -> tuple[float, float]:
    """The same from 20,000 shots, with its standard error."""
    result = simulate(distillation(p, error), shots=20_000, seed=1).postselect()
    rate = float((result.logicals[:, 0] != 0).mean())
    return rate, (rate * (1 - rate) / result.kept) ** 0.5


def main() -> None:
    figure = Figure((6, 4.5), layout="constrained")
    axes, inputs = figure.subplots(), np.linspace(0, 0.45, 16)
    for p, name in ((3, "8 qutrits"), (5, "4 ququints")):
        threshold = brentq(lambda error, p=p: exact_error(p, error) - error, 0.1, 0.45, xtol=1e-8)
        print(f"threshold of {name}: {threshold:.6f}")
        (line,) = axes.plot(inputs, [exact_error(p, error) for error in inputs], label=name)
        rates, bars = zip(*(sampled_error(p, error) for error in inputs[2::3]), strict=True)
        axes.errorbar(inputs[2::3], rates, bars, fmt="o", markersize=4, color=line.get_color())
    axes.plot(inputs, inputs, ":", color="grey", label="no gain")
    axes.set(xlabel="input error", ylabel="output error", title="Lines are exact, points sampled")
    axes.legend()
    figure.savefig("distillation.png")
    print("The plot is in distillation.png")


if __name__ == "__main__":
    main()
