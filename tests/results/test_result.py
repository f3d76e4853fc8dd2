import numpy as np
import pytest

from qiskit_qudit_pbc import QuditCircuit, QuditPBCError, Result, simulate

RESULT = Result(np.array([[2, 0]] * 3 + [[0, 1]]), 3, "exact")


def test_level_two_is_not_read_in_base_two():
    assert RESULT.counts == {(0, 1): 1, (2, 0): 3}
    assert RESULT.get_counts() == {"10": 1, "02": 3}
    assert str(RESULT).splitlines()[-1].split()[:4] == ["2", "0", "3", "0.7500"]


def test_keys_are_unambiguous_past_ten_levels():
    circuit = QuditCircuit(2, 251)
    circuit.x(0, 250)
    circuit.x(1, 11)
    circuit.measure_all()
    result = simulate(circuit, 5)
    assert (result.counts, result.get_counts()) == ({(250, 11): 5}, {"11 250": 5})
    assert (result.samples[:, 0] * result.samples[:, 0] - 70_000).tolist() == [-7500] * 5


def test_comparisons():
    other = {(2, 0): 0.25, (1, 1): 0.75}
    assert RESULT.total_variation_distance(other) == pytest.approx(0.75)
    assert RESULT.hellinger_fidelity(other) == pytest.approx(3 / 16)
    assert RESULT.hellinger_fidelity(RESULT) == pytest.approx(1)
    assert RESULT.total_variation_distance({(2, 0): 30, (0, 1): 10}) == 0
    for bad in ({"02": 1}, {(2,): 1}, {(2, 0): -1}, {}, [1]):
        with pytest.raises(QuditPBCError, match=r"ompare"):
            RESULT.hellinger_fidelity(bad)


def test_the_plot_shows_exact_values_beside_the_counts():
    (axes,) = RESULT.plot({(2, 0): 0.5, (1, 1): 0.5}).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0 1", "1 1", "2 0"]
    assert [bar.get_height() for bar in axes.patches] == [1, 0, 3, 0, 2, 2]


def test_long_histograms_say_what_they_leave_out():
    result = Result(np.arange(200).reshape(-1, 1), 251, "exact")
    assert str(result).endswith("160 shots in 160 other outcomes")
    assert "40 most frequent of 200" in result.plot().axes[0].get_xlabel()
