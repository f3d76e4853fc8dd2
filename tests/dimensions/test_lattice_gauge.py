"""The example of a lattice gauge theory."""

import re
import runpy
from types import SimpleNamespace

import numpy as np
import pytest

import dense
from circuits import ROOT
from qiskit_qudit_pbc import statevector

example = SimpleNamespace(**runpy.run_path(str(ROOT / "examples/lattice_gauge.py")))


def test_the_quench_keeps_gausss_law_and_follows_the_hamiltonian():
    levels = np.array(list(np.ndindex(example.DIMS)))
    lawful = example.keeps_the_law(levels)
    assert lawful.sum() == 6  # each way to place two fermions fixes the fields
    start, final = (statevector(example.quench(10).assign_parameters([t])) for t in (0, 1))
    exact = dense.exponential(example.hamiltonian().to_matrix(), 1) @ start
    assert abs(np.vdot(exact, final)) > 0.9999 > 0.5 > abs(np.vdot(start, final))
    assert np.abs(final[~lawful]).max() < 1e-12


@pytest.mark.slow
def test_the_law_brings_the_chip_closer(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example.main()
    violation, share, raw, lawful = map(float, re.findall(r": (.*)", capsys.readouterr().out))
    assert violation < 1e-12 and 0.1 < share < 0.9
    assert lawful < min(0.8 * raw, 0.05)
    assert (tmp_path / "lattice_gauge.png").stat().st_size
