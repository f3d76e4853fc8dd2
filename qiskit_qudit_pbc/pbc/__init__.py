"""From a circuit to Pauli measurements: rotations, the static list and the stepwise procedure."""

from ..algebra.pauli import Pauli
from .program import PBCProgram, compile_pbc
from .stepwise import Step, Stepwise, Trace

__all__ = ["PBCProgram", "Pauli", "Step", "Stepwise", "Trace", "compile_pbc"]
