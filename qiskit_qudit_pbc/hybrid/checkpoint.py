"""The file from which an estimate goes on.

It holds what was asked and of which backend, the tallies of the finished tasks, and the draws of
the others. Going on draws nothing anew, so it does not matter how a later release would draw.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import secrets
import time
from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from ..backends.settings import plain
from ..circuit import QuditCircuit
from ..errors import DecodeError, QuditPBCError
from ..files import PathLike, check_writable, locked, path_name, stamp
from ..notices import warn
from ..stored import read_stored, state_folder, write_stored
from . import packing
from .first_release import find_plan
from .planning import EstimateCost, EstimatePlan, EstimateRequest, plan_estimate
from .savings import saved_qubits
from .tasks import EstimateTask, Group, Problem, Tally, group_variants

VERSION = 2

_KIND = "estimate"
_SAVE_SECONDS = 2.0  # between saves, or twenty times as long as the last one took


@dataclass(eq=False)
class Checkpoint:
    """A plan and its finished tasks. With no `path`, nothing is written yet."""

    path: Path | None
    plan: EstimatePlan
    name: str = field(default_factory=lambda: secrets.token_hex(4))  # in its job files' names
    done: dict[int, Tally] = field(default_factory=dict)
    # The programs of the task that is on a device, as its job files refer to them.
    running: dict[int, list[Group]] = field(default_factory=dict)
    _found: Any = None  # tells the file as it was when opened
    _save_at: float = 0.0

    @staticmethod
    def open(path: PathLike | None, request: EstimateRequest) -> Checkpoint:
        """Go on from the file if it exists, and otherwise plan the estimate.

        Raises:
            DecodeError: The file is damaged, or is of another estimate or another backend.
        """
        file = None if path is None else Path(path_name(path)).absolute()
        if file is not None:
            check_writable(file)
        if file is None or (found := stamp(file)) is None:
            seed = secrets.randbits(62) if request.seed is None else request.seed
            state = Checkpoint(file, _with_savings(plan_estimate(request, seed)))
        else:
            state = read_stored(file, _KIND, VERSION, lambda body: _resumed(file, body, request))
            state._found = found
        cost = state.plan.cost
        if request.virtual and cost.virtual and not cost.saved_qubits:
            warn(
                f"With virtual={cost.virtual} no qubit is saved, as the other magic gates still "
                f"move as many qudits, and the samples are {cost.norm**2:.3g} times as many. Use "
                "virtual=0, or leave it out to get the fewest that fit the backend."
            )
        return state

    @property
    def waiting(self) -> list[EstimateTask]:
        return [task for task in self.plan.tasks if task.index not in self.done]

    def add(self, index: int, tally: Tally) -> None:
        self.done[index] = tally
        self.running.pop(index, None)
        if self.path is not None and time.monotonic() > self._save_at:
            self.save()

    def start(self, task: EstimateTask) -> list[Group]:
        """The task's programs, written down before any of them is submitted to a device."""
        if task.index not in self.running:
            self.running[task.index] = group_variants(self.plan.problem.virtual, task.variants)
        self.save()
        return self.running[task.index]

    def job_prefix(self, index: int) -> Path:
        """What the names of a task's job files start with."""
        path = self._place()
        return path.with_name(f"{path.name}.job-{self.name}-{index}")

    @contextlib.contextmanager
    def reserved(self) -> Iterator[None]:
        """Keep other calls off the file, as each would pay for the same jobs."""
        path = self._place()
        with locked(path, busy=f"Another call is running the estimate in {path}. Wait for it."):
            if stamp(path) != self._found:
                raise QuditPBCError(f"Another call has just changed {path}. Repeat this one.")
            yield

    def save(self) -> Path:
        """Write it, if need be to a new file in the folder for job files."""
        path, began = self._place(), time.monotonic()
        body = {
            **self._header,
            "done": {str(index): list(astuple(tally)) for index, tally in self.done.items()},
            "waiting": {str(task.index): self._packed_tasks[task] for task in self.waiting},
            "running": {
                str(index): list(map(packing.pack_group, groups))
                for index, groups in self.running.items()
            },
        }
        write_stored(path, _KIND, VERSION, body)
        self._save_at = time.monotonic() + max(_SAVE_SECONDS, 20 * (time.monotonic() - began))
        return path

    def _place(self) -> Path:
        if self.path is None:
            self.path = state_folder() / f"estimate-{self.name}.json"
        return self.path

    @cached_property
    def _header(self) -> dict[str, Any]:
        plan, cost = self.plan, asdict(self.plan.cost)
        return {
            "saved_qubits": cost.pop("saved_qubits"),  # optional, so not a part of "cost"
            "name": self.name,
            "seed": str(plan.problem.seed),
            "asked": _asked(plan.request),
            "backend": _backend(plan.request),
            "cost": {**cost, "norm": repr(float(plan.cost.norm))},
            "virtual": packing.pack_virtual(plan.problem.virtual),
        }

    @cached_property
    def _packed_tasks(self) -> dict[EstimateTask, Any]:
        return {task: packing.pack_task(task) for task in self.waiting}


def _resumed(path: Path, body: Any, request: EstimateRequest) -> Checkpoint:
    seed = int(body["seed"])
    done = {int(index): Tally(*map(int, row)) for index, row in body["done"].items()}
    if request.seed not in (None, seed):
        raise _another("seed")
    if body["version"] == 1:
        return _from_version_1(path, str(body["fingerprint"]), seed, done, request)
    cost = EstimateCost(**body["cost"])
    cost = replace(cost, norm=float(cost.norm))
    if differences := _differences(body["asked"], _asked(request)):
        raise _another(differences)
    if request.virtual is not None and min(request.virtual, cost.num_magic) != cost.virtual:
        raise _another("virtual")
    if differences := _differences(body["backend"], _backend(request)):
        raise DecodeError(
            f"It is the checkpoint of another estimate: it was run on {body['backend']['name']}, "
            f"and this backend differs in: {differences}. Give that backend as it was, or a new "
            "file."
        )
    virtual = packing.unpack_virtual(body["virtual"], cost.virtual, cost.norm, request.optimize)
    values = tuple(request.event.values())
    problem = Problem(
        virtual, values, request.epsilon, cost.samples, request.backend, request.method, seed
    )
    tasks = [packing.unpack_task(int(index), task) for index, task in body["waiting"].items()]
    tasks.sort(key=lambda task: task.index)
    running = {int(k): list(map(packing.unpack_group, own)) for k, own in body["running"].items()}
    plan = _with_savings(EstimatePlan(request, problem, tasks, cost), body.get("saved_qubits"))
    return Checkpoint(path, plan, str(body["name"]), done, running)


def _from_version_1(
    path: Path, fingerprint: str, seed: int, done: dict[int, Tally], request: EstimateRequest
) -> Checkpoint:
    if (plan := find_plan(request, seed, fingerprint)) is None:
        raise _another("the circuit, the outcome, the backend or a setting")
    if done and request.device and request.device.provider == "aer":
        warn(
            f"{path} is from the first release, which stored only the backend's name. Its finished "
            f"tasks are taken to have had the noise and the options that {request.backend_name} "
            "has now. If they had not, use a new file."
        )
    return Checkpoint(path, _with_savings(plan), fingerprint[:8], done)


def _with_savings(plan: EstimatePlan, stored: Any = None) -> EstimatePlan:
    saved = saved_qubits(plan.problem) if stored is None else int(stored)
    return replace(plan, cost=replace(plan.cost, saved_qubits=saved))


def _another(differences: str) -> DecodeError:
    return DecodeError(
        f"It is the checkpoint of another estimate, which differs in: {differences}. Give the same "
        "circuit, outcome, settings and seed as before, or a new file."
    )


def _differences(stored: dict[str, Any], given: dict[str, Any]) -> str:
    return ", ".join(name for name in stored | given if stored.get(name) != given.get(name))


def _asked(request: EstimateRequest) -> dict[str, Any]:
    return {
        "circuit": _digest(request.circuit),
        "outcome": [list(pair) for pair in request.event.items()],
        "epsilon": repr(request.epsilon),
        "failure": repr(request.failure),
        "method": request.method,
        "optimize": bool(request.optimize),
    }


def _backend(request: EstimateRequest) -> dict[str, Any]:
    return {**(request.device.settings() if request.device else {}), "name": request.backend_name}


def _digest(circuit: QuditCircuit) -> str:
    """Of the operations as the user wrote them, which no change to the compiler alters."""
    digest = hashlib.sha256(f"{circuit.p} {circuit.num_qudits}".encode())
    text = cache(lambda operation: json.dumps(plain(operation)).encode())
    for operation in circuit:
        digest.update(text(operation))
    return digest.hexdigest()[:32]
