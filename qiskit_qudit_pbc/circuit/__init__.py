"""Qudit circuits: the gate set and `QuditCircuit`."""

from .operation import Operation
from .qudit_circuit import QuditCircuit

__all__ = ["Operation", "QuditCircuit"]
