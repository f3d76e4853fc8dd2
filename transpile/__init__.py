"""The compiler as Qiskit transpiler passes, a pass manager and an `init` stage plugin."""

from .pass_manager import generate_qudit_pbc_pass_manager
from .passes import CompilePBC, EncodeQudits, ReadQuditCircuit
from .plugin import QuditPBCInitPlugin

__all__ = [
    "CompilePBC",
    "EncodeQudits",
    "QuditPBCInitPlugin",
    "ReadQuditCircuit",
    "generate_qudit_pbc_pass_manager",
]
