"""Which qubits of a Qiskit circuit make up each qudit."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..circuit.dimensions import check_dims, common_dimension
from ..errors import QuditPBCError, shown
from ..limits import check_encodable
from ..synthesis import qubits_per_qudit
from .qiskit_steps import FlatInstruction

QuditQubits = tuple[int, ...]  # least significant first

_METADATA_KEY = "qudit_circuit"
_METADATA_VERSION = 1


def split_qubits(qubits: Iterable[Any], dims: Iterable[int]) -> list[tuple[Any, ...]]:
    """Consecutive runs of `qubits`, or of bits: one for each of the qudits or records `dims`."""
    remaining = iter(qubits)
    return [tuple(itertools.islice(remaining, qubits_per_qudit(size))) for size in dims]


def dimensions_metadata(dims: Sequence[int]) -> dict[str, Any]:
    """Metadata that tells the dimension of qudits that no gate acts on."""
    return {_METADATA_KEY: {"version": _METADATA_VERSION, "p": common_dimension(dims) or [*dims]}}


def find_qudits(qc: QuantumCircuit, steps: list[FlatInstruction], p: Any) -> dict[QuditQubits, int]:
    """The dimension of each qudit, by its qubits, in the order of their lowest qubits.

    `p` is the user's: None, the dimension of all but the plain qubits, or one for each qudit.
    """
    note = (qc.metadata or {}).get(_METADATA_KEY)
    is_known = isinstance(note, dict) and note.get("version") == _METADATA_VERSION
    noted: Any = qc.metadata[_METADATA_KEY].get("p") if is_known else None
    has_our_gates = any(step.dims and not step.is_qubit_gate for step in steps)
    if p is None and not has_our_gates:
        p = noted
    qudits = _listed_qudits(p) if np.ndim(p) else {}
    if qudits and sum(map(len, qudits)) != qc.num_qubits:
        raise QuditPBCError(
            f"The dimensions {shown(p)} take {sum(map(len, qudits))} qubits, and the circuit has "
            f"{qc.num_qubits}. Give a dimension for each qudit, in the order of the qubits."
        )
    if p is not None and not qudits:
        check_encodable(p)
        _check_given(steps, p, has_our_gates)
    _add_gates(qudits, steps)
    used = {qubit for qudit in qudits for qubit in qudit}
    if np.ndim(noted) and p is None:
        for qudit, size in _listed_qudits(noted).items():
            if used.isdisjoint(qudit) and max(qudit) < qc.num_qubits:
                qudits[qudit] = size
                used.update(qudit)
    if p is None and not qudits:
        raise QuditPBCError(
            "The circuit holds no qudit gate, so its dimension is unknown. "
            "Give it, as in from_qiskit(qc, p=3)."
        )
    if spare := [qubit for qubit in range(qc.num_qubits) if qubit not in used]:
        size = p or common_dimension(qudits.values()) or 2
        qudits |= dict.fromkeys(_by_position(spare, qudits, steps, qubits_per_qudit(size)), size)
    if not qudits:
        raise QuditPBCError(
            f"The circuit has {qc.num_qubits} qubits, and one qudit takes {qubits_per_qudit(p)}. "
            "Add more."
        )
    return {qudit: qudits[qudit] for qudit in sorted(qudits, key=min)}


def _listed_qudits(given: Any) -> dict[QuditQubits, int]:
    dims = check_dims(given, max(len(given), 1))
    check_encodable(dims)
    return dict(zip(split_qubits(itertools.count(), dims), dims, strict=True))


def _check_given(steps: list[FlatInstruction], p: int, has_our_gates: bool) -> None:
    for step in steps:
        other = next((size for size in step.dims if size != p), None)
        if other and not step.is_qubit_gate:
            raise step.refusal(
                f"has p = {other}, but from_qiskit was given p = {p}. Leave p out, or list the "
                "dimension of each qudit"
            )
        if other and not has_our_gates:
            raise step.refusal(
                f"is not a qudit gate, and the circuit's qudits have p = {p}. Use the gates in "
                "qiskit_qudit_pbc.encoding, and convert before transpiling"
            )


def _add_gates(qudits: dict[QuditQubits, int], steps: list[FlatInstruction]) -> None:
    """Add the qudits that the gates act on. Ours come first, so that an error names the other."""
    owners = {qubit: qudit for qudit in qudits for qubit in qudit}
    for step in sorted(steps, key=lambda step: step.is_qubit_gate):
        for qudit, size in zip(split_qubits(step.qubits, step.dims), step.dims, strict=True):
            for qubit in qudit:
                owner = owners.setdefault(qubit, qudit)
                if (owner, qudits.setdefault(owner, size)) == (qudit, size):
                    continue
                if step.is_qubit_gate and size == 2:
                    raise step.refusal(
                        f"is not a qudit gate: it acts on qubit {qubit} as on one of dimension 2, "
                        f"which is part of a qudit of dimension {qudits[owner]}. Use the gates in "
                        "qiskit_qudit_pbc.encoding there, and convert before transpiling"
                    )
                raise step.refusal(
                    f"takes qubits {list(qudit)} as a qudit with p = {size}, but {list(owner)} are "
                    f"already one with p = {qudits[owner]}. Give each qudit one dimension and its "
                    "own qubits, always in the same order"
                )


def _by_position(
    spare: list[int], qudits: Iterable[QuditQubits], steps: list[FlatInstruction], m: int
) -> list[QuditQubits]:
    """Qudits of m qubits each, from the qubits that no gate acts on."""
    groups = [spare]
    if len(spare) % m or any(min(qudit) // m != max(qudit) // m for qudit in qudits):
        # Outside the usual layout, a stray idle qubit must not split a qudit that is only read.
        used = {q for step in steps if step.operation.name != "barrier" for q in step.qubits}
        groups = [[qubit for qubit in spare if (qubit in used) == flag] for flag in (True, False)]
    return [tuple(group[end - m : end]) for group in groups for end in range(m, len(group) + 1, m)]
