import functools
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import dense
from qiskit_qudit_pbc.errors import LimitError, QuditPBCError
from qiskit_qudit_pbc.magic import (
    least_norm,
    magic_state,
    robustness,
    stabilizer_entropy,
    stabilizer_norm,
    stabilizer_states,
)

ALPHAS = [0, 0.1, 0.5, 0.999, 1, 2, 7.5]


def random_state(p, n, seed):
    vector = np.random.default_rng(seed).normal(size=(p**n, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def projector(vector):
    return np.outer(vector, vector.conj())


def mixed_state(p, n, seed):
    return 0.8 * projector(random_state(p, n, seed)) + 0.2 * projector(random_state(p, n, seed + 1))


def random_clifford(vector, p, n, seed):
    rng, state = np.random.default_rng(seed), vector.reshape((p,) * n)
    phase = np.diag([1, 1j]) if p == 2 else dense.matrix("s", p)
    gates = [dense.matrix("f", p), phase, dense.matrix("x", p)]
    for _ in range(40):
        state = dense.apply_matrix(state, gates[rng.integers(3)], rng.integers(n))
        if n > 1:
            state = dense.apply(state, p, "sum", rng.permutation(n)[:2])
    return state.ravel()


def pauli_moduli(matrix, p, n):
    vectors = list(itertools.product(range(p), repeat=n))
    return np.abs(
        [np.trace(dense.pauli_matrix(p, x, z) @ matrix) for x in vectors for z in vectors]
    )


@functools.cache
def clifford_orbit(p, n):
    """All stabilizer states as projectors, found by applying gates to |0…0⟩."""
    gates = [(name, (q,)) for name in "fsx" for q in range(n)]
    gates += [("sum", pair) for pair in itertools.permutations(range(n), 2)]
    found, stack = {}, [np.eye(p**n, dtype=complex)[0].reshape((p,) * n)]
    while stack:
        state = stack.pop()
        if (key := fingerprint(state.ravel())) not in found:
            found[key] = projector(state.ravel())
            stack += [dense.apply(state, p, name, qudits) for name, qudits in gates]
    return found


def fingerprint(vector):
    return (projector(vector).round(6) + 0).tobytes()


def test_magic_states():
    assert np.allclose(magic_state(2), np.array([1, (1 + 1j) / 2**0.5]) / 2**0.5)
    assert np.allclose(magic_state(3), np.exp(2j * np.pi * np.array([0, 1, 8]) / 9) / 3**0.5)
    assert np.allclose(magic_state(5), np.exp(2j * np.pi * np.array([0, 3, 4, 2, 1]) / 5) / 5**0.5)
    single = dense.uv_diagonal(7, 3, 2, 5) / 7**0.5
    assert np.allclose(magic_state(7, 2, z=3, gamma=2, epsilon=-2), np.kron(single, single))
    assert magic_state(3, 0).tolist() == [1]


@pytest.mark.parametrize(("p", "n"), [(3, 1), (3, 2), (5, 1), (7, 1)])
def test_stabilizer_states_are_the_clifford_orbit(p, n):
    states = stabilizer_states(p, n)
    assert len(states) == len(clifford_orbit(p, n))
    assert {fingerprint(state.to_vector()) for state in states} == set(clifford_orbit(p, n))


@pytest.mark.parametrize(("p", "n", "count"), [(3, 3, 30240), (5, 2, 3900), (3, 4, 7439040)])
def test_generators_fix_their_state(p, n, count):
    states = stabilizer_states(p, n)
    assert len(states) == count
    for state in [*states[:: count // 25 + 1], states[-1]]:
        vector = state.to_vector()
        assert np.linalg.norm(vector) == pytest.approx(1)
        for row in state.generators:
            x, z = row[:n], row[n:-1]
            pauli = dense.pauli_matrix(p, x, z, row[-1] + pow(2, -1, p) * (x @ z))
            assert np.allclose(pauli @ vector, vector)


@pytest.mark.parametrize(
    ("p", "copies", "value"),
    [(3, 1, 1.94098), (3, 2, 3.44194), (3, 3, 5.97505), (5, 1, 3.43607), (5, 2, 9.55197)],
)
def test_robustness_gives_the_papers_table(p, copies, value):
    assert round(robustness(magic_state(p, copies), p), 5) == value


@pytest.mark.parametrize(
    ("p", "n", "state"),
    [
        (3, 1, projector(random_state(3, 1, 0))),
        (3, 1, projector(np.array([0, 1, -1]) / 2**0.5)),
        (5, 1, mixed_state(5, 1, 1)),
        (7, 1, projector(random_state(7, 1, 2))),
        (3, 2, mixed_state(3, 2, 3)),
        (3, 2, projector(np.kron(random_state(3, 1, 4), random_state(3, 1, 4)))),
        (3, 2, projector(np.array([0, 1, 0, 1, 0, 0, 0, 0, 0]) / 2**0.5)),
    ],
)
def test_robustness_matches_the_plain_program(p, n, state):
    columns = np.array([matrix.ravel() for matrix in clifford_orbit(p, n).values()]).T
    # Re + Im determines a Hermitian matrix.
    columns, target = columns.real + columns.imag, (state.real + state.imag).ravel()
    plain = linprog(np.ones(2 * columns.shape[1]), A_eq=np.hstack([columns, -columns]), b_eq=target)
    assert plain.fun > 1.1
    assert robustness(state, p) == pytest.approx(plain.fun, abs=1e-6)
    assert stabilizer_norm(state, p) < plain.fun


def test_robustness_without_symmetry():
    # The value is HiGHS's on the full program, which takes it over ten times as long.
    assert robustness(random_state(5, 2, 0), 5) == pytest.approx(11.518779875, abs=1e-7)


def test_highs_takes_over_if_the_interior_point_method_stalls(monkeypatch):
    monkeypatch.setattr(least_norm, "_FEW_ROWS", 0)
    monkeypatch.setattr(least_norm, "_longest_step", lambda values, change: 0.0)
    assert robustness(magic_state(3, 2), 3) == pytest.approx(3.44194, abs=1e-5)


def test_robustness_is_faithful_and_clifford_invariant():
    assert robustness(np.eye(9) / 9, 3) == pytest.approx(1)
    assert robustness(np.eye(5) / 5, 5) == pytest.approx(1)
    assert robustness(np.eye(5)[2], 5) == pytest.approx(1)
    assert robustness(random_clifford(np.eye(27)[0], 3, 3, 0), 3) == pytest.approx(1)
    hidden = random_clifford(np.kron(magic_state(3, 2), [1, 0, 0]), 3, 3, 1)
    assert robustness(hidden, 3) == pytest.approx(3.44194, abs=1e-5)
    assert robustness(magic_state(3, 3).astype(np.complex64), 3) == pytest.approx(5.97505, abs=1e-4)


@pytest.mark.parametrize(("p", "n"), [(2, 3), (3, 2), (5, 1), (11, 1)])
def test_entropy_and_norm_match_their_definitions(p, n):
    vector, mixed = random_state(p, n, 5), mixed_state(p, n, 6)
    moduli = pauli_moduli(projector(vector), p, n)
    xi = moduli**2 / p**n
    for alpha in ALPHAS:
        nats = -xi @ np.log(xi) if alpha == 1 else np.log((xi**alpha).sum()) / (1 - alpha)
        for state in (vector, projector(vector)):
            assert stabilizer_entropy(state, p, alpha) == pytest.approx(nats / np.log(p) - n)
    assert stabilizer_norm(vector, p) == pytest.approx(moduli.sum() / p**n)
    assert stabilizer_norm(mixed, p) == pytest.approx(pauli_moduli(mixed, p, n).sum() / p**n)


@pytest.mark.parametrize(("p", "exponent"), [(2, 0.5431), (3, 0.7236), (5, 0.8544)])
def test_the_papers_lower_bounds(p, exponent):
    assert round(stabilizer_entropy(magic_state(p), p, 0.5), 4) == exponent
    assert round(2 * math.log(stabilizer_norm(magic_state(p, 3), p), p) / 3, 4) == exponent


@pytest.mark.parametrize("p", [2, 3, 5])
@pytest.mark.parametrize("alpha", ALPHAS)
def test_entropy_is_faithful_invariant_and_additive(p, alpha):
    entropy = functools.partial(stabilizer_entropy, p=p, alpha=alpha)
    assert entropy(random_clifford(np.eye(p**3)[0], p, 3, 7)) == pytest.approx(0, abs=1e-12)
    first, second = magic_state(p), random_state(p, 2, 8)
    assert min(entropy(first), entropy(second)) > 1e-3
    both = np.kron(first, second)
    assert entropy(both) == pytest.approx(entropy(first) + entropy(second))
    assert entropy(random_clifford(both, p, 3, 9)) == pytest.approx(entropy(both))


@pytest.mark.parametrize(("p", "n"), [(2, 10), (3, 6), (251, 1)])
def test_states_larger_than_one_transform(p, n):
    # Besides the identity, two Paulis of the qubit state, or p² − p of the others, have p^(−1/2).
    others = 2 if p == 2 else p * p - p
    state = random_clifford(magic_state(p, n), p, n, 10)
    assert stabilizer_norm(state, p) == pytest.approx(((1 + others / p**0.5) / p) ** n)
    assert stabilizer_entropy(state, p, 0) == pytest.approx(n * math.log((1 + others) / p, p))


def test_extreme_alpha():
    entropy = functools.partial(stabilizer_entropy, random_state(3, 2, 11), 3)
    assert entropy(math.inf) == 0
    assert entropy(1e6) == pytest.approx(2 / (1e6 - 1))
    assert entropy(1 + 1e-13) == pytest.approx(entropy(1), abs=1e-10)


def test_single_precision_noise_is_not_counted_as_magic():
    state = random_clifford(np.eye(27)[0], 3, 3, 12).astype(np.complex64)
    for alpha in (0, 0.1, 2):
        assert stabilizer_entropy(state, 3, alpha) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(
    "measure", [robustness, stabilizer_norm, lambda s, p: stabilizer_entropy(s, p, 2)]
)
@pytest.mark.parametrize(
    ("state", "message"),
    [
        ([1, 1, 0], "norm is 1.41"),
        ([1, 0, 0, 0], "no power of p = 3"),
        ([], "no power of p = 3"),
        ([np.nan, 0, 0], "NaN"),
        ("T", "array of numbers"),
        (np.ones((3, 1)), r"shape \(3, 1\)"),
        (np.eye(3), "trace is 3"),
        (np.triu(np.ones((3, 3))) / 3, "not Hermitian"),
        (np.diag([1, 1, -1]), "negative eigenvalue"),
    ],
)
def test_bad_states(measure, state, message):
    with pytest.raises(QuditPBCError, match=message):
        measure(state, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stabilizer_entropy(np.eye(3) / 3, 3, 2), "pure states"),
        (lambda: stabilizer_entropy([1, 0], 2, -1), "alpha must be"),
        (lambda: stabilizer_entropy([1, 0], 2, math.nan), "alpha must be"),
        (lambda: stabilizer_entropy([1, 0], 2, "2"), "alpha must be"),
        (lambda: stabilizer_norm([1, 0, 0, 0], 4), "prime"),
        (lambda: robustness([1, 0], 2), "odd prime"),
        (lambda: magic_state(2, z=0), "no parameters"),
        (lambda: magic_state(3, gamma=3), "Clifford"),
        (lambda: stabilizer_states(3, -1), "0 or more"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(QuditPBCError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: magic_state(3, 40), "memory"),
        (lambda: magic_state(3, 10**30), "memory"),
        (lambda: stabilizer_states(3, 8), "memory"),
        (lambda: stabilizer_states(3, 10**30), "memory"),
        (lambda: robustness(magic_state(3, 6), 3), "magic_decomposition"),
        (lambda: robustness(random_state(3, 4, 0), 3), "magic_decomposition"),
        (lambda: stabilizer_norm(magic_state(2, 18), 2), "Paulis, past the limit"),
    ],
)
def test_what_would_not_fit_is_refused(call, message):
    with pytest.raises(LimitError, match=message):
        call()
