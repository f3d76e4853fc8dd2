"""Lists of circuits and sweeps, as one job."""

import json

import numpy as np
import pandas as pd
import pytest
from qiskit.circuit import Parameter
from qiskit.providers import JobStatus
from typer.testing import CliRunner

import dense
from circuits import every_angle
from providers import CountsOnly, OnDisk
from qiskit_qudit_pbc import (
    BackendError,
    DecodeError,
    QuditCircuit,
    QuditPBCError,
    Result,
    retrieve,
    run,
    submit,
)
from qiskit_qudit_pbc.cli.app import app
from qiskit_qudit_pbc.jobs import job_file

X, Y = Parameter("x"), Parameter("y")


def turned(angle):
    circuit = QuditCircuit(1)
    circuit.ry(0, angle, levels=(0, 2))
    circuit.detector({circuit.measure(0): 1}, 1)
    return circuit


def reads_2(results):
    return [result and np.mean(result.samples == 2) for result in results]


@pytest.mark.parametrize(
    ("backend", "method"), [("exact", "auto"), (None, "auto"), (None, "direct"), (None, "compact")]
)
def test_a_sweep_equals_its_bound_circuits(backend, method):
    rows = [[0.9, 1.7], [0, 0], [0, 2 * np.pi / 3], [2.2, 0.6]]  # with identities, and a Z
    results = run(every_angle(3, X, Y), backend, 4000, method, seed=1, parameter_values=rows)
    for result, row in zip(results, rows, strict=True):
        assert dense.distance(result.counts, dense.distribution(every_angle(3, *row))) < 0.04


@pytest.mark.parametrize("backend", ["exact", None])
def test_each_circuit_has_its_own_samples(backend):
    coin = QuditCircuit(1)
    coin.f(0)
    coin.measure(0)
    first, again = (run([turned(1.5)] * 2 + [coin] * 2, backend, 600, seed=3) for _ in range(2))
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(first, again, strict=True))
    for a, b in (first[:2], first[2:]):
        assert abs(np.corrcoef(a.samples.T, b.samples.T)[0, 1]) < 0.15


def test_a_long_sweep_on_aer_does_not_wait_for_adaptive_circuits():
    few, many = (run(turned(X), shots=5, parameter_values=[0.5] * count) for count in (2, 40))
    assert {result.method for result in few} == {"ancilla"}
    assert {result.method for result in many} <= {"compact", "direct"}


def test_the_forms_of_parameter_values():
    def shares(values):
        return reads_2(run(turned(X), "exact", 5, parameter_values=values))

    for values in ([0, np.pi], [{X: 0}, {"x": np.pi}], pd.DataFrame({"x": [0, np.pi]})):
        assert shares(values) == [0, 1]
    assert shares([{X: np.pi}]) == [1]
    assert isinstance(run(turned(X), "exact", parameter_values={X: 0}), Result)
    assert isinstance(run(every_angle(3, X, Y), "exact", parameter_values=[1, 2]), Result)


def test_few_jobs_and_one_file(tmp_path):
    backend, path = OnDisk(tmp_path / "provider", max_circuits=3), tmp_path / "job.json"
    angles = np.linspace(0.5, 2.5, 5)
    results = submit(turned(X), backend, 2000, "direct", job_file=path, parameter_values=angles)
    assert len(backend.ids()) == 2 and len(results.job_ids) == 2
    fetched = retrieve(path, backend).result()
    assert reads_2(fetched) == pytest.approx(np.sin(angles / 2) ** 2, abs=0.04)
    assert reads_2(fetched) == reads_2(results.result())
    assert np.array_equal(fetched[0].detectors, (fetched[0].samples + 1) % 3)
    run([turned(1)], backend, 5, "direct", job_file=tmp_path / "one.json")
    assert [own.shots for own in retrieve(tmp_path / "one.json").result()] == [5]


@pytest.mark.parametrize(("shots", "jobs"), [(4096, 1), (10_000, 1), (4099, 3)])
def test_many_shots_share_a_job_as_copies(shots, jobs):
    """An unknown backend may be Aer, whose circuits share random numbers past 2,113 shots."""
    backend = CountsOnly(2)
    results = run(turned(X), backend, shots, "direct", seed=1, parameter_values=[0, 1.5, np.pi])
    assert len(backend.jobs) == jobs
    assert [result.kept for result in results] == [shots] * 3
    assert reads_2(results) == pytest.approx([0, np.sin(0.75) ** 2, 1], abs=0.03)


def test_a_failed_part_leaves_the_others():
    backend = CountsOnly(2, max_circuits=2)
    job = submit([turned(np.pi)] * 5, backend, 10, "direct")
    backend.jobs[job.job_ids[1]].state = JobStatus.ERROR
    with pytest.raises(BackendError, match=r"Circuit 2, Circuit 3: Job .* fridge") as caught:
        job.result()
    with pytest.warns(UserWarning, match="Circuit 2: .* returned 0 shots"):
        assert reads_2(caught.value.job.result(partial=True)) == [1, 1, None, None, 1]


@pytest.mark.filterwarnings("ignore:.*returned 0 shots")
def test_many_parts_add_lines_to_the_file(tmp_path, monkeypatch):
    path, seen, writes, write_job = tmp_path / "job.json", [], [], job_file.write_job
    monkeypatch.setattr(job_file, "write_job", lambda *own: writes.append(write_job(*own)))
    backend = OnDisk(tmp_path / "provider", lambda: seen.append(path.read_bytes()), max_circuits=1)
    job = submit(turned(X), backend, 5, "direct", job_file=path, parameter_values=[np.pi] * 20)
    assert len(writes) == 3 and json.loads(path.read_text())["job_ids"] == job.job_ids
    # The process dies as part 5 is sent, or while it writes that line.
    whole = seen[10]
    for data, doubt in (
        (whole, "may have accepted"),
        (whole[:-9], "again"),
        (whole[:-72], "again"),
    ):
        path.write_bytes(data)
        with pytest.raises(BackendError, match=f"Binding 5, .* and 10 more: .*{doubt}"):
            retrieve(path, backend).result()
        assert reads_2(retrieve(path, backend).result(partial=True)) == [1] * 5 + [None] * 15
    path.write_bytes(whole.replace(b"job-003", b"job-004"))
    with pytest.raises(DecodeError, match="damaged"):
        retrieve(path, backend)


@pytest.mark.parametrize(
    ("circuits", "values", "message"),
    [
        ([], None, "list of circuits is empty"),
        ([turned(1), turned(X)], None, "Circuit 1: .* unbound parameter x"),
        ([turned(1), QuditCircuit(1)], None, "Circuit 1: .* no measurement"),
        ([turned(1), "file"], None, "Circuit 1: Expected a QuditCircuit"),
        ([turned(X)], [[1]], "one circuit, not with a list"),
        (turned(X), [], "parameter_values is empty"),
        (turned(X), 0.5, "must be a list of dicts"),
        (turned(X + Y), [{X: 1, Y: 1}, {X: 1}], "Binding 1: A value is missing for y"),
        (turned(X), [{X: 1}, {X: 1, Y: 1}], "Binding 1: .* no parameter 'y'"),
        (turned(X), [[1], [np.inf]], "Binding 1: The value of x must be a finite"),
        (turned(X), np.ones((2, 2)), "Binding 0: Expected 1 value"),
        (turned(1), [[1]], "Expected 0 values"),
    ],
)
def test_bad_input_submits_nothing(circuits, values, message):
    backend = CountsOnly(2)
    with pytest.raises(QuditPBCError, match=message):
        run(circuits, backend, parameter_values=values)
    assert not backend.submissions


def test_marginals_and_tables():
    result = Result([[0, 1, 2], [0, 2, 2], [0, 1, 2]], 3, "exact", "", np.array([[1, 1, 0]]))
    assert result.marginal([-1, 0]).counts == {(2, 0): 3}
    assert result.marginal(0).with_discarded().counts == {(0,): 3, (1,): 1}
    table = pd.DataFrame(result.marginal(1).to_table())
    assert table.to_dict("list") == {
        "record_0": [1, 2],
        "count": [2, 1],
        "frequency": [2 / 3, 1 / 3],
    }
    shots = pd.DataFrame(run(turned(np.pi), "exact", 2).to_table(per_shot=True))
    assert shots.to_dict("list") == {"record_0": [2, 2], "detector_0": [0, 0]}
    for records in ([], [3]):
        with pytest.raises(QuditPBCError, match="records from 0 to 2"):
            result.marginal(records)


def test_several_files_on_the_command_line(tmp_path, monkeypatch):
    def command(line):
        return CliRunner().invoke(app, line.split(), catch_exceptions=False)

    monkeypatch.chdir(tmp_path)
    turned(0).save("a.qudit")
    turned(np.pi).save("b.qudit")
    first = command("run a.qudit b.qudit --shots 4 --json --job-file job.json --csv shots.csv")
    for output in (first, command("result job.json --json")):
        found = [(own["name"], own["counts"]) for own in json.loads(output.stdout)]
        assert found == [("a.qudit", {"0": 4}), ("b.qudit", {"2": 4})]
    assert (tmp_path / "shots-1.csv").read_text().split()[1:] == ["2,0"] * 4
    assert "\nb.qudit\n4 shots" in command("run a.qudit b.qudit --shots 4 --backend exact").stdout
    (tmp_path / "c.qudit").write_text("DIMENSION 37\nQUDITS 1\nM 0\n")
    refused = command("run a.qudit c.qudit")
    assert refused.exit_code == 2 and "error: c.qudit: " in refused.output
