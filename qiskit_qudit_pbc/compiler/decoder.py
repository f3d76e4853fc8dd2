"""The decoder that travels in a circuit's metadata, as versioned plain JSON.

Version 1, under the key "qudit_pbc":

    {"version": 1, "p": 3, "method": "ancilla", "readings": 4, "coins": 1, "checksum": "…",
     "records": [[offset, [reading, factor, …], [coin, factor, …]], …]}

Reading k is the number in the register `m<k>`. A record is its offset plus its terms, mod p.

Version 2 adds "detectors" and "logicals", each a list of sums [constant, record, factor, …]. It is
written only for a circuit that has some.

Version 3 is written only where p is no odd prime, or the readings differ in dimension. It adds
"dims", the dimension of each reading. Where they differ, "p" is the largest, and each record is
its reading.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.field import FieldArray, to_field, zeros
from ..errors import DecodeError, shown
from ..limits import MAX_WIRES, check_encodable, is_odd_prime, require_memory
from ..results import Result
from ..results.parities import Parities
from ..stored import SHAPE_ERRORS, checksum, whole_numbers
from ..synthesis import qubits_per_qudit

METADATA_KEY = "qudit_pbc"
VERSION = 3
NAMED = "it was asked for by name"


@dataclass(frozen=True, eq=False)
class Decoder:
    """Turns the readings of an encoded circuit into records."""

    method: str
    records: RecordMap
    parities: Parities = field(default_factory=Parities)
    mixed_dims: tuple[int, ...] = ()  # of the readings, if they differ; they are then the records

    @property
    def num_readings(self) -> int:
        return self.records.outcomes.shape[1]

    @property
    def dims(self) -> tuple[int, ...]:
        """The dimension of each record."""
        return self.mixed_dims or (self.records.p,) * self.records.num_records

    @property
    def reading_dims(self) -> tuple[int, ...]:
        """The dimension of each reading. A reading that reaches it is an invalid codeword."""
        return self.mixed_dims or (self.records.p,) * self.num_readings

    @property
    def register_sizes(self) -> list[int]:
        """The bits of each register."""
        return [qubits_per_qudit(size) for size in self.reading_dims]

    @property
    def registers(self) -> list[str]:
        return [f"m{k}" for k in range(self.num_readings)]

    def result(
        self, readings: NDArray[np.uint8], rng: np.random.Generator, reason: str = NAMED
    ) -> Result:
        """Decode shots × readings. A shot with an invalid codeword is set aside."""
        p = self.records.p
        samples = self.records.sample(to_field(readings.astype(np.int8), p), rng)
        invalid = (readings >= np.array(self.mixed_dims or p, dtype=np.uint8)).any(axis=1)
        kept = samples[~invalid] if invalid.any() else samples
        return Result(
            kept,
            self.mixed_dims or p,
            self.method,
            reason,
            samples[invalid],
            _parities=self.parities,
        )

    def to_metadata(self) -> dict[str, Any]:
        """The circuit metadata that holds this decoder."""
        records = self.records
        body: dict[str, Any] = {
            "version": 1,
            "p": records.p,
            "method": self.method,
            "readings": self.num_readings,
            "coins": records.num_coins,
            "records": [
                [int(offset), _terms(outcomes), _terms(coins)]
                for offset, outcomes, coins in zip(
                    records.offset, records.outcomes, records.coins, strict=True
                )
            ],
        }
        if self.mixed_dims or not is_odd_prime(records.p):
            body |= {"version": 3, "dims": list(self.reading_dims), **self.parities.to_lists()}
        elif self.parities != Parities():
            body |= {"version": 2, **self.parities.to_lists()}
        return {METADATA_KEY: {**body, "checksum": checksum(body)}}

    @staticmethod
    def from_metadata(metadata: Any) -> Decoder:
        """Read a decoder back.

        Raises:
            DecodeError: It is missing, damaged, or from a later release.
        """
        stored = metadata.get(METADATA_KEY) if isinstance(metadata, Mapping) else None
        if stored is None:
            raise DecodeError(
                "The circuit's metadata holds no decoder. Pass the circuit that encode() or the "
                "pass manager gave, and read OpenQASM 3 with load_compiled(), which restores it."
            )
        version = stored.get("version") if isinstance(stored, Mapping) else None
        if isinstance(version, int | float) and version > VERSION:
            raise DecodeError(
                f"The decoder has version {shown(version)}, and this release reads up to "
                f"{VERSION}. Upgrade qiskit-qudit-pbc."
            )
        try:
            return _parsed(stored)
        except SHAPE_ERRORS as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise DecodeError(
                f"The decoder in the circuit's metadata is damaged ({cause}). "
                "Restore the original, or encode the circuit again."
            ) from error


def _terms(row: FieldArray) -> list[int]:
    places = row.nonzero()[0]
    return np.column_stack([places, row[places]]).ravel().tolist()


def _parsed(stored: Mapping[str, Any]) -> Decoder:
    fields = ("version", "p", "method", "readings", "coins", "records")
    sums = () if stored["version"] == 1 else ("detectors", "logicals")
    sizes = ("dims",) if stored["version"] == 3 else ()
    body = {name: whole_numbers(stored[name]) for name in (*fields, *sums, *sizes)}
    if stored["checksum"] != checksum(body):
        raise ValueError("its checksum does not match")
    p, count, dims = body["p"], len(body["records"]), tuple(body.get("dims", ()))
    check_encodable((p, *dims))
    mixed = dims * (len(set(dims)) > 1)
    if sizes and (len(dims) != body["readings"] or max(dims, default=p) != p):
        raise ValueError("its dims do not fit its readings")
    if mixed and body["records"] != [[0, [k, 1], []] for k in range(len(dims))]:
        raise ValueError("its records mix readings of unequal dimensions")
    if not 0 < count <= MAX_WIRES:
        raise ValueError(f"it has {count} records")
    require_memory(count * (body["readings"] + body["coins"]), "It", "")
    outcomes, coins = zeros((count, body["readings"]), p), zeros((count, body["coins"]), p)
    for index, (_, *terms) in enumerate(body["records"]):
        for matrix, flat in zip((outcomes, coins), terms, strict=True):
            matrix[index, flat[0::2]] = to_field(flat[1::2], p)
    offset = to_field([record[0] for record in body["records"]], p)
    parities = Parities.from_lists({name: body[name] for name in sums}, count, mixed or p)
    return Decoder(str(body["method"]), RecordMap(p, offset, outcomes, coins), parities, mixed)
