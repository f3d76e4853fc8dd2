"""Submit to an IBM-style backend, save the job, and fetch it from its file.

Needs the extra [ibm]. For a device, take `backend = service.backend(name)` from your
`QiskitRuntimeService`, and pass that service to `retrieve`.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from qiskit_ibm_runtime.fake_provider import FakePerth

from qiskit_qudit_pbc import load, probabilities, resources, retrieve, submit

circuit = load(Path(__file__).with_name("teleport.qudit"))
backend = FakePerth()
print(resources(circuit, backend=backend))

with TemporaryDirectory() as folder:
    job_file = Path(folder, "job.json")
    submit(circuit, backend, shots=1000, seed=1).save(job_file)
    result = retrieve(job_file).result()

print(f"method {result.method}: {result.reason}")
print(f"{result.discarded} of {result.shots} shots read an invalid codeword")
print(f"fidelity: {result.hellinger_fidelity(probabilities(circuit)):.4f}")
