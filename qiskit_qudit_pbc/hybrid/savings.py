"""How many qubits an estimate's virtual qudits save."""

from __future__ import annotations

import numpy as np

from ..compiler.driver import Compiler
from ..pbc.rotations import RotationCircuit
from ..selection.strategies import STRATEGIES
from ..synthesis import qubits_per_qudit
from .tasks import Problem

_DRAWS = 32  # of which the widest circuit stands for all


def saved_qubits(problem: Problem) -> int:
    """The width with no virtual qudit, less that of the widest circuit among some draws."""
    virtual = problem.virtual
    if not virtual.k:
        return 0
    variants, _ = virtual.draw(_DRAWS, np.random.default_rng([problem.seed, 2]))
    circuits = (circuit for _, circuit in virtual.reduce(variants))
    sizes = {(own.num_qudits, own.num_rotations, len(own.readouts)): own for own in circuits}
    widest = max(_qudits(circuit, problem) for circuit in sizes.values())
    return max(_qudits(virtual.circuit, problem) - widest, 0) * qubits_per_qudit(virtual.p)


def _qudits(circuit: RotationCircuit, problem: Problem) -> int:
    """The width of the method's circuit. For "auto" it is that of "compact", the narrowest."""
    if not len(circuit.readouts):
        return 0
    if problem.method in ("auto", "compact"):
        return circuit.num_qudits
    compiler = Compiler(circuit, problem.virtual.optimize)
    built = STRATEGIES[problem.method].forms(compiler)[0].build(compiler)
    assert built is not None, "it has no bound to give up at"
    return built.num_qudits
