"""A circuit of MQT Qudits as a `QuditCircuit`. MQT itself is never imported."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..circuit import QuditCircuit
from ..circuit.arguments import real_number
from ..errors import QuditPBCError
from ..notices import warn
from .mqt_gates import CUSTOM, NOISE, REFUSED, RULES, MqtGate, MqtTranslator

# What each gate's `to_matrix` reads. MQT's compiler changes these after the gate is made.
_PARAMETERS: dict[str, Callable[[Any], Any]] = {
    "pm": lambda gate: gate.perm_data,
    "virtrz": lambda gate: (gate.lev_a, gate.phi),
    "rz": lambda gate: (gate.lev_a, gate.lev_b, gate.phi),
    "rxy": lambda gate: (gate.lev_a, gate.lev_b, gate.theta, gate.phi),
    "rh": lambda gate: (gate.lev_a, gate.lev_b),
    "cx": lambda gate: gate.control_info["params"],
    "ls": lambda gate: (gate.theta,),
    "ms": lambda gate: (gate.theta,),
}


def from_mqt(circuit: Any) -> QuditCircuit:
    """Read a `QuantumCircuit` of MQT Qudits, with its inverses, controls and custom matrices.

    The result acts as the gates' `to_matrix()` do, up to a global phase. Like MQT's circuit, it
    has no measurement.

    Raises:
        QuditPBCError: A gate is noise, random or not unitary.
    """
    if not all(hasattr(circuit, name) for name in ("instructions", "dimensions", "mappings")):
        raise QuditPBCError(
            f"Expected a QuantumCircuit of mqt.qudits, not {type(circuit).__name__}. "
            "For a DITQASM file, use load(path), and for Qiskit, QuditCircuit.from_qiskit."
        )
    if not circuit.dimensions:
        raise QuditPBCError("The MQT circuit has no qudit. Add a register.")
    result = QuditCircuit(len(circuit.dimensions), circuit.dimensions)
    translator = MqtTranslator(result)
    for index, gate in enumerate(circuit.instructions):
        try:
            translator.add(_described(gate))
        except QuditPBCError as error:
            raise type(error)(f"Instruction {index} ({type(gate).__name__}): {error}") from None
    translator.release()
    if any(list(levels) != sorted(levels) for levels in circuit.mappings or ()):
        warn(
            "MQT's compiler has moved levels to suit its device, as circuit.mappings lists. "
            "The circuit is read on the device's levels, as MQT's simulator runs it."
        )
    return result


def _described(gate: Any) -> MqtGate:
    name, control = gate.qasm_tag, gate.control_info["controls"]
    if name in REFUSED:
        raise QuditPBCError(REFUSED[name])
    if name in NOISE:
        raise QuditPBCError(
            f"{name} is noise on two levels, and only Pauli noise can be simulated. Remove it."
        )
    if name in RULES:
        given = _PARAMETERS[name](gate) if name in _PARAMETERS else ()
        values = [real_number(value, f"A parameter of {name}") for value in given]
    else:  # a custom gate, or a user's own class
        name, values = name if name in CUSTOM else "cumulti", gate.__array__()
    if control and len(control.indices) != len(control.ctrl_states):
        raise QuditPBCError("The controls and their levels differ in number. Give one for each.")
    controls = list(zip(control.indices, control.ctrl_states, strict=True)) if control else []
    qudits = tuple(np.atleast_1d(gate.target_qudits).tolist())
    return MqtGate(name, values, qudits, controls, gate.dagger)
