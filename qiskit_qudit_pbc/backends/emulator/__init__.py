"""Runs a transpiled circuit with the noise that its target reports, as a fake backend does.

Only the qubits that the circuit uses are simulated. `noise` makes their channels, `schedule` adds
those of waiting, `fusion` groups them into blocks, and `density` or `trajectories` draws the shots.
"""

from .job import emulator_launcher

__all__ = ["emulator_launcher"]
