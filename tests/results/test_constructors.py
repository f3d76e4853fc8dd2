"""The public classes that users may construct check and reduce their arguments."""

import numpy as np
import pytest

from qiskit_qudit_pbc import Pauli, QuditPBCError, Result


def test_a_pauli_is_reduced():
    assert (Pauli(3, (3,), (0,)).weight, str(Pauli(3, (3,), (0,), 6))) == (0, "I")
    given = Pauli(np.int64(5), np.array([-1, 5]), [7, 10**30], -2)
    assert {given} == {Pauli(5, (4, 0), (2, 0), 3)}
    assert (given.sum_count, repr(given)) == (4, "Pauli(p=5, x=(4, 0), z=(2, 0), phase=3)")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((4, (1,), (0,)), "odd prime"),
        ((3, (1, 0), (0,)), "x has 2 powers and z has 1"),
        ((3, (1.5,), (0,)), "power in x must be an integer"),
        ((3, (1,), "1"), "z must list"),
        ((3, 1, 0), "x must list"),
        ((3, {0: 1}, {0: 2}), "x must list"),
        ((3, (1,), (0,), 0.5), "phase"),
    ],
)
def test_a_bad_pauli(arguments, cause):
    with pytest.raises(QuditPBCError, match=cause):
        Pauli(*arguments)


def test_a_result_is_reduced():
    assert Result([[256, -1], [1, 2]], 3, "mine").counts == {(1, 2): 2}
    assert Result(np.array([[1.0]]), 3, "mine").counts == {(1,): 1}


@pytest.mark.parametrize("samples", [[1, 2], [[0.5]], [[np.nan]], [[1], [1, 2]], [[]], None, "01"])
def test_a_bad_result(samples):
    with pytest.raises(QuditPBCError, match="table of integers"):
        Result(samples, 3, "mine")
