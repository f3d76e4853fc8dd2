"""The example files of general gates: what they mean, and what `qudit-pbc run` makes of them."""

import json
from itertools import product

import numpy as np
import pytest
from mqt.qudits.quantum_circuit import QuantumCircuit
from typer.testing import CliRunner

import dense
from circuits import ROOT, assert_same, assert_sampled_from
from qiskit_qudit_pbc import load
from qiskit_qudit_pbc.cli.app import app

PAIRS = list(product(range(3), repeat=2))


def chances(state):
    return {key: abs(state[key]) ** 2 for key in np.ndindex(state.shape)}


def grover():
    found = np.sin(5 * np.arcsin(1 / 3)) ** 2
    return {pair: found if pair == (1, 2) else (1 - found) / 8 for pair in PAIRS}


def qaoa():
    a, b, c = np.indices((3, 3, 3))
    state = np.exp(-1.33j * np.sum([a == b, b == c, a == c], axis=0)) / 27**0.5
    for levels, qudit in product([(0, 1), (1, 2), (0, 2)], range(3)):
        state = dense.apply(state, 3, "rx", (qudit,), 1, (-0.52, *levels))
    return chances(state)


def toffoli():
    return {(a, b, int(a == b == 2)): 1 / 9 for a, b in PAIRS}


def injection():
    return {(m, j): (1 + 2 * np.cos(2 * np.pi * (1 / 9 - j / 3))) ** 2 / 27 for m, j in PAIRS}


def before_compiling():
    circuit = QuantumCircuit(2, [3, 3], 0)
    gates = circuit.h(0), circuit.r(1, [0, 2, 1.1, 0.4]), circuit.cx([0, 1]), circuit.h(0)
    matrix = np.linalg.multi_dot([gate.to_matrix(identities=2) for gate in reversed(gates)])
    return chances(matrix[:, 0].reshape(3, 3))


EXAMPLES = {
    "grover.qudit": grover,
    "qaoa.qudit": qaoa,
    "toffoli.qudit": toffoli,
    "injection.qudit": injection,
    "mqt_compiled.qasm": before_compiling,
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_means_what_it_says(name):
    assert_same(dense.distribution(load(ROOT / "examples" / name)), EXAMPLES[name]())


@pytest.mark.parametrize(
    ("name", "method"),
    # Aer takes seconds over the method "ancilla", which "auto" may choose for the larger ones.
    [*product(EXAMPLES, ["direct"]), ("grover.qudit", "compact"), ("injection.qudit", "auto")],
)
def test_an_example_runs_on_aer(name, method):
    arguments = ["run", str(ROOT / "examples" / name), "--shots", "4000", "--seed", "1", "--json"]
    result = CliRunner().invoke(app, [*arguments, "--method", method], catch_exceptions=False)
    counts = json.loads(result.stdout)["counts"]
    samples = {tuple(map(int, key.split())): count for key, count in counts.items()}
    assert_sampled_from(samples, EXAMPLES[name]())
