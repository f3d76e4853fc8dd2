"""All the circuits of a mitigated call, and the plan that tells a job what each of them is.

docs/stored-data.md lists the plan's fields.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from ..backends.description import Device
from ..compiler.candidate import Candidate
from ..results.readout import RealTable
from .calibration import calibration_circuit, calibration_obstacle, covering
from .decoupling import Decoupler, decoupling_obstacle
from .options import Mitigation
from .shots import MAX_VARIANTS, share_shots
from .structure import Structure
from .variants import VariantBuilder, variant_obstacle


class Experiment:
    """The variants of some routed circuits, and after them the calibration.

    `compiled` has each setting of each binding, and `spreads` their standard deviations, as
    bindings × settings. `shots` is the total for one binding.
    """

    def __init__(
        self,
        device: Device,
        compiled: Sequence[Candidate],
        spreads: RealTable,
        shots: int,
        wanted: Mitigation,
    ) -> None:
        self._device, self._target = device, device.final_target or device.target
        self._structures = [Structure(own.circuit, self._target) for own in compiled]
        self._runs = [bool(own.decoder.num_readings) for own in compiled]
        running = {k: own for k, own in enumerate(self._structures) if self._runs[k]}
        self.options, self.reason = _possible(wanted, device, list(running.values()))
        factors = self.options.noise_factors
        is_random = self.options.twirling or any(factor % 2 != 1 for factor in factors)
        is_random |= len(factors) > 1 and any(own.is_dynamic for own in running.values())
        self._calibrations = [
            (place, *calibration_circuit(self._structures[place], parity))
            for place in (covering(running) if self.options.readout else ())
            for parity in (0, 1)
        ]
        limits = len(self._calibrations), MAX_VARIANTS if is_random else 1, device.min_shots
        # Providers that compile again charge for each circuit, so copies are not worth one job.
        shares = share_shots(shots, spreads, factors, *limits, in_units=not device.recompiles)
        self._count, counts, calibration = shares
        # For each circuit of the job: the place of its compiled circuit, its factor, its shots.
        self.entries: list[tuple[int, float | None, int]] = []
        for place, row in enumerate(counts.reshape(len(compiled), -1).tolist()):
            if not self._runs[place]:
                self.entries.append((place, 1, self._count * sum(row)))
                continue
            for factor, each in zip(factors, row, strict=True):
                self.entries += [(place, float(factor), each)] * self._count
        self.entries += [(place, None, calibration) for place, _, _ in self._calibrations]
        self.plan = {
            "circuits": [[place, factor] for place, factor, _ in self.entries],
            "calibration": [entries for _, _, entries in self._calibrations],
            "sources": [
                _described(structure, own.success if own.success < 1 or not device.noisy else None)
                | {"growth": self._growth(structure)}
                for structure, own in zip(self._structures, compiled, strict=True)
            ],
        }

    def _growth(self, structure: Structure) -> float:
        """By how much the noise grows for each unit of the factor, by the target's error rates.

        That is a few percent above 1, as a qubit waits while the twirl of its partner is applied.
        """
        if (most := self.options.noise_factors[-1]) == 1 or not structure.has_error_rates:
            return 1
        variants, rng = VariantBuilder(structure), np.random.default_rng(0)
        plain, amplified = (
            sum(map(structure.expected_errors, variants.build(own, 4, self.options.twirling, rng)))
            for own in (1, most)
        )
        return (amplified / plain - 1) / (most - 1) if plain else 1

    def circuits(self, rng: np.random.Generator) -> Iterator[QuantumCircuit]:
        """One for each of `entries`. Each is built only when its turn comes."""
        options = self.options
        for structure, runs in zip(self._structures, self._runs, strict=True):
            if not runs:
                yield structure.circuit
                continue
            variants = VariantBuilder(structure)
            decoupler = Decoupler(structure, self._device.stretch) if options.decoupling else None
            for factor in options.noise_factors:
                for steps in variants.build(factor, self._count, options.twirling, rng):
                    if decoupler:
                        yield decoupler.decoupled(steps, factor)
                    else:
                        yield structure.with_instructions(i for own in steps for i in own.items)
        for _, circuit, _ in self._calibrations:
            yield circuit


def _possible(
    wanted: Mitigation, device: Device, structures: Sequence[Structure]
) -> tuple[Mitigation, str]:
    """The parts that the device allows, and a sentence on what is used and what is left out."""
    gates = next(filter(None, map(variant_obstacle, structures)), None)
    if device.recompiles:
        gates = "its provider optimises each circuit again"
    factors = ", ".join(f"{factor:g}" for factor in wanted.noise_factors)
    parts: dict[str, tuple[str, Any, str | None]] = {
        "readout": ("read-out correction", False, calibration_obstacle(device.target)),
        "twirling": ("twirling", False, gates),
        "decoupling": ("decoupling", False, decoupling_obstacle(device)),
        "noise_factors": (f"extrapolation from the noise factors {factors}", (1,), gates),
    }
    used, notes = [], []
    for field, (name, off, obstacle) in parts.items():
        if getattr(wanted, field) == off:
            continue
        if obstacle:
            wanted = replace(wanted, **{field: off})
            notes.append(f"; {name} is left out on {device.name}, as {obstacle}")
        else:
            used.append(name)
    return wanted, f"mitigated by {', '.join(used) or 'post-selection alone'}{''.join(notes)}"


def _described(structure: Structure, success: float | None) -> dict[str, Any]:
    """What the statistics need to know of a compiled circuit."""
    registers, tested = structure.circuit.cregs, structure.fed_forward
    return {
        "success": success,
        "qubits": [
            [None if b in tested else structure.qubit_of(b) for b in own] for own in registers
        ],
        "fed_forward": [
            [structure.qubit_of(bit), structure.fed_forward_error(item)]
            for bit, item in structure.measurements.items()
            if bit in tested
        ],
    }
