"""Qubit circuits for qudit gates, exact on the codewords and free on the other states."""

from .diagonals import Layer, diagonal_family
from .entangling import ccz_circuit, cz_circuit, sum_circuit, swap_circuit
from .general import gate_template
from .local import local_circuit
from .template import Template, qubits_per_qudit

__all__ = [
    "Layer",
    "Template",
    "ccz_circuit",
    "cz_circuit",
    "diagonal_family",
    "gate_template",
    "local_circuit",
    "qubits_per_qudit",
    "sum_circuit",
    "swap_circuit",
]
