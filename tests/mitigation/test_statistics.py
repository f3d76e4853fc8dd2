"""Read-out correction, the sharing of shots and the fit, on data whose truth is known."""

from functools import reduce

import numpy as np
import pytest

from qiskit_qudit_pbc import QuditPBCError
from qiskit_qudit_pbc.mitigation.extrapolation import extrapolate
from qiskit_qudit_pbc.mitigation.shots import share_shots
from qiskit_qudit_pbc.results.readout import ReadoutErrors, corrected_values

FACTORS = np.array([1.0, 3, 5])


def test_corrected_values_are_those_of_the_inverse_matrix():
    rng = np.random.default_rng(0)
    chances, table = rng.uniform(0.02, 0.15, (4, 2)), rng.normal(size=(4, 4))
    shots = rng.choice(4, (200_000, 2), p=[0.6, 0.1, 0.25, 0.05]).astype(np.uint8)
    seen = np.bincount(4 * shots[:, 0] + shots[:, 1]) / len(shots)

    def exact(chances):
        flips = [[[1 - up, down], [up, 1 - down]] for up, down in chances[[1, 0, 3, 2]]]
        return table.ravel() @ np.linalg.solve(reduce(np.kron, np.array(flips)), seen)

    errors = ReadoutErrors(chances, 0 * chances, [[0, 1], [2, 3]])
    values, slopes = corrected_values(
        lambda rows: table[None, rows[:, 0], rows[:, 1]], shots, np.arange(2), errors, rng
    )
    assert abs(exact(chances) - table.ravel() @ seen) > 0.04
    assert values.mean() == pytest.approx(exact(chances), abs=0.003)
    steps = 1e-6 * np.eye(8).reshape(8, 4, 2)
    differences = [(exact(chances + step) - exact(chances)) / 1e-6 for step in steps]
    assert np.linalg.norm(slopes.ravel() - differences) < 0.35 * np.linalg.norm(differences)


@pytest.mark.parametrize(
    ("truth", "bias"),
    [
        (lambda x: -0.7 * np.exp(-0.4 * x), 0.02),
        # The model does not hold this curve, so it leaves up to an eighth of the raw error, 0.27.
        (lambda x: 0.4 * np.exp(-0.2 * x) + 0.4 * np.exp(-0.7 * x), 0.034),
        (lambda x: 0.5 + 0 * x, 0.02),
        (lambda x: 0 * x, 0.02),
        (lambda x: 0.2 - 0.15 * x + 0.01 * x**2, 0.02),
    ],
    ids=["one rate", "two rates", "no noise", "no signal", "a change of sign"],
)
@pytest.mark.parametrize("factors", [np.array([1.0, 2, 4]), FACTORS])
def test_the_error_bars_cover_the_truth_and_are_not_wide(truth, bias, factors):
    rng, sigma = np.random.default_rng(1), 0.005
    fits = [
        extrapolate(factors, truth(factors) + rng.normal(0, sigma, 3), sigma**2 * np.eye(3), 0.3)
        for _ in range(60)
    ]
    errors = np.array([fit.value for fit in fits]) - truth(0.0)
    bars = np.array([np.hypot(fit.standard_error, fit.systematic_error) for fit in fits])
    assert np.mean(abs(errors) < 2 * bars) >= 0.9 and abs(errors.mean()) < bias
    assert 0.7 < errors.std() / np.mean([fit.standard_error for fit in fits]) < 1.4


def test_the_shares_stay_within_the_shots():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(400):
        shots, least = int(10 ** rng.uniform(1.5, 6)), int(rng.choice([1, 1, 10, 100]))
        spreads, factors = rng.random(rng.integers(1, 6, 2)) + 1e-9, FACTORS[: rng.integers(1, 4)]
        calibrations, most = int(rng.choice([0, 2, 4])), int(rng.choice([1, 16]))
        try:
            shares = share_shots(shots, spreads, factors, calibrations, most, least)
        except QuditPBCError as error:
            enough = int(str(error).split("at least ")[1].split(", or")[0].replace(",", ""))
            assert enough > shots and share_shots(
                enough, spreads, factors, calibrations, most, least
            )
            refused += 1
            continue
        spent = shares.variants * shares.shots.sum() + calibrations * shares.calibration
        assert 0.6 * shots * len(spreads) < spent <= shots * len(spreads)
        assert shots < 30_000 or spent > 0.94 * shots * len(spreads)
        assert shares.shots.min() >= least and (shares.calibration >= least or not calibrations)
    assert 20 < refused < 200
