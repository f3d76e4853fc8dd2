"""Run a notebook, and turn it into a Markdown page. As a script, store its new outputs in it."""

from __future__ import annotations

import base64
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config


def executed(path: Path) -> Any:
    """The notebook with fresh outputs. An error or a warning in a cell stops the work."""
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as sockets:
        # A kernel otherwise listens on unencrypted TCP ports, and warns of that.
        transport = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{sockets}/kernel"}
        NotebookClient(
            notebook,
            config=Config(KernelManager=transport),
            record_timing=False,
            resources={"metadata": {"path": str(path.parent)}},
            timeout=300,
        ).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if output.get("name") == "stderr":
                raise RuntimeError(f"A cell of {path.name} warned: {output.text}")
    return notebook


def as_markdown(notebook: Any, name: str) -> tuple[str, dict[str, bytes]]:
    """The page, and its pictures by their paths. `name` starts each picture's name."""
    parts, pictures = [], dict[str, bytes]()
    for cell in notebook.cells:
        parts.append(
            cell.source if cell.cell_type == "markdown" else _fenced(cell.source, "python")
        )
        for output in cell.get("outputs", ()):
            data = output.get("data") or {"text/plain": output.text}
            if "image/png" in data:
                path = f"images/{name}_{len(pictures)}.png"
                pictures[path] = base64.b64decode(data["image/png"])
                parts.append(f"![The figure that the code above draws]({path})")
            else:
                parts.append(_fenced(data["text/plain"].rstrip(), "{.text .output}"))
    return "\n\n".join(parts), pictures


def _fenced(text: str, language: str) -> str:
    return f"```{language}\n{text}\n```"


if __name__ == "__main__":
    nbformat.write(executed(Path(sys.argv[1])), sys.argv[1])
