"""Our unitary gates as Cirq gates. Importing this module needs Cirq."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import cirq

from ..algebra.matrices import ComplexArray
from ..circuit.action import apply_operation, product_matrix
from ..circuit.gates import GATES, gate_order, invert
from ..circuit.operation import Operation
from ..limits import require_memory


@dataclass(frozen=True)
class MatrixGate(cirq.Gate):
    """`operation`, whose qudits are 0, 1, …, with its matrix built only on demand.

    `cirq.to_json` stores a class by its name, so with this name and Cirq's own fields the gate
    is read back as a plain `cirq.MatrixGate`, even where this package is not installed.
    """

    operation: Operation
    dims: tuple[int, ...]

    def __pow__(self, exponent: Any) -> Any:
        operation = self.operation
        if exponent in (1, -1):
            return self if exponent == 1 else MatrixGate(invert(operation, self.dims), self.dims)
        if isinstance(exponent, int) and GATES[operation.name].takes_power:
            power = operation.power * exponent % gate_order(operation.name, self.dims[-1])
            return MatrixGate(operation._replace(power=power), self.dims)
        return self._plain() ** exponent

    def __str__(self) -> str:
        name, _, power, params, _ = self.operation
        numbers = name in ("uv", "mul", "rx", "ry", "rz")
        listed = f"({','.join(f'{value:.4g}' for value in params)})" if numbers else ""
        return GATES[name].keyword + listed + ("" if power == 1 else f"^{power}")

    def _qid_shape_(self) -> tuple[int, ...]:
        return self.dims

    def _has_unitary_(self) -> bool:
        return True

    def _unitary_(self) -> ComplexArray:
        size = math.prod(self.dims)
        require_memory(48 * size**2, f"The matrix of {self}", "Simulate without asking for it.")
        return product_matrix([self.operation], self.dims, len(self.dims))

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        on_axes = self.operation._replace(qudits=tuple(args.axes))
        tensor = args.target_tensor
        args.available_buffer[...] = apply_operation(tensor, on_axes, tensor.shape)
        return args.available_buffer

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        if GATES[self.operation.name].arity is None and len(self.operation.qudits) > 1:
            return tuple(f"{self}[{place}]" for place in self.operation.qudits)
        other = "SWAP" if self.operation.name == "swap" else "@"
        return (*[other] * (len(self.operation.qudits) - 1), str(self))

    @classmethod
    def _json_namespace_(cls) -> str:
        return ""

    def _json_dict_(self) -> dict[str, Any]:
        return self._plain()._json_dict_()

    def _plain(self) -> cirq.MatrixGate:
        return cirq.MatrixGate(self._unitary_(), name=str(self), qid_shape=self._qid_shape_())
