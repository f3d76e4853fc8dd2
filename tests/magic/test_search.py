"""The search that makes the shipped blocks, whose claims of optimality rest on its pricing."""

import importlib
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import dense
from qiskit_qudit_pbc.magic import stabilizer_states


@pytest.fixture(autouse=True)
def scripts_on_path(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")


def all_columns(p, n, gamma):
    """The weights of the multisets of a, for every stabilizer state."""
    vectors = np.array([state.to_vector() for state in stabilizer_states(p, n)])
    vectors = vectors.reshape(-1, *[p] * n)
    bras = (dense.matrix("f", p) * dense.uv_diagonal(p, 1, gamma, 0)).conj()
    for axis in range(1, n + 1):
        vectors = dense.apply_matrix(vectors, bras, axis)
    keys = ((n + 1) ** np.indices((p,) * n)).sum(axis=0).ravel()
    return np.abs(vectors.reshape(-1, p**n)) ** 2 @ (keys[:, None] == np.unique(keys))


@pytest.mark.parametrize(("p", "n", "gamma"), [(3, 3, 2), (5, 2, 4)])
def test_exhaustive_pricing_misses_no_state(p, n, gamma):
    rng = np.random.default_rng(0)
    pricer = importlib.import_module("magic_search.pricing").Pricer(p, gamma, rng)
    column_of = importlib.import_module("magic_search.columns").column_of
    columns = all_columns(p, n, gamma)
    dual = rng.normal(size=columns.shape[1])
    listed = np.array([column_of(state, p) for state in set(pricer.all_states(n))])
    expected, found = np.sort(columns @ dual), np.sort(listed @ dual)
    for these, those in ((expected, found), (found, expected)):
        assert (those[np.searchsorted(those, these - 1e-10)] - these < 1e-10).all()
    for dual in rng.normal(size=(5, len(listed[0]))):
        highest, best = pricer.exhaust(dual, n, keep=1)
        assert highest == pytest.approx(np.abs(listed @ dual).max())
        assert highest == pytest.approx(abs(column_of(best[0], p) @ dual))


def test_the_script_finds_the_papers_values_and_resumes(tmp_path, monkeypatch):
    pytest.importorskip("highspy")
    main = importlib.import_module("find_magic_blocks").main
    monkeypatch.setitem(importlib.import_module("magic_search.search").REACH, 3, (2, 4, 4))
    for n in ("2", "3"):
        arguments = ["3", "--copies", n, n, "--prove", "--folder", str(tmp_path)]
        monkeypatch.setattr(sys, "argv", ["find_magic_blocks.py", *arguments])
        main()
    blocks = json.loads((tmp_path / "p3_gamma2.json").read_text())["blocks"]
    assert [round(sum(map(abs, b["coefficients"])), 5) for b in blocks] == [3.44194, 5.97505]
    assert all(block["optimal"] for block in blocks)
