"""Detectors and logical values in results, from every backend and on the command line."""

import json
import runpy

import numpy as np
import pytest
from typer.testing import CliRunner

from circuits import ROOT, sample
from qiskit_qudit_pbc import (
    QuditCircuit,
    QuditPBCError,
    decode,
    encode,
    load_compiled,
    loads,
    retrieve,
    run,
    save_compiled,
    simulate,
    submit,
    threads,
    trace,
)
from qiskit_qudit_pbc.cli import rates
from qiskit_qudit_pbc.cli.app import app
from qiskit_qudit_pbc.results import parities
from qiskit_qudit_pbc.simulation.noise import propagation

FILE = str(ROOT / "examples/repetition_code.qudit")


def command(*arguments):
    result = CliRunner().invoke(app, ["run", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize("p", [3, 13, 251])
def test_sums(p, monkeypatch):
    monkeypatch.setattr(parities, "_BLOCK_SHOTS", 1 << 14)  # several blocks, and a part of one
    circuit = QuditCircuit(40, p)
    circuit.f(range(40))
    circuit.measure_all()
    circuit.logical({3: 2})
    circuit.detector(dict.fromkeys(range(40), -1), constant=-1)
    result = simulate(circuit, 40_000, seed=1)
    assert np.array_equal(result.detectors[:, 0], (-result.samples.sum(axis=1) - 1) % p)
    assert np.array_equal(result.logicals, 2 * result.samples[:, 3:4] % p)
    good = result.postselect()
    assert result.samples.dtype == simulate(sample("repetition_code")).samples.dtype == np.int32
    assert np.array_equal(good.samples, result.samples[result.detectors[:, 0] == 0])
    assert (good.shots, good.rejected) == (40_000, 40_000 - len(good.logicals))
    assert f"{good.kept:,} kept by the detectors" in repr(good.postselect())


def test_sums_and_samples_split_over_threads(monkeypatch):
    monkeypatch.setattr(parities, "_BLOCK_SHOTS", 64)
    monkeypatch.setattr(parities, "_BLOCK_ENTRIES", 3 * 64)
    monkeypatch.setattr(threads, "_SHARE_AMPLITUDES", 1)
    monkeypatch.setattr(threads, "_cores", lambda: 3)
    circuit = QuditCircuit(21, 5)
    circuit.f(range(21))
    circuit.measure_all()
    for k in range(20):
        circuit.detector({k: 1, k + 1: 2})
    result = simulate(circuit, 1000, seed=1)
    detectors, samples = result.detectors, result.samples
    assert np.array_equal(detectors, (samples[:, :-1] + 2 * samples[:, 1:]) % 5)
    assert 0.15 < np.mean(detectors == 0) < 0.25


def test_no_detector_and_no_good_shot():
    result = simulate(sample("teleport"), 10)
    assert result.detectors.shape == (10, 0) and result.postselect().kept == 10
    none = simulate(loads("DIMENSION 3\nX 0\nM 0\nDETECTOR rec[0]"), 10).postselect()
    assert (none.counts, none.logicals.shape, none.shots) == ({}, (0, 0), 10)
    with pytest.raises(QuditPBCError, match="No shot has all its detectors at 0"):
        none.hellinger_fidelity({(1,): 1})


def test_a_noisy_circuit_runs_only_on_the_exact_simulator():
    noisy = sample("repetition_code")
    result = run(noisy, seed=1)
    assert result.method == "exact" and "noise" in result.reason and result.detectors.any()
    for refused in ({"backend": "aer"}, {"method": "direct"}):
        with pytest.raises(QuditPBCError, match=r"without_noise\(\)"):
            run(noisy, **refused)
    with pytest.raises(QuditPBCError, match=r"without_noise\(\)"):
        submit(noisy)


@pytest.mark.parametrize("method", ["ancilla", "direct"])
def test_qubit_backends_give_detectors(method, tmp_path):
    circuit = sample("interference")
    circuit.detector({0: 2}, constant=1)
    job = submit(circuit, shots=50, method=method, seed=1, job_file=tmp_path / "job.json")
    save_compiled(encode(circuit, method), tmp_path / "circuit.qasm")
    decoded = decode(load_compiled(tmp_path / "circuit.qasm"), {"00": 1, "01": 2})
    for result in (job.result(), retrieve(job.path).result(), decoded):
        assert np.array_equal(result.detectors, (2 * result.samples + 1) % 3)
    assert len(trace(circuit).records) == 1


@pytest.mark.parametrize("streamed", [False, True])
def test_the_command_line(streamed, tmp_path, monkeypatch):
    monkeypatch.setattr(propagation, "_CHUNK_SHOTS", 3000)
    if streamed:
        monkeypatch.setattr(rates, "_HELD_ENTRIES", 0)
    result, path = simulate(sample("repetition_code"), 10_000, seed=1), tmp_path / "shots.csv"
    arguments = (FILE, "--shots", 10_000, "--seed", 1)
    printed = json.loads(command(*arguments, "--json", "--csv", path))
    table = np.hstack([result.samples, result.detectors, result.logicals])
    assert np.array_equal(np.loadtxt(path, delimiter=",", skiprows=1), table)
    assert path.read_text().split("\n")[0].endswith("detector_3,logical_0")
    assert list(printed["counts"].values()) == list(result.counts.values())
    first, good = printed["detectors"][0], result.postselect()
    assert first["rate"] == (result.detectors[:, 0] != 0).mean()
    assert first["standard_error"] == pytest.approx((first["rate"] / 10_000) ** 0.5, rel=0.05)
    assert printed["kept"]["count"] == good.kept
    assert printed["kept_logicals"][0]["count"] == np.count_nonzero(good.logicals)
    text = command(*arguments)
    assert f"{first['rate']:.4f}" in text and f"{good.kept:,} of 10,000 shots" in text


def test_a_csv_file_with_long_numbers(tmp_path):
    (tmp_path / "c.qudit").write_text("DIMENSION 251\nX^-1 0\nX^10 2\nM 0 1 2")
    command(tmp_path / "c.qudit", "--backend", "exact", "--shots", 2, "--csv", tmp_path / "c.csv")
    assert (tmp_path / "c.csv").read_text() == "record_0,record_1,record_2\n250,0,10\n250,0,10\n"


def test_an_interrupted_run_leaves_the_old_csv_file(tmp_path):
    def chunks():
        yield simulate(sample("repetition_code"))
        raise KeyboardInterrupt

    (tmp_path / "shots.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        rates.show_stream(chunks(), str(tmp_path / "shots.csv"), False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_distillation_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(str(ROOT / "examples/distillation.py"), run_name="__main__")
    assert "8 qutrits: 0.211001\nthreshold of 4 ququints: 0.363123" in capsys.readouterr().out
    assert (tmp_path / "distillation.png").exists()
    rate, bar = example["sampled_error"](3, 0.211001)
    assert abs(rate - 0.211001) < 4 * bar < 0.03
