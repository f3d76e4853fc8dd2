"""Observables and their values, against dense matrices."""

from functools import reduce

import numpy as np
import pytest
from qiskit.circuit import Parameter

import dense
import dense_noise
from circuits import every_angle
from providers import OnDisk
from qiskit_qudit_pbc import (
    Observable,
    Pauli,
    QuditCircuit,
    QuditPBCError,
    expectation,
    expectation_from,
    retrieve,
)

X, Y = Parameter("x"), Parameter("y")
SZ = np.diag([1, 0, -1])
spin = Observable.spin


def hermitian(size, rng):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    return (matrix + matrix.conj().T) / np.sqrt(size)


def mixed_observable(p, seed=0):
    """Every kind of term on two qudits, and its matrix."""
    rng, one = np.random.default_rng(seed), np.eye(p)
    a, b, pair = hermitian(p, rng), hermitian(p, rng), hermitian(p * p, rng)
    diagonal, pauli = np.diag(rng.normal(size=p * p)), Pauli(p, (1, 2), (2, 1), 1)
    terms = [(0.5, {0: a, 1: b}), (-2, {1: b @ b}), (3, {}), (1, {(1, 0): pair})]
    terms += [(1.5, {(1, 0): diagonal}), (1 - 2j, pauli), (1, {0: 2 * one})]
    swapped = (pair + 1.5 * diagonal).reshape([p] * 4).transpose(1, 0, 3, 2).reshape(p * p, -1)
    half = (0.5 - 1j) * dense.pauli_matrix(p, (1, 2), (2, 1), 1)
    matrix = 0.5 * np.kron(a, b) - 2 * np.kron(one, b @ b) + 5 * np.eye(p * p) + swapped
    return Observable(terms), matrix + half + half.conj().T


def gates(p, x, y):
    circuit = QuditCircuit(2, p)
    circuit.f(0)
    circuit.diagonal(0, [0, x, x * y, *[0] * (p - 3)])
    circuit.ry(1, y, levels=(0, 2))
    circuit.sum(0, 1)
    with circuit.control(1, 1):
        circuit.evolve(0, np.ones((p, p)), x)
    return circuit


def dense_value(circuit, matrix):
    return sum(np.vdot(own, matrix @ own.ravel()).real for _, own in dense.branches(circuit))


@pytest.mark.parametrize("p", [3, 5])
@pytest.mark.parametrize(
    "engine",
    [None, "statevector", "density_matrix", pytest.param("rotations", marks=pytest.mark.slow)],
)
def test_exact_sweeps(p, engine):
    observable, matrix = mixed_observable(p)
    assert np.allclose(observable.to_matrix(), matrix)
    rows = [[0.4, 1.1], [0, 0], [2 * np.pi / p, 2]]  # the identity and a power of Z among them
    found = expectation(gates(p, X, Y), observable, "exact", parameter_values=rows, engine=engine)
    assert [own.value for own in found] == pytest.approx(
        [dense_value(gates(p, *row), matrix) for row in rows], abs=1e-9
    )
    assert {own.standard_error for own in found} == {0}


def test_measurements_are_part_of_the_circuit():
    observable, matrix = mixed_observable(3)
    circuit = every_angle(3, 0.7, 1.9)
    with pytest.warns(UserWarning, match="ends by measuring qudit 1"):
        assert expectation(circuit, observable, "exact").value == pytest.approx(
            dense_value(circuit, matrix)
        )
    circuit = circuit.without_final_measurements()
    circuit.reset(0)
    circuit.sum(1, 0)
    assert float(expectation(circuit, observable, "exact")) == pytest.approx(
        dense_value(circuit, matrix)
    )


def noisy_case(p):
    circuit = gates(p, 0.4, 1.1)
    circuit.depolarize([0, 1] if p == 3 else 0, 0.2)
    circuit.uv(0)
    circuit.pauli_channel(1, {(1, 0): 0.1, (1, 2): 0.2})
    rho = np.zeros([p] * 4, dtype=complex)
    rho.flat[0] = 1
    for op in circuit:
        is_noise = op.name in ("depolarize", "pauli_channel")
        rho = dense_noise.channel(rho, p, op) if is_noise else dense_noise.gate(rho, p, *op[:4])
    observable, matrix = mixed_observable(p)
    return circuit, observable, np.trace(rho.reshape(p * p, -1) @ matrix).real


@pytest.mark.parametrize("p", [3, 5])
def test_noise_is_exact_by_default(p):
    circuit, observable, value = noisy_case(p)
    found = expectation(circuit, observable)
    assert (found.value, found.standard_error) == (pytest.approx(value), 0)
    with pytest.raises(QuditPBCError, match="without_noise"):
        expectation(circuit, observable, "aer")


def test_noise_term_by_term():
    circuit, observable, value = noisy_case(3)
    assert expectation(circuit, observable, engine="rotations").value == pytest.approx(value)


@pytest.mark.slow
def test_noise_is_sampled_where_the_exact_value_is_out_of_reach():
    circuit, width = QuditCircuit(11), range(11)
    for _ in range(3):
        circuit.ry(width, 0.7, levels=(0, 2))
        for qudit in width:
            circuit.diagonal((qudit, (qudit + 1) % 11), 1e-7 * np.eye(3))
            circuit.pauli_channel(qudit, {(0, 1): 0.001})
    found = expectation(circuit, Observable([(1, dict.fromkeys(width, SZ @ SZ))]), shots=50, seed=1)
    assert (found.value, found.shots) == (1, 50) and "shots" in found.reason


@pytest.mark.parametrize("p", [3, 5])
def test_a_wide_circuit_with_few_magic_gates(p):
    n, small = 200, gates(p, 0.4, 1.1)
    wide = QuditCircuit(n, p)
    wide.f(range(2, n))
    scramble = QuditCircuit(n, p)
    for qudit in range(n):
        scramble.sum(qudit, (qudit + 1) % n)
        scramble.f(qudit)
    wide = wide.compose(small, [0, 1]).compose(scramble).compose(scramble.inverse())
    matrix = hermitian(p, np.random.default_rng(1))
    found = expectation(wide, Observable([(1, {0: matrix, 1: np.diag(range(p))})]), "exact")
    assert found.value == pytest.approx(dense_value(small, np.kron(matrix, np.diag(range(p)))))
    ghz = QuditCircuit(n, p)
    ghz.f(0)
    ghz.uv(0)
    for qudit in range(1, n):
        ghz.sum(qudit - 1, qudit)
    phases = dense.uv_diagonal(p, 1, p - 1, 0)
    found = expectation(ghz, Observable([(1j, Pauli(p, [2] * n, [0] * n))]), "exact")
    assert found.value == pytest.approx((1j * np.vdot(phases, np.roll(phases, 2)) / p).real)


@pytest.mark.parametrize("p", [3, 5])
def test_sampled_values_are_unbiased_with_true_error_bars(p):
    """The two terms in Sz are correlated, so leaving out their covariance would fail this."""
    circuit = QuditCircuit(2, p)
    circuit.ry(0, 1.2, levels=(0, 2))
    circuit.sum(0, 1)
    circuit.ry(1, 0.5)
    observable = spin("z", 0, p) + spin("z", 1, p) + 0.4 * spin("x", 1, p)
    found = expectation([circuit] * 100, observable, shots=300, seed=p, method="direct")
    errors = np.array([own.value for own in found]) - dense_value(circuit, observable.to_matrix())
    bars = np.array([own.standard_error for own in found])
    assert abs(errors.mean()) < 3.5 * bars.mean() / 10
    assert 0.82 < errors.std() / bars.mean() < 1.18
    assert {own.shots for own in found} == {300}


def test_every_kind_of_term_on_aer():
    (observable, matrix), circuit = mixed_observable(3), gates(3, 0.4, 1.1)
    found = expectation(circuit, observable, shots=40_000, seed=1)
    assert abs(found.value - dense_value(circuit, matrix)) < 4 * found.standard_error < 0.5


def test_terms_that_commute_factor_by_factor_share_a_circuit():
    exchange = sum(spin(axis, 0) @ spin(axis, 1) for axis in "xyz").to_matrix()
    assert np.allclose(np.linalg.eigvalsh(exchange), [-2, -1, -1, -1, 1, 1, 1, 1, 1])
    chain = Observable([(1, {(k, k + 1): exchange}) for k in range(5)]) + spin("x", 2) @ spin(
        "x", 2
    )
    assert len(chain._grouped_for([3] * 6)[1]) == 3
    paulis = Observable([Pauli(5, (2, 1, 0), (1, 0, 3)), Pauli(5, (4, 0), (2, 0))])
    (setting,) = paulis._grouped_for([5] * 3)[1]
    assert {gate.name for own in setting.gates.values() for gate in own} == {"s", "f"}


def test_one_job_spends_the_shots_where_the_variance_is(tmp_path):
    backend, circuit = OnDisk(tmp_path / "provider"), QuditCircuit(1)
    circuit.ry(0, X)
    observable = Observable.gell_mann(1, 0) + Observable.gell_mann(3, 0)
    options = {"job_file": tmp_path / "job.json", "parameter_values": [0.05, np.pi / 2 - 0.05]}
    found = expectation(circuit, observable, backend, 1200, "direct", **options)
    assert len(backend.ids()) == 1 and backend.paid_shots() == 2400
    for own in found:
        assert abs(own.value - np.sin(0.05) - np.cos(0.05)) < 4 * own.standard_error
        assert own.standard_error < 0.9 * (2 / 1200) ** 0.5  # that of equal shares
    results = retrieve(tmp_path / "job.json").result()
    assert results[0].shots > 2 * results[1].shots and results[3].shots > 2 * results[2].shots
    assert expectation_from(results, observable) == found
    with pytest.raises(QuditPBCError, match="not their results"):
        expectation_from(results[1:], observable)


def test_named_matrices_and_arithmetic():
    for p in (3, 5):
        x, y, z = (spin(axis, 0, p).to_matrix() for axis in "xyz")
        assert np.allclose(x @ y - y @ x, 1j * z) and z[0, 0] == (p - 1) / 2
        basis = np.array([Observable.gell_mann(k, 0, p).to_matrix() for k in range(1, p * p)])
        assert np.allclose(np.einsum("aij,bji->ab", basis, basis), 2 * np.eye(p * p - 1))
    assert np.allclose(Observable.gell_mann(5, 0).to_matrix()[0], [0, 0, -1j])
    assert np.allclose(Observable.gell_mann(8, 0).to_matrix() * 3**0.5, np.diag([1, 1, -2]))
    a, b = Observable([(1j, Pauli(3, (1, 0), (1, 0)))]), Observable([Pauli(3, (0, 1), (0, 2), 1)])
    total = 2 - np.float64(3) * (a @ b) / 4 + a @ a
    left, right = a.to_matrix(2), b.to_matrix(2)
    assert np.allclose(total.to_matrix(), 2 * np.eye(9) - 0.75 * left @ right + left @ left)
    three = reduce(np.kron, [SZ, np.eye(3), SZ @ SZ])
    assert np.allclose(Observable([(1, {2: SZ @ SZ, 0: SZ})]).to_matrix(), three)
    assert expectation(QuditCircuit(1), Observable([(2, {})])).value == 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Observable([]), "empty"),
        (lambda: Observable([(1, {0: SZ}), (1, {2: np.tri(3)})]), "not Herm.*Term 1.*qudit 2"),
        (lambda: Observable([(1j, {0: SZ})]), "not Hermitian. Term 0"),
        (lambda: Observable([(np.inf, {0: SZ})]), "finite number"),
        (lambda: Observable([(1, {0: SZ * np.nan})]), "NaN"),
        (lambda: spin("z", 1) + spin("z", 1, 5), "3 rows and of 5 on qudit 1"),
        (lambda: Observable([(1, {(0, 1): SZ})]), "square matrix"),
        (lambda: Observable([(1, {(0, 0): np.eye(9)})]), "twice"),
        (lambda: Observable([(1, {-1: SZ})]), "numbered from 0"),
        (lambda: Observable([SZ]), "Expected .coefficient"),
        (lambda: spin("x", 0) @ spin("y", 0), "not Hermitian"),
        (lambda: spin("w", 0), "axis"),
        (lambda: expectation(QuditCircuit(1), SZ), "Expected an Observable"),
        (
            lambda: expectation(QuditCircuit(1, 5), spin("z", 0)),
            "3 rows on qudit 0, of dimension 5",
        ),
        (
            lambda: expectation([QuditCircuit(2), QuditCircuit(1)], spin("z", 1)),
            "Circuit 1.*qudit 1",
        ),
        (lambda: expectation(QuditCircuit(1), spin("z", 0) + spin("x", 0), shots=3), "at least 4"),
        (lambda: expectation(gates(3, X, Y), spin("z", 0)), "unbound"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(QuditPBCError, match=message):
        make()
