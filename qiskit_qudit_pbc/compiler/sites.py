"""Where qutrits can sit on a chip. A *site* is two coupled qubits, and a *link* joins two sites."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Link:
    """Four qubits on a "line" or a "square": the first site's two, then the second's."""

    coupling: str
    qubits: tuple[int, ...]
