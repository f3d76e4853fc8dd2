"""Measures of magic, and decompositions of magic states into stabilizer states."""

from .blocks import Block
from .decomposition import MagicDecomposition, magic_decomposition
from .entropy import stabilizer_entropy, stabilizer_norm
from .linear_program import robustness
from .stabilizers import StabilizerState, stabilizer_states
from .states import magic_state

__all__ = [
    "Block",
    "MagicDecomposition",
    "StabilizerState",
    "magic_decomposition",
    "magic_state",
    "robustness",
    "stabilizer_entropy",
    "stabilizer_norm",
    "stabilizer_states",
]
