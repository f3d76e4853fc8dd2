"""Versioned JSON files with a checksum: job files and the checkpoints of estimates."""

from __future__ import annotations

import base64
import contextlib
import hashlib
import json
import os
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from .errors import DecodeError, LimitError, QuditPBCError, shown
from .files import PathLike, path_name, read_within, write_whole
from .limits import MAX_FILE_BYTES, require_memory

T = TypeVar("T")

_MARK, _HEAD_BYTES = b'"format": "qudit-pbc ', 256  # `write_stored` puts it first

# What reading a JSON value of the wrong shape can raise.
SHAPE_ERRORS = (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError)


def checksum(body: Any) -> str:
    """A short digest of a JSON value, the same however the file is spaced or ordered."""
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()[:16]


def whole_numbers(value: Any) -> Any:
    """Undo what passing through other programs does to JSON's integers and lists."""
    if isinstance(value, dict):
        return {key: whole_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [whole_numbers(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def state_folder() -> Path:
    """Where paid work is recorded when the user names no file: QUDIT_PBC_JOB_DIR, if it is set."""
    chosen = os.environ.get("QUDIT_PBC_JOB_DIR") or os.path.expanduser("~/.qudit-pbc/jobs")
    try:
        Path(chosen).mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.gettempdir())
    return Path(chosen)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file within the size limit.

    A job file or a checkpoint holds results that cannot be had again, so only memory limits it.
    """
    name = path_name(path)
    try:
        with open(path, "rb") as stream:
            if _MARK in (head := stream.read(_HEAD_BYTES)):
                size = os.fstat(stream.fileno()).st_size
                require_memory(4 * size, f"Reading {name}", "Use a machine with more.")
                return head + stream.read()
            data = read_within(stream, MAX_FILE_BYTES, head)
    except OSError as error:
        raise DecodeError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    if data is None:
        raise LimitError(f"{name} is past the limit of {MAX_FILE_BYTES // 10**6} MB for a file.")
    return data


def looks_stored(path: PathLike) -> bool:
    """Whether the file starts as a job file or a checkpoint does, even if it cannot be opened."""
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        return _MARK in stream.read(_HEAD_BYTES)
    return False


def pack(data: bytes) -> str:
    """Bytes as text: zlib, then Base64."""
    return base64.b64encode(zlib.compress(data, 1)).decode()


def unpack(text: str, size: int) -> bytes:
    """The `size` bytes that `pack` was given.

    Raises:
        ValueError: The text does not hold exactly that many.
    """
    require_memory(size, "Its data", "Use a machine with more.")
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), max(size, 0) + 1)
    except zlib.error as error:
        raise ValueError("its data does not unpack") from error
    if len(data) != size:
        raise ValueError("its data has the wrong length")
    return data


def write_stored(path: PathLike, kind: str, version: int, body: dict[str, Any]) -> None:
    """Write a file of the format "qudit-pbc `kind`", whole or not at all."""
    content = {"format": f"qudit-pbc {kind}", "version": version, **body}
    write_whole(path, json.dumps({**content, "checksum": checksum(content)}) + "\n")


def read_stored(
    path: PathLike, kind: str, version: int, parse: Callable[[Any], T], data: bytes | None = None
) -> T:
    """Read a file that `write_stored` wrote, of `version` or earlier, and `parse` its content.

    `data` is that content, if it has been read already.
    """
    name, data = path_name(path), read_bytes(path) if data is None else data
    try:
        # It detects a byte-order mark and UTF-16. Some JSON tools write 3 as 3.0.
        content = whole_numbers(json.loads(data))
        if not isinstance(content, dict) or content.get("format") != f"qudit-pbc {kind}":
            raise DecodeError(f"This is not a qudit-pbc {kind} file. Check the path.")
        if content["version"] > version:
            raise DecodeError(
                f"It has version {shown(content['version'])}, and this release reads up to "
                f"{version}. Upgrade qiskit-qudit-pbc."
            )
        if content.pop("checksum") != checksum(content):
            raise ValueError("its checksum does not match")
        return parse(content)
    except QuditPBCError as error:
        raise DecodeError(f"{name}: {error}") from error
    except SHAPE_ERRORS as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise DecodeError(
            f"{name} is damaged, or is not a qudit-pbc {kind} file ({cause}). Restore the original."
        ) from error
