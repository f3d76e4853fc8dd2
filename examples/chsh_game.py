"""The qutrit CHSH game: one magic gate beats every classical strategy.

Two players get the questions x and y, answer a and b without talking, and win if a + b = xy mod 3.
"""

from itertools import product

from qiskit_qudit_pbc import QuditCircuit, probabilities, run


def round_circuit(x: int, y: int) -> QuditCircuit:
    """The shared state, then each player's measurement for their question."""
    circuit = QuditCircuit(2, p=3)
    circuit.f(0)
    circuit.sum(0, 1)
    circuit.uv(0)
    for player, question in enumerate((x, y)):
        circuit.z(player, power=question**2 + 2 * question)
        circuit.s(player, power=question)
        circuit.f(player, power=-1)
    circuit.measure_all()
    return circuit


questions = list(product(range(3), repeat=2))
exact = played = 0.0
for seed, (x, y) in enumerate(questions):
    circuit = round_circuit(x, y)
    exact += sum(q for (a, b), q in probabilities(circuit).items() if (a + b - x * y) % 3 == 0)
    answers = run(circuit, shots=4000, seed=seed).samples
    played += float(((answers.sum(axis=1) - x * y) % 3 == 0).mean())

strategies = list(product(range(3), repeat=3))
classical = max(
    sum((first[x] + second[y] - x * y) % 3 == 0 for x, y in questions)
    for first, second in product(strategies, repeat=2)
)
print(f"classical best: {classical / 9:.4f}")
print(f"exact: {exact / 9:.4f}")
print(f"on Aer: {played / 9:.4f}")
