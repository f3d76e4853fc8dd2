"""Qiskit's optimisation without its rounding.

From level 2, Qiskit drops rotations under about 10⁻⁵, and rounds a block of gates on two qubits to
a simpler one within about 10⁻⁴. A Trotter circuit adds thousands of such errors up. Level 1 rounds
nothing, so we take its stages, and add exact forms of the two savings that it lacks: rewriting
two-qubit blocks, and merging Z rotations.
"""

from __future__ import annotations

import math

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Qubit
from qiskit.circuit.library import RZGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitWeylDecomposition
from qiskit.transpiler import PassManager, StagedPassManager, Target, TransformationPass
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit.transpiler.passes.utils.control_flow import trivial_recurse

from ..algebra.matrices import ComplexArray
from .targets import has_free_angle_gate

_EXACT = 1e-9  # radians: the accuracy of the gates that `synthesis` makes
_ROUNDING = 1e-13  # radians: what floating point leaves of angles that cancel


def optimize_exactly(
    manager: StagedPassManager, level_one: StagedPassManager, target: Target | None
) -> None:
    """Replace the stages of `manager` that round. Its layout and routing stay."""
    # A block is rewritten if it can do with fewer gates, or has one outside the basis: a swap.
    free_angle = target is not None and has_free_angle_gate(target)
    basis = {"target": target} if free_angle else {"basis_gates": ["u", "rz", "cx"]}
    blocks = PassManager([ConsolidateBlocks(**basis), SynthesizeNearlySimpleBlocks()])
    manager.init = level_one.init
    if target is not None:
        manager.post_routing = (manager.post_routing or PassManager()) + blocks
    manager.optimization = level_one.optimization + MergeZRotations()


class MergeZRotations(TransformationPass):
    """Add up the `rz` gates on a qubit between which it meets only diagonal gates and controls."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        runs: list[list[DAGOpNode]] = []
        open_runs: dict[Qubit, list[DAGOpNode]] = {}
        for node in dag.topological_op_nodes():
            if (name := node.name) == "rz":
                run = open_runs.setdefault(node.qargs[0], [])
                run.append(node)
                if len(run) == 2:
                    runs.append(run)
            elif name not in ("cz", "rzz"):
                for qubit in node.qargs[name == "cx" :]:
                    open_runs.pop(qubit, None)
        for run in runs:
            angle = sum(node.params[0] for node in run)
            if abs(math.remainder(angle, math.tau)) > _ROUNDING:
                dag.substitute_node(run.pop(), RZGate(angle))
            else:
                dag.global_phase -= angle / 2
            for node in run:
                dag.remove_op_node(node)
        return dag


class SynthesizeNearlySimpleBlocks(TransformationPass):
    """Write out each two-qubit `unitary` that Qiskit's synthesis would round."""

    @trivial_recurse
    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("unitary"):
            if node.num_qubits == 2 and _would_be_rounded(node.matrix):
                dag.substitute_node_with_dag(node, circuit_to_dag(_exact_circuit(node.matrix)))
        return dag


class FenceNearlySimpleBlocks(TransformationPass):
    """Put barriers into each block that Qiskit would round, where the later stages are not ours."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for run in dag.collect_2q_runs():
            pairs = [node for node in run if node.num_qubits == 2]
            if _would_be_rounded(_block_matrix(run, pairs[0].qargs)):
                for node in pairs:
                    fenced = QuantumCircuit(2)
                    for operation in (Barrier(2), node.op, Barrier(2)):
                        fenced.append(operation, [0, 1])
                    dag.substitute_node_with_dag(node, circuit_to_dag(fenced))
        return dag


def _block_matrix(run: list[DAGOpNode], qubits: tuple[Qubit, ...]) -> ComplexArray:
    block = QuantumCircuit(list(qubits))
    for node in run:
        block.append(node.op, node.qargs, copy=False)
    return Operator(block).data


def _would_be_rounded(matrix: ComplexArray) -> bool:
    exact, usual = TwoQubitWeylDecomposition(matrix, None), TwoQubitWeylDecomposition(matrix)
    shifts = exact.a - usual.a, exact.b - usual.b, abs(exact.c) - abs(usual.c)
    return max(map(abs, shifts)) > _EXACT


def _exact_circuit(matrix: ComplexArray) -> QuantumCircuit:
    """exp(i(a·XX + b·YY + c·ZZ)) between one-qubit gates, with two CX if c is 0, and else three."""
    weyl = TwoQubitWeylDecomposition(matrix, None)
    a, b, c, quarter, circuit = weyl.a, weyl.b, weyl.c, np.pi / 2, QuantumCircuit(2)
    circuit.unitary(weyl.K2r, 0)
    circuit.unitary(weyl.K2l, 1)
    if abs(c) <= _EXACT:
        circuit.rx(quarter, [0, 1])
        circuit.cx(0, 1)
        circuit.rx(-2 * a, 0)
        circuit.rz(-2 * b, 1)
        circuit.cx(0, 1)
        circuit.rx(-quarter, [0, 1])
    else:  # Vatan and Williams, quant-ph/0308006
        circuit.rz(quarter, 1)
        circuit.cx(1, 0)
        circuit.rz(quarter - 2 * c, 0)
        circuit.ry(quarter - 2 * a, 1)
        circuit.cx(0, 1)
        circuit.ry(2 * b - quarter, 1)
        circuit.cx(1, 0)
        circuit.rz(-quarter, 0)
    circuit.unitary(weyl.K1r, 0)
    circuit.unitary(weyl.K1l, 1)
    return circuit
