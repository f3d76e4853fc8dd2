"""Error mitigation on fake chips, beside IBM's Estimator. The tables are in docs/mitigation.md."""

from __future__ import annotations

import tracemalloc
import warnings
from collections.abc import Iterator
from itertools import combinations
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_ibm_runtime import EstimatorV2
from qiskit_ibm_runtime.fake_provider import FakeAlgiers, FakeFez, FakeTorino

from mitigation_cases import Case, cases, clock
from qiskit_qudit_pbc import (
    Mitigation,
    Observable,
    QuditCircuit,
    estimator_pub,
    expectation,
    resources,
    run,
    statevector,
)
from qiskit_qudit_pbc.backends.emulator.job import emulate
from qiskit_qudit_pbc.backends.emulator.noise import ChipNoise
from report import best_time, publish, seconds, times
from workloads import ROOT

PAGE = ROOT / "docs" / "mitigation.md"
SHOTS, SEEDS, LEAST_SUCCESS = 200_000, 3, 0.1


def _rows(backend: Any) -> Iterator[tuple[str, Case, float, float]]:
    """Each case that is likely enough to succeed, with that chance and its exact value."""
    for name, make in cases():
        case = make()
        measured = case.circuit.copy()
        measured.measure_all()
        success = resources(measured, case.method, backend).estimated_success or 0
        if success >= LEAST_SUCCESS:
            yield name, case, success, expectation(case.circuit, case.observable, "exact").value


def _ours(case: Case, backend: Any, seed: int, mitigate: bool) -> Any:
    parts = Mitigation(conserved=case.conserved) if mitigate else None
    arguments = case.circuit, case.observable, backend, SHOTS, case.method, seed
    return expectation(*arguments, mitigation=parts)


def _ibm(case: Case, backend: Any, level: int, seed: int) -> float:
    """IBM's client makes and combines its own circuits. They run with the same noise as ours."""
    noise, rng = ChipNoise(backend.target), np.random.default_rng([seed, level])
    circuit, operator = estimator_pub(case.circuit, case.observable, backend)
    used = {circuit.find_bit(qubit).index for item in circuit.data for qubit in item.qubits}
    used |= set((operator.paulis.x | operator.paulis.z).any(axis=0).nonzero()[0].tolist())

    def narrowed(qc: Any) -> Any:
        """It measures the whole chip, and the observable needs only these qubits."""
        wanted = {qc.qubits[index] for index in used}
        qc.data = [item for item in qc.data if not wanted.isdisjoint(item.qubits)]
        return qc

    def sample(pubs: list[Any]) -> Any:
        (pub,) = pubs
        bound = pub.parameter_values.bind_all(pub.circuit)
        runs = [
            emulate(narrowed(qc), noise, pub.shots, int(rng.integers(2**62))) for qc in bound.flat
        ]
        data = {
            name: BitArray(
                np.reshape([own[name].array for own in runs], (*bound.shape, pub.shots, -1)),
                bits.num_bits,
            )
            for name, bits in runs[0].items()
        }
        return SimpleNamespace(
            result=lambda: [SamplerPubResult(DataBin(**data, shape=bound.shape))]
        )

    # It spends its shots on each basis at each noise factor, and as many again on its calibration.
    bases = len(operator.group_commuting(qubit_wise=True))
    options = {
        "resilience_level": level,
        "default_shots": SHOTS // (bases * (3 if level == 2 else 1)),
        "simulator": {"seed_simulator": seed},
        "twirling": {"num_randomizations": max(32 // bases, 4)},  # its default, over all bases
    }
    sampler = SimpleNamespace(from_backend=lambda *_, **__: SimpleNamespace(run=sample))
    module = "qiskit_ibm_runtime.fake_provider.executor.run_quantum_program"
    with patch.object(__import__(module, fromlist=["_"]), "AerSamplerV2", sampler):
        job = EstimatorV2(backend, options).run([(circuit, operator)])
        return float(job.result()[0].data.evs)


def accuracy() -> None:
    rows: list[list[str]] = []
    ratios, deviations, beside = [], [], []
    for backend in (FakeFez(), FakeTorino(), FakeAlgiers()):
        for name, case, success, exact in _rows(backend):
            seeds = range(len(rows) * SEEDS, (len(rows) + 1) * SEEDS)
            plain = abs(_ours(case, backend, seeds[0], False).value - exact)
            runs = [_ours(case, backend, seed, True) for seed in seeds]
            errors = np.abs([own.value - exact for own in runs])
            bars = np.array([np.hypot(own.standard_error, own.systematic_error) for own in runs])
            ratios.append(errors.mean() / plain)
            deviations += (errors / bars).tolist()
            theirs = ["", ""]
            if isinstance(backend, FakeFez) and case.method == "direct" and not case.conserved:
                missed = [abs(_ibm(case, backend, level, seeds[0]) - exact) for level in (1, 2)]
                beside.append(np.divide([errors.mean(), *missed], plain))
                theirs = [f"{own:.3f}" for own in missed]
            figures = (f"{own:.3f}" for own in (exact, plain, errors.mean(), bars.mean()))
            rows.append([type(backend).__name__[4:], name, f"{success:.0%}", *figures, *theirs])
            print(rows[-1], flush=True)
    header = ["Chip", "Circuit", "Success", "Exact", "Unmitigated", "Mitigated", "Its bar"]
    publish("mitigation-errors", [*header, "IBM, level 1", "Level 2"], rows, PAGE)
    covered, (ours, first, second) = np.mean(np.less(deviations, 2)), np.mean(beside, axis=0)
    summary = [
        ["Mitigated over unmitigated error, mean of the rows", f"{np.mean(ratios):.2f}"],
        ["The same, in the worst row", f"{max(ratios):.2f}"],
        [
            "The same, where IBM's is shown: ours; level 1; level 2",
            f"{ours:.2f}; {first:.2f}; {second:.2f}",
        ],
        [f"Share of the {len(deviations)} runs within twice their bar", f"{covered:.0%}"],
        ["Error over bar, root mean square", f"{np.sqrt(np.mean(np.square(deviations))):.2f}"],
    ]
    publish("mitigation-summary", ["", "Measured"], summary, PAGE)


def costs() -> None:
    chain, spin = clock(12, 4).circuit, Observable.spin
    correlators = [spin("z", a) @ spin("z", b) for a, b in combinations(range(12), 2)]
    state = best_time(lambda: statevector(chain))
    means = best_time(lambda: expectation(chain, correlators, "exact"))
    noise, wide = NoiseModel(), QuditCircuit(50)
    noise.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.02, 0.98]]))
    wide.x(range(50))
    wide.measure_all()
    backend = AerSimulator(noise_model=noise, method="stabilizer")
    result = run(wide, backend, 20_000, "direct", 1, mitigation=Mitigation(twirling=False))
    tracemalloc.start()
    result.corrected()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows = [
        [
            "66 exact correlators of 12 qutrits",
            f"{seconds(means)}, {times(means / state)} one state vector",
        ],
        ["`corrected()` on 100 qubits and 20,000 shots", f"{peak / 1e6:.0f} MB at the peak"],
    ]
    publish("mitigation-costs", ["Work", "Cost"], rows, PAGE)


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        costs()
        accuracy()


if __name__ == "__main__":
    main()
