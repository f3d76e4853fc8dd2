from collections import Counter

import numpy as np
import pytest

import dense
from circuits import EXPECTED, assert_sampled_from, peaked_circuit, sample
from qiskit_qudit_pbc import Pauli, QuditCircuit, QuditPBCError, Stepwise, trace
from qiskit_qudit_pbc.algebra.field import to_field
from qiskit_qudit_pbc.algebra.pauli import from_row, to_row
from qiskit_qudit_pbc.algebra.tableau import Tableau
from qiskit_qudit_pbc.pbc.stepwise import apply_correction, pull_through_v


def matrix_of(pauli):
    return dense.pauli_matrix(pauli.p, pauli.x, pauli.z, pauli.phase)


@pytest.mark.parametrize(
    ("p", "n", "t", "seed"), [(3, 2, 3, 0), (3, 2, 3, 1), (5, 1, 2, 0), (7, 1, 2, 0)]
)
def test_records_have_the_circuits_distribution(p, n, t, seed):
    circuit, exact = peaked_circuit(seed, p, n, t, dynamic=seed == 1)
    assert_sampled_from(Counter(trace(circuit, run).records for run in range(500)), exact)


@pytest.mark.parametrize("name", ["multiply", "hidden_shift", "reed_muller_3", "reed_muller_5"])
def test_samples_give_only_their_possible_records(name):
    """Their supports are tiny, so a wrong phase anywhere shows at once."""
    circuit = sample(name)
    assert all(trace(circuit, seed).records in EXPECTED[name] for seed in range(8))


@pytest.mark.parametrize("p", [3, 5, 7])
def test_ccz_multiplies(p):
    circuit = QuditCircuit(3, p)
    for qudit in range(3):
        circuit.f(qudit)
    circuit.ccz(0, 1, 2, power=2)
    circuit.f(2, power=-1)
    circuit.measure_all()
    records = {trace(circuit, seed).records for seed in range(12)}
    assert len(records) > 4
    assert all(c == 2 * a * b % p for a, b, c in records)


def test_the_three_cases():
    circuit = sample("interference")
    circuit.measure(0)
    result = trace(circuit, seed=1)
    assert [step.case for step in result.steps] == [1, 3, 2]
    assert result.records == (result.steps[1].outcome,) * 2
    assert result.steps[0].partner == Pauli(3, (0, 0), (1, 0))
    assert result == trace(circuit, seed=1)
    assert "3 measured" in str(result)


def test_a_caller_can_supply_the_outcomes():
    circuit, rng, counts = sample("teleport"), np.random.default_rng(0), Counter()
    for seed in range(500):
        procedure = Stepwise(circuit, seed)
        state = np.multiply.outer(*np.exp(1j * procedure.magic_phases)) / 3
        while procedure.pending is not None:
            parts = dense.projections(state, procedure.pending)
            weights = (np.abs(parts) ** 2).sum(axis=(1, 2))
            outcome = rng.choice(3, p=weights / weights.sum())
            state = parts[outcome]
            procedure.supply(outcome)
        counts[procedure.result().records[2:]] += 1
    exact = {(k,): 9 * EXPECTED["teleport"][0, 0, k] for k in range(3)}
    assert_sampled_from(counts, exact)
    steps = trace(circuit, measure=lambda pauli: 2).steps
    assert [step.outcome for step in steps if step.case == 3] == [2, 2]


@pytest.mark.parametrize("p", [3, 5, 7])
def test_corrections_act_as_appendix_a_says(p):
    z, gamma = 2, p - 1
    phases = np.angle(dense.uv_diagonal(p, z, gamma, 1))
    for sigma in range(p):
        tableau = Tableau(1, p)
        apply_correction(tableau, 0, phases, sigma)
        if p == 3:
            image = Pauli(p, (1,), (2 * gamma * sigma % p,), sigma * (gamma * sigma + 2 * z) % p)
        else:
            phase = -sigma * (pow(2, -1, p) * gamma * sigma + z) % p
            image = Pauli(p, (1,), (-gamma * sigma % p,), phase)
        for forward, original in ((image, [1, 0, 0]), (Pauli(p, (0,), (1,), sigma), [0, 1, 0])):
            row = to_row(forward).astype(int)
            assert ((row[:2] @ tableau.rows + [0, 0, row[2]]) % p).tolist() == original


@pytest.mark.parametrize("p", [3, 5])
def test_v_is_the_clifford_of_appendix_b(p):
    operator, partner, sigma, a = Pauli(p, (1, 2), (1, 0), 2), Pauli(p, (0, 1), (2, 1), 1), 2, 1
    m, inverse, omega = matrix_of(operator), matrix_of(partner).conj().T, np.exp(2j * np.pi / p)
    power = np.linalg.matrix_power
    v = sum(omega ** (a - k * (sigma - a)) * power(m, k) @ power(inverse, k + 1) for k in range(p))
    rows = to_field(np.random.default_rng(0).integers(p, size=(12, 5)), p)
    images = rows.copy()
    pull_through_v(images, p, to_row(operator), sigma, to_row(partner), a)
    for row, image in zip(rows, images, strict=True):
        expected = v.conj().T @ matrix_of(from_row(row, p)) @ v / p
        assert np.allclose(matrix_of(from_row(image, p)), expected)


def test_misuse_is_explained():
    procedure = Stepwise(sample("interference"))
    with pytest.raises(QuditPBCError, match="still pending"):
        procedure.result()
    with pytest.raises(QuditPBCError, match="from 0 to 2"):
        procedure.supply(3)
    procedure.supply(0)
    with pytest.raises(QuditPBCError, match="No measurement is pending"):
        procedure.supply(0)
    circuit = sample("interference")
    circuit.diagonal(0, [0, 0.1, 0.5])
    with pytest.raises(QuditPBCError, match="Operation 4, DIAGONAL on qudit 0, is not a U_v"):
        trace(circuit, measure=lambda pauli: 0)
