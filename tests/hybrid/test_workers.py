import sys

import pytest
from typer.testing import CliRunner

from circuits import ROOT
from qiskit_qudit_pbc.cli.app import app


@pytest.mark.slow
def test_workers_import_nothing_from_the_working_directory(tmp_path, monkeypatch):
    (tmp_path / "signal.py").write_text("raise SystemExit('the wrong module')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", [entry for entry in sys.path if entry])
    arguments = [str(ROOT / "examples/interference.qudit"), "--backend", "exact", "--workers", "2"]
    result = CliRunner().invoke(app, ["estimate", *arguments], catch_exceptions=False)
    assert (result.exit_code, "P(record 0 = 0)" in result.output) == (0, True)
