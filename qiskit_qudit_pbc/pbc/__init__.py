"""From a circuit to Pauli measurements: rotations, the static list and the stepwise procedure."""

from ..algebra.pauli import Pauli
from .counting import MagicCount, magic_count
from .program import PBCProgram, compile_pbc
from .stepwise import Step, Stepwise, Trace

__all__ = [
    "MagicCount",
    "PBCProgram",
    "Pauli",
    "Step",
    "Stepwise",
    "Trace",
    "compile_pbc",
    "magic_count",
]
