"""Pauli measurements and rotations as Clifford gates around an operation on one qudit."""

from __future__ import annotations

from ..algebra.pauli import Pauli
from .gates import SPECS, invert
from .operation import Operation, unwrap, wrap


def pauli_definition(operation: Operation) -> list[Operation]:
    """Basic gates for a Pauli measurement or rotation. Any other operation is returned alone.

    Clifford gates turn the Pauli into Z on its last qudit, and are undone afterwards. Controls and
    tests go only around the diagonal between them.
    """
    tests, controls, gate = unwrap(operation)
    if not SPECS[gate.name].on_pauli:
        return [operation]
    pauli, *phases = gate.params
    change, last = _to_last_z(pauli, gate.qudits), gate.qudits[-1:]
    if SPECS[gate.name].measures:
        middle = Operation("measure", last, record=gate.record)
    else:
        middle = wrap(tests, controls, Operation("diagonal", last, 1, tuple(phases)))
    return [*change, middle, *(invert(own, pauli.p) for own in reversed(change))]


def _to_last_z(pauli: Pauli, qudits: tuple[int, ...]) -> list[Operation]:
    """Gates after which the level of the last qudit is the σ of the Pauli's eigenvalue ω^σ."""
    p, half = pauli.p, (pauli.p + 1) // 2
    gates, factors, constant = [], [], pauli.phase
    for qudit, x, z in zip(qudits, pauli.x, pauli.z, strict=True):
        if x:  # S^k X^x Z^z S^−k = ω^(k·x(x−1)/2) X^x Z^(z + kx), and F X^x F† = Z^x
            k = -z * pow(x, -1, p) % p
            gates += [Operation("s", (qudit,), k)] * bool(k) + [Operation("f", (qudit,))]
            constant += k * x * (x - 1) * half
        factors.append(x or z)
    last = qudits[-1]
    if factors[-1] != 1:
        gates.append(Operation("mul", (last,), 1, (factors[-1],)))
    gates += [Operation("sum", (q, last), k) for q, k in zip(qudits[:-1], factors, strict=False)]
    return gates + [Operation("x", (last,), constant % p)] * bool(constant % p)
