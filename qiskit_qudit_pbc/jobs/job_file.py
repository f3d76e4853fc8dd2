"""The job file: all that is needed to fetch and decode a job later, in another process."""

from __future__ import annotations

import base64
import math
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..compiler.decoder import Decoder
from ..compiler.readings import Readings
from ..errors import QuditPBCError
from ..files import PathLike, check_writable, path_name
from ..limits import MAX_FILE_BYTES, check_seed, check_shots
from ..results.result import require_sample_memory
from ..stored import read_stored, write_stored

VERSION = 1


@dataclass
class JobRecord:
    """A job as it is stored. Each provider job runs every circuit, for its share of the shots."""

    backend: str
    provider: str  # "ibm", "other", or "local" for a simulator on this machine
    reason: str
    seed: int  # fixes the coins, so that every fetch gives the same samples
    shots: int
    decoders: list[Decoder]
    job_ids: list[str] = field(default_factory=list)
    readings: list[Readings] | None = None  # for each circuit, once they have been fetched


def write_job(path: PathLike, record: JobRecord) -> None:
    """Write the record. Readings that would take the file past its size limit are left out."""
    readings = [
        {"shots": len(rows), "data": base64.b64encode(zlib.compress(rows.tobytes(), 1)).decode()}
        for rows in record.readings or ()
    ]
    fits = sum(len(str(entry["data"])) for entry in readings) < MAX_FILE_BYTES // 2
    body = {
        **{name: getattr(record, name) for name in ("backend", "provider", "job_ids", "reason")},
        "seed": str(record.seed),  # as text, since other JSON readers round large numbers
        "shots": record.shots,
        "circuits": [decoder.to_metadata() for decoder in record.decoders],
        "readings": readings if readings and fits else None,
    }
    write_stored(path, "job", VERSION, body)


def read_job(path: PathLike) -> JobRecord:
    """Read a job file of this release or an earlier one."""
    return read_stored(path, "job", VERSION, _parsed)


def check_replaceable(path: PathLike, record: JobRecord, any_file: bool = False) -> None:
    """Refuse to write over another job that is still to be fetched, or over an unrelated file."""
    check_writable(path)
    if not Path(path).is_file() or not Path(path).stat().st_size:
        return
    try:
        held = read_job(path)
    except QuditPBCError:
        if any_file:
            return
        problem = "exists and is not a job file"
    else:
        if held.readings is not None or held.provider == "local" or same_job(held, record):
            return
        problem = f"holds job {','.join(held.job_ids)}, which has not been fetched"
    raise QuditPBCError(f"{path_name(path)} {problem}. Choose another path, or delete it first.")


def same_job(first: JobRecord, second: JobRecord) -> bool:
    """Whether two records are of one submission."""
    return (first.seed, first.job_ids) == (second.seed, second.job_ids)


def _parsed(body: Any) -> JobRecord:
    decoders = [Decoder.from_metadata(metadata) for metadata in body["circuits"]]
    record = JobRecord(
        str(body["backend"]),
        str(body["provider"]),
        str(body["reason"]),
        check_seed(int(body["seed"])) or 0,
        check_shots(body["shots"]),
        decoders,
        [str(job_id) for job_id in body["job_ids"]],
    )
    if body["readings"] is not None:
        record.readings = list(map(_unpacked, body["readings"], decoders))
    return record


def _unpacked(entry: Any, decoder: Decoder) -> Readings:
    shape = (check_shots(entry["shots"]), decoder.num_readings)
    require_sample_memory(shape[0], decoder.records.num_records, shape[1])
    try:
        data = zlib.decompressobj().decompress(
            base64.b64decode(entry["data"]), math.prod(shape) + 1
        )
    except zlib.error as error:
        raise ValueError("its readings do not unpack") from error
    return np.frombuffer(data, dtype=np.uint8).reshape(shape)
