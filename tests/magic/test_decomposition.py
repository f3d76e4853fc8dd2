import functools
import math

import numpy as np
import pytest

import dense
from qiskit_qudit_pbc.errors import LimitError, QuditPBCError
from qiskit_qudit_pbc.magic import magic_decomposition, robustness, stabilizer_norm


def magic(p, copies, gamma):
    single = dense.uv_diagonal(p, 1, gamma, 0) / np.sqrt(p)
    return functools.reduce(np.kron, [single] * copies, np.ones(1))


@pytest.mark.parametrize(
    ("p", "copies", "gamma"),
    [(3, 0, 2), (3, 1, 1), (3, 5, 2), (5, 3, 1), (7, 2, 2), (17, 2, 5), (251, 1, 100)],
)
def test_density_matrix_is_the_magic_state(p, copies, gamma):
    state = magic(p, copies, gamma)
    matrix = magic_decomposition(p, copies, gamma).to_density_matrix()
    assert np.abs(matrix - np.outer(state, state.conj())).max() < 1e-13


@pytest.mark.parametrize(("p", "copies", "gamma"), [(3, 2, 2), (5, 2, 3)])
def test_samples_average_to_the_state(p, copies, gamma):
    decomposition, rng, count = (
        magic_decomposition(p, copies, gamma),
        np.random.default_rng(1),
        5000,
    )
    draws = [decomposition.sample(rng) for _ in range(count)]
    signs = np.array([sign for sign, _ in draws])
    vectors = np.array([state.to_vector() for _, state in draws])
    mean = decomposition.norm * (vectors.T * signs) @ vectors.conj() / count
    state = magic(p, copies, gamma)
    # Each draw has Frobenius norm `norm`, which fixes the root mean square error.
    expected = math.sqrt((decomposition.norm**2 - 1) / count)
    assert np.linalg.norm(mean - np.outer(state, state.conj())) < 1.3 * expected


def test_a_sample_of_several_blocks_is_the_product_of_their_samples():
    decomposition = magic_decomposition(17, 2)
    (block,) = magic_decomposition(17, 1).blocks
    assert decomposition.blocks == (block, block)
    one, rng, twin = magic_decomposition(17, 1), np.random.default_rng(2), np.random.default_rng(2)
    signs = set()
    for _ in range(20):
        sign, state = decomposition.sample(rng)
        (a, first), (b, second) = one.sample(twin), one.sample(twin)
        assert sign == a * b
        assert abs(np.vdot(state.to_vector(), np.kron(first.to_vector(), second.to_vector()))) == (
            pytest.approx(1)
        )
        signs.add(sign)
    assert signs == {-1, 1}


def test_a_seed_stands_for_a_generator():
    decomposition = magic_decomposition(3, 40)
    first, second = decomposition.sample(5), decomposition.sample(np.random.default_rng(5))
    assert first[1].num_qudits == 40
    assert np.array_equal(first[1].generators, second[1].generators)
    assert decomposition.sample(0)[1].num_qudits == 40
    assert magic_decomposition(3, 0).sample(0)[1].to_vector().tolist() == [1]


@pytest.mark.parametrize(
    ("p", "copies", "gamma"),
    [
        (3, 1, 2),
        (3, 2, 1),
        (3, 3, 2),
        (5, 1, 4),
        (5, 2, 4),
        (7, 2, 1),
        (7, 2, 2),
        (7, 2, 3),
        (31, 1, 3),
    ],
)
def test_optimal_norms_are_the_robustness(p, copies, gamma):
    decomposition = magic_decomposition(p, copies, gamma)
    assert decomposition.is_optimal
    assert decomposition.norm == pytest.approx(robustness(magic(p, copies, gamma), p), abs=1e-7)


@pytest.mark.parametrize(("p", "proved"), [(3, 6), (5, 5), (7, 4), (17, 1)])
def test_optimal_is_claimed_only_as_far_as_it_was_proved(p, proved):
    claims = [magic_decomposition(p, copies).is_optimal for copies in range(50)]
    assert claims == [copies <= proved for copies in range(50)]


@pytest.mark.parametrize(
    ("p", "copies", "gamma", "bound"),
    [
        (3, 6, 2, 1.0116),
        (3, 7, 2, 0.9983),
        (3, 20, 2, 0.9505),
        (5, 4, 4, 1.2883),
        (5, 8, 4, 1.2322),
        (7, 5, 6, 1.2128),
        (7, 4, 4, 1.3178),
        (7, 4, 5, 1.3535),
    ],
)
def test_exponents(p, copies, gamma, bound):
    decomposition = magic_decomposition(p, copies, gamma)
    assert decomposition.norm**2 == pytest.approx(p ** (decomposition.exponent * copies))
    assert 2 * math.log(stabilizer_norm(magic(p, 1, gamma), p), p) < decomposition.exponent <= bound


@pytest.mark.parametrize("p", [3, 5, 7])
def test_no_split_beats_the_chosen_product(p):
    decompositions = [magic_decomposition(p, copies) for copies in range(500)]
    assert [d.copies for d in decompositions] == list(range(500))
    logs = np.array([d.exponent * d.copies for d in decompositions])
    for copies in range(500):
        assert logs[copies] <= (logs[: copies + 1] + logs[copies::-1]).min() + 1e-9


def test_very_many_copies():
    decomposition = magic_decomposition(3, 100_000)
    assert decomposition.copies == 100_000
    assert decomposition.norm == math.inf
    assert 0.84 < decomposition.exponent < 0.97
    with pytest.raises(LimitError, match="density matrix"):
        decomposition.to_density_matrix()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, 1), "odd prime"),
        ((9, 1), "odd prime"),
        ((257, 1), "past the limit"),
        ((3, -1), "copies must be 0 or more"),
        ((3, 1.0), "copies must be an integer"),
        ((3, 10**400), "list of blocks needs"),
        ((5, 1, 10), "gamma is 0 mod 5"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(QuditPBCError, match=message):
        magic_decomposition(*arguments)


def test_bad_generator():
    with pytest.raises(QuditPBCError, match="default_rng"):
        magic_decomposition(3, 1).sample("seed")
