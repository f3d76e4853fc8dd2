"""Until the driver has moved."""

from .own_frame import in_own_frame
from .rotations import RotationCircuit

OwnFrame = RotationCircuit


def own_frame(p: int, rotations: RotationCircuit, *_: object) -> RotationCircuit:
    return in_own_frame(rotations)
