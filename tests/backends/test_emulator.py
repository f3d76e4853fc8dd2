"""The emulator of fake backends, against Aer with the noise model that Aer builds itself."""

import math
from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.classical import expr
from qiskit.circuit.library import quantum_volume
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties, QubitProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from circuits import assert_sampled_from, sample
from qiskit_qudit_pbc import BackendError, run, submit
from qiskit_qudit_pbc.backends.emulator import density
from qiskit_qudit_pbc.backends.emulator.fusion import fuse
from qiskit_qudit_pbc.backends.emulator.job import emulate
from qiskit_qudit_pbc.backends.emulator.noise import ChipNoise
from qiskit_qudit_pbc.backends.emulator.schedule import schedule

DT, T1, T2, MEASURE = 1e-9, 20e-6, 10e-6, 4e-6
ENGINES = ["density", "trajectories"]


def chip(size, scale=1.0, misread=0.0):
    """A line whose qubits have T2 under T1, over it, and over the most that is possible."""
    line = [[q, q + 1] for q in range(size - 1)]
    gates = ["id", "rz", "sx", "x", "cx"]
    backend = GenericBackendV2(size, gates, coupling_map=line, control_flow=True, dt=DT, seed=1)
    target = backend.target
    target.qubit_properties = [QubitProperties(T1, (T2, 30e-6, 50e-6)[q % 3]) for q in range(size)]
    for name, seconds, error in [("sx", 5e-8, 4e-3), ("x", 5e-8, 1e-4), ("cx", 2e-7, 0.02)]:
        for on in target[name]:
            known = InstructionProperties(seconds * scale, error * scale)
            target.update_instruction_properties(name, on, known)
    for on in target["measure"]:
        target.update_instruction_properties("measure", on, InstructionProperties(MEASURE, misread))
        target.update_instruction_properties("reset", on, InstructionProperties(0, 0))
    return backend


def counts(qc, backend, shots, engine=None):
    data = emulate(qc, ChipNoise(backend.target), shots, 1, engine=engine)
    columns = [data[reg.name].array.ravel().tolist() for reg in qc.cregs]
    return Counter(zip(*columns, strict=True))


@pytest.fixture(scope="module")
def scrambled():
    """A circuit that skips qubit 0, the same with its waits as delays, and Aer's exact answer."""
    backend, body = chip(6), QuantumCircuit(5)
    for pair in [(0, 1), (2, 3), (1, 2), (3, 4), (0, 1)]:
        body.compose(quantum_volume(2, 1, seed=sum(pair)), pair, inplace=True)
    body.reset(1)
    body.cx(1, 2)
    body.barrier()
    body.x(range(5))
    options = {"initial_layout": range(1, 6), "optimization_level": 1, "seed_transpiler": 1}
    plain = transpile(body, backend, **options)
    timed = transpile(plain, backend, optimization_level=0, scheduling_method="asap")
    saved, measured = timed.copy(), [4, 1, 5, 2]
    saved.save_probabilities(measured)
    aer = AerSimulator(method="density_matrix", noise_model=NoiseModel.from_backend(backend))
    exact = aer.run(saved, shots=1).result().data()["probabilities"]
    for qc in (plain, timed):
        qc.add_register(bits := ClassicalRegister(4))
        qc.measure(measured, bits)
    return backend, plain, timed, exact


def test_the_density_matrix_is_aers_and_delays_are_not_counted_twice(scrambled):
    backend, plain, timed, exact = scrambled
    assert timed.count_ops()["delay"] > 5 and exact.max() > 4 * exact.min()
    for qc in (plain, timed):
        planned = schedule(qc, ChipNoise(backend.target))
        assert planned.qubits == [1, 2, 3, 4, 5]
        final = sorted(planned.final, key=lambda measurement: -measurement.bit)
        found = density.probabilities(fuse(planned.steps, 2), final, lambda: None)
        assert np.abs(found - exact).max() < 1e-6


@pytest.mark.parametrize("engine", ENGINES)
def test_shots_follow_aers_distribution(scrambled, engine):
    backend, plain, _, exact = scrambled
    found = counts(plain, backend, 60_000, engine)
    assert_sampled_from(found, {(key,): chance for key, chance in enumerate(exact)})


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("seconds", [2e-6, 30e-6, 1.0])
def test_decay_in_a_delay_and_errors_of_read_out(engine, seconds):
    qc = QuantumCircuit(2, 1)
    qc.x(1)
    qc.delay(seconds, 1, unit="s")
    qc.measure(1, 0)
    one = 0.1 + 0.8 * math.exp(-seconds / T1)
    assert_sampled_from(counts(qc, chip(2, 0, 0.1), 20_000, engine), {(1,): one, (0,): 1 - one})


def test_a_qubit_dephases_while_it_waits_for_a_measurement_and_its_feed_forward():
    qc = QuantumCircuit(QuantumRegister(3), *(bits := [ClassicalRegister(n) for n in (2, 1)]))
    qc.sx([0, 1])
    qc.x(2)
    qc.measure([1, 2], bits[0])
    with qc.if_test(expr.equal(bits[0], 3)) as otherwise:
        qc.rz(math.pi, 0)
    with otherwise:
        qc.delay(3000, 0)  # the other branch waits as long
    qc.sx(0)
    qc.measure(0, bits[1])
    kept = (1 + math.exp(-(MEASURE + 3000 * DT) / T2)) / 4
    exact = {(2, 1): kept, (2, 0): 0.5 - kept, (3, 0): kept, (3, 1): 0.5 - kept}
    assert_sampled_from(counts(qc, chip(3, 0), 20_000), exact)


def test_a_misread_bit_is_what_is_fed_forward_and_a_bit_keeps_its_last_value():
    qc = QuantumCircuit(QuantumRegister(2), *(bits := [ClassicalRegister(1) for _ in range(2)]))
    qc.sx(1)
    qc.measure(1, 0)
    qc.reset(1)
    qc.measure(0, 0)
    with qc.if_test((bits[0], 1)):
        qc.x(1)
    qc.measure(1, 1)
    exact = {(0, 0): 0.64, (0, 1): 0.16, (1, 1): 0.16, (1, 0): 0.04}
    assert_sampled_from(counts(qc, chip(2, 0, 0.2), 20_000), exact)


def test_a_backend_with_its_own_run_or_noise_model_is_used_as_it_is():
    class Counting(GenericBackendV2):
        def run(self, *arguments, **options):
            calls.append(options["shots"])
            return super().run(*arguments, **options)

    calls, circuit, backend = [], sample("interference"), chip(2, misread=0.3)
    run(circuit, Counting(2), 10)
    assert calls == [10]
    first = run(circuit, backend, seed=1)
    backend.run(QuantumCircuit(1)).result()  # which stores the target's own noise model
    assert np.array_equal(run(circuit, backend, seed=1).samples, first.samples)
    backend.set_options(noise_model=NoiseModel())
    assert run(circuit, backend, seed=1).discarded == 0 < first.discarded


def test_a_job_can_be_cancelled():
    job = submit(sample("teleport"), chip(8), 2_000_000, "ancilla")
    job.cancel()
    assert job.status() == "CANCELLED"
    with pytest.raises(BackendError, match="was cancelled"):
        job.result()
