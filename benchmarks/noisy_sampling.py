"""Sampling noisy circuits beside sdim and Cirq, and how its time grows."""

from __future__ import annotations

import os
import runpy
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from qiskit_qudit_pbc import QuditCircuit, loads, simulate, simulate_stream
from report import best_time, publish, seconds, times
from simulator_peers import run_sdim
from speed import Race, publish_races
from workloads import ROOT

PAGE = ROOT / "docs" / "noise.md"


def surface_code(distance: int, rounds: int, noise: float) -> str:
    """A memory of |0⟩ in the rotated qutrit surface code, as a `.chp` file that both tools read.

    Depolarizing noise follows every gate and reset, and comes before every measurement.
    """
    data = {place: k for k, place in enumerate(product(range(distance), repeat=2))}
    # For each check: whether it is of X, its ancilla, and its corners in the order of their gates.
    checks: list[tuple[bool, int, list[tuple[int | None, int]]]] = []
    for row, column in product(range(-1, distance), repeat=2):
        is_x = (row + column) % 2 == 0
        if (column if is_x else row) in range(distance - 1):
            steps = [(a, b) if is_x else (b, a) for a, b in product((0, 1), repeat=2)]
            corners = [(data.get((row + a, column + b)), (-1) ** (a + b)) for a, b in steps]
            checks.append((is_x, len(data) + len(checks), corners))
    lines, count = ["Surface code", "#", f"d 3 qudits={len(data) + len(checks)}"], len(checks)

    def add(gate: str, *qudits: int) -> None:
        targets = " ".join(map(str, qudits))
        pair = [f"{gate} {targets}", f"N{len(qudits)} {targets} prob={noise}"]
        lines.extend(pair[::-1] if gate == "M" else pair)

    def add_sum(keyword: str, terms: list[tuple[int, int]]) -> None:
        text = " ".join(f"{'+' if sign > 0 else '-'} rec[{record}]" for record, sign in terms)
        lines.append(f'{keyword} expr="{text}"')

    for done in range(rounds):
        for ancilla in (ancilla for is_x, ancilla, _ in checks if is_x):
            add("H", ancilla)
        for step, (is_x, ancilla, corners) in product(range(4), checks):
            qudit, sign = corners[step]
            if qudit is not None and is_x:
                add("CNOT", ancilla, qudit)
            elif qudit is not None:
                add("CNOT" if sign > 0 else "CNOT_INV", qudit, ancilla)
        for ancilla in (ancilla for is_x, ancilla, _ in checks if is_x):
            add("H_INV", ancilla)
        for gate, (_, ancilla, _) in product(("M", "RESET"), checks):
            add(gate, ancilla)
        for k, (is_x, _, _) in enumerate(checks):
            if done or not is_x:
                add_sum("DETECTOR", [(k - count, 1), (k - 2 * count, -1)][: 1 + bool(done)])
    for qudit in data.values():
        add("M", qudit)
    for k, (is_x, _, corners) in enumerate(checks):
        if not is_x:
            terms = [(qudit - len(data), sign) for qudit, sign in corners if qudit is not None]
            add_sum("DETECTOR", [*terms, (k - count - len(data), -1)])
    add_sum("LOGICAL_OBSERVABLE", [(k - len(data), (-1) ** k) for k in range(distance)])
    return "\n".join(lines)


def in_sdim(text: str) -> Any:
    from sdim import read_circuit

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "circuit.chp")).write_text(text)
        return read_circuit(str(path))


def sums(circuit: QuditCircuit, shots: int) -> tuple[Any, Any]:
    result = simulate(circuit, shots)
    return result.detectors, result.logicals


def arrays(circuit: QuditCircuit, shots: int) -> tuple[Any, Any, Any]:
    result = simulate(circuit, shots)
    return result.detectors, result.logicals, result.samples


def sdim_detectors(circuit: Any, shots: int) -> Any:
    """sdim's quickest way to detectors and logical values. It gives no records."""
    from sdim.dem import DetectorErrorModel

    return DetectorErrorModel.from_circuit(circuit).sample(shots)


def with_numba(wanted: bool) -> Any:
    """A context in which our sampler uses its compiled kernel, or does not."""
    return patch.dict(os.environ, QUDIT_PBC_NUMBA=str(int(wanted)))


def against_sdim() -> list[Race]:
    text = surface_code(7, 7, 0.001)
    ours, theirs = loads(text), in_sdim(text)
    # These checks also compile every tool's kernels, so that no time below includes that.
    with with_numba(True):
        assert not np.hstack(sums(ours.without_noise(), 100)).any()
        mine = np.mean(np.hstack(sums(ours, 50_000)) != 0, axis=0)
    for table in (
        np.vstack(run_sdim(theirs, 50_000)[1]).T,
        np.hstack(sdim_detectors(theirs, 50_000)),
    ):
        peer = np.mean(table != 0, axis=0)
        assert (np.abs(mine - peer) < 6 * np.sqrt((mine + peer) / 50_000)).all(), "the rates differ"

    def race(what: str, shots: int, call: Any, rival: Any, numba: bool = True) -> Race:
        with with_numba(numba):
            time = best_time(partial(call, ours, shots))
        work = f"{shots:,} shots of the code, {what}"
        return work, time, "sdim", best_time(partial(rival, theirs, shots))

    sizes = (1000, 100_000, 300_000)
    return [
        *(race("all arrays", shots, arrays, run_sdim) for shots in sizes),
        race("all arrays, before Numba is loaded", 100_000, arrays, run_sdim, numba=False),
        *(race("detectors alone", shots, sums, sdim_detectors) for shots in sizes),
    ]


def against_cirq() -> list[Race]:
    import cirq

    circuit = runpy.run_path(str(ROOT / "examples/distillation.py"))["distillation"](3, 0.1)
    gates = QuditCircuit(circuit.num_qudits)
    for operation in circuit:
        if operation.qudits:  # Cirq has no detectors
            gates.append(operation)
    # Its density matrix would have 43 million entries, so it follows one shot at a time.
    theirs = min(
        best_time(partial(simulator.run, gates.to_cirq(), repetitions=1000), 1)
        for simulator in (cirq.Simulator(split_untangled_states=split) for split in (True, False))
    )
    ours = best_time(partial(arrays, circuit, 1000))
    return [("1,000 shots of distillation on 8 qutrits", ours, "Cirq", theirs)]


def growth() -> list[list[str]]:
    def stream(circuit: QuditCircuit, shots: int) -> None:
        for chunk in simulate_stream(circuit, shots):
            chunk.detectors.any()

    def timed(rounds: int, shots: int) -> float:
        return best_time(partial(stream, loads(surface_code(7, rounds, 0.001)), shots), 3)

    base, rows = timed(7, 100_000), []
    for work, time in (("70 rounds", timed(70, 100_000)), ("a million shots", timed(7, 10**6))):
        rows.append([work, seconds(time), times(time / base)])
    return [["7 rounds, 100,000 shots", seconds(base), ""], *rows]


def main() -> None:
    publish_races("noise-speed", [*against_sdim(), *against_cirq()], PAGE)
    with with_numba(True):
        publish("noise-growth", ["The surface code, streamed", "Time", "Ratio"], growth(), PAGE)
