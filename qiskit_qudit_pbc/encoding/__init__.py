"""Qudits in qubits: the Qiskit gates, the encoded circuit and its decoder."""

from .compiler import encode
from .export import load_compiled, save_compiled
from .gates import (
    CCZGate,
    CZGate,
    DiagonalGate,
    FGate,
    MulGate,
    SGate,
    SumGate,
    SwapGate,
    UvGate,
    XGate,
    ZGate,
)
from .readings import decode

__all__ = [
    "CCZGate",
    "CZGate",
    "DiagonalGate",
    "FGate",
    "MulGate",
    "SGate",
    "SumGate",
    "SwapGate",
    "UvGate",
    "XGate",
    "ZGate",
    "decode",
    "encode",
    "load_compiled",
    "save_compiled",
]
