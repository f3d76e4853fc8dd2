"""Circuits for the tests, and checks against the dense simulator."""

import json
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path

import numpy as np

import dense
from qiskit_qudit_pbc import QuditCircuit, load, simulate

ROOT = Path(__file__).parent.parent
EXPECTED = {
    name: {tuple(map(int, key.split())): value for key, value in table.items()}
    for name, table in json.loads((ROOT / "tests/samples/expected.json").read_text()).items()
}
METHODS = ("ancilla", "ghz", "compact", "direct")


def sample(name):
    return load(ROOT / "examples" / f"{name}.qudit")


def workload(name):
    return load(ROOT / "benchmarks/circuits" / f"{name}.qudit")


def add_cliffords(circuit, rng, count):
    p, n = circuit.p, circuit.num_qudits
    for _ in range(count):
        name = rng.choice(["f", "f", "s", "x", "z", "mul", "sum", "sum", "cz", "swap"])
        qudits, power = rng.permutation(n)[:2].tolist(), int(rng.integers(1, p))
        if name in ("sum", "cz", "swap"):
            if n > 1:
                getattr(circuit, name)(*qudits, *([] if name == "swap" else [power]))
        else:
            getattr(circuit, name)(qudits[0], power)


def random_circuit(rng, p, n, t, diagonals=False, dynamic=False, ccz=False):
    """Mixed U_v, and on request general diagonals, CCZ, and mid-circuit measurement and reset."""
    circuit = QuditCircuit(n, p)
    for qudit in range(n):
        circuit.f(qudit)
    for _ in range(t):
        add_cliffords(circuit, rng, int(rng.integers(0, 3 * n + 1)))
        qudit = int(rng.integers(n))
        if diagonals and rng.random() < 0.4:
            circuit.diagonal(qudit, rng.uniform(-3, 3, p))
        elif ccz and n > 2 and rng.random() < 0.3:
            circuit.ccz(*rng.permutation(n)[:3], power=rng.integers(1, p))
        else:
            z, epsilon = rng.integers(p, size=2)
            circuit.uv(qudit, z, rng.integers(1, p), epsilon, power=rng.choice([1, 1, -1, 2]))
        if dynamic and rng.random() < 0.6:
            add_cliffords(circuit, rng, 2)
            qudit, action = int(rng.integers(n)), rng.random()
            if action < 0.7:
                record = circuit.measure(qudit)
                conditional = circuit.x_if if rng.random() < 0.5 else circuit.z_if
                conditional(rng.integers(record + 1), rng.integers(n), rng.integers(1, p))
            if action > 0.4:
                circuit.reset(qudit)
                circuit.f(qudit)
    add_cliffords(circuit, rng, 3 * n)
    for qudit in rng.integers(n, size=n) if rng.random() < 0.5 else range(n):
        circuit.measure(qudit)  # sometimes partial and repeated
    return circuit


def peaked_circuit(seed, p, n, t, **options):
    """A random circuit far from flat on its support, unlike any stabilizer circuit's output."""
    rng = np.random.default_rng([seed, p, n, t])
    for _ in range(500):
        circuit = random_circuit(rng, p, n, t, **options)
        exact = dense.distribution(circuit)
        if dense.distance(exact, dict.fromkeys(exact, 1)) > 0.15:
            return circuit, exact
    raise AssertionError("no peaked circuit found")


def random_unitary(rng, size):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return np.linalg.qr(matrix)[0]


def add_general_gate(circuit, rng, qudits, pairs=False):
    """One random gate on some of `qudits`. With `pairs`, it may be any unitary on two."""
    dims, (first, *others) = circuit.dims, rng.permutation(qudits).tolist()
    p = dims[first]
    kinds = ["unitary", "rotation", "evolve", "diagonal", "x", "f"]
    kind = rng.choice(kinds + ["control", "control", "diagonals", "sum"] * bool(others))
    if pairs and others and rng.random() < 0.3:
        circuit.unitary([first, others[0]], random_unitary(rng, p * dims[others[0]]))
    elif kind == "unitary":
        circuit.unitary(first, random_unitary(rng, p))
    elif kind == "rotation":
        rotate = getattr(circuit, rng.choice(["rx", "ry", "rz"]))
        rotate(first, rng.uniform(-4, 4), rng.permutation(p)[:2])
    elif kind == "evolve":
        matrix = random_unitary(rng, p)
        circuit.evolve(first, matrix + matrix.conj().T, rng.uniform(-2, 2))
    elif kind in ("diagonal", "diagonals"):
        own = [first, *others[: rng.integers(1, 3)]] if kind == "diagonals" else [first]
        circuit.diagonal(own, rng.uniform(-3, 3, [dims[qudit] for qudit in own]))
    elif kind == "control":
        with circuit.control(first, rng.integers(p)):
            add_general_gate(circuit, rng, others)
    else:
        getattr(circuit, kind)(first, *others[: int(kind == "sum")], power=rng.integers(1, p))


def general_circuit(seed, p, n, gates, dynamic=False, pairs=False):
    """A circuit of general gates that is far from flat, with its exact distribution.

    `p` is any dimension, or one for each qudit. With `dynamic`, it measures and resets in
    mid-circuit, and has gates that test the records.
    """
    rng = np.random.default_rng([seed, *np.atleast_1d(p), n, gates])
    for _ in range(200):
        circuit = QuditCircuit(n, p)
        circuit.f(range(n))
        for index in range(gates):
            add_general_gate(circuit, rng, range(n), pairs)
            if rng.random() < 0.1:
                circuit.barrier()
            if dynamic and index in (gates // 3, 2 * gates // 3):
                record = circuit.measure(qudit := int(rng.integers(n)))
                if rng.random() < 0.3:
                    circuit.reset(qudit)
                with circuit.if_test(record, rng.integers(circuit.dims[qudit])):
                    add_general_gate(circuit, rng, range(min(n, 2)))
                    earlier = rng.integers(record + 1)
                    with circuit.if_test(earlier, rng.integers(circuit.record_dims[earlier])):
                        add_general_gate(circuit, rng, [qudit])
        circuit.f(range(n))
        circuit.measure_all()
        exact = dense.distribution(circuit)
        if dense.distance(exact, dict.fromkeys(exact, 1)) > 0.15:
            return circuit, exact
    raise AssertionError("no peaked circuit found")


def decoded(records, readings):
    """The exact distribution that a record map makes of {readings: probability}."""
    p, result = records.p, defaultdict(float)
    outcomes, coins = records.outcomes.astype(int), records.coins.astype(int)
    tosses = np.array(list(product(range(p), repeat=coins.shape[1])), dtype=int) @ coins.T
    for values, weight in readings.items():
        for row in (records.offset + outcomes @ np.array(values, dtype=int) + tosses) % p:
            result[tuple(row.tolist())] += weight / len(tosses)
    return dict(result)


def sampled_records(adaptive, shots=4000):
    """Counts from the exact simulator, for a `ghz` circuit too wide for the dense one."""
    plain = QuditCircuit(adaptive.num_qudits, adaptive.p)
    for operation in adaptive:
        plain.append(operation)
    readings = simulate(plain, shots, seed=1).samples
    return Counter(map(tuple, adaptive.records.sample(readings, np.random.default_rng(1)).tolist()))


def assert_same(actual, exact):
    assert abs(sum(actual.values()) - 1) < 1e-8
    assert dense.distance(actual, exact) < 1e-8


def assert_sampled_from(counts, exact):
    """No impossible outcome, and a distance that sampling noise exceeds once in a million."""
    shots = sum(counts.values())
    assert {key for key in counts if exact.get(key, 0) < 1e-12} == set()
    noise = sum(np.sqrt(q * abs(1 - q) / shots) for q in exact.values()) / 2
    assert dense.distance(counts, exact) < noise + np.sqrt(7 / shots)


def every_angle(p, x, y):
    """A measured circuit with x and y, numbers or parameters, in each place that takes one."""
    circuit = QuditCircuit(2, p)
    circuit.f(0)
    circuit.rx(1, x, levels=(0, 2))
    circuit.diagonal(0, [0, y, 2 * y, *[0] * (p - 3)])
    circuit.sum(0, 1)
    with circuit.control(1, 2):
        circuit.rz(0, x * y)
    circuit.evolve(0, np.ones((p, p)) / p, y - x)
    circuit.f(0, -1)
    with circuit.if_test(circuit.measure(0), 1):
        circuit.ry(1, x + x)
    circuit.measure(1)
    return circuit


def assert_identical(a, b):
    """`==`, and the same barriers, which that overlooks."""
    assert a == b
    ours, theirs = ([op.name == "barrier" and op for op in circuit] for circuit in (a, b))
    assert ours == theirs
