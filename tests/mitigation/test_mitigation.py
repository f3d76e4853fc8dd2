"""Mitigation as a user calls it, against the dense simulator."""

import json

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.primitives import StatevectorEstimator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

import dense
from circuits import ROOT
from providers import CountsOnly, OnDisk
from qiskit_qudit_pbc import (
    Mitigation,
    Observable,
    QuditCircuit,
    QuditPBCError,
    estimator_pub,
    expectation,
    expectation_from,
    retrieve,
    run,
    submit,
)

spin = Observable.spin
TOTAL = spin("z", 0) + spin("z", 1)
READOUT = Mitigation(twirling=False, decoupling=False, noise_factors=(1,))


def chip(gate=0.01, readout=0.03, qubits=4, line=False):
    coupling = CouplingMap.from_line(qubits) if line else None
    backend = GenericBackendV2(
        qubits, ["rz", "sx", "x", "cz"], coupling_map=coupling, control_flow=True, seed=1
    )
    for name, error, seconds in (("cz", gate, 7e-8), ("measure", readout, 1e-6)):
        for own in backend.target[name]:
            properties = InstructionProperties(seconds, error)
            backend.target.update_instruction_properties(name, own, properties)
    return backend


def quench(angle=0.3):
    """It conserves the total S_z, at 0."""
    circuit = QuditCircuit(2)
    circuit.x(1, 2)
    circuit.evolve((0, 1), sum(spin(a, 0) @ spin(a, 1) for a in "xyz").to_matrix(), angle)
    return circuit


def magic():
    """Two U_v that no Clifford gate merges. Level 0 has a chance of 0.76."""
    circuit = QuditCircuit(1)
    circuit.f(0)
    circuit.uv(0)
    circuit.f(0, -1)
    circuit.uv(0)
    circuit.s(0, 2)
    circuit.f(0)
    return circuit


def true_value(circuit, observable):
    matrix = observable.to_matrix(p=circuit.dims)
    return sum(np.vdot(own, matrix @ own.ravel()).real for _, own in dense.branches(circuit))


def bar(found):
    return np.hypot(found.standard_error, found.systematic_error)


@pytest.mark.parametrize("conserved", [(), [(TOTAL, 0)]])
def test_the_bias_of_a_noisy_chip_goes(conserved):
    observables = [spin("z", 0) - spin("z", 1), spin("z", 0) @ spin("z", 1)]
    parts = Mitigation(conserved=conserved) if conserved else True
    both = expectation(quench(), observables, chip(), 200_000, "direct", 1, mitigation=parts)
    for observable, found in zip(observables, both, strict=True):
        truth = true_value(quench(), observable)
        assert abs(found.value - truth) < 2.5 * bar(found) < abs(found.raw - truth) / 2
        assert found.shots <= 180_000 and found.discarded > 0
    assert "twirling, decoupling, extrapolation" in found.reason and "(model)" in str(found)
    assert {"raw", "fit", "exact"} <= set(found.plot(truth).axes[0].get_legend_handles_labels()[1])


@pytest.mark.parametrize(
    "method", ["compact", "ancilla", pytest.param("ghz", marks=pytest.mark.slow)]
)
def test_the_other_methods(method):
    observable = Observable.from_matrix(np.diag([1, 0, 0]), 0)
    backend = chip(0.004, 0.02, qubits=8)
    found = expectation(magic(), observable, backend, 100_000, method, 1, mitigation=True)
    truth = true_value(magic(), observable)
    assert abs(found.value - truth) < 2.5 * bar(found) < 0.06
    assert abs(found.raw - truth) > 0.005


@pytest.mark.parametrize("shots", [1024, 3000])
@pytest.mark.parametrize("method", ["auto", "direct", "compact"])
def test_the_default_backend(method, shots):
    found = expectation(quench(), spin("z", 0), None, shots, method, 1, mitigation=True)
    assert abs(found.value - true_value(quench(), spin("z", 0))) < 3 * bar(found) < 0.3


def test_mixed_dimensions():
    circuit = QuditCircuit(2, p=(2, 5))
    circuit.ry(0, 2.0)
    circuit.sum(0, 1, power=3)
    observable = spin("z", 0, 2) @ spin("z", 1, 5)
    found = expectation(circuit, observable, chip(), 100_000, seed=1, mitigation=True)
    truth = true_value(circuit, observable)
    assert abs(found.value - truth) < 2.5 * bar(found) < abs(found.raw - truth)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Qiskit backend")
@pytest.mark.parametrize("noise", [0, 0.008])
def test_error_bars_over_many_runs(noise):
    """Without noise there is no bias, and with it the calibration's variance counts too."""
    backend = chip(noise, 6 * noise) if noise else GenericBackendV2(4, noise_info=False)
    circuit = QuditCircuit(2)
    circuit.ry(0, 0.8, levels=(0, 2))
    circuit.sum(0, 1)
    truth = true_value(circuit, TOTAL)
    runs = [
        expectation(circuit, TOTAL, backend, 4000, "direct", seed, mitigation=True)
        for seed in range(40)
    ]
    errors = np.array([own.value for own in runs]) - truth
    assert np.mean(abs(errors) < 2 * np.array(list(map(bar, runs)))) >= 0.9
    assert abs(errors.mean()) < 3 * errors.std() / 40**0.5
    assert 0.65 < errors.std() / np.mean([own.standard_error for own in runs]) < 1.3


def test_no_signal_gives_no_confident_number():
    with pytest.warns(UserWarning) as told:
        found = expectation(quench(), spin("z", 0), chip(0.7), 20_000, "direct", 1, mitigation=True)
    assert any("too little signal" in str(own.message) for own in told)
    assert found.systematic_error == np.inf and str(found).startswith("no signal")


def test_a_true_zero_is_not_a_lost_signal():
    found = expectation(quench(), TOTAL, chip(0.003), 20_000, "direct", 1, mitigation=True)
    assert abs(found.value) < 2.5 * bar(found) < 0.1


def test_a_corrected_distribution():
    noise = NoiseModel()
    noise.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.12, 0.88]]))
    circuit = quench(0.6)
    circuit.measure_all()
    right, backend = dense.distribution(circuit), AerSimulator(noise_model=noise)
    result = run(circuit, backend, 100_000, "direct", 1, mitigation=READOUT)
    corrected = result.corrected()
    assert sum(corrected.values()) == pytest.approx(1) and result.shots == 75_000
    assert max(abs(share - right.get(key, 0)) for key, share in corrected.items()) < 0.015
    assert result.total_variation_distance(right) > 0.1
    second = result.marginal([1, 0]).marginal(0).corrected()
    assert second[2,] == pytest.approx(right[0, 2], abs=0.015)
    with pytest.raises(QuditPBCError, match="post-selected"):
        result.postselect(lambda samples: samples.sum(axis=1) == 2).corrected()


@pytest.mark.slow
def test_read_out_correction_on_100_qubits():
    noise, circuit = NoiseModel(), QuditCircuit(50)
    noise.add_all_qubit_readout_error(ReadoutError([[0.997, 0.003], [0.01, 0.99]]))
    circuit.x(range(50))
    backend = AerSimulator(noise_model=noise, method="stabilizer")
    chain = sum(Observable.from_matrix(np.diag([0, 1, 0]), qudit) for qudit in range(50))
    found = expectation(circuit, chain, backend, 10_000, "direct", 1, mitigation=READOUT)
    assert abs(found.value - 50) < 3 * found.standard_error < 50 - found.raw
    circuit.measure_all()
    result = run(circuit, backend, 10_000, "direct", 1, mitigation=READOUT)
    assert result.counts[(1,) * 50] / result.kept < 0.65
    assert result.corrected()[(1,) * 50] == pytest.approx(1, abs=0.12)


def test_a_sweep_is_one_job_that_another_process_can_finish(tmp_path):
    backend, angle, path = CountsOnly(4), Parameter("angle"), tmp_path / "job.json"
    circuit = QuditCircuit(2)
    circuit.ry(0, angle, levels=(0, 2))
    observable, angles = spin("z", 0) + Observable.gell_mann(4, 0), [0.4, 2.0]
    parts = Mitigation(noise_factors=(1, 3), conserved=[(spin("z", 1), 1)])
    found = expectation(
        circuit, observable, backend, 6000, "direct", 1, angles, job_file=path, mitigation=parts
    )
    ((circuits, shots),) = backend.submissions
    assert 11_000 < len(circuits) * shots <= 12_000
    for own, value in zip(found, angles, strict=True):
        assert abs(own.value - np.cos(value) - np.sin(value)) < 3 * bar(own) < 0.2
    assert "decoupling is left out on counts_only" in found[0].reason
    assert expectation_from(retrieve(path).result(), observable) == found
    assert all("measure" in own.count_ops() for own in circuits)


def test_a_stored_mitigated_job():
    path = ROOT / "tests/stored/job-v3-mitigated.json"
    assert json.loads(path.read_text())["version"] == 3
    (found,) = expectation_from(retrieve(path).result(), spin("z", 0) - spin("z", 1))
    truth = true_value(quench(), spin("z", 0) - spin("z", 1))
    assert abs(found.value - truth) < 2.5 * bar(found) < abs(found.raw - truth)


def test_a_batch_with_a_circuit_that_needs_no_job(tmp_path):
    backend, plain, turned = OnDisk(tmp_path / "provider"), QuditCircuit(1), QuditCircuit(1)
    plain.x(0)
    turned.ry(0, 1.0)
    for circuit in (plain, turned):
        circuit.measure_all()
    with pytest.warns(UserWarning, match="was not used"):
        job = submit([plain, turned], backend, 4000, job_file=tmp_path / "job", mitigation=True)
    first, second = job.result()
    assert first.corrected() == {(1,): 1} and len(backend.ids()) == 1
    assert second.counts[1,] / second.kept == pytest.approx(np.sin(0.5) ** 2, abs=0.03)


def on_chip(observable=TOTAL, shots=4000, **parts):
    return lambda chip: expectation(
        quench(), observable, chip, shots, mitigation=Mitigation(**parts)
    )


def measured():
    circuit = quench()
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (on_chip(noise_factors=(1, 0.5)), "noise factor 0.5 is not possible"),
        (on_chip(noise_factors=(1, np.nan)), "not possible"),
        (on_chip(noise_factors=(3, 5)), "one must be 1"),
        (on_chip(noise_factors=(1, 3, 3)), "must come once"),
        (on_chip(readout="yes"), "True or False"),
        (on_chip(shots=40), "too few.*at least 89"),
        (on_chip(conserved=[(TOTAL, 1)]), "does not conserve quantity 0"),
        (on_chip(conserved=[(TOTAL, 0), (spin("z", 0), 1)]), "does not conserve quantity 1"),
        (on_chip(spin("x", 0), conserved=[(TOTAL, 0)]), "No setting.*quantity 0"),
        (on_chip(conserved=[(spin("z", 0) + spin("x", 0), 0)]), "No setting"),
        (on_chip(conserved=[(spin("z", 7), 0)]), "Conserved quantity 0.*qudit 7"),
        (on_chip(conserved=(TOTAL, 0)), "list of pairs"),
        (lambda _: expectation(quench(), TOTAL, "exact", mitigation=True), "exact simulator"),
        (lambda _: run(measured(), "exact", mitigation=True), "exact simulator"),
        (lambda chip: run(measured(), chip, mitigation="zne"), "True, False or a Mitigation"),
        (
            lambda chip: run(measured(), chip, mitigation=Mitigation(conserved=[(TOTAL, 0)])),
            "postselect",
        ),
        (lambda _: run(measured(), "exact").corrected(), "no read-out calibration"),
        (lambda _: run(measured(), "exact").postselect(lambda rows: rows), "True or False"),
        (lambda _: expectation(quench(), TOTAL, "exact").plot(), "not mitigated"),
        (lambda chip: estimator_pub(measured(), spin("x", 0), chip), "runs no measurement"),
    ],
)
def test_bad_input_sends_nothing(call, message):
    backend = CountsOnly(4)
    with pytest.raises(QuditPBCError, match=message):
        call(backend)
    assert not backend.submissions


@pytest.mark.parametrize("dims", [(3, 3), (5, 2)])
def test_an_estimator_gives_the_true_value(dims):
    rng, circuit = np.random.default_rng(0), QuditCircuit(2, dims)
    circuit.f([0, 1])
    circuit.diagonal((0, 1), rng.uniform(0, 3, dims))
    circuit.ry(0, 0.7)
    circuit.x(1)
    circuit.diagonal(0, rng.uniform(0, 3, dims[0]))
    matrix = rng.normal(size=(np.prod(dims),) * 2 + (2,)) @ [1, 1j]
    observables = [
        Observable.from_matrix(matrix + matrix.conj().T, (1, 0)) + 2,
        1e-12 * spin("y", 0, dims[0]) @ spin("x", 1, dims[1]),
    ]
    qc, (first, second) = estimator_pub(circuit, observables, chip(qubits=6, line=True))
    assert not qc.num_clbits and set(qc.count_ops()) <= {"rz", "sx", "x", "cz"}
    values = StatevectorEstimator().run([(qc, [first, 1e12 * second])]).result()[0].data.evs
    right = [true_value(circuit, own) for own in observables]
    assert values == pytest.approx([right[0], 1e12 * right[1]], abs=1e-9)


def test_an_invalid_codeword_counts_as_zero():
    _, operator = estimator_pub(
        QuditCircuit(1), Observable.from_matrix(np.diag([1, 2, 3]), 0), "aer"
    )
    assert sorted(operator.to_matrix().diagonal().real) == [0, 1, 2, 3]
