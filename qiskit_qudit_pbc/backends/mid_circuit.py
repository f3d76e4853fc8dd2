"""IBM's `measure_2`, which is tuned for measurements that the circuit goes on after."""

from __future__ import annotations

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import Target, TransformationPass

MEASURE_2 = "measure_2"


class UseMidCircuitMeasure(TransformationPass):
    """Replace each measurement that a gate, a reset or a condition waits for.

    The runtime's own `ConvertToMidCircuitMeasure` looks at qubits alone, and so misses a
    measurement that only feeds forward.
    """

    def __init__(self, target: Target) -> None:
        super().__init__()
        self.target = target

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("measure"):
            awaited = any(later.name != "barrier" for later in dag.op_successors(node))
            qubits = (dag.find_bit(node.qargs[0]).index,)
            if awaited and self.target.instruction_supported(MEASURE_2, qubits):
                dag.substitute_node(node, self.target.operation_from_name(MEASURE_2))
        return dag
