"""A run on the emulator, by whichever engine should be quicker."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, wait

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin
from qiskit.transpiler import Target

from ...limits import require_memory
from ..description import Launcher
from . import density, trajectories
from .fusion import ChannelBlock, FusedStep, fuse
from .noise import ChipNoise
from .schedule import schedule

# Seconds on one core, from timing each engine on 4 to 12 qubits. Only their ratios matter.
_ENTRY_SECONDS = 0.7e-9  # for a block, and each entry of the density matrix
_AMPLITUDE_SECONDS = 5e-9  # for a block, and each amplitude of each shot
_ERROR_SECONDS = 1e-4  # for a channel at which any shot is at risk
_ERROR_PASSES = 6  # over the amplitudes of a shot that is at risk
_MOST_DENSITY_BYTES = 1 << 30  # fixed, as the samples of a seed depend on the engine


def emulator_launcher(target: Target) -> Launcher:
    """Starts one circuit at a time. All share the channels that any of them has needed."""
    noise = ChipNoise(target)

    def launch(circuits: Sequence[QuantumCircuit], shots: int, seed: int | None, _: str) -> object:
        (qc,) = circuits
        return EmulatorJob(qc, noise, shots, seed)

    return launch


def emulate(
    qc: QuantumCircuit,
    noise: ChipNoise,
    shots: int,
    seed: int | None,
    check: Callable[[], None] = lambda: None,
    engine: str | None = None,
) -> DataBin:
    """The shots of each register. `engine` forces "density" or "trajectories"."""
    planned, rng = schedule(qc, noise), np.random.default_rng(seed)
    width, final = len(planned.qubits), planned.final
    pairs = fuse(planned.steps, density.BLOCK_QUBITS)
    larger = fuse(pairs, trajectories.BLOCK_QUBITS)
    bits = np.zeros((qc.num_clbits, shots), dtype=np.uint8)
    if (engine or _quicker_engine(pairs, larger, width, shots)) == "density":
        chances = density.probabilities(
            [b for b in pairs if isinstance(b, ChannelBlock)], final, check
        )
        outcomes = rng.choice(len(chances), shots, p=chances)
        for shift, measurement in enumerate(reversed(final)):
            bits[measurement.bit] = trajectories.misread(outcomes >> shift & 1, measurement, rng)
    else:
        size = trajectories.AMPLITUDE_BYTES << width
        require_memory(size, f"Simulating {width} noisy qubits", "Use fewer qudits.")
        trajectories.Trajectories(planned, rng, check).sample(larger, bits)
    places = {reg.name: [qc.find_bit(bit).index for bit in reg] for reg in qc.cregs}
    return DataBin(
        **{name: BitArray.from_bool_array(bits[own].T, "little") for name, own in places.items()}
    )


def _quicker_engine(pairs: list[FusedStep], larger: list[FusedStep], width: int, shots: int) -> str:
    """The density matrix grows as 4^width, and trajectories as 2^width times the shots."""
    blocks = [step for step in pairs if isinstance(step, ChannelBlock)]
    if len(blocks) < len(pairs) or density.ENTRY_BYTES * 4**width > _MOST_DENSITY_BYTES:
        return "trajectories"
    risks = np.array([channel.risk for block in blocks for channel in block.channels])
    passes = len(larger) + 1 + _ERROR_PASSES * risks.sum()
    seconds = _AMPLITUDE_SECONDS * passes * shots * 2**width
    seconds += _ERROR_SECONDS * np.sum(1 - (1 - risks) ** shots)
    return "density" if _ENTRY_SECONDS * len(blocks) * 4**width < seconds else "trajectories"


class EmulatorJob:
    """The part of a provider's job that `Job` uses. It runs in a thread."""

    def __init__(self, qc: QuantumCircuit, noise: ChipNoise, shots: int, seed: int | None) -> None:
        self._id, self._future = str(uuid.uuid4()), Future[DataBin]()
        self._stopped = threading.Event()

        def work() -> None:
            try:
                self._future.set_result(emulate(qc, noise, shots, seed, self._check))
            except BaseException as error:
                self._future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()

    def _check(self) -> None:
        if self._stopped.is_set():
            raise CancelledError("it was stopped on request")

    def job_id(self) -> str:
        return self._id

    def status(self) -> str:
        if self._stopped.is_set():
            return "CANCELLED"
        if not self._future.done():
            return "RUNNING"
        return "ERROR" if self._future.exception() else "DONE"

    def cancel(self) -> None:
        self._stopped.set()

    def result(self) -> DataBin:
        try:
            while not self._future.done():  # an endless wait misses a signal sent to another thread
                wait([self._future], 0.1)
        except KeyboardInterrupt:
            self.cancel()
            raise
        self._check()
        return self._future.result()
