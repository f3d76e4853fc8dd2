"""Estimate a probability of a circuit that is too wide for its five-qubit backend."""

from qiskit.providers.fake_provider import GenericBackendV2

from qiskit_qudit_pbc import (
    BackendError,
    QuditCircuit,
    estimate_cost,
    estimate_probability,
    probability,
    run,
)

circuit = QuditCircuit(4, p=3)
for qudit in range(4):
    circuit.f(qudit)
    circuit.uv(qudit)
    circuit.f(qudit, power=-1)
for qudit in range(3):
    circuit.sum(qudit, qudit + 1)
circuit.measure_all()

backend = GenericBackendV2(5, control_flow=True, seed=1)
try:
    run(circuit, backend)
except BackendError as error:
    print(error)

event = {3: 0}
print(estimate_cost(circuit, event, backend=backend, seed=1))
estimate = estimate_probability(circuit, event, backend=backend, seed=1)
print(f"{estimate.virtual} virtual qudits, circuits of at most {estimate.num_qubits} qubits")
print(f"exact: {probability(circuit, event):.4f}")
print(f"estimate: {estimate.value:.4f}")
