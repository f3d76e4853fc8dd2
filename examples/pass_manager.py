"""Write qutrit gates in a plain QuantumCircuit, transpile it, and run it with your own sampler.

Needs the extra [ibm], for the fake backend and the sampler.
"""

from qiskit import QuantumCircuit
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager

from qiskit_qudit_pbc import QuditCircuit, decode, probabilities
from qiskit_qudit_pbc.encoding import FGate, SumGate, UvGate

qc = QuantumCircuit(8)  # four qutrits, which would not fit the backend's five qubits
qc.append(FGate(3), [0, 1])
qc.append(UvGate(3), [0, 1])
qc.append(FGate(3, power=-1), [0, 1])
for first in (2, 4, 6):
    qc.append(SumGate(3), [0, 1, first, first + 1])
qc.measure_all()

backend = FakeManilaV2()
isa = generate_qudit_pbc_pass_manager(backend, seed_transpiler=1).run(qc)
print(dict(isa.count_ops()))

sampler = SamplerV2(mode=backend, options={"simulator": {"seed_simulator": 1}})
result = decode(isa, sampler.run([isa], shots=2000).result()[0])
print(result)
print(f"fidelity: {result.hellinger_fidelity(probabilities(QuditCircuit.from_qiskit(qc))):.4f}")
