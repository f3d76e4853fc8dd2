"""Qudits in qubits: the qudit gates as Qiskit gates, and conversion to and from Qiskit."""

from typing import TYPE_CHECKING, Any

from .gates import (
    CCZGate,
    ControlGate,
    CZGate,
    DiagonalGate,
    EvolveGate,
    FGate,
    MulGate,
    PrepareGate,
    RXGate,
    RYGate,
    RZGate,
    SGate,
    SumGate,
    SwapGate,
    UnitaryGate,
    UvGate,
    XGate,
    ZGate,
)

if TYPE_CHECKING:
    from ..compiler import decode, load_compiled, save_compiled
    from ..selection import encode

__all__ = [
    "CCZGate",
    "CZGate",
    "ControlGate",
    "DiagonalGate",
    "EvolveGate",
    "FGate",
    "MulGate",
    "PrepareGate",
    "RXGate",
    "RYGate",
    "RZGate",
    "SGate",
    "SumGate",
    "SwapGate",
    "UnitaryGate",
    "UvGate",
    "XGate",
    "ZGate",
    "decode",
    "encode",
    "load_compiled",
    "save_compiled",
]


def __getattr__(name: str) -> Any:
    """Four calls of the packages above are public here too, and load on use."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .. import compiler, selection

    return getattr(selection if name == "encode" else compiler, name)
