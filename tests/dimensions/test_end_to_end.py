"""Circuits of any dimensions, through every call that runs one, against the dense simulator."""

import json
from collections import Counter
from functools import cache

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import SamplerV2
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager
from typer.testing import CliRunner

import dense
from circuits import assert_same, assert_sampled_from, general_circuit
from qiskit_qudit_pbc import (
    QuditCircuit,
    QuditPBCError,
    decode,
    encode,
    loads,
    probabilities,
    retrieve,
    run,
    statevector,
)
from qiskit_qudit_pbc.cli.app import app
from qubit_dense import record_distribution

pytestmark = pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
slow = pytest.mark.slow
UNIFORM = [(2, 2, 2), (3, 3), (4, 4), (5, 5), (6, 6), (7, 7), (8, 8), (9, 9)]
MIXED = [(2, 3, 2), (4, 3), (3, 2, 5), (6, 2, 4), (9, 2), (7, 8)]
QUICK = [(2, 3, 2)]
EVERY = pytest.mark.parametrize("dims", UNIFORM + MIXED, ids=str)
SOME_SLOW = pytest.mark.parametrize(
    "dims",
    [pytest.param(own, marks=[] if own in QUICK else slow) for own in UNIFORM + MIXED],
    ids=str,
)
COUPLINGS = {"line": CouplingMap.from_line(12), "heavy hexagon": CouplingMap.from_heavy_hex(3)}


@cache
def peaked(dims, dynamic=False):
    """Any unitary on two qudits is among its gates where that has at most 16 rows."""
    pairs = np.prod(sorted(dims)[-2:]) <= 16
    return general_circuit(0, dims, len(dims), 8, dynamic, pairs)


@cache
def chip(shape):
    coupling = COUPLINGS[shape]
    options = {"coupling_map": coupling, "control_flow": True, "noise_info": False}
    return GenericBackendV2(coupling.size(), ["cz", "rz", "sx", "x"], **options)


@EVERY
@pytest.mark.parametrize("dynamic", [False, True])
def test_on_the_exact_simulator(dims, dynamic):
    circuit, exact = peaked(dims, dynamic)
    assert_same(probabilities(circuit), exact)
    result = run(circuit, "exact", 4000, seed=1)
    assert_sampled_from(result.counts, exact)
    assert result.dims == circuit.record_dims
    if not dynamic:
        gates = circuit.without_final_measurements()
        assert np.allclose(statevector(gates), dense.unitary(gates)[:, 0])


@SOME_SLOW
@pytest.mark.parametrize("dynamic", [False, True])
def test_on_aer(dims, dynamic):
    circuit, exact = peaked(dims, dynamic)
    assert_same(record_distribution(encode(circuit, "direct")), exact)
    result = run(circuit, shots=20 if dynamic else 4000, seed=1)  # Aer runs those one by one
    assert_sampled_from(result.counts, exact)
    assert (result.discarded, result.dims) == (0, circuit.record_dims)


@SOME_SLOW
@pytest.mark.parametrize("shape", COUPLINGS)
def test_routed_on_a_chip(dims, shape):
    circuit, exact = peaked(dims)
    assert_sampled_from(run(circuit, chip(shape), 4000, seed=1).counts, exact)


def test_feed_forward_on_a_line():
    circuit, exact = peaked((2, 3, 2), dynamic=True)
    assert_sampled_from(run(circuit, chip("line"), 400, seed=1).counts, exact)


@SOME_SLOW
def test_through_the_pass_manager(dims):
    (circuit, exact), backend = peaked(dims), chip("heavy hexagon")
    isa = generate_qudit_pbc_pass_manager(backend, method="direct").run(circuit.to_qiskit())
    for item in isa.data:
        qubits = tuple(isa.find_bit(qubit).index for qubit in item.qubits)
        assert item.name == "barrier" or backend.target.instruction_supported(item.name, qubits)
    result = decode(isa, SamplerV2(seed=1).run([isa], shots=2000).result()[0])
    assert_sampled_from(result.counts, exact)


def invoke(*arguments, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.parametrize("dims", [(4, 4), (2, 3, 2)], ids=str)
def test_on_the_command_line(dims, tmp_path):
    (circuit, exact), path = peaked(dims), tmp_path / "circuit.qudit"
    circuit.save(path)
    job, shots = tmp_path / "job.json", tmp_path / "shots.csv"
    for options in (["--backend", "exact"], ["--job-file", job]):
        printed = invoke("run", path, *options, "--seed", 1, "--json", "--csv", shots).stdout
        counts = {tuple(map(int, k.split())): n for k, n in json.loads(printed)["counts"].items()}
        assert_sampled_from(counts, exact)
        assert Counter(map(tuple, np.loadtxt(shots, int, delimiter=",", skiprows=1))) == counts
    assert retrieve(job).result().counts == counts
    assert "direct" in invoke("resources", path).stdout
    assert "OPENQASM 3" in invoke("compile", path, "--method", "direct").stdout
    assert invoke("draw", path).stdout.strip() == str(circuit.draw()).strip()
    for command in (["trace"], ["compile", "--format", "pbc"], ["estimate", "--outcome", "0=1"]):
        assert "odd prime" in invoke(command[0], path, *command[1:], status=2).stderr


@pytest.mark.parametrize("method", ["ancilla", "ghz", "compact"])
@pytest.mark.parametrize("dims", [(4, 4), (3, 5)], ids=str)
def test_pauli_based_methods_say_what_they_need(dims, method):
    circuit = QuditCircuit(2, dims)
    circuit.measure_all()
    with pytest.raises(QuditPBCError, match=r"odd prime.*direct"):
        run(circuit, method=method)


def test_invalid_codewords_are_discarded_only_where_a_dimension_leaves_some():
    noisy = GenericBackendV2(6, seed=1)
    for gate in noisy.target["measure"].values():
        gate.error = 0.2
    found = {}
    for dims in ("2 4", "2 3", "6 2"):
        circuit = loads(f"DIMENSION {dims}\nF 0 1\nM 0 1")
        result = run(circuit, noisy, 2000, seed=1)
        assert set(result.counts) == set(np.ndindex(circuit.dims))
        found[dims] = result.discarded / 2000
    # A uniform qutrit reads 11 with the chance (0.2² + 2 · 0.2 · 0.8) / 3, and likewise for six.
    assert found == pytest.approx({"2 4": 0, "2 3": 0.12, "6 2": 0.12}, abs=0.025)
    assert found["2 4"] == 0
