"""A circuit for any unitary operation by itself, as the Qiskit gates' definitions need."""

from __future__ import annotations

import cmath
from functools import lru_cache

import numpy as np

from ..algebra.matrices import ComplexArray
from ..circuit.action import apply_operation
from ..circuit.gates import gate_matrix, gate_phases, is_diagonal, rule_for
from ..circuit.operation import Operation
from ..decomposition.costs import FEW_GATES
from ..decomposition.splitting import finished, sketch
from .blocks import diagonal_block
from .entangling import sum_circuit, swap_circuit
from .local import local_circuit
from .template import Template, TemplateBuilder, qubits_per_qudit

_PERMUTATIONS = {"sum": sum_circuit, "swap": lambda p, power: swap_circuit(p)}


@lru_cache(maxsize=256)
def gate_template(operation: Operation, p: int) -> Template:
    """The gate on the qudits 0, 1, …, exact on the codewords, global phase included.

    Raises:
        LimitError: Its matrix has no structure, and is too large.
    """
    width, m = len(operation.qudits), qubits_per_qudit(p)
    builder, held = TemplateBuilder(), [np.eye(p, dtype=complex)] * width

    def release(qudit: int, leave: str) -> None:
        template, held[qudit] = local_circuit(held[qudit], leave=leave)
        builder.extend(template, range(qudit * m, qudit * m + m))

    for piece in finished(sketch(operation, p, FEW_GATES), p, FEW_GATES):
        qudits = piece.qudits
        if len(qudits) == 1:
            held[qudits[0]] = gate_matrix(piece, p) @ held[qudits[0]]
            continue
        for qudit in qudits:
            release(qudit, "phases" if is_diagonal(piece) else "nothing")
        if is_diagonal(piece):
            block = diagonal_block(gate_phases(piece, p).reshape((p,) * len(qudits)))
            template = block.template
            for qudit, phases in zip(qudits, block.rest, strict=True):
                held[qudit] = held[qudit] * np.exp(1j * phases)
        else:
            template = rule_for(_PERMUTATIONS, piece.name, "Synthesis")(p, piece.power)
        builder.extend(template, [qudit * m + bit for qudit in qudits for bit in range(m)])
    for qudit in range(width):
        release(qudit, "nothing")
    built = builder.build()
    return Template(built.gates, built.global_phase + _missing_phase(built, operation, p))


def _missing_phase(template: Template, operation: Operation, p: int) -> float:
    """The global phase that the pieces have lost, from what both do to |0…0⟩."""
    width, m = len(operation.qudits), qubits_per_qudit(p)
    qudits: ComplexArray = np.eye(1, p**width, dtype=complex).reshape((p,) * width)
    qubits = template.apply(np.eye(1, 1 << m * width, dtype=complex)[0])
    codewords = qubits.reshape((1 << m,) * width).T[(slice(p),) * width]
    return cmath.phase(np.vdot(codewords, apply_operation(qudits, operation, p)))
