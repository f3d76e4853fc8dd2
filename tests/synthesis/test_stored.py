"""The data files, read without the package, and the search that makes them."""

import json
import os
import subprocess
import sys
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

import dense


def entries(kind):
    file = resources.files("qiskit_qudit_pbc.synthesis") / "data" / f"{kind}.json"
    found = json.loads(file.read_text())["entries"]
    return [pytest.param(entry, id=f"{entry['p']}-{entry['goal']}") for entry in found]


def on_levels(entry):
    p = entry["p"]
    qc = QuantumCircuit((p - 1).bit_length(), global_phase=entry["global_phase"])
    opening, closing = ([("cx", pair, ()) for pair in entry[key]] for key in ("opening", "closing"))
    for name, qubits, angles in opening + entry["gates"] + closing[::-1]:
        getattr(qc, name)(*angles, *qubits)
    assert qc.count_ops()["cx"] == entry["cx_count"]
    return Operator(qc).data[:p, :p]


@pytest.mark.parametrize("entry", entries("transforms"))
def test_a_transform_is_f_between_phases(entry):
    p, matrix = entry["p"], on_levels(entry)
    f = dense.matrix("f", p)
    if entry["goal"] == "f":
        assert np.abs(matrix - f).max() < 1e-12
    phases = np.angle(matrix)
    plain = matrix * np.exp(-1j * (phases[:1] + phases[:, :1] - phases[0, 0]))
    errors = [np.abs(plain - f @ dense.matrix("mul", p, 1, (c,))).max() for c in range(1, p)]
    assert min(errors) < 1e-12


@pytest.mark.parametrize("entry", entries("permutations"))
def test_a_permutation_is_the_one_it_is_named_for(entry):
    p, matrix = entry["p"], on_levels(entry)
    _, factor, shift, *free = entry["goal"].split("-")
    expected = dense.matrix("x", p, int(shift)) @ dense.matrix("mul", p, 1, (int(factor),))
    assert np.abs((np.abs(matrix) if free else matrix) - expected).max() < 1e-12


SEARCH = """
import numpy as np
import dense
import find_gate_circuits
from gate_search import goals, layouts, networks

rng = np.random.default_rng(0)
weights = min(networks.sparse_weights([range(3)] * 2, rng), key=len)
assert len(networks.shortest_network(4, list(weights), 8, 20, rng)) <= 8
for a in range(3):
    for b in range(3):
        total = sum(w * (((a + 4 * b) & parity).bit_count() % 2) for parity, w in weights.items())
        assert total % 3 == a * b % 3
target, _, _ = goals.Goal("transforms", "f", 3, (dense.matrix("f", 3),), 2).draw(rng)
found = layouts.anneal(target, 2, 20, rng).template()
assert found.cx_count == 2
assert np.abs(found.on_levels(3) - dense.matrix("f", 3)).max() < 1e-10
"""


def test_the_search_finds_the_qutrit_circuits():
    root = Path(__file__).parents[2]
    path = os.pathsep.join(str(root / folder) for folder in ("scripts", "tests"))
    # Compiling would take longer than these small searches do.
    env = {**os.environ, "PYTHONPATH": path, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", SEARCH], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
