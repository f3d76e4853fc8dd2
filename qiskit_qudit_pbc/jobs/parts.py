"""How circuits and their shots are shared out over a provider's jobs."""

from __future__ import annotations

from collections.abc import Sequence

from ..backends.devices import Device
from ..backends.layout import Fitted
from ..errors import BackendError
from .record import JobPart

_MOST_WASTE = 1.25  # a job gives all its circuits equal shots, so some run more than they need


def plan_jobs(device: Device, circuits: Sequence[Fitted], shots: Sequence[int]) -> list[list[int]]:
    """Which circuits share a job. The first of each needs the most shots."""
    jobs: list[list[int]] = []
    needed, load = 0, 0.0
    for index in sorted(range(len(shots)), key=lambda index: -shots[index]):
        own = device.job_share(circuits[index].circuit) if device.job_share else 0
        needed, load = needed + shots[index], load + own
        if jobs and not device.simulator:  # a simulator would give a batch overlapping seeds
            size, most = len(jobs[-1]) + 1, shots[jobs[-1][0]]
            if (
                size <= (device.max_circuits or size)
                and size * most <= _MOST_WASTE * needed + 1000
                and size * most <= (device.max_executions or size * most)
                and load <= 1 + 1e-9
                and min(most, device.max_shots or most) <= (device.max_shared_shots or most)
            ):
                jobs[-1].append(index)
                continue
        jobs.append([index])
        needed, load = shots[index], own
    return jobs


def plan_parts(device: Device, circuits: Sequence[Fitted], shots: int) -> list[JobPart]:
    """The provider's jobs that give `shots` to each circuit that has something to read.

    Raises:
        BackendError: The device does not take so few shots.
    """
    places = [k for k, fitted in enumerate(circuits) if fitted.encoded.decoder.num_readings]
    if places and shots < device.min_shots:
        raise BackendError(
            f"{device.name} takes at least {device.min_shots:,} shots, and {shots:,} were asked "
            "for. Nothing was submitted. Raise shots."
        )
    parts = []
    for batch in plan_jobs(device, [circuits[k] for k in places], [shots] * len(places)):
        most = min(device.max_shots or shots, device.max_executions or shots)
        count, own = -(-shots // most), [places[index] for index in batch]
        parts += [JobPart(own, (shots + number) // count) for number in range(count)]
    return parts
