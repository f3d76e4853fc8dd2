"""`Device`: what a backend can do, in the same terms whoever provides it.

The choice of method, layout and submission read these fields and call these hooks. They never ask
which provider it is: the modules of `providers` fill them in.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import StagedPassManager, Target

# Starts one provider job: (circuits, shots for each, simulator seed or None, a unique tag by which
# the provider may be able to find the job if its id is lost). It raises `BackendError` only
# before it has sent anything.
Launcher = Callable[[Sequence[QuantumCircuit], int, int | None, str], Any]

FEED_FORWARD, RESET, MID_CIRCUIT = "if_else", "reset", "mid-circuit measurement"
# Any condition but "this one bit is 1". Only a device that has `FEED_FORWARD` is said to lack it.
REGISTER_TESTS = "tests of a whole register"
DYNAMIC = frozenset({FEED_FORWARD, RESET, MID_CIRCUIT})


@dataclass(frozen=True, eq=False)
class Device:
    """A backend, session or sampler. Without a `target`, it takes encoded circuits as they are."""

    name: str
    launch: Launcher | None = None
    target: Target | None = None
    lacks: frozenset[str] = frozenset()
    notes: dict[str, str] = field(default_factory=dict)  # why it lacks something
    width: int | None = None  # the most qubits that can interact
    backend: Any = None  # what can look its jobs up later
    provider: str = "other"  # the name that `providers.provider_named` takes
    simulator: bool = False  # runs on this machine
    noisy: bool = False  # as far as is known, which for a remote device is always
    dense: bool = False  # holds all 2^n amplitudes
    stretch: bool = False  # takes delays whose length it works out itself, as IBM's devices do
    recompiles: bool = False  # its provider optimises a circuit again, and so cancels added gates
    # What decides its results besides its name, such as a noise model, as plain JSON.
    settings: Callable[[], dict[str, Any]] = dict

    # Hooks for compiling. They must survive pickling, so each is a module's own function.
    # Changes Qiskit's preset pass manager for `target` in place.
    adjust_manager: Callable[[StagedPassManager, Target], None] | None = None
    # What a transpiled circuit is checked and scored against, where that is not `target`.
    final_target: Target | None = None
    # Why a circuit with that many two-qubit gates is too large even for a job of its own.
    too_large: Callable[[QuantumCircuit, int], str | None] | None = None

    # Limits on one job.
    min_shots: int = 1
    max_shots: int | None = None
    max_circuits: int | None = None
    max_executions: int | None = None  # circuits × shots
    executed_shots: Callable[[int], int] = int  # those that run and count, for those asked for
    max_shared_shots: int | None = None  # for a job of several circuits
    job_share: Callable[[QuantumCircuit], float] | None = None  # a job's shares add up to 1 or less

    @property
    def delays(self) -> bool:
        """Whether it takes `delay`, and runs a circuit with the timing that those give."""
        return self.target is not None and "delay" in self.target and not self.recompiles

    def for_compiling(self) -> Device:
        """The device without the limits of running it from here, and fit to be pickled."""
        return replace(self, launch=None, dense=False, settings=dict)

    def without(self, *features: str, because: str) -> Device:
        """The device without features that its target lists, but that would not work."""
        notes = dict.fromkeys(set(features) - self.lacks, because)
        return replace(self, lacks=self.lacks | set(features), notes={**self.notes, **notes})
