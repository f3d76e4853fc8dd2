"""The work that an estimate still has to do, as JSON.

What is stored is mathematics: Paulis, phases, stabilizer states and affine maps. It means the same
whatever a later release would draw, or make of the user's circuit.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.affine import RecordMap
from ..algebra.field import to_field
from ..limits import require_odd_prime
from ..pbc.rotations import RotationCircuit
from ..stored import pack, unpack
from .tasks import EstimateTask, Group
from .virtual import VirtualCircuit, _Block

_SHORT, _LONG, _REAL = "<i2", "<i8", "<f8"


def pack_virtual(virtual: VirtualCircuit) -> dict[str, Any]:
    """The circuit and the decomposition, which give each variant its meaning."""
    blocks = [
        {
            "qudits": block.qudits.tolist(),
            "coefficients": _packed(block.coefficients, _REAL),
            "generators": _packed(block.generators, _SHORT),
        }
        for block in virtual.blocks
    ]
    return {"circuit": _pack_circuit(virtual.circuit), "blocks": blocks}


def unpack_virtual(stored: Any, k: int, norm: float, optimize: bool) -> VirtualCircuit:
    virtual = VirtualCircuit(_unpack_circuit(stored["circuit"]), k, optimize)
    virtual.norm = norm
    virtual.blocks = [
        _Block(
            np.array(block["qudits"], dtype=np.intp),
            _unpacked(block["coefficients"], _REAL),
            to_field(_unpacked(block["generators"], _SHORT), virtual.p),
        )
        for block in stored["blocks"]
    ]
    return virtual


def pack_task(task: EstimateTask) -> dict[str, Any]:
    return {"variants": _packed(task.variants, _SHORT), "counts": _packed(task.counts, _LONG)}


def unpack_task(index: int, stored: Any) -> EstimateTask:
    return EstimateTask(
        index, _unpacked(stored["variants"], _SHORT), _unpacked(stored["counts"], _LONG)
    )


def pack_group(group: Group) -> dict[str, Any]:
    members = [[index, sign, _pack_map(records)] for index, sign, records in group.members]
    return {"program": _pack_circuit(group.program), "members": members}


def unpack_group(stored: Any) -> Group:
    program = _unpack_circuit(stored["program"])
    members = [(int(i), int(sign), _unpack_map(m, program.p)) for i, sign, m in stored["members"]]
    return Group(program, members)


def _pack_circuit(circuit: RotationCircuit) -> dict[str, Any]:
    return {
        "p": circuit.p,
        "axes": _packed(circuit.axes, _SHORT),
        "phases": _packed(circuit.phases, _REAL),
        "origins": circuit.origins.tolist(),
        "openers": circuit.openers.tolist(),
        "readouts": _packed(circuit.readouts, _SHORT),
        "records": _pack_map(circuit.records),
    }


def _unpack_circuit(stored: Any) -> RotationCircuit:
    p = require_odd_prime(stored["p"], "A hybrid estimate")
    return RotationCircuit(
        p=p,
        axes=to_field(_unpacked(stored["axes"], _SHORT), p),
        phases=_unpacked(stored["phases"], _REAL),
        origins=np.array(stored["origins"], dtype=np.intp),
        openers=np.array(stored["openers"], dtype=np.intp),
        readouts=to_field(_unpacked(stored["readouts"], _SHORT), p),
        records=_unpack_map(stored["records"], p),
    )


def _pack_map(records: RecordMap) -> list[Any]:
    return [_packed(array, _SHORT) for array in (records.offset, records.outcomes, records.coins)]


def _unpack_map(stored: Any, p: int) -> RecordMap:
    offset, outcomes, coins = (to_field(_unpacked(array, _SHORT), p) for array in stored)
    return RecordMap(p, offset, outcomes, coins)


def _packed(array: NDArray[Any], dtype: str) -> dict[str, Any]:
    return {"shape": list(array.shape), "data": pack(array.astype(dtype).tobytes())}


def _unpacked(stored: Any, dtype: str) -> NDArray[Any]:
    data = unpack(stored["data"], math.prod(stored["shape"]) * np.dtype(dtype).itemsize)
    return np.frombuffer(data, dtype).reshape(stored["shape"]).copy()
