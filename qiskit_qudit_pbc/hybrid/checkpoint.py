"""The file in which an estimate keeps its finished tasks."""

from __future__ import annotations

import hashlib
import secrets
import time
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any

from ..errors import DecodeError
from ..files import PathLike, check_writable, path_name
from ..stored import read_stored, state_folder, write_stored
from .planning import EstimatePlan
from .tasks import Tally

VERSION = 1

_KIND = "estimate"
_SAVE_SECONDS = 2.0


@dataclass
class Checkpoint:
    """The seed, and the tally of each finished task. With no `path`, nothing is written yet."""

    path: Path | None
    seed: int
    fingerprint: str | None = None
    done: dict[int, Tally] = field(default_factory=dict)
    _saved_at: float = 0.0

    @staticmethod
    def open(path: PathLike | None, seed: int | None) -> Checkpoint:
        """Go on from the file if it exists. Its seed holds unless another is given."""
        file = None if path is None else Path(path_name(path)).absolute()
        if file is not None:
            check_writable(file)
        if file is None or not file.exists() or not file.stat().st_size:
            return Checkpoint(file, secrets.randbits(62) if seed is None else seed)

        def parse(body: Any) -> Checkpoint:
            done = {int(index): Tally(*map(int, row)) for index, row in body["done"].items()}
            kept = int(body["seed"]) if seed is None else seed
            return Checkpoint(file, kept, str(body["fingerprint"]), done)

        return read_stored(file, _KIND, VERSION, parse)

    def bind(self, plan: EstimatePlan) -> None:
        """Tie the checkpoint to a plan, and refuse one that was made for another."""
        problem, circuit = plan.problem, plan.problem.virtual.circuit
        backend = plan.device.name if plan.device else "exact"
        settings = (problem.event, problem.method, problem.seed, problem.virtual.optimize, backend)
        digest = hashlib.sha256(repr(settings).encode())
        arrays = [problem.virtual.rows, circuit.phases.round(9), circuit.records.offset]
        arrays += [circuit.records.outcomes, circuit.records.coins]
        for array in (*arrays, *(a for task in plan.tasks for a in (task.variants, task.counts))):
            digest.update(array.tobytes())
        if self.fingerprint not in (None, digest.hexdigest()):
            raise DecodeError(
                f"{self.path} is the checkpoint of another estimate. Give the same circuit, "
                "outcome, settings and seed as before, or a new file."
            )
        self.fingerprint = digest.hexdigest()

    def add(self, index: int, tally: Tally) -> None:
        self.done[index] = tally
        if self.path is not None and time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> Path:
        """Write it, if need be to a new file in the folder for job files."""
        if self.path is None:
            self.path = state_folder() / f"estimate-{secrets.token_hex(4)}.json"
        done = {str(index): list(astuple(tally)) for index, tally in self.done.items()}
        body = {"seed": str(self.seed), "fingerprint": self.fingerprint, "done": done}
        write_stored(self.path, _KIND, VERSION, body)
        self._saved_at = time.monotonic()
        return self.path
