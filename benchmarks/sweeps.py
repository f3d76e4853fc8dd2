"""Parameter sweeps: compiling them for a chip, their energies beside Cirq, and how they grow."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qiskit.circuit import Parameter
from qiskit_ibm_runtime.fake_provider import FakeFez

from qiskit_qudit_pbc import Observable, QuditCircuit, expectation, load, simulate
from qiskit_qudit_pbc.backends.devices import as_device
from qiskit_qudit_pbc.backends.isa import two_qubit_gates
from qiskit_qudit_pbc.circuit.sweeps import circuit_list
from qiskit_qudit_pbc.jobs.preparation import Preparer
from report import best_time, publish, seconds, times
from workloads import ROOT

PAGE = ROOT / "docs" / "sweeps.md"
SAME_COLOUR = np.eye(3).ravel()


def colouring(size: int) -> tuple[QuditCircuit, list[tuple[int, ...]]]:
    """The QAOA workload with a parameter for each of its different angles, and its graph."""
    fixed = load(ROOT / "benchmarks" / "circuits" / f"colouring_{size}.qudit")
    circuit, parameters = QuditCircuit(size), dict[float, Parameter]()
    for operation in fixed:
        if operation.name == "diagonal":
            angle = parameters.setdefault(operation.params[0], Parameter(f"a{len(parameters)}"))
            operation = operation._replace(params=(angle, 0, 0))
        circuit.append(operation)
    return circuit, list(dict.fromkeys(op.qudits for op in fixed if op.name == "sum"))


def bindings(circuit: QuditCircuit, count: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(0.1, 2, (count, len(circuit.parameters)))


def clashes(edges: list[tuple[int, ...]]) -> Observable:
    return Observable([(1, {edge: np.diag(SAME_COLOUR)}) for edge in edges])


def preparing() -> list[list[str]]:
    """All that `submit` does before it calls the provider."""
    (circuit, _), backend = colouring(6), FakeFez()

    def gates(rows: np.ndarray) -> list[int]:
        prepared = Preparer(as_device(backend), "auto", 1024).prepare_each
        return [two_qubit_gates(own.circuit) for own in prepared(circuit_list(circuit, rows))]

    # No angle comes twice, so that no run finds its gates in a cache.
    rows = bindings(circuit, 311)
    alone = [gates(rows[k : k + 1])[0] for k in range(5)]
    singles, sweeps = iter(rows[5:11, None]), iter(rows[11:].reshape(3, 100, -1))
    one, hundred = (
        best_time(lambda: gates(next(singles))),
        best_time(lambda: gates(next(sweeps)), 3),
    )
    most = max(gates(rows[:100]))
    return [
        ["1 binding", seconds(one), "", str(min(alone))],
        ["100 bindings", seconds(hundred), times(hundred / one), str(most)],
    ]


def cirq_sweep(circuit: QuditCircuit, edges: list[tuple[int, ...]], rows: np.ndarray) -> list[Any]:
    """The same energies with each of Cirq's settings, from merged gates that act in place."""
    import cirq
    import sympy

    class Phase(cirq.Gate):
        """exp(i·angle·P), for P the projector on an edge's equal colours or on a vertex's F|0⟩."""

        def __init__(self, angle: Any, width: int) -> None:
            self.angle, self.width = angle, width

        def _qid_shape_(self) -> tuple[int, ...]:
            return (3,) * self.width

        def _is_parameterized_(self) -> bool:
            return isinstance(self.angle, sympy.Basic)

        def _resolve_parameters_(self, resolver: Any, recursive: bool) -> Any:
            return Phase(resolver.value_of(self.angle, recursive), self.width)

        def _has_unitary_(self) -> bool:
            return not self._is_parameterized_()

        def _apply_unitary_(self, args: Any) -> Any:
            state, phase = args.target_tensor, complex(np.exp(1j * self.angle))
            if self.width == 1:
                levels = [state[args.subspace_index(k)] for k in range(3)]
                added = (levels[0] + levels[1] + levels[2]) * ((phase - 1) / 3)
                for k in range(3):
                    state[args.subspace_index(k)] += added
            else:
                for k in range(3):
                    state[args.subspace_index(4 * k)] *= phase
            return state

    n, names = circuit.num_qudits, [parameter.name for parameter in circuit.parameters]
    qids = cirq.LineQid.range(n, dimension=3)
    fourier = np.exp(2j * np.pi / 3 * np.outer(range(3), range(3))) / 3**0.5
    theirs = cirq.Circuit(cirq.MatrixGate(fourier, qid_shape=(3,)).on_each(qids))
    for gamma, beta in zip(names[::2], names[1::2], strict=True):
        theirs.append(Phase(sympy.Symbol(gamma), 2).on(qids[a], qids[b]) for a, b in edges)
        theirs.append(Phase(sympy.Symbol(beta), 1).on_each(qids))
    levels = np.indices([3] * n)
    table = np.sum([levels[a] == levels[b] for a, b in edges], axis=0).ravel().astype(float)
    resolvers = [dict(zip(names, row, strict=True)) for row in rows.tolist()]

    def energies(**settings: Any) -> list[float]:
        results = cirq.Simulator(**settings).simulate_sweep(theirs, resolvers, qubit_order=qids)
        return [float(table @ np.abs(result.final_state_vector) ** 2) for result in results]

    return [
        partial(energies, dtype=dtype, split_untangled_states=split)
        for dtype in (np.complex64, np.complex128)
        for split in (False, True)
    ]


def against_cirq(size: int) -> list[str]:
    circuit, edges = colouring(size)
    rows = bindings(circuit, 100)
    work = partial(expectation, circuit, clashes(edges), "exact", parameter_values=rows)
    peers = cirq_sweep(circuit, edges, rows)
    assert np.allclose([own.value for own in work()], peers[0](), atol=1e-3), "the energies differ"
    ours, theirs = best_time(work, 3), min(best_time(peer, 2, 2) for peer in peers)
    return [f"{size} qutrits", seconds(ours), seconds(theirs), times(theirs / ours)]


def memory(work: Callable[[], Any]) -> tuple[int, int]:
    """The bytes that the results hold, and the most that were held on the way."""
    tracemalloc.start()
    results = work()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del results
    return held, peak


def growth() -> list[list[str]]:
    (circuit, edges), rows = colouring(6), []
    works = {
        "exact energies": (1000, partial(expectation, circuit, clashes(edges), "exact")),
        "runs of 1,024 shots on the exact simulator": (100, partial(simulate, circuit)),
    }
    for name, (count, work) in works.items():
        few, many = (partial(work, parameter_values=bindings(circuit, k * count)) for k in (1, 10))
        short, long, (held, peak) = best_time(few, 3), best_time(many, 2), memory(many)
        sizes = [f"{size / 1e6:.1f} MB" for size in (held, peak)]
        rows.append([f"{10 * count:,} {name}", seconds(long), times(long / short), *sizes])
    return rows


def main() -> None:
    header = ["For FakeFez", "Time", "Ratio", "Two-qubit gates, at most"]
    publish("sweep-preparing", header, preparing(), PAGE)
    header = ["100 exact energies", "Ours", "Cirq", "Speed-up"]
    publish("sweep-energies", header, [against_cirq(6), against_cirq(10)], PAGE)
    header = ["Work", "Time", "Against a tenth of it", "Memory of the results", "At the peak"]
    publish("sweep-growth", header, growth(), PAGE)
