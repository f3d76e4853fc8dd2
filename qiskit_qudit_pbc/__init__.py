"""Run qudit circuits on qubit machines as Pauli-based computations.

Names are imported on first use, so that building or simulating a circuit never loads Qiskit.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from .circuit import Operation, QuditCircuit
from .errors import (
    BackendError,
    DecodeError,
    FormatError,
    LimitError,
    MissingExtraError,
    QuditPBCError,
)

if TYPE_CHECKING:
    from .compiler import decode, load_compiled, save_compiled
    from .drawing import draw
    from .formats import load, loads
    from .hybrid import Estimate, EstimateCost, estimate_cost, estimate_probability
    from .jobs import Job, retrieve, run, submit
    from .methods import ghz_state
    from .mitigation import Mitigation
    from .observables import (
        Expectation,
        Observable,
        estimator_pub,
        expectation,
        expectation_from,
        gradient,
    )
    from .pbc import MagicCount, Pauli, PBCProgram, Stepwise, Trace, compile_pbc, magic_count
    from .results import Result
    from .selection import Resources, encode, resources
    from .simulation import (
        MPS,
        probabilities,
        probability,
        reduced_state,
        simulate,
        simulate_stream,
        statevector,
        trace,
    )
    from .simulation.noise.error_model import DetectorErrorModel, detector_error_model

__version__ = "0.3.0"

_LAZY = {
    "compiler": ("decode", "load_compiled", "save_compiled"),
    "drawing": ("draw",),
    "formats": ("load", "loads"),
    "hybrid": ("Estimate", "EstimateCost", "estimate_cost", "estimate_probability"),
    "jobs": ("Job", "retrieve", "run", "submit"),
    "methods": ("ghz_state",),
    "mitigation": ("Mitigation",),
    "observables": (
        "Expectation",
        "Observable",
        "estimator_pub",
        "expectation",
        "expectation_from",
        "gradient",
    ),
    "pbc": ("MagicCount", "PBCProgram", "Pauli", "Stepwise", "Trace", "compile_pbc", "magic_count"),
    "results": ("Result",),
    "selection": ("Resources", "encode", "resources"),
    "simulation": (
        "MPS",
        "probabilities",
        "probability",
        "reduced_state",
        "simulate",
        "simulate_stream",
        "statevector",
        "trace",
    ),
    "simulation.noise.error_model": ("DetectorErrorModel", "detector_error_model"),
}

__all__ = [
    "MPS",
    "BackendError",
    "DecodeError",
    "DetectorErrorModel",
    "Estimate",
    "EstimateCost",
    "Expectation",
    "FormatError",
    "Job",
    "LimitError",
    "MagicCount",
    "MissingExtraError",
    "Mitigation",
    "Observable",
    "Operation",
    "PBCProgram",
    "Pauli",
    "QuditCircuit",
    "QuditPBCError",
    "Resources",
    "Result",
    "Stepwise",
    "Trace",
    "compile_pbc",
    "decode",
    "detector_error_model",
    "draw",
    "encode",
    "estimate_cost",
    "estimate_probability",
    "estimator_pub",
    "expectation",
    "expectation_from",
    "ghz_state",
    "gradient",
    "load",
    "load_compiled",
    "loads",
    "magic_count",
    "probabilities",
    "probability",
    "reduced_state",
    "resources",
    "retrieve",
    "run",
    "save_compiled",
    "simulate",
    "simulate_stream",
    "statevector",
    "submit",
    "trace",
]


def __getattr__(name: str) -> Any:
    if name in ("encoding", "magic", "transpile"):
        return importlib.import_module(f".{name}", __name__)
    for package, names in _LAZY.items():
        if name in names:
            return getattr(importlib.import_module(f".{package}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
