"""What shortening runs of U_v and ladders save, and what the search costs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from qiskit_qudit_pbc import LimitError, QuditCircuit, compile_pbc, magic_count
from qiskit_qudit_pbc.algebra import cubes
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.hybrid.tasks import exact_sampler
from qiskit_qudit_pbc.pbc.optimize import merge_rotations, minimize_magic
from qiskit_qudit_pbc.pbc.program import static_program
from qiskit_qudit_pbc.pbc.rotations import RotationCircuit, to_rotations
from qiskit_qudit_pbc.selection.choice import ALL_PAIRS, choose
from report import publish, seconds, times
from workloads import ROOT, random_circuit

PAGE = ROOT / "docs" / "magic-count.md"
PRIMES = (3, 5, 7)
SEEDS = 20
LONGEST_SIMULATION = 2.0  # seconds, by the simulator's own estimate


def cpu_time(work: Callable[[], Any], repeats: int = 2) -> float:
    """The least processor time, with nothing remembered from an earlier search."""
    spent = []
    for _ in range(repeats):
        cubes._shorter.cache_clear()
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent)


def controlled_x(circuit: QuditCircuit, levels: dict[int, int], target: int) -> None:
    with ExitStack() as stack:
        for qudit, level in levels.items():
            stack.enter_context(circuit.control(qudit, level))
        circuit.x(target)


def add_run(circuit: QuditCircuit, count: int, qudits: Any, rng: np.random.Generator) -> None:
    """U_v among random SUM gates."""
    for _ in range(count):
        for _ in range(3):
            circuit.sum(*rng.choice(qudits, 2, replace=False))
        circuit.uv(rng.choice(qudits))


def interfered(n: int, p: int, add: Callable[[QuditCircuit], Any]) -> QuditCircuit:
    circuit = QuditCircuit(n, p)
    circuit.f(range(n))
    add(circuit)
    circuit.f(range(n), -1)
    circuit.measure_all()
    return circuit


def ccz_gates(triples: Sequence[tuple[int, ...]], p: int) -> QuditCircuit:
    def add(circuit: QuditCircuit) -> None:
        for triple in triples:
            circuit.ccz(*triple)

    return interfered(int(np.max(triples)) + 1, p, add)


def random_run(n: int, count: int, p: int, seed: int) -> QuditCircuit:
    rng = np.random.default_rng([n, count, p, seed])
    return interfered(n, p, partial(add_run, count=count, qudits=n, rng=rng))


def adder(p: int, digits: int = 2) -> QuditCircuit:
    """A ripple-carry adder in base p, on a superposition of all pairs of numbers."""
    circuit = QuditCircuit(3 * digits, p)
    for digit in range(digits):
        a, b, carry = range(3 * digit, 3 * digit + 3)
        circuit.f([a, b])
        for first, second in product(range(p), repeat=2):
            if first + second >= p:
                controlled_x(circuit, {a: first, b: second}, carry)
        circuit.sum(a, b)
        if digit:
            controlled_x(circuit, {a - 1: 1, b: p - 1}, carry)
            circuit.sum(a - 1, b)
    circuit.measure_all()
    return circuit


def multiplier(p: int, size: int = 3) -> QuditCircuit:
    """The product of two polynomials over F_p mod x^size − x − 1, term by term."""
    circuit = QuditCircuit(3 * size, p)
    circuit.f(range(3 * size))
    for i, j in product(range(size), repeat=2):
        for power in [i + j] if i + j < size else [i + j - size, i + j - size + 1]:
            circuit.ccz(i, size + j, 2 * size + power)
    circuit.f(range(2 * size, 3 * size), -1)
    circuit.measure_all()
    return circuit


def hidden_shift(p: int, half: int = 5, terms: int = 8) -> QuditCircuit:
    """One query of the bent function x·y + g(y), where g is a sum of products of three levels."""
    rng, circuit = np.random.default_rng(p), QuditCircuit(2 * half, p)
    triples = [rng.choice(half, 3, replace=False) for _ in range(terms)]
    shift = rng.integers(p, size=2 * half)
    circuit.f(range(2 * half))
    for offset, sign in ((half, 1), (0, -1)):
        for qudit in range(2 * half * (sign > 0)):
            circuit.x(qudit, -shift[qudit])
        for qudit in range(half):
            circuit.cz(qudit, half + qudit)
        for triple in triples:
            circuit.ccz(*(triple + offset))
        for qudit in range(2 * half * (sign > 0)):
            circuit.x(qudit, shift[qudit])
        circuit.f(range(2 * half), sign)
    circuit.measure_all()
    return circuit


def grover(p: int, size: int = 5) -> QuditCircuit:
    """One round on `size` qudits. Both reflections kick the phase ω back from the last qudit."""
    circuit = QuditCircuit(size + 1, p)
    circuit.x(size)
    circuit.f(range(size + 1))
    controlled_x(circuit, {qudit: qudit % p for qudit in range(size)}, size)
    circuit.f(range(size), -1)
    controlled_x(circuit, dict.fromkeys(range(size), 0), size)
    circuit.f(range(size))
    circuit.measure(range(size))
    return circuit


def many_controls(count: int, p: int) -> QuditCircuit:
    circuit = QuditCircuit(count + 1, p)
    controlled_x(circuit, dict.fromkeys(range(count), 1), count)
    return circuit


def tested_paulis(p: int) -> QuditCircuit:
    circuit = QuditCircuit(51, p)
    circuit.f(50)
    with circuit.if_test(circuit.measure(50), 1):
        circuit.x(range(50))
    circuit.measure(range(50))
    return circuit


def span(values: Sequence[int]) -> str:
    return f"{min(values)}" if min(values) == max(values) else f"{min(values)}–{max(values)}"


def by_kind(circuit: QuditCircuit) -> str:
    count = magic_count(circuit)
    return f"{count.uv}" + f" + {count.other} other" * bool(count.other)


def identity_rows() -> Iterator[list[str]]:
    shared, eight = (
        [(0, 1, target) for target in range(2, 7)],
        list(product((0, 1), (2, 3), (4, 5))),
    )
    families: dict[str, Callable[[int], list[QuditCircuit]]] = {
        "One CCZ": lambda p: [ccz_gates([(0, 1, 2)], p)],
        "Five CCZ that share two controls": lambda p: [ccz_gates(shared, p)],
        "(a + b)(c + d)(e + f) as eight CCZ": lambda p: [ccz_gates(eight, p)],
        f"100 U_v among SUM gates on 4 qudits, {SEEDS} circuits": lambda p: [
            random_run(4, 100, p, seed) for seed in range(SEEDS)
        ],
        "300 on 8 qudits, 3 circuits": lambda p: [random_run(8, 300, p, k) for k in range(3)],
        "1,000 on 20 qudits": lambda p: [random_run(20, 1000, p, 0)],
    }
    for name, build in families.items():
        cells = []
        for circuits in map(build, PRIMES):
            merged = [merge_rotations(to_rotations(circuit)).num_rotations for circuit in circuits]
            fewest = [magic_count(circuit).uv for circuit in circuits]
            cells.append(f"{span(merged)} → {span(fewest)}")
        yield [name, *cells]


def condition_rows() -> Iterator[list[str]]:
    for count in (1, 2, 3, 5, 50):
        name = f"X with {count} control{'s' * (count > 1)}"
        yield [name, *(by_kind(many_controls(count, p)) for p in PRIMES)]
    yield ["X on 50 qudits under one test", *(by_kind(tested_paulis(p)) for p in PRIMES)]


def gates(circuit: QuditCircuit, shortened: bool) -> float:
    compiler = Compiler(circuit)
    if not shortened:
        compiler.rotations = compiler.merged
    return choose(compiler, ALL_PAIRS, "compact").gates


def simulation(rotations: RotationCircuit) -> str:
    def sample() -> None:
        exact_sampler(rotations).sample(1000, np.random.default_rng(0))

    try:
        quick = exact_sampler(rotations).seconds_for(1000) < LONGEST_SIMULATION
    except LimitError:
        quick = False
    return seconds(cpu_time(sample)) if quick else "—"


def algorithm_rows() -> Iterator[list[Any]]:
    builders: dict[str, Callable[[int], QuditCircuit]] = {
        "Ripple-carry adder, 2 digits": adder,
        "Multiplier of 3 × 3 terms over F_p": multiplier,
        "Hidden shift, 10 qudits, 16 CCZ": hidden_shift,
        "Grover, 5 controls": grover,
        "100 U_v on 4 qudits": lambda p: random_run(4, 100, p, 0),
    }
    for (name, build), p in product(builders.items(), PRIMES):
        circuit = build(p)
        plain = to_rotations(circuit)
        merged = merge_rotations(plain)
        fewest = minimize_magic(plain, merged)
        yield [
            name if p == PRIMES[0] else "",
            p,
            plain.num_rotations,
            f"{merged.num_rotations} → {by_kind(circuit)}",
            f"{gates(circuit, False):,} → {gates(circuit, True):,}",
            f"{simulation(merged)} → {simulation(fewest)}",
        ]


def runs(count: int, size: int, width: int, p: int, seed: int = 0) -> QuditCircuit:
    """Runs of `size` U_v on `width` of 50 qudits, each ended by Fourier gates."""
    rng, circuit = np.random.default_rng([p, seed]), QuditCircuit(50, p)
    circuit.f(range(50))
    for _ in range(count):
        qudits = rng.choice(50, width, replace=False)
        add_run(circuit, size, qudits, rng)
        circuit.f(qudits)
    circuit.measure_all()
    return circuit


def compile_merged(circuit: QuditCircuit) -> None:
    """`compile_pbc` without the search for shorter runs."""
    static_program(merge_rotations(to_rotations(circuit)), low_weight=True)


def time_rows() -> Iterator[list[str]]:
    for p in PRIMES:
        circuits = {
            "among 10,000 Clifford gates": random_circuit(50, 10_000, 1000, p=p),
            "in one run": runs(1, 1000, 50, p),
            "in 40 runs, each on 4 qudits": runs(40, 25, 4, p),
        }
        for name, circuit in circuits.items():
            full, merged = (cpu_time(partial(f, circuit), 1) for f in (compile_pbc, compile_merged))
            work = f"1,000 U_v {name}, p = {p}"
            yield [work, seconds(full), "merging alone", seconds(merged), times(full / merged)]
        long = cpu_time(partial(magic_count, runs(100, 25, 4, p)), 1)
        short = sum(cpu_time(partial(magic_count, runs(10, 25, 4, p, k)), 1) for k in range(5)) / 5
        work = f"`magic_count` of 100 such runs, p = {p}"
        yield [work, seconds(long), "10 runs, on average", seconds(short), times(long / short)]


def main() -> None:
    primes = [f"p = {p}" for p in PRIMES]
    publish("magic-runs", ["Circuit", *primes], list(identity_rows()), PAGE)
    publish("magic-conditions", ["Gate", *primes], list(condition_rows()), PAGE)
    header = ["Circuit", "p", "Unoptimised", "Magic qudits", "CX gates", "1,000 shots"]
    publish("magic-algorithms", header, list(algorithm_rows()), PAGE)
    publish("magic-time", ["Work", "Time", "Beside", "Its time", "Ratio"], list(time_rows()), PAGE)
