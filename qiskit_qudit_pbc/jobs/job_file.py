"""A job's place on disk, and the rules by which no other job is lost from it.

Every change reads the file and writes it under one lock. So two calls never both take a path, and
two copies of one job add up what they know.
"""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

from ..errors import QuditPBCError
from ..files import PathLike, check_writable, is_stream, locked, path_name, set_aside, stamp
from ..stored import looks_stored
from .record import JobPart, JobRecord, PartState, append_part, read_job, write_job

_FEW_PARTS = 16  # up to which the whole file is written again for each


class JobFile:
    """The file of one job. `kept` is where an earlier file at its path was moved to."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path_name(path)).absolute()
        self.kept: Path | None = None
        self._written: tuple[int, ...] | None = None  # tells the file as it was last left

    def check(self, record: JobRecord) -> None:
        """Raise what `write` would, and change nothing."""
        check_writable(self.path)
        self._must_keep(record, any_file=False)

    def write(self, record: JobRecord, any_file: bool = False) -> None:
        """Take the path for the record, or bring its file up to date.

        Raises:
            QuditPBCError: The file holds a device's job that is still to be fetched. Or, unless
                `any_file`, it is no job file.
        """
        if is_stream(self.path):
            write_job(self.path, record)
            return
        with locked(self.path):
            if self._must_keep(record, any_file):
                self.kept = set_aside(self.path)
            self._store(record)

    def write_part(self, record: JobRecord, part: JobPart) -> None:
        """`write`, if only `part` has changed. Of many parts, each adds a line to the file.

        Writing all of them again each time would take a time that grows as their square.
        """
        is_last = part is record.parts[-1]
        if len(record.parts) > _FEW_PARTS and self._written and not is_last:
            with contextlib.suppress(OSError), locked(self.path):
                if stamp(self.path) == self._written:
                    append_part(self.path, record, part)
                    self._written = stamp(self.path)
                    return
        self.write(record)

    def update(self, record: JobRecord) -> None:
        """Bring the file up to date, unless it is gone or has become another job's."""
        if not self.path.is_file():
            return
        with locked(self.path):
            if stamp(self.path) != self._written:
                try:
                    held = read_job(self.path)
                except QuditPBCError:
                    return
                if held.submission != record.submission:
                    return
                record.absorb(held)
            self._store(record)

    def withdraw(self) -> None:
        """Undo the taking of the path, for a job of which nothing was sent."""
        with contextlib.suppress(OSError, QuditPBCError), locked(self.path):
            if self._written is not None and stamp(self.path) == self._written:
                target = os.path.realpath(self.path)
                os.replace(self.kept, target) if self.kept else os.unlink(target)
                self.kept = None

    def _must_keep(self, record: JobRecord, any_file: bool) -> bool:
        """Whether the file at the path has to be set aside. One of the same job is absorbed."""
        if stamp(self.path) in (None, self._written):
            return False
        try:
            held = read_job(self.path)
        except QuditPBCError as error:
            if any_file:  # a damaged job file, a later release's, or a checkpoint
                return looks_stored(self.path)
            raise self._taken("exists and is not a job file that can be read") from error
        if held.submission == record.submission:
            record.absorb(held)
            return False
        if held.provider == "local":
            return False
        states = {part.state for part in held.parts}
        if PartState.ACCEPTED in states:
            raise self._taken(f"holds job {','.join(held.job_ids)}, which has not been fetched")
        if PartState.SENDING in states:
            raise self._taken(
                f"holds a job that another call is submitting to {held.backend}, or was when its "
                "process died. retrieve() or `qudit-pbc result` tells what became of it"
            )
        return bool(states - {PartState.PLANNED, PartState.UNSENT})

    def _taken(self, problem: str) -> QuditPBCError:
        return QuditPBCError(f"{self.path} {problem}. Choose another path, or delete it first.")

    def _store(self, record: JobRecord) -> None:
        write_job(self.path, record)
        self._written = stamp(self.path)
