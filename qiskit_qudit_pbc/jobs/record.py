"""All that is needed to fetch and decode a job in another process, and its form as JSON.

A job is some circuits, and the *parts* that run them. A part is one job of the provider, which
runs some of the circuits for an equal number of shots. docs/stored-data.md lists the fields.
"""

from __future__ import annotations

import enum
import json
import os
import secrets
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..compiler.decoder import Decoder
from ..compiler.readings import Readings
from ..errors import as_integer
from ..files import PathLike
from ..limits import check_seed, check_shots
from ..results.result import require_sample_memory
from ..stored import checksum, pack, read_bytes, read_stored, unpack, write_stored

VERSION = 3
NO_REASON = "no reason is given"  # ends the text of a failure that the provider did not explain

_CHANGE = b'{"part": '  # starts each line that `append_part` adds


class PartState(enum.IntEnum):
    """How far a part has come. Of two copies of a record, the later state is the true one."""

    PLANNED = enum.auto()
    SENDING = enum.auto()  # written before the launch; if it stays, the process died there
    UNANSWERED = enum.auto()  # the launch raised, and the user was told that it may have worked
    UNSENT = enum.auto()  # the provider is known not to have it
    ACCEPTED = enum.auto()
    FAILED = enum.auto()
    FETCHED = enum.auto()


@dataclass(eq=False)
class JobPart:
    """One job of the provider."""

    circuits: list[int]  # places in the record's circuits, in the order of submission
    shots: int  # for each of them
    state: PartState = PartState.PLANNED
    job_id: str | None = None
    failure: str | None = None
    readings: list[Readings] | None = None  # for each of its circuits, once fetched

    @property
    def in_doubt(self) -> bool:
        """Whether the provider may have accepted it, under an id that is not known."""
        return self.state in (PartState.SENDING, PartState.UNANSWERED)

    @property
    def may_not_have_failed(self) -> bool:
        """Whether it is stored as failed in the words that release 0.2 used for an empty reply."""
        return self.state is PartState.FAILED and f"failed: {NO_REASON}" in str(self.failure)


@dataclass(frozen=True, eq=False)
class JobCircuit:
    """One circuit of a job. If it has no readings, coins alone decide it, and no part holds it."""

    decoder: Decoder
    shots: int  # asked for, over all parts
    reason: str  # why its method was chosen
    label: int | None = None  # which program of an estimate's task it is
    name: str | None = None  # in a batch, what messages call it

    @cached_property
    def as_json(self) -> dict[str, Any]:
        fields = {"shots": self.shots, "reason": self.reason, "label": self.label}
        if self.name:
            fields["name"] = self.name
        return {"metadata": self.decoder.to_metadata(), **fields}


@dataclass(eq=False)
class JobRecord:
    """A job as it is stored."""

    backend: str
    provider: str  # the name of a `Provider`, or "local" for a simulator on this machine
    seed: int  # fixes the coins, so that every fetch gives the same samples
    circuits: list[JobCircuit]
    parts: list[JobPart]
    submission: str = field(default_factory=lambda: secrets.token_hex(8))  # unique to it
    version: int = VERSION  # of the file that it was read from
    plan: dict[str, Any] | None = None  # what the circuits are for, as plain JSON
    _numbers: dict[JobPart, int] = field(default_factory=dict, init=False, repr=False)

    @property
    def job_ids(self) -> list[str]:
        return [part.job_id for part in self.parts if part.job_id is not None]

    @property
    def is_batch(self) -> bool:
        """Whether a list of circuits or of bindings was submitted, even a list of one."""
        return self.circuits[0].name is not None

    @property
    def gives_list(self) -> bool:
        """Whether the user expects a list. Mitigation makes a batch of even one circuit."""
        mitigation = (self.plan or {}).get("mitigation")
        return bool(mitigation["many"]) if mitigation else self.is_batch

    @property
    def is_estimate(self) -> bool:
        """Whether it runs programs of a hybrid estimate. Version 1 did not label them."""
        several = len(self.circuits) > 1 and not self.is_batch and self.plan is None
        return several or self.circuits[0].label is not None

    def number(self, part: JobPart) -> int:
        """The place of a part. Parts are only ever added at the end."""
        for place in range(len(self._numbers), len(self.parts)):
            self._numbers[self.parts[place]] = place
        return self._numbers[part]

    def tag(self, part: JobPart) -> str:
        """What a part is labelled with at a provider that takes labels."""
        return f"qudit-pbc-{self.submission}-{self.number(part)}"

    def absorb(self, other: JobRecord) -> None:
        """Take over what another copy of this record has learnt."""
        for mine, theirs in zip(self.parts, other.parts, strict=True):
            if theirs.state > mine.state:
                vars(mine).update(vars(theirs))


def write_job(path: PathLike, record: JobRecord) -> None:
    """Write the record, whole or not at all."""
    body = {
        "backend": record.backend,
        "provider": record.provider,
        "submission": record.submission,
        "job_ids": record.job_ids,  # for people and their scripts; the parts are what is read
        "seed": str(record.seed),  # as text, since other JSON readers round large numbers
        "plan": json.dumps(record.plan),  # as text, so that 1.0 does not come back as 1
        "circuits": [circuit.as_json for circuit in record.circuits],
        "parts": [_part_as_json(part) for part in record.parts],
    }
    write_stored(path, "job", VERSION, body)


def append_part(path: PathLike, record: JobRecord, part: JobPart) -> None:
    """Add a line with the state and the id of a part that is being submitted."""
    change = {"part": record.number(part), "state": part.state.name.lower(), "job_id": part.job_id}
    with open(path, "ab") as stream:
        stream.write(json.dumps({**change, "checksum": checksum(change)}).encode() + b"\n")
        stream.flush()
        os.fsync(stream.fileno())


def read_job(path: PathLike) -> JobRecord:
    """Read a job file of this release or an earlier one."""
    data = read_bytes(path)
    # A line that was cut off may be shorter than its mark, so only a line's end tells a whole one.
    body, newline, rest = data.partition(b"\n")
    has_lines = rest and _CHANGE.startswith(rest[: len(_CHANGE)])
    *lines, last = rest.split(b"\n") if has_lines else [b""]
    lines += [last] * last.rstrip().endswith(b"}")
    whole = body + newline if has_lines else data
    return read_stored(path, "job", VERSION, lambda stored: _parsed(stored, lines), whole)


def _part_as_json(part: JobPart) -> dict[str, Any]:
    readings = [{"shots": len(rows), "data": pack(rows.tobytes())} for rows in part.readings or ()]
    return {**vars(part), "state": part.state.name.lower(), "readings": readings or None}


def _parsed(stored: Any, lines: list[bytes]) -> JobRecord:
    body = _from_version_1(stored) if stored["version"] == 1 else stored
    for change in map(json.loads, filter(bytes.strip, lines)):
        if change.pop("checksum") != checksum(change):
            raise ValueError("the checksum of a part's line does not match")
        body["parts"][change.pop("part")].update(change)
    if stored["version"] == 2 and body["provider"] == "ibm":
        for part in body["parts"]:  # release 0.2 took an empty search for its tag as proof
            part["state"] = "unanswered" if part["state"] == "unsent" else part["state"]
    circuits = [_parsed_circuit(entry) for entry in body["circuits"]]
    if not circuits:
        raise ValueError("it has no circuit")
    plan = json.loads(body["plan"]) if stored["version"] >= 3 else None
    if not isinstance(plan, dict | None):
        raise ValueError("its plan is not a JSON object")
    return JobRecord(
        str(body["backend"]),
        str(body["provider"]),
        check_seed(int(body["seed"])) or 0,
        circuits,
        [_parsed_part(entry, circuits) for entry in body["parts"]],
        str(body["submission"]),
        stored["version"],
        plan,
    )


def _parsed_circuit(entry: Any) -> JobCircuit:
    return JobCircuit(
        Decoder.from_metadata(entry["metadata"]),
        check_shots(entry["shots"]),
        str(entry["reason"]),
        None if entry["label"] is None else as_integer(entry["label"], "A label"),
        str(entry["name"]) if "name" in entry else None,
    )


def _parsed_part(entry: Any, circuits: list[JobCircuit]) -> JobPart:
    places, state = list(entry["circuits"]), PartState[entry["state"].upper()]
    if not places or not set(places) <= set(range(len(circuits))):
        raise ValueError("a part names a circuit that is not there")
    part = JobPart(places, check_shots(entry["shots"]), state, entry["job_id"], entry["failure"])
    if state >= PartState.ACCEPTED and not isinstance(part.job_id, str):
        raise ValueError("a part has no id")
    if state is PartState.FETCHED:
        pairs = zip(entry["readings"], places, strict=True)
        part.readings = [_unpacked(packed, circuits[place].decoder) for packed, place in pairs]
    return part


def _unpacked(entry: Any, decoder: Decoder) -> Readings:
    shots, width = as_integer(entry["shots"], "shots"), decoder.num_readings
    require_sample_memory(shots, decoder.records.num_records, width)
    return np.frombuffer(unpack(entry["data"], shots * width), np.uint8).reshape(shots, width)


def _from_version_1(body: Any) -> dict[str, Any]:
    """Every provider job ran every circuit, and their readings were stored as one block."""
    ids, readings, shots = [str(name) for name in body["job_ids"]], body["readings"], body["shots"]
    empty = [{"shots": 0, "data": pack(b"")}] * len(body["circuits"])
    parts = [
        {
            "circuits": list(range(len(body["circuits"]))),
            "shots": (shots + number) // len(ids),
            "state": "accepted" if readings is None else "fetched",
            "job_id": job_id,
            "failure": None,
            "readings": empty if number else readings,
        }
        for number, job_id in enumerate(ids)
    ]
    fields = {"shots": shots, "reason": body["reason"], "label": None}
    circuits = [{"metadata": metadata, **fields} for metadata in body["circuits"]]
    submission = checksum([body["seed"], ids])
    return {**body, "submission": submission, "circuits": circuits, "parts": parts}
