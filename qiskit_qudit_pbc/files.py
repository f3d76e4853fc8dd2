"""Reading files within a limit, and writing them whole or not at all, one writer at a time."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .errors import QuditPBCError, shown

PathLike = str | os.PathLike[str]

_CHUNK_BYTES = 1 << 20
_NAME_BYTES = 200  # of a file's name in those of its hidden files, as a name has at most 255


def path_name(path: PathLike) -> str:
    """The path as text, if it is one."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise QuditPBCError(f"Expected the path of a file, not {shown(path)}.")
    return os.fspath(path)


def read_within(stream: BinaryIO, limit: int, head: bytes = b"") -> bytes | None:
    """`head` and then the rest of an open file, or None if that is over `limit` bytes."""
    if os.fstat(stream.fileno()).st_size > limit:
        return None
    chunks, size = [head], len(head)
    while size <= limit and (chunk := stream.read(_CHUNK_BYTES)):  # a pipe may have no end
        chunks.append(chunk)
        size += len(chunk)
    return b"".join(chunks) if size <= limit else None


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, before the work that would fill it is done."""
    target = Path(os.path.realpath(path_name(path)))
    if target.is_dir():
        problem = "it is a folder"
    elif not target.parent.is_dir():
        problem = "its folder does not exist"
    elif not os.access(target if target.exists() else target.parent, os.W_OK):
        problem = "permission is denied"
    else:
        return
    raise QuditPBCError(f"Cannot write {os.fspath(path)}: {problem}. Choose another path.")


def is_stream(path: PathLike) -> bool:
    """Whether it is a pipe or a device, which can be written but not read back."""
    return Path(path).exists() and not Path(path).is_file()


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Replace `path` with `content` in one step, so that a crash leaves the old file intact."""
    with writing_whole(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def writing_whole(path: PathLike) -> Iterator[BinaryIO]:
    """A stream that replaces `path` when the block ends without an error.

    The hidden files of a save that was killed are taken over, and so removed, by the next.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    try:
        if is_stream(path):  # never replace one
            with open(path, "wb") as pipe:
                yield pipe
        else:
            with _holding(_hidden(target, "saving")), _replacing(target) as stream:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _unwritable(path, error) from error


@contextlib.contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    partial = _hidden(target, "partial")
    try:
        partial.unlink(missing_ok=True)
        with open(partial, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
        _flush_folder(target.parent)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _hidden(target: Path, ending: str) -> Path:
    name = os.fsencode(target.name)[:_NAME_BYTES].decode(errors="ignore")
    return target.with_name(f".{name}.{ending}")


def remove(path: PathLike) -> None:
    """Delete a file, and the hidden ones that a process left if it was killed while saving it."""
    for ending in ("partial", "saving", "lock"):
        _hidden(Path(os.path.realpath(path)), ending).unlink(missing_ok=True)
    Path(path).unlink(missing_ok=True)


def stamp(path: PathLike) -> tuple[int, ...] | None:
    """What tells this writing of a file from any other, or None if there is nothing in it."""
    with contextlib.suppress(OSError):
        if Path(path).is_file() and (found := Path(path).stat()).st_size:
            return found.st_ino, found.st_mtime_ns, found.st_size
    return None


def set_aside(path: PathLike) -> Path:
    """Rename job.json to the first of job.old-1.json, job.old-2.json, … that is free."""
    target, number = Path(os.path.realpath(path)), 1
    while os.path.lexists(kept := target.with_stem(f"{target.stem}.old-{number}")):
        number += 1
    try:
        return target.rename(kept)
    except OSError as error:
        raise _unwritable(path, error) from error


@contextlib.contextmanager
def locked(path: PathLike, busy: str | None = None) -> Iterator[None]:
    """Keep every other thread and process that asks for this lock out of `path`.

    It waits for its turn, unless `busy` gives the message of an error to raise instead. The system
    frees the lock of a process that dies. A file system without locks gives no protection.
    """
    check_writable(path)
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(_holding(_hidden(Path(os.path.realpath(path)), "lock"), busy))
        except OSError as error:
            raise _unwritable(path, error) from error
        yield


@contextlib.contextmanager
def _holding(marker: Path, busy: str | None = None) -> Iterator[None]:
    """Hold the system's lock on a file that exists only for that."""
    while True:
        descriptor = os.open(marker, os.O_RDWR | os.O_CREAT, 0o666)
        if not (taken := _take_lock(descriptor)) or not _is_open_on(descriptor, marker):
            os.close(descriptor)  # another holds it, or has just finished and deleted it
            if busy and not taken:
                raise QuditPBCError(busy)
            time.sleep(0.005)
            continue
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                marker.unlink()
            os.close(descriptor)
        return


def _take_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def _is_open_on(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


def _flush_folder(folder: Path) -> None:
    """Make a new name survive a power cut, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _unwritable(path: PathLike, error: OSError) -> QuditPBCError:
    return QuditPBCError(f"Cannot write {os.fspath(path)}: {error.strerror}. Choose another path.")
