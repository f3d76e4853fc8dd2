"""Many controls, tests of sums and tested resets, by way of spare qudits."""

from contextlib import ExitStack

import numpy as np
import pytest

import dense
from circuits import assert_same, random_unitary
from dense_rotations import distribution_of
from qiskit_qudit_pbc import LimitError, QuditCircuit, compile_pbc, encode
from qiskit_qudit_pbc.algebra.diagonals import cubic_coefficients
from qiskit_qudit_pbc.circuit.operation import unwrap
from qiskit_qudit_pbc.circuit.qudit_circuit import from_checked
from qiskit_qudit_pbc.decomposition.conditions import direct_conditions, pbc_conditions
from qiskit_qudit_pbc.pbc.counting import least_magic
from qiskit_qudit_pbc.pbc.optimize import optimized
from qiskit_qudit_pbc.pbc.rotations import to_rotations


def under(circuit, controls=(), tests=()):
    stack = ExitStack()
    for test in tests:
        stack.enter_context(circuit.if_test(*test))
    for control in controls:
        stack.enter_context(circuit.control(*control))
    return stack


def lean_toward(circuit, levels):
    """Mostly these levels, so that the conditions hold often, but not always."""
    for qudit, level in enumerate(levels):
        circuit.ry(qudit, 0.7)
        if circuit.dims[qudit] > 2:
            circuit.ry(qudit, 0.5, (0, 2))
        circuit.x(qudit, level)


def finish(circuit):
    for qudit in range(circuit.num_qudits):
        circuit.rx(qudit, 0.6)
    circuit.measure_all()
    return circuit


def assert_rewritten_right(circuit, pbc=True):
    exact = dense.distribution(circuit)
    operations, dims = direct_conditions(circuit, circuit.dims, circuit.record_dims)
    assert_same(dense.distribution(from_checked(operations, len(dims), dims)), exact)
    for tests, _, gate in map(unwrap, operations):
        assert len(tests) <= (gate.name != "reset")
        assert all(isinstance(record, int) for record, _ in tests)
    if pbc:
        operations, n = pbc_conditions(circuit, circuit.num_qudits, circuit.num_records, circuit.p)
        assert not any(unwrap(operation).tests for operation in operations)
        assert_same(dense.distribution(from_checked(operations, n, circuit.p)), exact)


@pytest.mark.parametrize(
    "dims", [(3,) * 5, (5,) * 4, (7,) * 3, (4, 3, 2, 5, 4, 3), (6,) * 4, (2,) * 11]
)
def test_ladders_are_shared_and_undone(dims):
    rng, last = np.random.default_rng(len(dims)), len(dims) - 1
    circuit, levels = QuditCircuit(len(dims), dims), [int(rng.integers(d)) for d in dims]
    lean_toward(circuit, levels)
    controls = list(enumerate(levels))[:last]
    with under(circuit, controls):
        circuit.x(last)
        circuit.unitary(last, random_unitary(rng, dims[last]))
    circuit.f(last)
    with under(circuit, [*controls[:-1], (last - 1, 0)]):  # it shares all steps but one
        circuit.z(last)
    circuit.ry(1, 0.8)  # a control changes
    with under(circuit, [*controls[1:], (last, 1)]):  # and one becomes the target
        circuit.x(0)
    assert_rewritten_right(finish(circuit), pbc=dims[0] in (3, 5, 7))


@pytest.mark.parametrize("dims", [pytest.param((3, 3), marks=pytest.mark.slow), (5, 5), (4, 2)])
def test_sums_many_tests_and_tested_resets(dims):
    circuit = QuditCircuit(2, dims)
    lean_toward(circuit, [0, 1])
    for _ in range(7 if dims[0] == 3 else 4):
        circuit.reset(0)
        circuit.ry(0, 0.6)
        circuit.measure(0)
    records = range(circuit.num_records)
    with circuit.if_test(dict.fromkeys(records, -1), dims[0] - 1):
        circuit.f(1)
    with under(circuit, tests=[(record, 0) for record in records]):
        circuit.ry(1, 1.0)
        circuit.x(1)
    circuit.sum(1, 0)
    with circuit.if_test({0: 1, 1: 1}, 0):
        circuit.reset(1)
    circuit.sum(0, 1)
    with circuit.if_test(2, 1):
        circuit.reset(0)
    circuit.measure_all()
    assert_rewritten_right(circuit, pbc=dims[0] == 3)


def test_a_sum_in_another_modulus_is_listed_case_by_case_or_refused():
    circuit = QuditCircuit(3)
    circuit.f([0, 1])
    circuit.measure([0, 1])
    with circuit.if_test({0: 1, 1: 1}, 1, modulus=5):
        circuit.x(2)
    circuit.measure(2)
    assert_rewritten_right(circuit)
    circuit.measure([0] * 9)
    with circuit.if_test(dict.fromkeys(range(12), 1), 1, modulus=25):
        circuit.x(2)
    with pytest.raises(LimitError, match=r'12 records mod 25.*only mod 3.*"direct"'):
        compile_pbc(circuit)


@pytest.mark.parametrize("p", [3, 5])
@pytest.mark.parametrize("controlled", [False, True])
def test_paulis_from_one_indicator_are_right(p, controlled):
    circuit = QuditCircuit(3, p)
    lean_toward(circuit, [1, 0, 2])
    record = circuit.measure(2)
    for _ in range(2):
        with under(circuit, [(0, 1)] * controlled, [(record, 2)] * (p == 3 or not controlled)):
            circuit.x([1, 2])
            circuit.z(1, 2)
        circuit.f(1)
        circuit.sum(1, 0)
    assert_rewritten_right(finish(circuit))


def many_controls(count, p=3):
    circuit = QuditCircuit(count + 1, p)
    circuit.f(range(count))
    with under(circuit, [(qudit, 1) for qudit in range(count)]):
        circuit.x(count)
    circuit.f(range(count), -1)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("count", [2, 3, 5, 50])
def test_many_controls_on_qutrits_take_only_uv_and_linearly_many(count):
    program = compile_pbc(many_controls(count))
    assert program.num_magic <= 10 * (count - 1) + 3
    assert cubic_coefficients(program.magic_phases)[:, 0].all()


@pytest.mark.parametrize(("count", "p"), [(2, 3), (3, 3), (2, 5)])
def test_an_optimised_ladder_is_right(count, p):
    circuit = many_controls(count, p)
    assert_same(distribution_of(least_magic(circuit)), dense.distribution(circuit))


@pytest.mark.parametrize("method", ["ancilla", "compact"])
def test_fifty_controls_are_encoded(method):
    assert encode(many_controls(50), method).count_ops()["cx"] < 12_000


@pytest.mark.parametrize("p", [3, 5, 7])
def test_paulis_under_one_test_cost_as_much_as_one(p):
    circuit = QuditCircuit(51, p)
    circuit.f(50)
    record = circuit.measure(50)
    for qudit in range(50):
        with circuit.if_test(record, 1):
            circuit.x(qudit)
        circuit.s(qudit)
    circuit.measure(range(50))
    assert 0 < compile_pbc(circuit).num_magic <= p


@pytest.mark.parametrize("p", [3, 5])
def test_tests_that_add_up_to_x_if_take_no_magic(p):
    circuit = QuditCircuit(4, p)
    circuit.f(3)
    record = circuit.measure(3)
    for qudit in range(3):
        for value in range(1, p):
            with circuit.if_test(record, value):
                circuit.x(qudit, value)
    circuit.measure(range(3))
    assert compile_pbc(circuit).num_magic == 0


@pytest.mark.parametrize("p", [3, 5])
def test_gates_under_each_value_of_the_same_records_merge(p):
    circuit = QuditCircuit(3, p)
    circuit.f([0, 1])
    circuit.measure([0, 1])
    for first, second in np.ndindex(p, p):
        with under(circuit, tests=[(0, first), (1, second)]):
            circuit.x(2, 1 + (first**2 + second) % 2)
    circuit.measure(2)
    assert_rewritten_right(circuit)
    assert optimized(to_rotations(circuit)).num_rotations <= p * p
    assert_same(distribution_of(least_magic(circuit)), dense.distribution(circuit))


def test_gates_under_each_level_of_the_same_controls_merge():
    circuit = QuditCircuit(4)
    circuit.f(range(3))
    for levels in np.ndindex(3, 3, 2):
        with under(circuit, enumerate(levels)):
            circuit.ry(3, 0.1 + sum(levels) ** 2)
    assert optimized(to_rotations(finish(circuit))).num_rotations <= 60
