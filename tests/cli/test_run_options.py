"""The options of `run` that choose a simulator, mitigation or an approximation."""

import json

import pytest
from typer.testing import CliRunner

from qiskit_qudit_pbc import Observable, QuditCircuit
from qiskit_qudit_pbc.cli.app import app


def invoke(*arguments, text=None, status=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), input=text, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.mark.slow
def test_mitigation_corrects_the_read_out_now_and_from_the_job_file(tmp_path):
    job, text = tmp_path / "job.json", "DIMENSION 3\nX^2 0\nM 0"
    options = ["--backend", "fake_lima", "--method", "direct", "--shots", 20_000, "--seed", 1]
    printed = invoke("run", "-", *options, "--mitigation", "--job-file", job, text=text).stdout
    found = json.loads(invoke("result", job, "--json").stdout)
    assert found["counts"]["2"] / sum(found["counts"].values()) < 0.99
    assert found["corrected"]["2"] == pytest.approx(1, abs=0.009)
    assert f"{found['corrected']['2']:.4f}" in printed.partition("after read-out correction")[2]
    refusal = invoke("run", "-", "--backend", "exact", "--mitigation", text=text, status=2)
    assert "--mitigation" in refusal.stderr


def test_a_mitigated_batch_has_one_result_for_each_file(tmp_path):
    files, job = [tmp_path / f"{level}.qudit" for level in (1, 2)], tmp_path / "job.json"
    for level, file in enumerate(files, 1):
        file.write_text(f"DIMENSION 3\nX^{level} 0\nM 0")
    options = ["--backend", "fake_lima", "--method", "direct", "--seed", 1]
    invoke("run", *files, *options, "--mitigation", "--job-file", job)
    found = json.loads(invoke("result", job, "--json").stdout)
    assert [max(own["corrected"], key=own["corrected"].get) for own in found] == ["1", "2"]


@pytest.mark.slow
def test_matrix_product_states():
    pairs = " ".join(f"{qudit} {qudit + 1}" for qudit in range(39))
    text = f"DIMENSION 4\nRX(0.2) 0\nSUM {pairs}\nM 0 39"
    options = ["run", "-", "--backend", "mps", "--shots", 2000, "--seed", 1, "--json"]
    whole = json.loads(invoke(*options, text=text).stdout)
    assert set(whole["counts"]) == {"0 0", "1 1"}
    assert whole.get("truncation_error", 0) < 1e-9
    cut = json.loads(invoke(*options, "--max-bond", 1, text=text).stdout)
    assert set(cut["counts"]) == {"0 0"}
    assert cut["truncation_error"] == pytest.approx(0.1**2, rel=0.02)
    assert "--backend mps" in invoke("run", "-", "--max-bond", 2, text=text, status=2).stderr


@pytest.mark.slow
def test_a_tolerance_reaches_the_compiler(tmp_path):
    spins = [Observable.spin(axis, 0) @ Observable.spin(axis, 1) for axis in "xy"]
    circuit, path = QuditCircuit(4), tmp_path / "bond.qudit"
    circuit.f([2, 3])
    circuit.sum(2, 0)
    circuit.sum(3, 1)
    circuit.barrier()
    circuit.trotter(sum(spins), 0.2)
    circuit.measure_all()
    circuit.save(path)
    options = ["run", path, "--method", "direct", "--json", "--tolerance"]
    assert "approximated blocks" in json.loads(invoke(*options, 1e-3).stdout)["reason"]
    assert "tolerance" in invoke(*options, -1, status=2).stderr
