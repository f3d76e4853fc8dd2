"""Test providers. They simulate, and offer only what other providers do."""

import json
import uuid

import numpy as np
from qiskit.circuit import IfElseOp, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.quantum_info import Statevector
from qiskit.result import Result
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator


class ProviderJob(JobV1):
    def __init__(self, backend, output):
        super().__init__(backend, uuid.uuid4().hex)
        self.output, self.state, self.failure = output, JobStatus.DONE, backend.failure

    def submit(self):
        raise NotImplementedError

    def result(self):
        if self.failure:
            raise self.failure
        if self.state is not JobStatus.DONE:
            raise RuntimeError("there is no result")
        return self.output

    def status(self):
        return self.state

    def cancel(self):
        self.state = JobStatus.CANCELLED

    def error_message(self):
        return "the fridge is warm" if self.state is JobStatus.ERROR else None


class CountsOnly(BackendV2):
    """A line of qubits with `run` and counts, and no memory. It checks what it is given."""

    def __init__(self, num_qubits=12, dynamic=False, max_shots=None, max_circuits=None):
        super().__init__(name="counts_only")
        self._target = Target(num_qubits=num_qubits)
        everywhere = {(qubit,): None for qubit in range(num_qubits)}
        for gate in [RZGate(Parameter("a")), SXGate(), Measure(), *[Reset()] * dynamic]:
            self._target.add_instruction(gate, dict(everywhere))
        self._target.add_instruction(CZGate(), dict.fromkeys(CouplingMap.from_line(num_qubits)))
        if dynamic:
            self._target.add_instruction(IfElseOp, name="if_else")
        self.max_shots, self._max_circuits = max_shots, max_circuits
        self.jobs, self.submissions, self.failure, self.before_run = {}, [], None, None

    @property
    def target(self):
        return self._target

    @property
    def max_circuits(self):
        return self._max_circuits

    @classmethod
    def _default_options(cls):
        return Options(shots=100)

    def run(self, run_input, shots):
        circuits = run_input if isinstance(run_input, list) else [run_input]
        if self.before_run:
            self.before_run()
        assert shots <= (self.max_shots or shots)
        assert len(circuits) <= (self.max_circuits or len(circuits))
        assert {name for qc in circuits for name in qc.count_ops()} <= {*self.target, "barrier"}
        self.submissions.append((circuits, shots))
        seed = 10**9 * len(self.submissions)
        output = AerSimulator().run(circuits, shots=shots, seed_simulator=seed).result()
        job = ProviderJob(self, output)
        self.jobs[job.job_id()] = job
        return job

    def retrieve_job(self, job_id):
        return self.jobs[job_id]


def job_of_counts(backend, job_id, counts):
    """A finished job with one dict of counts for each circuit."""
    results = [
        {"shots": sum(own.values()), "success": True, "data": {"counts": own}} for own in counts
    ]
    job = ProviderJob(backend, Result.from_dict({"success": True, "results": results}))
    job._job_id = job_id
    return job


class OnDisk(CountsOnly):
    """Keeps its jobs in a folder, so that they outlive a process. It calls `step` at each turn.

    Its empty target takes a static circuit as it is, which spares the time of transpiling.
    """

    def __init__(self, folder, step=lambda: None, **limits):
        super().__init__(**limits)
        self._target, self.folder, self.step = Target(num_qubits=12), folder, step
        folder.mkdir(exist_ok=True)

    def ids(self):
        return sorted(path.name for path in self.folder.iterdir())

    def paid_shots(self):
        jobs = [json.loads((self.folder / name).read_text()) for name in self.ids()]
        return sum(sum(counts.values()) for job in jobs for counts in job)

    def run(self, run_input, shots):
        self.step()
        name, counts = f"job-{len(self.ids()):03}", []
        rng = np.random.default_rng(len(self.ids()))
        for qc in run_input if isinstance(run_input, list) else [run_input]:
            source = {item.clbits[0]: item.qubits[0] for item in qc.data if item.name == "measure"}
            state = Statevector(qc.remove_final_measurements(inplace=False))
            chances = state.probabilities([qc.find_bit(source[bit]).index for bit in qc.clbits])
            tallies = rng.multinomial(shots, chances / chances.sum()).tolist()
            counts.append({hex(key): tally for key, tally in enumerate(tallies) if tally})
        (self.folder / name).write_text(json.dumps(counts))
        self.step()
        return job_of_counts(self, name, counts)

    def retrieve_job(self, job_id):
        return job_of_counts(self, job_id, json.loads((self.folder / job_id).read_text()))
