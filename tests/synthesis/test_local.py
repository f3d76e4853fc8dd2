import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy.linalg import expm
from scipy.stats import unitary_group

import dense
from qiskit_qudit_pbc.errors import QuditPBCError
from qiskit_qudit_pbc.synthesis import Template, local_circuit, qubits_per_qudit

PRIMES = [3, 5, 7, 11, 13, 17, 19, 23, 29, 31]
MODES = [("nothing", False), ("phases", False), ("relabel", False), ("relabel", True)]


def matrix_of(template, num_qubits):
    """By Qiskit's simulator, so that the conventions are Qiskit's."""
    qc = QuantumCircuit(num_qubits, global_phase=template.global_phase)
    for name, qubits, angles in template.gates:
        getattr(qc, name)(*angles, *qubits)
    return Operator(qc).data


def checked(matrix, fresh=False, leave="nothing", measured=False):
    """The CX count, after checking all that local_circuit promises."""
    p = len(matrix)
    template, rest = local_circuit(matrix, fresh, leave, measured)
    error = np.abs(rest @ template.on_levels(p) - matrix)
    assert error[:, : 1 if fresh else p].max() < 1e-10
    images = np.abs(rest).argmax(axis=0)
    assert np.allclose(np.abs(rest[images, range(p)]), 1, atol=1e-12, rtol=0)
    assert np.count_nonzero(rest) == p
    if leave == "nothing":
        assert np.array_equal(rest, np.eye(p))
    step, start = (images[1] - images[0], images[0]) if leave == "relabel" else (1, 0)
    assert np.array_equal(images, (step * np.arange(p) + start) % p)
    return template.cx_count


def random_diagonal(p, rng):
    return np.diag(np.exp(1j * rng.uniform(-4, 4, p)))


def affine(p, factor, shift):
    return dense.matrix("x", p, shift) @ dense.matrix("mul", p, 1, (factor,))


def test_templates_follow_qiskits_conventions():
    gates = (("u", (0,), (0.3, 1.1, -2.0)), ("cx", (0, 2), ()), ("rz", (2,), (0.7,)))
    template = Template((*gates, ("cx", (2, 1), ())), 0.4)
    expected = matrix_of(template, 3)
    assert np.allclose(template.apply(np.eye(8, dtype=complex)), expected)
    assert np.allclose(matrix_of(template.inverse(), 3), expected.conj().T)
    assert np.allclose(matrix_of(template.conjugate(), 3), expected.conj())
    assert template.cx_count == 2
    assert [qubits_per_qudit(p) for p in (3, 5, 7, 11, 17, 31)] == [2, 3, 3, 4, 5, 5]


@pytest.mark.parametrize(("p", "most"), [(3, 2), (5, 6), (7, 8)])
def test_every_affine_permutation(p, most):
    rng = np.random.default_rng(p)
    for factor in range(1, p):
        for shift in range(p):
            matrix = affine(p, factor, shift) @ random_diagonal(p, rng)
            checked(affine(p, factor, shift))
            checked(matrix)
            assert checked(matrix, leave="phases") <= most
            assert checked(matrix, leave="relabel") == 0


@pytest.mark.parametrize(("p", "most", "before_measuring"), [(3, 2, 2), (5, 9, 9), (7, 13, 13)])
def test_every_change_of_basis(p, most, before_measuring):
    for factor in range(1, p):
        for k in range(p):
            matrix = affine(p, factor, k) @ dense.matrix("f", p) @ dense.matrix("s", p, k)
            matrix = 1j * dense.matrix("s", p, factor) @ matrix
            counts = [checked(matrix, False, *mode) for mode in MODES]
            assert counts[2] <= most
            assert counts[3] <= before_measuring


@pytest.mark.parametrize(("p", "most"), [(3, 2), (5, 9), (7, 13)])
def test_what_is_left_keeps_a_chain_of_cliffords_cheap(p, most):
    rng, rest, counts = np.random.default_rng(p), np.eye(p), []
    for k in rng.integers(p, size=60):
        matrix = dense.matrix("f", p) @ dense.matrix("s", p, k) @ rest
        counts.append(checked(matrix, leave="relabel"))
        rest = local_circuit(matrix, leave="relabel")[1]
    assert max(counts) <= most


@pytest.mark.parametrize("p", PRIMES)
def test_every_kind_of_matrix(p):
    rng = np.random.default_rng(p)
    one, other = random_diagonal(p, rng), random_diagonal(p, rng)
    transform = one @ affine(p, 2, 1) @ dense.matrix("f", p) @ other
    shuffle = one[rng.permutation(p)]
    for matrix in (one, affine(p, 1, 1), shuffle, transform, unitary_group.rvs(p, random_state=p)):
        for mode in MODES if p < 17 else MODES[::2]:
            checked(matrix, False, *mode)
            checked(matrix, True, *mode)
    checked(dense.matrix("f", p), fresh=True)
    assert checked(affine(p, 2, p - 1) @ one, fresh=True) == 0
    assert checked(dense.matrix("z", p, 2)) == 0


@pytest.mark.parametrize(("p", "gate", "state"), [(3, 2, 1), (5, 12, 3), (7, 19, 3)])
def test_generic_matrices(p, gate, state):
    for matrix in unitary_group.rvs(p, size=30, random_state=p):
        assert checked(matrix) <= gate
        assert checked(matrix, fresh=True) <= state


@pytest.mark.parametrize("p", [3, 5, 7])
def test_nearly_special_matrices_stay_exact(p):
    rng = np.random.default_rng(p)
    block = np.eye(p, dtype=complex)
    block[-2:, -2:] = unitary_group.rvs(2, random_state=1)
    f = dense.matrix("f", p)
    special = [np.eye(p), affine(p, 1, 1), f, block, block[::-1], f @ dense.matrix("x", p) ** 2]
    special.append(f @ dense.matrix("uv", p, 1, (1, 1, 0)) @ f)
    for size in 10.0 ** -np.arange(2, 14):
        noise = rng.normal(size=(p, p)) + 1j * rng.normal(size=(p, p))
        for matrix in special:
            for fresh in (False, True):
                checked(matrix @ expm(size * (noise - noise.conj().T)), fresh)


@pytest.mark.parametrize("p", [3, 5, 7])
def test_states_on_any_set_of_levels(p):
    rng = np.random.default_rng(p)
    for levels in range(1, 2**p):
        state = (levels >> np.arange(p) & 1) * rng.choice([1, -1, 1j], p)
        checked(np.linalg.qr(np.column_stack([state, np.eye(p)]))[0], fresh=True)


def test_results_do_not_share_memory_with_the_cache():
    matrix = dense.matrix("s", 5)
    local_circuit(matrix, leave="phases")[1][:] = 0
    local_circuit(matrix)[1][:] = 0
    checked(matrix, leave="phases")
    checked(matrix)


def test_rounding_drift_is_tolerated():
    assert local_circuit(dense.matrix("f", 5) * (1 + 1e-9))[0].cx_count == 8


@pytest.mark.parametrize(
    ("matrix", "leave", "message"),
    [
        (np.ones((3, 3)), "nothing", "not unitary"),
        (np.full((3, 3), np.nan), "nothing", "not unitary"),
        (np.eye(33), "nothing", "limited to p ≤ 32"),
        (np.eye(3, 2), "nothing", "square matrix"),
        (np.eye(3), "all", "leave must be"),
    ],
)
def test_refusals(matrix, leave, message):
    with pytest.raises(QuditPBCError, match=message):
        local_circuit(matrix, leave=leave)
