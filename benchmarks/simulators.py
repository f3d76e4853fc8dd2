"""State vectors, gradients and matrix-product states beside the best peers, on one core.

TensorCircuit-NG runs in the Python that QUDIT_PBC_JAX_PYTHON names, by default this one. Name some
of states, gradients, chains and correlators on the command line to run only those.
"""

from __future__ import annotations

import importlib
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.circuit import ParameterVector
from scipy.linalg import expm
from scipy.stats import unitary_group

from engine_choice import PAGE, cpu_time
from families import bonds
from qiskit_qudit_pbc import MPS, Observable, QuditCircuit, expectation, gradient, statevector
from report import publish, seconds, times
from simulator_peers import cirq_circuit

spin = Observable.spin
MOST_SPAN = 7  # qutrits from one end of a gate to the other, on which tnsim builds a matrix
best = partial(cpu_time, repeats=5, budget=0.5)


def correlator(axes: str, a: int, b: int) -> Observable:
    first, *others = (spin(axis, a) @ spin(axis, b) for axis in axes)
    return sum(others, first)


BOND = correlator("xyz", 0, 1).to_matrix()


def random_gates(n: int, on_neighbours: bool) -> QuditCircuit:
    """Eight layers of random two-qutrit gates."""
    rng, circuit = np.random.default_rng(0), QuditCircuit(n)
    for layer in range(8):
        order = list(range(layer % 2, n)) if on_neighbours else rng.permutation(n).tolist()
        for pair in zip(order[::2], order[1::2], strict=False):
            circuit.unitary(sorted(pair), unitary_group.rvs(9, random_state=rng))
    return circuit


def on_jax(*cases: dict[str, Any]) -> list[dict[str, float]]:
    python = os.environ.get("QUDIT_PBC_JAX_PYTHON", sys.executable)
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, f"{number}.npz")) for number in range(len(cases))]
        for path, arrays in zip(paths, cases, strict=True):
            np.savez(path, **arrays)
        command = [python, str(Path(__file__).with_name("jax_peer.py")), *paths]
        return list(json.loads(subprocess.check_output(command).splitlines()[-1]))


def jax_arrays(circuit: QuditCircuit, on_neighbours: bool) -> dict[str, Any]:
    """A greedy order of contraction suits a chain, and the gates' own suits random pairs."""
    return {
        "qudits": circuit.num_qudits,
        "pairs": [operation.qudits for operation in circuit],
        "gates": [np.array(operation.params[0]) for operation in circuit],
        "contractor": "greedy" if on_neighbours else "plain",
    }


def tnsim_seconds(circuit: QuditCircuit, state: Any) -> float:
    from mqt.qudits.quantum_circuit import QuantumCircuit
    from mqt.qudits.simulation import MQTQuditProvider

    if max(op.qudits[1] - op.qudits[0] for op in circuit) >= MOST_SPAN:
        return np.inf
    theirs = QuantumCircuit(circuit.num_qudits, list(circuit.dims), 0)
    for operation in circuit:
        theirs.cu_two(list(operation.qudits), np.array(operation.params[0]))
    execute = partial(MQTQuditProvider().get_backend("tnsim").execute, theirs)
    assert np.allclose(np.asarray(execute()).ravel(), state)
    return best(execute)


def quimb_seconds(circuit: QuditCircuit, state: Any) -> float:
    """The contraction of the whole network, along a path that cotengra has found beforehand."""
    quimb, cotengra = importlib.import_module("quimb.tensor"), importlib.import_module("cotengra")
    network = quimb.MPS_product_state([np.eye(3, dtype=complex)[0]] * circuit.num_qudits).squeeze()
    for operation in circuit:
        network.gate_(np.array(operation.params[0]), operation.qudits, contract=False)
    search = cotengra.RandomGreedyOptimizer(max_repeats=128, seed=0, parallel=False)
    tree = network.contraction_tree(search, output_inds=network.site_inds)
    tree.subtree_reconfigure_()
    contract = partial(network.contract, all, output_inds=network.site_inds, optimize=tree)
    assert np.allclose(contract().data.ravel(), state)
    return best(lambda: contract().data.ravel())


def cirq_seconds(circuit: QuditCircuit) -> float:
    import cirq

    theirs = cirq.Circuit(list(cirq_circuit(circuit).all_operations())[:-1])  # no measurement
    return cpu_time(partial(cirq.Simulator().simulate, theirs), repeats=1)


def states() -> None:
    square = np.ones((600, 600), dtype=complex)
    flops, rows = 8 * 600**3 / best(lambda: square @ square), []
    kinds = list(product((12, 14), (True, False)))
    found = on_jax(*(jax_arrays(random_gates(n, near), near) for n, near in kinds))
    for (n, on_neighbours), jax in zip(kinds, found, strict=True):
        circuit = random_gates(n, on_neighbours)
        state, ours = statevector(circuit), best(partial(statevector, circuit))
        assert np.isclose(jax["weight"], abs(state[1]) ** 2, atol=0)
        peers = [jax["later"], tnsim_seconds(circuit, state), quimb_seconds(circuit, state)]
        peers.append(cirq_seconds(circuit))
        name = f"{n} qutrits, {'neighbours' if on_neighbours else 'random pairs'}"
        cells = [seconds(own) if own < np.inf else "not run" for own in (ours, *peers)]
        limit = 8 * 9 * 3**n * len(circuit) / flops
        rows.append([name, *cells, times(min(peers) / ours), times(ours / limit)])
    header = ["Circuit", "Ours", "TensorCircuit-NG", "tnsim", "quimb", "Cirq"]
    publish("random-gates", [*header, "Best peer / ours", "Ours / FLOP limit"], rows, PAGE)


def ansatz(n: int, layers: int) -> tuple[QuditCircuit, Observable]:
    """Each layer rotates every spin and evolves every bond, each by an angle of its own."""
    circuit, angles = QuditCircuit(n), iter(ParameterVector("angle", layers * (2 * n - 1)))
    for _ in range(layers):
        for qudit in range(n):
            circuit.ry(qudit, next(angles), levels=(0, 2))
        for pair in bonds(n):
            circuit.evolve(pair, BOND, next(angles))
    return circuit, Observable([(1, {pair: BOND}) for pair in bonds(n)])


def gradients() -> None:
    rows: list[list[str]] = []
    for n, layers in ((8, 3), (8, 34), (11, 3), (10, 26)):
        circuit, energy = ansatz(n, layers)
        angles = np.random.default_rng(0).normal(size=len(circuit.parameters))
        one = best(partial(expectation, circuit, energy, "exact", parameter_values=angles))
        ours = best(partial(gradient, circuit, energy, angles))
        name, peer = f"{n} qutrits, {len(angles)} angles", ""
        if not rows:
            arrays = {"qudits": n, "pairs": bonds(n), "bond": BOND, "angles": angles}
            (jax,) = on_jax(arrays | {"contractor": "greedy"})
            assert np.isclose(jax["slope"], gradient(circuit, energy, angles)[1][0])
            peer = f"{seconds(jax['later'])}, after {seconds(jax['first'])} of compiling"
        rows.append([name, seconds(one), seconds(ours), times(ours / one), peer])
    publish("gradients", ["Circuit", "Energy", "Gradient", "Ratio", "TensorCircuit-NG"], rows, PAGE)


def quench(n: int) -> QuditCircuit:
    """Ten Trotter steps of 0.1 of the Heisenberg chain, from the Néel state."""
    circuit = QuditCircuit(n)
    circuit.x(range(1, n, 2), 2)
    for _ in range(10):
        for pair in bonds(n):
            circuit.evolve(pair, BOND, 0.1)
    return circuit


def quench_by_hand(n: int, max_bond: int) -> float:
    """The staggered magnetisation after `quench`, with quimb's state kept in canonical form."""
    quimb, levels = importlib.import_module("quimb.tensor"), np.eye(3, dtype=complex)
    state = quimb.MPS_product_state([levels[2 * (site % 2)] for site in range(n)])
    gate, centre = expm(-0.1j * BOND), {"cur_orthog": (0, 0)}
    for _ in range(10):
        for pair in bonds(n):
            state.gate_with_auto_swap_(gate, pair, info=centre, max_bond=max_bond, cutoff=1e-10)
    terms = {(site,): (-1) ** site / n * np.diag([1, 0, -1]) for site in range(n)}
    return float(state.compute_local_expectation_canonical(terms, info=centre, inplace=True).real)


def chains() -> None:
    rows = []
    quench_by_hand(6, 4)  # quimb loads its kernels
    for n in (30, 100):
        staggered = Observable([((-1) ** q / n, {q: np.diag([1, 0, -1])}) for q in range(n)])
        circuit, start = quench(n), time.process_time()
        found = expectation(circuit, staggered, MPS(max_bond=32))
        ours, start = time.process_time() - start, time.process_time()
        value, theirs = quench_by_hand(n, 32), time.process_time() - start
        difference, lost = abs(found.value - value), found.truncation_error
        cells = [seconds(ours), seconds(theirs), times(ours / theirs)]
        rows.append([f"{n} spins", *cells, f"{difference:.0e}", f"{lost:.1e}"])
    header = ["Chain", "Ours", "quimb by hand", "Ratio", "Difference in value", "Truncation error"]
    publish("chains", header, rows, PAGE)


def correlators() -> None:
    circuit, rows = quench(12), []
    one = best(partial(statevector, circuit))
    for name, axes in (("S_z S_z", "z"), ("S · S", "xyz")):
        terms = [correlator(axes, a, b) for a in range(12) for b in range(a)]
        ours = best(partial(expectation, circuit, terms, "exact"))
        rows.append([name, seconds(ours), times(ours / one)])
    publish("correlators", ["66 correlators of 12 spins", "Time", "Over `statevector`"], rows, PAGE)


def main(names: list[str] | None = None) -> None:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        for part in (states, gradients, chains, correlators):
            if not names or part.__name__ in names:
                part()
    finally:
        os.sched_setaffinity(0, cores)


if __name__ == "__main__":
    main(sys.argv[1:])
