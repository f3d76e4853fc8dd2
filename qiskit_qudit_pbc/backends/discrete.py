"""Targets whose one-qubit gates are Clifford+T, where each rotation has to be approximated."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit, synthesis
from qiskit.circuit import SessionEquivalenceLibrary
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager, StagedPassManager, Target, TransformationPass
from qiskit.transpiler.passes import (
    BasisTranslator,
    Optimize1qGatesDecomposition,
    UnitarySynthesis,
)
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

# The entry of a pass manager's property set: the product of the approximations' fidelities.
APPROXIMATION = "qudit_pbc_approximation"

_GATE_ERROR = 1e-3  # for each gate, which then takes about 100 T gates
_EXACT_BASIS = ["u", "cx", "measure", "reset", "if_else"]


def is_discrete(target: Target) -> bool:
    """Whether it has H and T, and no one-qubit gate with an angle."""
    gates = [gate for gate in target.operations if getattr(gate, "num_qubits", 0) == 1]
    angles = [gate for gate in gates if gate.params and gate.name not in ("delay", "initialize")]
    return "h" in target and "t" in target and not angles


def approximate_first(manager: StagedPassManager, target: Target) -> None:
    """Approximate before the translation stage, which would do it without telling how well."""
    passes = PassManager(
        [
            UnitarySynthesis(["u", "cx"]),
            BasisTranslator(SessionEquivalenceLibrary, _EXACT_BASIS),
            Optimize1qGatesDecomposition(["u"]),
            ApproximateRotations(),
        ]
    )
    # Qiskit's own stages for such a target have other names in each release.
    stages = [stage for stage in manager.stages if stage.endswith("translation")]
    for stage in manager.stages:
        if stage.endswith("optimization"):  # it would merge the gates, and approximate them again
            setattr(manager, stage, None)
    before, after = f"pre_{stages[0]}", f"post_{stages[-1]}"
    setattr(manager, before, passes + (getattr(manager, before) or PassManager()))
    # They may leave Cliffords that the target lacks.
    cliffords = BasisTranslator(SessionEquivalenceLibrary, list(target.operation_names))
    setattr(manager, after, (getattr(manager, after) or PassManager()) + cliffords)


class ApproximateRotations(TransformationPass):
    """Write each `u` gate in Clifford+T, and multiply `APPROXIMATION` by its fidelity."""

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("u"):
            gates, fidelity = _approximation(*map(float, node.op.params))
            dag.substitute_node_with_dag(node, circuit_to_dag(gates))
            self.property_set[APPROXIMATION] = (self.property_set[APPROXIMATION] or 1) * fidelity
        return dag


@lru_cache(maxsize=4096)
def _approximation(theta: float, phi: float, lam: float) -> tuple[QuantumCircuit, float]:
    exact = QuantumCircuit(1)
    exact.u(theta, phi, lam, 0)
    matrix = Operator(exact).data
    if hasattr(synthesis, "gridsynth_unitary"):  # Ross and Selinger's method, from Qiskit 2.3
        gates = synthesis.gridsynth_unitary(matrix, _GATE_ERROR)
    else:
        gates = _solovay_kitaev().run(matrix, 3)
    return gates, float(min(abs(np.vdot(matrix, Operator(gates).data)) ** 2 / 4, 1))


@lru_cache(maxsize=1)
def _solovay_kitaev() -> synthesis.SolovayKitaevDecomposition:
    return synthesis.SolovayKitaevDecomposition()
