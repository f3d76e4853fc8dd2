"""Every shipped block sums to the magic state. The references read only `generators`."""

import functools
import itertools
import json
from importlib import resources

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import dense
from qiskit_qudit_pbc.errors import QuditPBCError
from qiskit_qudit_pbc.magic import blocks, magic_decomposition

FILES = sorted((resources.files("qiskit_qudit_pbc.magic") / "data").iterdir(), key=str)
SHIPPED = [
    (data["p"], data["gamma"], entry["copies"])
    for data in (json.loads(path.read_text()) for path in FILES)
    for entry in data["blocks"]
]
PRIMES = [p for p in range(3, 252) if all(p % d for d in range(2, p))]


def magic(p, gamma):
    return dense.uv_diagonal(p, 1, gamma, 0) / np.sqrt(p)


def fixed_vector(p, rows):
    """The one state that the Weyl rows fix, by projecting two random vectors."""
    n = len(rows)
    levels = np.indices((p,) * n).reshape(n, -1)
    vectors = np.random.default_rng(0).normal(size=(2, p**n)) + 0j
    actions = []
    for row in rows:
        x, z = row[:n], row[n:-1]
        source = (levels - x[:, None]) % p
        exponents = (row[-1] + pow(2, -1, p) * (x @ z) + z @ source) % p
        index, phases = np.ravel_multi_index(source, (p,) * n), np.exp(2j * np.pi * exponents / p)
        actions.append((index, phases))
        term = vectors
        for _ in range(p - 1):
            term = phases * term[:, index]
            vectors = vectors + term
    first, second = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    assert abs(np.vdot(first, second)) > 1 - 1e-10, "the generators are not independent"
    for index, phases in actions:
        assert np.abs(phases * first[index] - first).max() < 1e-10, "they do not commute"
    return first


def collect(keys, weights):
    distinct, inverse = np.unique(keys.ravel(), return_inverse=True)
    return distinct, np.bincount(inverse, weights.ravel())


@functools.cache
def factor_distribution(p, gamma, rows):
    """Multisets of a, each as Σ 2^(62 // p · a_i), and their weights in the basis Z(a)|T⟩."""
    n = len(rows)
    state = fixed_vector(p, np.array(rows)).reshape((p,) * n)
    bras = (dense.matrix("f", p) * dense.uv_diagonal(p, 1, gamma, 0)).conj()
    for qudit in range(n):
        state = dense.apply_matrix(state, bras, qudit)
    return collect((2 ** (62 // p * np.indices((p,) * n))).sum(axis=0), np.abs(state) ** 2)


def distribution(p, gamma, rows):
    """The same for any state. In a product state, the factors' multisets are independent."""
    n = len(rows)
    acts = (rows[:, :n] != 0) | (rows[:, n:-1] != 0)
    assert acts.any(axis=1).all()
    count, labels = connected_components(acts.T @ acts)
    keys, weights = np.zeros(1, dtype=int), np.ones(1)
    for label in range(count):
        inside = labels == label
        factor = rows[acts[:, inside].any(axis=1)][:, [*inside, *inside, True]]
        assert len(factor) == inside.sum()
        more, factors = factor_distribution(p, gamma, tuple(map(tuple, factor.tolist())))
        keys, weights = collect(keys[:, None] + more, np.outer(weights, factors))
    return keys, weights


def twirled_error(block):
    """The trace norm of the difference between the block's sum and the magic state."""
    columns = [distribution(block.p, block.gamma, rows)[1] for rows in block.generators]
    total = block.coefficients @ np.array(columns)
    total[0] -= 1  # the least key is that of a = 0
    return np.abs(total).sum()


@pytest.mark.parametrize(("p", "gamma", "copies"), SHIPPED)
def test_shipped_block_sums_to_the_state_through_the_twirl(p, gamma, copies):
    (block,) = magic_decomposition(p, copies, gamma).blocks
    assert block.generators.shape == (len(block.coefficients), copies, 2 * copies + 1)
    assert twirled_error(block) < 1e-14 * block.norm


@pytest.mark.parametrize(("p", "copies"), [(3, 7), (5, 3), (7, 2), (11, 2), (13, 2)])
def test_blocks_carry_over_to_every_gamma(p, copies):
    for gamma in range(1, p):
        (block,) = magic_decomposition(p, copies, gamma).blocks
        assert block.gamma == gamma
        assert twirled_error(block) < 1e-12


@pytest.mark.parametrize(
    ("p", "gamma", "copies"),
    [(3, 1, 1), (3, 2, 2), (3, 1, 3), (3, 2, 4), (5, 4, 2), (5, 2, 2), (7, 3, 2), (19, 2, 1)],
)
def test_block_sums_to_the_density_matrix_under_the_literal_twirl(p, gamma, copies):
    (block,) = magic_decomposition(p, copies, gamma).blocks
    vectors = np.array([fixed_vector(p, rows) for rows in block.generators])
    total = (vectors.T * block.coefficients) @ vectors.conj()
    total = total.reshape((p,) * (2 * copies))
    u = dense.matrix("uv", p, params=(1, gamma, 0))
    powers = [u @ dense.matrix("x", p, s) @ u.conj().T for s in range(p)]
    for q in range(copies):
        moved = (
            dense.apply_matrix(dense.apply_matrix(total, c, q), c.conj(), copies + q)
            for c in powers
        )
        total = sum(moved) / p
    orders = list(itertools.permutations(range(copies)))
    total = sum(total.transpose(*order, *np.add(order, copies)) for order in orders) / len(orders)
    state = functools.reduce(np.kron, [magic(p, gamma)] * copies)
    assert np.abs(total.reshape(p**copies, -1) - np.outer(state, state.conj())).max() < 1e-13


def test_one_copy_of_every_prime():
    for p in PRIMES:
        k = np.arange(p)
        for gamma in {1, 2, p - 1}:
            (block,) = magic_decomposition(p, 1, gamma).blocks
            assert (block.generators[:, 0, :2] == [1, 0]).all()
            # ω^λ X fixes Σ ω^(λk)|k⟩.
            states = np.exp(2j * np.pi * (np.outer(block.generators[:, 0, 2], k) % p) / p)
            weights = np.abs(np.fft.fft(states * magic(p, gamma).conj())) ** 2 / p
            assert np.abs(block.coefficients @ weights - (k == 0)).max() < 1e-12


def test_cached_blocks_cannot_be_changed():
    (block,) = magic_decomposition(3, 2).blocks
    for array in (block.coefficients, block.generators):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_data_of_another_version_is_refused(monkeypatch):
    monkeypatch.setattr(blocks, "FORMAT_VERSION", 2)
    with pytest.raises(QuditPBCError, match=r"p3_gamma2\.json has format version 1"):
        blocks._stored.__wrapped__(3, 2)
