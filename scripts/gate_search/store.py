"""Reading and writing the package's data files."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qiskit_qudit_pbc.files import write_whole
from qiskit_qudit_pbc.synthesis.stored import FORMAT_VERSION

Entry = dict[str, Any]

DATA = Path(__file__).parents[2] / "qiskit_qudit_pbc" / "synthesis" / "data"


def keep(kind: str, p: int, goal: str, cx_count: int, circuit: Entry) -> None:
    """Store a circuit in place of the goal's last one."""
    entries = read(kind)
    entries[p, goal] = {"p": p, "goal": goal, "cx_count": cx_count, **circuit}
    lines = ",\n".join(json.dumps(entries[key], separators=(",", ":")) for key in sorted(entries))
    write_whole(DATA / f"{kind}.json", f'{{"version":{FORMAT_VERSION},"entries":[\n{lines}\n]}}\n')
    print(f"p = {p}, {goal}: {cx_count} CX", flush=True)


def read(kind: str) -> dict[tuple[int, str], Entry]:
    """The stored entries, by dimension and goal."""
    entries = json.loads((DATA / f"{kind}.json").read_bytes())["entries"]
    return {(entry["p"], entry["goal"]): entry for entry in entries}
