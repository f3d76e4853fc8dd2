"""Run a 100-qutrit circuit on Aer as an adaptive circuit of 10 qubits."""

from pathlib import Path

from qiskit_qudit_pbc import compile_pbc, load, probabilities, resources, run

circuit = load(Path(__file__).with_name("wide.qudit"))
print(circuit)
print(compile_pbc(circuit))
print(resources(circuit))

result = run(circuit, shots=4000, seed=1)
print(result)
print(f"fidelity: {result.hellinger_fidelity(probabilities(circuit)):.4f}")
