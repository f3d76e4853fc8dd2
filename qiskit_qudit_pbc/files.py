"""Writing files whole or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from .errors import QuditPBCError, shown

PathLike = str | os.PathLike[str]


def path_name(path: PathLike) -> str:
    """The path as text, if it is one."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise QuditPBCError(f"Expected the path of a file, not {shown(path)}.")
    return os.fspath(path)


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


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Replace `path` with `content` in one step, so that a crash leaves the old file intact."""
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device: never replace
            Path(path).write_bytes(data)
            return
        with open(partial, "xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise QuditPBCError(
            f"Cannot write {os.fspath(path)}: {error.strerror}. Choose another path."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
