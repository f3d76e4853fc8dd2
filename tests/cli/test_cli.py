import json
import os
import pty
import re
import resource
import select
import signal
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

from circuits import EXPECTED, ROOT, assert_sampled_from
from qiskit_qudit_pbc import load_compiled
from qiskit_qudit_pbc.cli.app import app

WIDE, TELEPORT = (str(ROOT / "examples" / f"{name}.qudit") for name in ("wide", "teleport"))
COMMAND = [sys.executable, "-m", "qiskit_qudit_pbc"]


def invoke(*arguments, status=0, stdin=None):
    result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def counts_of(result):
    counts = json.loads(result.stdout)["counts"]
    return {tuple(map(int, key.split())): tally for key, tally in counts.items()}


@pytest.mark.parametrize(("backend", "method"), [("aer", "ancilla"), ("exact", "exact")])
def test_run(backend, method):
    result = invoke("run", WIDE, "--backend", backend, "--shots", 3000, "--seed", 1, "--json")
    assert json.loads(result.stdout)["method"] == method
    assert_sampled_from(counts_of(result), EXPECTED["wide"])


def test_histogram_comparison_and_plot(tmp_path):
    result = invoke("run", WIDE, "--seed", 1, "--compare", "--plot", tmp_path / "counts.png")
    assert [line.split()[4] for line in result.stdout.splitlines()[2:4]] == ["0.0792", "0.0708"]
    assert (tmp_path / "counts.png").read_bytes().startswith(b"\x89PNG")


def test_a_long_histogram_shows_its_likeliest_rows_and_counts_the_rest():
    arguments = ("run", "-", "--backend", "exact", "--shots", 5000, "--seed", 1)
    circuit = "DIMENSION 3\nF 0 1 2 3\nRX(0.5) 4\nM 0 1 2 3 4"
    whole = counts_of(invoke(*arguments, "--json", stdin=circuit))
    assert sum(whole.values()) == 5000 and len(whole) > 100
    _, _, *rows, last = invoke(*arguments, stdin=circuit).stdout.splitlines()
    shown = sorted(int(row.split()[5]) for row in rows)
    assert shown == sorted(whole.values())[-40:]
    assert last == f"… and {5000 - sum(shown):,} shots in {len(whole) - 40} other outcomes"


def test_standard_input_without_a_measurement():
    result = invoke("run", "-", "--json", stdin="DIMENSION 5\nX^2 1\n".encode("utf-16"))
    assert counts_of(result) == {(0, 2): 1024}
    assert "no measurement" in result.stderr


def test_discarded_shots_are_reported_and_can_be_kept():
    arguments = ("run", TELEPORT, "--backend", "fake_lima", "--seed", 1, "--json")
    dropped, kept = invoke(*arguments), invoke(*arguments, "--keep-invalid")
    lost = json.loads(dropped.stdout)["discarded"]
    assert f"{lost} of 1,024 shots read an invalid codeword" in dropped.stderr
    assert sum(counts_of(dropped).values()) + lost == sum(counts_of(kept).values()) == 1024


def test_result_repeats_a_run(tmp_path):
    first = invoke("run", TELEPORT, "--job-file", tmp_path / "job.json", "--json")
    assert invoke("result", tmp_path / "job.json", "--json").stdout == first.stdout
    assert invoke("result", tmp_path / "job.json", "--status").stdout == "DONE\n"


def test_compile(tmp_path):
    assert invoke("compile", WIDE).stdout.startswith("OPENQASM 3")
    assert "correct T2" in invoke("compile", WIDE, "--format", "pbc").stdout
    invoke(
        "compile", WIDE, "-o", tmp_path / "a.qpy", "--method", "compact", "--backend", "fake_lima"
    )
    assert "sx" in load_compiled(tmp_path / "a.qpy").count_ops()


def test_resources():
    table = json.loads(invoke("resources", WIDE, "--json").stdout)
    assert [table[name]["num_qubits"] for name in ("ancilla", "compact", "direct")] == [8, 4, 200]
    result = invoke("resources", WIDE, "--backend", "fake_lima")
    assert result.stdout.split()[0] == "compact"
    assert "estimated success" in result.stdout
    assert result.stderr.count("Cannot run") == 3


def test_trace_and_draw(tmp_path):
    steps = json.loads(invoke("trace", TELEPORT, "--seed", 1, "--json").stdout)["steps"]
    assert [step["case"] for step in steps] == [1, 1, 1, 3, 3]
    assert "gadget 1" in invoke("trace", TELEPORT).stdout
    assert "|Tv>" in invoke("draw", WIDE, "--method", "ancilla").stdout
    invoke("draw", TELEPORT, "-o", tmp_path / "a.svg")
    assert "<svg" in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize("event", [["0=0,1=2"], ["0 2"], ["1:2", "--outcome", "0 = 0"]])
def test_estimate(event):
    arguments = ("estimate", WIDE, "-k", 1, "--backend", "exact", "--seed", 1, "--json")
    found = json.loads(invoke(*arguments, "--outcome", *event).stdout)
    assert found["interval"][0] < EXPECTED["wide"][0, 2] < found["interval"][1]
    cost = json.loads(invoke(*arguments, "--outcome", *event, "--dry-run").stdout)
    assert (cost["samples"], cost["circuits"]) == (found["samples"], found["circuits"])


@pytest.mark.slow
def test_estimate_on_workers_and_on_a_scheduler():
    from distributed import LocalCluster

    arguments = ("estimate", WIDE, "-k", 1, "--backend", "exact", "--seed", 1)
    alone = invoke(*arguments).stdout
    assert invoke(*arguments, "--workers", 2).stdout == alone
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        assert invoke(*arguments, "--scheduler", cluster.scheduler_address).stdout == alone


def test_magic():
    assert "5.97505" in invoke("magic").stdout
    assert json.loads(invoke("magic", "-p", 2, "--json").stdout)["lower_exponent"] == pytest.approx(
        0.5431, abs=1e-4
    )


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("DIMENSION 1\n", [], "line 1.*at least 2"),
        ("DIMENSION 3\nUV(1,0,0) 0\n", [], "line 2.*gamma"),
        ("DIMENSION 3\n\nSUM 1 1\n", [], "line 3.*twice"),
        ("DIMENSION 3\nX_IF rec[0] 0\n", [], "line 2.*does not exist"),
        ("DIMENSION 3\nM 0\n", ["--shots", 0], "at least 1"),
        ("DIMENSION 3\nM 0\n", ["--plot", "a.xyz"], "picture format"),
        ("DIMENSION 37\nM 0\n", [], "--backend exact"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, text, options, cause):
    (tmp_path / "bad.qudit").write_text(text)
    result = invoke("run", tmp_path / "bad.qudit", *options, status=2)
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)
    assert re.search(f"^error: .*{cause}", result.stderr)


def test_a_failed_command_leaves_the_output_alone(tmp_path):
    output = tmp_path / "out.qasm"
    output.write_text("DIMENSION 3\nM 0\n")
    invoke("compile", WIDE, "-o", output, "--method", "none", status=2)
    invoke("compile", output, "-o", output, status=2)
    invoke("run", output, "--job-file", output, status=2)
    assert (output.read_text(), list(tmp_path.iterdir())) == ("DIMENSION 3\nM 0\n", [output])


def test_a_closed_pipe_ends_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "trace", WIDE], **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_help_and_bars_where_the_encoding_is_not_utf_8():
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    assert b"|T_v>" in subprocess.check_output([*COMMAND, "--help"], env=environment)
    assert b"####" in subprocess.check_output(
        [*COMMAND, "run", WIDE, "--backend", "exact"], env=environment
    )


def test_output_that_is_cut_short_is_a_failure(tmp_path):
    with open(tmp_path / "out", "wb") as output:
        finished = subprocess.run(
            [*COMMAND, "compile", WIDE],
            stdout=output,
            stderr=subprocess.PIPE,
            env={**os.environ, "PYTHONUNBUFFERED": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        )
    assert (finished.returncode, finished.stderr.count(b"\n")) == (1, 1)


@pytest.mark.slow
def test_a_terminated_estimate_keeps_its_work_and_stops_its_workers(tmp_path):
    path = tmp_path / "state.json"
    arguments = ["--outcome", "0 2", "-k", "4", "--epsilon", "0.03", "--checkpoint", path]
    command = [*COMMAND, "estimate", WIDE, "--backend", "exact", "--workers", "2", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.02)
        process.terminate()
        message = process.communicate(timeout=120)[1]  # it ends when the workers have too
    assert (process.returncode, b"tasks are kept" in message) == (143, True)
    assert b"Traceback" not in message


@pytest.mark.slow
def test_long_work_shows_a_bar_on_a_terminal_and_ctrl_c_ends_it_quietly():
    reader, terminal = pty.openpty()
    arguments = ["run", ROOT / "examples/reed_muller_3.qudit", "--method", "ghz", "--no-optimize"]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        seen, interrupted, deadline = b"", False, time.monotonic() + 60
        while process.poll() is None and time.monotonic() < deadline:
            # Reading goes on after the signal, as a full terminal would block the process.
            seen += os.read(reader, 65536) if select.select([reader], [], [], 0.1)[0] else b""
            if b"Running on Aer" in seen and not interrupted:
                process.send_signal(signal.SIGINT)
                interrupted = True
        process.kill()
        assert process.wait() == 130
    while select.select([reader], [], [], 0)[0]:
        seen += os.read(reader, 65536)
    os.close(reader)
    os.close(terminal)
    assert b"Traceback" not in seen


def test_a_small_job_loads_nothing_heavy():
    script = (
        "import sys, qiskit_qudit_pbc as q\n"
        "c = q.load(sys.argv[1]); q.simulate(c); q.compile_pbc(c)\n"
        "print(*sorted({'qiskit', 'numba', 'scipy', 'matplotlib'} & set(sys.modules)), end='|')\n"
        "q.run(c); print(*sorted({'numba', 'qiskit_ibm_runtime'} & set(sys.modules)), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", script, WIDE]) == b"|"
