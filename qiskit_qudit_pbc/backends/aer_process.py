"""Long Aer jobs, in a process of their own.

Aer holds Python's interpreter lock while it simulates. In the user's process that would freeze
the progress bar, Ctrl-C and `cancel` until the job ended. `serve` is the other
process: it reads a line of JSON options and a QPY circuit, and writes the counts as JSON.
"""

from __future__ import annotations

import ctypes
import io
import json
import os
import signal
import subprocess
import sys
import threading
import uuid
import weakref
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit, qpy
from qiskit_aer import AerSimulator

from .aer_run import run_noiseless

_SET_PARENT_DEATH_SIGNAL = 1
_LAUNCH = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as m; m.serve()"
)


class AerProcessJob:
    """The part of a provider's job that `Job` uses."""

    def __init__(self, qc: QuantumCircuit, options: dict[str, Any]) -> None:
        request = io.BytesIO()
        qpy.dump(qc, request)
        # Linux can end the process with its parent, but means the parent thread by that.
        tied = sys.platform == "linux" and threading.current_thread() is threading.main_thread()
        self._id, self._cancelled = str(uuid.uuid4()), False
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _LAUNCH, json.dumps(_search_path())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        weakref.finalize(self, process.kill)  # also at exit
        self._streams: list[bytes] = []
        streams, message = (
            self._streams,
            f"{json.dumps([tied, options])}\n".encode() + request.getvalue(),
        )
        self._reader = threading.Thread(
            target=lambda: streams.extend(process.communicate(message)), daemon=True
        )
        self._reader.start()

    def job_id(self) -> str:
        return self._id

    def status(self) -> str:
        if self._cancelled:
            return "CANCELLED"
        if not self._streams:
            return "RUNNING"
        return "ERROR" if self._process.returncode else "DONE"

    def cancel(self) -> None:
        self._cancelled = True
        self._process.kill()

    def result(self) -> dict[str, int]:
        try:
            while self._reader.is_alive():  # an endless wait misses a signal sent to another thread
                self._reader.join(0.1)
        except KeyboardInterrupt:
            self.cancel()
            raise
        if self._cancelled:
            raise RuntimeError("it was stopped on request")
        if code := self._process.returncode:
            lines = self._streams[1].decode(errors="replace").splitlines()
            raise RuntimeError(lines[-1] if lines else f"Aer's process ended with status {code}")
        return dict(json.loads(self._streams[0]))


def _search_path() -> list[str]:
    """Where the other process finds modules. With -P it starts without the working directory.

    That stays out, as a user's own json.py there would be run, unless this package lies in it.
    """
    in_checkout = Path(__file__).resolve().parents[2] == Path(os.curdir).resolve()
    return [str(entry) for entry in sys.path if in_checkout or entry not in ("", os.curdir)]


def serve() -> None:
    """Run the one job on standard input."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    tied, options = json.loads(sys.stdin.buffer.readline())
    if tied:
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    (qc,) = qpy.load(io.BytesIO(sys.stdin.buffer.read()))
    output = run_noiseless(AerSimulator(method="statevector"), qc, **options).result()
    if not getattr(output, "success", True):
        sys.exit(f"{output.status}".replace("\n", " "))
    json.dump(output if isinstance(output, dict) else output.data(0)["counts"], sys.stdout)
