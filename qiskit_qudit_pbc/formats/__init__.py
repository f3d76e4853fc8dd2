"""Circuit files (`.qudit`, sdim's `.chp`, DITQASM) and Cirq circuits."""

from .loading import load, loads
from .qudit_writer import dumps

__all__ = ["dumps", "load", "loads"]
