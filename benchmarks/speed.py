"""The compiler and the exact simulator beside their peers."""

from __future__ import annotations

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np

from peers import cirq_seconds, mqt_seconds, run_sdim
from qiskit_qudit_pbc import compile_pbc, encode, simulate
from qiskit_qudit_pbc.figures import new_figure, save_figure
from qiskit_qudit_pbc.simulation import kernel
from report import IMAGES, best_time, publish, seconds, times, verdict
from workloads import ROOT, build, random_circuit, random_gates, rounds

# Work, our time, the peer, its time, and the least ratio of its time to ours.
Race = tuple[str, float, str, float, float]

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


def against_sdim() -> list[Race]:
    run_sdim(5, random_gates(5, 30, 0), 10)  # sdim compiles its kernels here
    deep, shallow = random_gates(100, 100_000, 100), random_gates(100, 2000, 0)
    return [
        (
            "Build and compile 100 qutrits, 100,000 Cliffords, 100 U_v",
            best_time(lambda: compile_pbc(build(100, deep))),
            "sdim, one shot of the Cliffords",
            best_time(lambda: run_sdim(100, deep, 1)),
            1,
        ),
        (
            "100,000 shots of 100 qutrits, 2,000 Cliffords",
            best_time(lambda: simulate(build(100, shallow), 100_000)),
            "sdim",
            best_time(lambda: run_sdim(100, shallow, 100_000)),
            10,
        ),
    ]


def against_state_vectors() -> list[Race]:
    races: list[Race] = []
    cirq_seconds(random_circuit(3, 30, 2), 10)
    for n in (12, 14):
        gates = random_gates(n, 400, 20)
        circuit = build(n, gates)
        peers = {"Cirq": cirq_seconds(circuit, 1000)}
        for name in ("tnsim", "misim"):
            peers[f"MQT {name}"] = mqt_seconds(n, gates, 1000, name, 1.2 * peers["Cirq"])
        print(f"{n} qutrits: {peers}")
        peer = min(peers, key=peers.__getitem__)
        ours = best_time(partial(simulate, circuit, 1000))
        races.append(
            (f"1,000 shots of {n} qutrits, 400 Cliffords, 20 U_v", ours, peer, peers[peer], 10)
        )
    wide = best_time(partial(simulate, random_circuit(100, 10_000, 12), 1000))
    work = "1,000 shots of 100 qutrits, 10,000 Cliffords, 12 U_v"
    return [*races, (work, wide, "our 12-qutrit run", races[0][1], 1 / 2)]


def whole_processes() -> tuple[list[Race], list[str]]:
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
    races = [
        (
            "`qudit-pbc run interference.qudit`, whole process",
            ours,
            "`import qiskit_aer`",
            importing,
            1 / 2,
        ),
        (
            "Compile 1,000 qutrits, a million Cliffords, 200 U_v",
            large,
            "a tenth of the gates",
            small,
            1 / 12,
        ),
    ]
    gigabytes = kilobytes / 1e6
    memory = f"{gigabytes:.2f} GB; under 1 GB, {verdict(gigabytes < 1)}"
    return races, ["Peak memory of the process that builds and compiles the million gates", memory]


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
        f"instructions; no faster growth, {verdict(long / short <= many / few)}",
    ]


def main() -> None:
    processes, memory = whole_processes()
    races = [*against_sdim(), *against_state_vectors(), *processes]
    rows = [
        [
            work,
            seconds(ours),
            f"{peer}: {seconds(theirs)}",
            f"{times(theirs / ours)} faster"
            if ours < theirs
            else f"{times(ours / theirs)} the time",
            (f"{goal:g}× faster" if goal >= 1 else f"at most {1 / goal:g}× the time")
            + f", {verdict(theirs / ours >= goal)}",
        ]
        for work, ours, peer, theirs, goal in races
    ]
    publish("speed", ["Work", "Ours", "Peer", "Ratio", "Goal"], rows)
    deep = seconds(best_time(partial(simulate, rounds(4, 50), 1000)))
    others = [["1,000 shots of 4 qutrits, 50 rounds with measurement and reset", deep], memory]
    publish("speed-details", ["Work", "Result"], [*others, encode_growth(), *kernel_shares()])

    figure = new_figure(10, 4, layout="constrained")
    axes, places = figure.subplots(), np.arange(len(races))
    axes.barh(places - 0.2, [race[1] for race in races], 0.4, label="ours", color="#3b6fb6")
    bars = axes.barh(places + 0.2, [race[3] for race in races], 0.4, label="peer", color="#b0b0b0")
    axes.bar_label(bars, [race[2].replace("`", "") for race in races], padding=3, fontsize=8)
    axes.set_yticks(places, [race[0].replace("`", "") for race in races], fontsize=9)
    axes.set(xscale="log", xlabel="seconds", xlim=(3e-3, 30 * max(race[3] for race in races)))
    axes.invert_yaxis()
    axes.legend(loc="lower right")
    save_figure(figure, IMAGES / "speed.png")
