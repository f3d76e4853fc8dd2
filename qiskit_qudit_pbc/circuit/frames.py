"""The former name of `pauli_frame`."""

from .pauli_frame import *  # noqa: F403
