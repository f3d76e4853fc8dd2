"""`trotter` against the exponential of the Hamiltonian's own matrix."""

from functools import reduce

import numpy as np
import pytest
from qiskit.circuit import Parameter

import dense
from circuits import random_unitary
from qiskit_qudit_pbc import LimitError, Observable, Pauli, QuditCircuit, QuditPBCError

RNG = np.random.default_rng(5)


def raising(d):
    return np.diag(np.sqrt(np.arange(1, d) * np.arange(d - 1, 0, -1)), 1)


def spins(d):
    up = raising(d)
    return (up + up.T) / 2, (up - up.T) / 2j, np.diag((d - 1) / 2 - np.arange(d))


def any_matrix(d):
    return RNG.normal(size=(d, d)) + 1j * RNG.normal(size=(d, d))


def hermitian(d):
    matrix = random_unitary(RNG, d)
    return (matrix + matrix.conj().T) / 2


def with_adjoint(coefficient, factors):
    adjoint = {qudit: matrix.conj().T for qudit, matrix in factors.items()}
    return [(coefficient, factors), (np.conj(coefficient), adjoint)]


def heisenberg(sites, d=3):
    return [(1, {k: own, k + 1: own}) for k in range(sites - 1) for own in spins(d)]


def applied(terms, state):
    """H times a state that has an axis for each qudit, and maybe more."""
    total = 0
    for coefficient, factors in terms:
        part = state
        for key, matrix in factors.items():
            part = dense.apply(part, None, "unitary", np.atleast_1d(key).tolist(), 1, (matrix,))
        total = total + coefficient * part
    return total


def formula(terms, dims, time, **options):
    circuit = QuditCircuit(len(dims), dims)
    circuit.trotter(Observable(terms), time, **options)
    return circuit


def error(terms, dims, time, **options):
    """The distance from the exact evolution, global phase included, on a random state."""
    state = np.random.default_rng(1).normal(size=(*dims, 2)) @ [1, 1j]
    exact = term = state = state / np.linalg.norm(state)
    for k in range(1, 60):
        term = -1j * time / k * applied(terms, term)
        exact = exact + term
        if np.abs(term).max() < 1e-16:
            break
    for op in formula(terms, dims, time, **options):
        state = dense.apply(state, None, *op[:4])
    return np.linalg.norm(state - exact)


MODELS = {
    "chain in a field": ((3,) * 4, [*heisenberg(4), (0.7, {1: spins(3)[0]}), (2, {})]),
    "spin 2": ((5,) * 3, heisenberg(3, 5)),
    "matrices": ((2, 3, 4), [(1, {(2, 0): hermitian(8)}), (1, {(1, 2): hermitian(12)})]),
    "any factors": (
        (3, 2, 3),
        [
            *with_adjoint(0.05 + 0.1j, {0: any_matrix(3), 1: any_matrix(2), 2: any_matrix(3)}),
            *with_adjoint(0.1, {(2, 1): any_matrix(6), 0: raising(3)}),
            (1, {0: hermitian(3)}),
        ],
    ),
}


@pytest.mark.parametrize("split", [None, True, False])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("model", MODELS)
def test_each_order_converges_at_its_rate(model, order, split):
    dims, terms = MODELS[model]
    if split and order == 4 and model in ("matrices", "any factors"):
        terms = terms[:1] if model == "matrices" else [*terms[:2], terms[-1]]
    coarse, fine = (error(terms, dims, 0.1, steps=k, order=order, split=split) for k in (1, 2))
    assert coarse / fine == pytest.approx(2**order, rel=0.1)


Z, X, CLOCK = np.diag([1, -1]), dense.matrix("x", 3), dense.matrix("z", 3)
UP = raising(3)
PRODUCTS = {
    "plaquette": ((3,) * 4, {0: UP, 1: UP, 2: UP.T, 3: UP.T}),
    "long loop": ((3,) * 8, {k: UP.T if k % 3 else UP for k in range(8)}),
    "hop over a link": ((2, 5, 2), {0: raising(2), 1: raising(5), 2: raising(2).T}),
    "fermion string": (
        (2,) * 13,
        {0: raising(2), **dict.fromkeys(range(1, 12), Z), 12: raising(2).T},
    ),
    "qubit ladders": ((2,) * 12, {k: raising(2) for k in range(12)}),
    "clock loop": ((3,) * 8, {k: (X, X.T, CLOCK, X @ CLOCK)[k % 4] for k in range(8)}),
    "spin string": ((3,) * 8, {k: spins(3)[k % 3] for k in range(8)}),
    "one general factor": ((4, 3, 3), {0: hermitian(4), 1: any_matrix(3), 2: X}),
    "double steps": ((3, 4, 3), {0: UP @ UP, 1: raising(4) @ raising(4) / 4, 2: np.eye(3)}),
}


@pytest.mark.parametrize("name", PRODUCTS)
def test_a_product_and_its_adjoint_are_exact_without_their_matrix(name):
    dims, factors = PRODUCTS[name]
    terms = with_adjoint(0.3 - 0.2j, factors)
    assert error(terms, dims, 0.2) < 1e-12
    assert all(len(op.qudits) == 1 for op in formula(terms, dims, 0.2) if op.name == "unitary")
    assert "evolve" not in formula(terms, dims, 0.2).count_ops()


def test_a_pauli_string_takes_gates_in_proportion_to_its_length():
    circuit = QuditCircuit(200)
    circuit.trotter(Observable.from_pauli(Pauli(3, (1, 0) * 100, (1, 2) * 100)), 0.3)
    assert circuit.count_ops() == {"sum": 398, "unitary": 200, "diagonal": 1}


def test_half_steps_merge_and_fields_cost_no_bond():
    terms = [*heisenberg(6), *((0.5, {k: spins(3)[0]}) for k in range(6))]
    for order, bonds in ((1, 20), (2, 22), (4, 102)):
        circuit = formula(terms, (3,) * 6, 1, steps=4, order=order)
        assert sum(len(op.qudits) == 2 for op in circuit) == bonds


def test_large_spins_are_split_into_layers_of_commuting_products():
    dims, whole = (5,) * 4, sum(np.kron(own, own) for own in spins(5))
    ladders = [(1, {k: spins(5)[2], k + 1: spins(5)[2]}) for k in range(3)]
    for k in range(3):
        ladders += with_adjoint(0.5, {k: raising(5), k + 1: raising(5).T})
    for terms in (heisenberg(4, 5), [(1, {(k, k + 1): whole}) for k in range(3)], ladders):
        assert formula(terms, dims, 1, order=1).count_ops()["diagonal"] == 9
        assert formula(terms, dims, 1, steps=10).count_ops()["diagonal"] == 3 * 41
        assert formula(terms, dims, 1, order=1, split=False).count_ops() == {"evolve": 3}
        assert error(terms, dims, 0.01) < 1e-4
    assert formula([(1, {(0, 1): hermitian(25)})], (5, 5), 1).count_ops() == {"evolve": 1}


def test_commuting_terms_take_one_step_at_any_scale():
    x, _, z = spins(3)
    terms = [(1, {0: x, 1: x}), (2, {1: x, 2: z}), (1, {2: z @ z})]
    assert len(formula(terms, (3,) * 3, 0.5, steps=10**9)) == 3
    assert error(terms, (3,) * 3, 0.5) < 1e-12
    for scale, shift in ((1e-14, 0), (1, 1e7)):
        terms = [(scale, {0: x + shift * np.eye(3)}), (scale, {0: z + shift * np.eye(3), 1: z})]
        assert len(formula(terms, (3, 3), 1, steps=3, order=1)) == 6


def test_time_may_be_a_parameter_and_the_formula_may_be_controlled():
    dims, terms = (
        (3, 3, 3, 2),
        [*heisenberg(3), *with_adjoint(1, dict.fromkeys(range(3), UP)), (1, {})],
    )
    plain = formula(terms, dims, 0.6, steps=2).to_matrix()
    circuit = QuditCircuit(4, dims)
    with circuit.control(3, 1):
        circuit.trotter(Observable(terms), 2 * Parameter("t"), steps=2)
    controlled = circuit.assign_parameters([0.3]).to_matrix()
    np.testing.assert_allclose(controlled[1::2, 1::2], plain[1::2, 1::2], atol=1e-12)
    np.testing.assert_allclose(controlled[::2, ::2], np.eye(27), atol=1e-12)


def string(length):
    return reduce(Observable.__matmul__, (Observable.spin("z", k) for k in range(length)))


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"order": 3}, QuditPBCError, "order 3. Use 1, 2 or 4"),
        ({"steps": 0}, QuditPBCError, "at least 1 step"),
        ({"steps": 2.5}, QuditPBCError, "must be an integer"),
        ({"steps": 10**9}, LimitError, "5,000,000 operations"),
        ({"time": np.inf}, QuditPBCError, "finite real"),
        ({"split": "terms"}, QuditPBCError, "True, False or None"),
        ({"hamiltonian": np.eye(3)}, QuditPBCError, "Expected an Observable"),
        ({"hamiltonian": Observable.spin("z", 30)}, QuditPBCError, "qudit 30"),
        ({"hamiltonian": Observable.spin("z", 0, 5)}, QuditPBCError, "5.*3"),
        ({"hamiltonian": string(8), "split": False}, LimitError, "split=False.*2,500 rows"),
        ({"hamiltonian": string(30)}, LimitError, "65,536 joint levels"),
    ],
)
def test_what_is_not_possible_is_refused(arguments, kind, message):
    circuit = QuditCircuit(30)
    with pytest.raises(kind, match=message):
        circuit.trotter(**{"hamiltonian": Observable(heisenberg(3)), "time": 1, **arguments})
    assert not len(circuit)
