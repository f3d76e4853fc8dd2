"""Which settings read an observable, at any scale, and what a job file knows of them."""

import numpy as np
import pytest

import dense
from circuits import ROOT
from qiskit_qudit_pbc import (
    Observable,
    QuditCircuit,
    QuditPBCError,
    Result,
    expectation,
    expectation_from,
    retrieve,
)

spin = Observable.spin
A, B = spin("x", 0) @ spin("z", 1), spin("z", 0) @ spin("x", 1)
X01, Z02 = np.eye(3)[[1, 0, 2]], np.diag([1.0, 0, -1])
UP = np.diag([2**0.5, 2**0.5], 1)


def entangled(dims=3):
    circuit = QuditCircuit(2, dims)
    circuit.ry(0, 1.0, levels=(0, circuit.dims[0] - 1))
    circuit.sum(0, 1)
    circuit.ry(0, 0.4)
    circuit.f(1)
    return circuit


def true_value(circuit, matrix):
    ((_, state),) = dense.branches(circuit)
    return np.vdot(state, matrix @ state.ravel()).real


def assert_near(found, circuit, observable):
    truth = true_value(circuit, observable.to_matrix(p=circuit.dims))
    assert abs(found.value - truth) <= 4 * found.standard_error


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    path = tmp_path_factory.mktemp("jobs") / "job.json"
    (found, _) = expectation([entangled()] * 2, A + B, shots=30_000, seed=1, job_file=path)
    return found, retrieve(path).result()


def test_a_job_gives_every_observable_that_its_settings_read(job):
    found, results = job
    assert expectation_from(results, B + A)[0].value == pytest.approx(found.value)
    others = [spin("x", 1), 3 - spin("z", 0) @ spin("z", 0) + 2 * A]
    for own, observable in zip(expectation_from(results[2:], others)[0], others, strict=True):
        assert_near(own, entangled(), observable)
        assert own.standard_error < 0.02


@pytest.mark.parametrize(
    "observable", [spin("y", 0), spin("z", 0) @ spin("z", 1), A + spin("z", 2), spin("z", 0, 5)]
)
def test_a_job_refuses_what_it_did_not_measure(job, observable):
    with pytest.raises(QuditPBCError, match=r"did not measure|not the observable's"):
        expectation_from(job[1], observable)


def test_results_out_of_order_are_refused(job):
    results = job[1]
    for wrong in (
        results[::-1],
        results[1:3],
        results[:3],
        [own.marginal([1, 0]) for own in results],
    ):
        with pytest.raises(QuditPBCError, match="whole and in order"):
            expectation_from(wrong, A + B)


def test_an_older_job_file_is_read_as_it_was_with_a_warning():
    results = retrieve(ROOT / "tests/stored/job-v2-expectation.json").result()
    with pytest.warns(UserWarning, match="cannot be checked"):
        (found,) = expectation_from(results, A + B + spin("y", 0) @ spin("y", 0))
    assert found.value == pytest.approx(1.2697825978087858, abs=1e-12)  # as release 0.2 gave it


@pytest.mark.parametrize("large", [1e6 * np.eye(3), 1e11 * np.eye(3), np.diag([0, 0, 1e7])])
def test_large_entries_do_not_make_matrices_commute(large):
    circuit = QuditCircuit(1)
    circuit.ry(0, 0.9)
    observable = Observable([(1, {0: large + X01}), (-1, {0: large + Z02})])
    found = expectation(circuit, observable, shots=20_000, method="direct", seed=1)
    assert abs(found.value - true_value(circuit, X01 - Z02)) < 4 * found.standard_error < 0.05
    if large[0, 0]:
        with pytest.raises(QuditPBCError, match="do not commute"):
            Observable.from_matrix(large + X01, 0) @ Observable.from_matrix(large + Z02, 0)


@pytest.mark.parametrize("scale", [1e-200, 1e140])
def test_the_scale_of_an_observable_does_not_matter(scale):
    found = expectation(entangled(), scale * (A + B), shots=4000, seed=1)
    assert_near(found, entangled(), scale * (A + B))
    assert 0.005 < found.standard_error / scale < 0.05


def test_a_list_shares_its_settings_and_its_states():
    observables = [A, -A, spin("x", 0), B, Observable([(2, {})])]
    found = expectation([entangled()] * 2, observables, shots=8000, seed=1)
    assert [len(row) for row in found] == [5, 5] and found[0][0].value == -found[0][1].value
    exact = expectation(entangled(), observables, "exact")
    for observable, own, right in zip(observables, found[1], exact, strict=True):
        assert right.value == pytest.approx(true_value(entangled(), observable.to_matrix(2, 3)))
        assert abs(own.value - right.value) < 4 * own.standard_error + 1e-12
        assert own.shots == 8000


@pytest.mark.parametrize("backend", ["exact", "aer"])
def test_terms_need_not_be_hermitian_if_their_sum_is(backend):
    terms = [(1 + 2j, {0: UP, 1: UP.T}), (1 - 2j, {0: UP.T, 1: UP})]
    terms += [(1j, {(1, 0): np.kron(UP, X01)}), (-1j, {0: X01, 1: UP.T})]
    half = (1 + 2j) * np.kron(UP, UP.T) + 1j * np.kron(X01, UP)
    assert np.allclose(Observable(terms).to_matrix(), half + half.conj().T)
    circuit = entangled()
    circuit.s(1)
    found = expectation(circuit, Observable(terms), backend, 100_000, seed=1)
    right = true_value(circuit, half + half.conj().T)
    assert abs(found.value - right) < 4 * found.standard_error + 1e-9 < abs(right) / 2
    with pytest.raises(QuditPBCError, match="not Hermitian"):
        Observable([*terms[:3], (1e9, {0: Z02})])


@pytest.mark.parametrize("backend", ["exact", "aer"])
@pytest.mark.parametrize("dims", [(2, 3), (3, 2), (4, 4), (2, 8)])
def test_the_circuit_says_how_a_matrix_divides(dims, backend):
    matrix = np.random.default_rng(0).normal(size=(np.prod(dims),) * 2)
    matrix = np.triu(matrix, -1) * np.tri(len(matrix), k=1)
    observable = Observable.from_matrix(matrix + matrix.T, (0, 1)) + spin("x", 1, dims[1])
    found = expectation(entangled(dims), observable, backend, 20_000, seed=1)
    whole = matrix + matrix.T + np.kron(np.eye(dims[0]), spin("x", 0, dims[1]).to_matrix())
    assert abs(found.value - true_value(entangled(dims), whole)) < 4 * found.standard_error + 1e-9
    assert np.allclose(observable.to_matrix(), whole) and observable.p == entangled(dims).p


def test_a_result_of_mixed_dimensions():
    result = Result([[3, 3, 12], [1, 0, 1]], (2, 3, 11), "mine")
    assert (result.p, result.dims, result.counts) == (None, (2, 3, 11), {(1, 0, 1): 2})
    assert (result.marginal(1).p, result.marginal([2, 0]).dims) == (3, (11, 2))
    assert result.postselect().get_counts() == {"1 0 1": 2}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: A / 0, "Cannot divide"),
        (lambda: 1e200 * A, "larger than 1e.150"),
        (lambda: (1e100 * spin("z", 0)) @ (1e100 * spin("z", 1)), "larger than"),
        (lambda: Observable([(1, {0: 1e200 * Z02})]), "Term 0.*larger than"),
        (lambda: Observable.from_matrix(np.eye(6), (0, 1)).to_matrix(), "dimension of qudit 0"),
        (lambda: expectation(entangled((2, 3)), A), "3 rows on qudit 0, of dimension 2"),
        (lambda: expectation(entangled(), []), "list of observables is empty"),
        (lambda: expectation(entangled(), [A, Z02]), "Observable 1: Expected an Observable"),
        (lambda: expectation(entangled(), A, "aer", engine="statevector"), "exact simulator"),
        (lambda: Result([[0, 1]], (2, 3, 4), "mine"), "3 dimensions, and a shot has 2"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(QuditPBCError, match=message):
        make()
