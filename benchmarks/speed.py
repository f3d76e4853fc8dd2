"""The exact simulator and the compiler beside their peers, and how their times grow."""

from __future__ import annotations

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

from qiskit_qudit_pbc import QuditCircuit, compile_pbc, encode, simulate
from qiskit_qudit_pbc.algebra.matrices import fourier_matrix
from qiskit_qudit_pbc.figures import new_figure, save_figure
from qiskit_qudit_pbc.simulation import kernel
from report import IMAGES, best_time, publish, seconds, times
from simulator_peers import cirq_seconds, mqt_seconds, run_sdim, sdim_circuit
from workloads import ROOT, build, random_circuit, random_gates, rounds

PAGE = ROOT / "docs" / "simulator.md"

Race = tuple[str, float, str, float]  # work, our time, the peer, and its time

_COMPILE = """
import re, sys, time
from workloads import random_circuit
from qiskit_qudit_pbc import compile_pbc
circuit = random_circuit(1000, int(sys.argv[1]), 200)
start = time.perf_counter()
compile_pbc(circuit)
elapsed = time.perf_counter() - start
print(elapsed, re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1])
"""


def qaoa(n: int, blocks: bool, bias: float = 0) -> QuditCircuit:
    """Three layers of QAOA for three colours on a ring with chords between opposite vertices.

    With `blocks`, each edge and each mixer is one gate. Without, it is three basic gates.
    `bias` makes each mixer favour one colour, so that the circuit loses its symmetry.
    """
    circuit, fourier = QuditCircuit(n), fourier_matrix(3, 1)
    edges = [(a, (a + 1) % n) for a in range(n)] + [(a, a + n // 2) for a in range(n // 2)]
    circuit.f(range(n))
    for cost, mix in ((0.5, 1.1), (0.9, 0.7), (1.2, 0.3)):
        for a, b in edges:
            if blocks:
                circuit.diagonal([a, b], cost * np.eye(3))
            else:
                circuit.sum(a, b, -1)
                circuit.diagonal(b, [cost, 0, 0])
                circuit.sum(a, b)
        for qudit in range(n):
            tilt = np.array([bias, 0, 0])
            if blocks:
                mixer = fourier * np.exp([1j * mix, 0, 0]) @ fourier.conj()
                circuit.unitary(qudit, mixer * np.exp(1j * tilt))
            else:
                if bias:
                    circuit.diagonal(qudit, tilt)
                circuit.f(qudit, -1)
                circuit.diagonal(qudit, [mix, 0, 0])
                circuit.f(qudit)
    circuit.measure_all()
    return circuit


def on_qaoa() -> list[Race]:
    return [
        (
            f"1,000 shots of QAOA on {n} qutrits, three layers{', with a bias' if bias else ''}",
            best_time(partial(simulate, qaoa(n, False, bias), 1000), 20),  # as Cirq's 4 × 5
            "Cirq",
            cirq_seconds(qaoa(n, True, bias), 1000),
        )
        for n, bias in ((6, 0), (12, 0), (14, 0), (12, 0.3), (14, 0.3))
    ]


def against_sdim() -> list[Race]:
    run_sdim(sdim_circuit(5, random_gates(5, 30, 0)), 10)  # sdim compiles its kernels here
    deep, shallow = random_gates(100, 100_000, 100), random_gates(100, 2000, 0)
    races: list[Race] = [
        (
            "Build and compile 100 qutrits, 100,000 Cliffords, 100 U_v",
            best_time(lambda: compile_pbc(build(100, deep))),
            "sdim, one shot of the Cliffords",
            best_time(lambda: run_sdim(sdim_circuit(100, deep), 1)),
        )
    ]
    for n, gates, shots in ((100, shallow, 100_000), (1000, random_gates(1000, 5000, 0), 100)):
        ours = best_time(partial(simulate, build(n, gates), shots))
        theirs = best_time(partial(run_sdim, sdim_circuit(n, gates), shots))
        work = f"{shots:,} shots of {n:,} qutrits, {len(gates):,} Cliffords"
        races.append((work, ours, "sdim", theirs))
    return races


def against_state_vectors() -> list[Race]:
    gates = random_gates(12, 400, 20)
    circuit = build(12, gates)
    peers = {"Cirq": cirq_seconds(circuit, 1000)}
    for name in ("tnsim", "misim"):
        peers[f"MQT {name}"] = mqt_seconds(12, gates, 1000, name, 1.2 * peers["Cirq"])
    print(peers)
    peer = min(peers, key=peers.__getitem__)
    ours = best_time(partial(simulate, circuit, 1000))
    return [("1,000 shots of 12 qutrits, 400 Cliffords, 20 U_v", ours, peer, peers[peer])]


def deep_circuit(count: int) -> QuditCircuit:
    """`count` different two-level rotations on four qutrits, with a SUM after each."""
    circuit = QuditCircuit(4)
    for index in range(count):
        circuit.rx(index % 4, 0.1 + index / count, levels=(index % 3, (index + 1) % 3))
        circuit.sum(index % 4, (index + 1) % 4)
    circuit.measure_all()
    return circuit


def growth() -> list[list[str]]:
    def sampling(circuit: QuditCircuit) -> str:
        return seconds(best_time(partial(simulate, circuit, 1000), budget=4))

    return [
        [
            "1,000 shots of 100 qutrits, 10,000 Cliffords, 12 U_v",
            sampling(random_circuit(100, 10_000, 12)),
        ],
        ["1,000 shots of 4 qutrits, 50 rounds with measurement and reset", sampling(rounds(4, 50))],
        [
            "1,000 shots of 4 qutrits, 10,000 and 100,000 different `rx`, each with a SUM",
            f"{sampling(deep_circuit(10_000))} and {sampling(deep_circuit(100_000))}",
        ],
    ]


def whole_processes() -> list[list[str]]:
    command: list[str | Path] = [
        Path(sys.executable).with_name("qudit-pbc"),
        "run",
        ROOT / "examples/interference.qudit",
    ]
    ours = best_time(lambda: subprocess.check_output(command))
    importing = best_time(
        lambda: subprocess.check_output([sys.executable, "-c", "import qiskit_aer"])
    )

    def compiled(gates: int) -> tuple[float, ...]:
        arguments = [sys.executable, "-c", _COMPILE, str(gates)]
        outputs = [subprocess.check_output(arguments, cwd=ROOT / "benchmarks") for _ in range(3)]
        return min(tuple(map(float, output.split())) for output in outputs)

    (large, kilobytes), (small, _) = compiled(10**6), compiled(10**5)
    return [
        [
            "`qudit-pbc run interference.qudit`, whole process",
            f"{seconds(ours)}, where `import qiskit_aer` alone takes {seconds(importing)}",
        ],
        [
            "Compile 1,000 qutrits, 200 U_v, and 100,000 or a million Cliffords, in a new process",
            f"{seconds(small)} and {seconds(large)}, with at most {kilobytes / 1e6:.2f} GB",
        ],
    ]


def kernel_shares() -> list[list[str]]:
    from qiskit_qudit_pbc.simulation import kernel_compiled

    rng, k = np.random.default_rng(0), 15
    state = rng.normal(size=(1, 2 * 3**k)).view(complex)
    tables = kernel.orbits(np.r_[1, rng.integers(3, size=k - 1)], rng.integers(3, size=k), 0, 3)
    out = np.zeros((1, 3, tables.high_index.shape[1], tables.low_index.shape[1]), dtype=complex)
    arguments = (state, tables, np.ones((1, 3), dtype=complex), np.eye(3, dtype=complex), out)
    copying = best_time(partial(np.copyto, out.reshape(state.shape), state), 10)
    return [
        [
            f"Rotation kernel on 3^{k} amplitudes, {name}",
            f"{copying / best_time(partial(module.transform, *arguments), 10):.0%} of the speed "
            f"of a one-thread memory copy ({state.nbytes / copying / 1e9:.0f} GB/s)",
        ]
        for name, module in (("Numba", kernel_compiled), ("NumPy", kernel))
    ]


def encode_growth() -> list[str]:
    circuits = [random_circuit(t // 2, 100 * t, t) for t in (10, 100)]
    (short, few), (long, many) = (
        (best_time(partial(encode, circuit), 3), encode(circuit).size()) for circuit in circuits
    )
    return [
        "`encode` from t = 10 to t = 100, on t/2 qutrits",
        f"{seconds(short)} to {seconds(long)} ({times(long / short)}), for {times(many / few)} the "
        "instructions",
    ]


def publish_races(name: str, races: list[Race], page: Path) -> None:
    """Put the times in the page."""
    rows = []
    for work, ours, peer, theirs in races:
        ratio = (
            f"{times(theirs / ours)} faster" if ours < theirs else f"{times(ours / theirs)} slower"
        )
        rows.append([work, seconds(ours), f"{peer}: {seconds(theirs)}", ratio])
    publish(name, ["Work", "Ours", "Peer", "We are"], rows, page)


def main() -> None:
    races = [*on_qaoa(), *against_state_vectors(), *against_sdim()]
    publish_races("speed", races, PAGE)
    others = [*growth(), *whole_processes(), encode_growth(), *kernel_shares()]
    publish("speed-details", ["Work", "Time"], others, PAGE)

    figure = new_figure(10, 4, layout="constrained")
    axes, places = figure.subplots(), np.arange(len(races))
    axes.barh(places - 0.2, [race[1] for race in races], 0.4, label="ours", color="#3b6fb6")
    bars = axes.barh(places + 0.2, [race[3] for race in races], 0.4, label="peer", color="#b0b0b0")
    axes.bar_label(bars, [race[2].replace("`", "") for race in races], padding=3, fontsize=8)
    axes.set_yticks(places, [race[0].replace("`", "") for race in races], fontsize=9)
    axes.set(xscale="log", xlabel="seconds", xlim=(1e-3, 30 * max(race[3] for race in races)))
    axes.invert_yaxis()
    axes.legend(loc="lower right")
    save_figure(figure, IMAGES / "speed.png")
