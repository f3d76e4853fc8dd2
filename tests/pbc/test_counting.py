"""`magic_count`, a program as a circuit, and what needs one odd prime."""

from contextlib import ExitStack

import numpy as np
import pytest

import dense
from circuits import assert_same, decoded, peaked_circuit, sample
from qiskit_qudit_pbc import (
    LimitError,
    Pauli,
    QuditCircuit,
    QuditPBCError,
    Stepwise,
    compile_pbc,
    estimate_cost,
    ghz_state,
    limits,
)
from qiskit_qudit_pbc.magic import magic_decomposition, magic_state
from qiskit_qudit_pbc.pbc import MagicCount, magic_count
from qiskit_qudit_pbc.pbc.program import program_rows
from qiskit_qudit_pbc.pbc.sources import has_only_uv_magic


@pytest.mark.parametrize("p", [3, 5, 7])
def test_without_measurements_the_whole_unitary_counts(p):
    circuit = QuditCircuit(4, p)
    circuit.ccz(0, 1, 2)
    assert magic_count(circuit) == MagicCount(uv=4, other=0, depth=1)
    circuit.f(0)
    circuit.diagonal(0, np.arange(p) ** 0.5)
    circuit.f(0)
    circuit.uv(0, 1, 2, 1)
    circuit.uv(3)
    circuit.uv(3, power=-1)
    assert magic_count(circuit) == MagicCount(uv=5, other=1, depth=3)
    assert magic_count(circuit, optimize=False).uv == (10 if p == 3 else 7)
    circuit.measure(1)
    assert magic_count(circuit) == MagicCount(0, 0, 0)  # qudit 1 stays in |0⟩


def test_with_measurements_it_is_the_programs_count():
    for seed in range(4):
        circuit, _ = peaked_circuit(seed, 3, 3, 8, diagonals=True, dynamic=seed % 2, ccz=True)
        count = magic_count(circuit)
        assert count.uv + count.other == compile_pbc(circuit).num_magic >= count.depth > 0
    assert magic_count(QuditCircuit(2)) == MagicCount(0, 0, 0)


def controlled_x(controls, times=1):
    circuit = QuditCircuit(controls + 1)
    for _ in range(times):
        with ExitStack() as stack:
            for qudit in range(controls):
                stack.enter_context(circuit.control(qudit, 2))
            circuit.x(controls)
        circuit.f(0)
    return circuit


def test_five_controls_take_at_most_43_uv():
    count = magic_count(controlled_x(5))
    assert (count.uv <= 43, count.other) == (True, 0)
    assert magic_count(controlled_x(2)).other == 0
    assert magic_count(controlled_x(1)) == MagicCount(3, 0, 1)


def test_noise_is_refused():
    circuit = controlled_x(1)
    circuit.depolarize(0, 0.1)
    with pytest.raises(QuditPBCError, match="without_noise"):
        magic_count(circuit)


def test_a_refusal_for_memory_names_the_operations(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 1 << 20)
    circuit = controlled_x(20, times=10)
    circuit.uv(0)
    circuit.uv(1, power=9)
    circuit.measure(0)
    named = r"from 10 X with 20 controls \(from operation 0\) and 1 UV \(operation 20\)\. Use"
    with pytest.raises(LimitError, match=named):
        compile_pbc(circuit)
    assert not has_only_uv_magic(circuit)
    assert has_only_uv_magic(sample("multiply"))


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(("p", "n", "t"), [(3, 2, 4), (5, 2, 3)])
def test_a_program_runs_as_a_circuit(p, n, t, optimize):
    for seed in range(3):
        circuit, exact = peaked_circuit(seed, p, n, t, diagonals=seed % 2, dynamic=seed > 1)
        program = compile_pbc(circuit, optimize)
        written = program.to_circuit()
        assert written.num_qudits == program.num_magic
        assert written.count_ops()["measure_pauli"] == len(program.measurements)
        assert_same(decoded(program_rows(program)[1], dense.distribution(written)), exact)
        assert compile_pbc(written).num_magic <= program.num_magic


def test_a_program_with_no_magic_is_an_empty_circuit():
    assert len(compile_pbc(sample("hidden_shift")).to_circuit()) == 0


@pytest.mark.parametrize("dims", [2, 4, 9, (3, 5)])
@pytest.mark.parametrize(
    "call", [compile_pbc, magic_count, Stepwise, lambda circuit: estimate_cost(circuit, {0: 0})]
)
def test_circuits_of_other_dimensions_get_the_one_sentence(dims, call):
    circuit = QuditCircuit(2, dims)
    circuit.f(0)
    circuit.measure_all()
    with pytest.raises(QuditPBCError, match=r'^[^.]*needs one odd prime.*"direct"'):
        call(circuit)


@pytest.mark.parametrize(
    "call", [lambda: Pauli(4, [1], [0]), lambda: magic_state(6), lambda: magic_decomposition(9, 1)]
)
def test_other_objects_get_the_one_sentence(call):
    with pytest.raises(QuditPBCError, match="needs one odd prime"):
        call()


@pytest.mark.parametrize("d", [2, 4, 6])
def test_a_ghz_state_has_any_dimension(d):
    circuit = ghz_state(4, d)
    first = circuit.num_records
    circuit.f(range(4))
    circuit.measure(range(4))
    outcomes = {records[first:] for records in dense.distribution(circuit)}
    assert outcomes == {levels for levels in np.ndindex((d,) * 4) if sum(levels) % d == 0}
