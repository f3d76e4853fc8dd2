"""Run a distillation code of eight qutrits on Aer, and compare with the exact distribution."""

from pathlib import Path

from qiskit_qudit_pbc import compile_pbc, load, probabilities, resources, run

circuit = load(Path(__file__).with_name("reed_muller_3.qudit"))
print(circuit)
print(compile_pbc(circuit))
print(resources(circuit, "auto"))

result = run(circuit, shots=4000, seed=1)
print(result)
print(f"fidelity: {result.hellinger_fidelity(probabilities(circuit)):.4f}")
