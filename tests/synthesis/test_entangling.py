import numpy as np
import pytest

import dense
from qiskit_qudit_pbc.synthesis import ccz_circuit, cz_circuit, sum_circuit, swap_circuit


def assert_exact(template, p, name, arity, power):
    # Random phases of modulus 1 make the error of each matrix entry count in full.
    state = np.exp(1j * np.random.default_rng(p).uniform(0, 7, [p] * arity))
    before, after = (
        np.pad(array, (0, 2 ** (p - 1).bit_length() - p)).T.reshape(-1)
        for array in (state, dense.apply(state, p, name, range(arity), power))
    )
    assert np.abs(template.apply(before) - after).max() < 1e-10


@pytest.mark.parametrize("p", [3, 5, 7, 11, 13, 17, 19, 23, 29, 31])
def test_gates_are_exact(p):
    assert_exact(swap_circuit(p), p, "swap", 2, 1)
    for power in range(-1, p + 1) if p <= 7 else [-2]:
        assert_exact(cz_circuit(p, power), p, "cz", 2, power)
        assert_exact(sum_circuit(p, power), p, "sum", 2, power)
        if p <= 17:
            assert_exact(ccz_circuit(p, power), p, "ccz", 3, power)


@pytest.mark.parametrize("build", [cz_circuit, sum_circuit, ccz_circuit])
@pytest.mark.parametrize("p", [3, 5, 7])
def test_every_power_costs_the_same(build, p):
    assert len({build(p, power).cx_count for power in range(1, p)}) == 1
    assert build(p, p).gates == ()
