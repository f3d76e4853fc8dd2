"""How circuits and their shots are shared out over a provider's jobs."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

from ..backends.devices import Device
from ..compiler.candidate import Candidate
from ..errors import BackendError
from .record import JobPart

MOST_COPIES = 8  # of a circuit in its job, on average

_MOST_WASTE = 1.25  # a job gives all its circuits equal shots, so some run more than they need


def plan_jobs(
    device: Device, circuits: Sequence[Candidate], shots: Sequence[int]
) -> list[list[int]]:
    """Which circuits share a job. The first of each needs the most shots."""
    jobs: list[list[int]] = []
    needed, load, shares = 0, 0.0, dict[int, float]()
    for index in sorted(range(len(shots)), key=lambda index: -shots[index]):
        qc = circuits[index].circuit
        if device.job_share and not device.simulator and id(qc) not in shares:
            shares[id(qc)] = device.job_share(qc)
        own = shares.get(id(qc), 0)
        needed, load = needed + shots[index], load + own
        if jobs and not device.simulator:  # a simulator would give a batch overlapping seeds
            size, most = len(jobs[-1]) + 1, shots[jobs[-1][0]]
            if (
                size <= (device.max_circuits or size)
                and size * most <= _MOST_WASTE * needed + 1000
                and size * device.executed_shots(most) <= (device.max_executions or math.inf)
                and load <= 1 + 1e-9
                and min(most, device.max_shots or most) <= (device.max_shared_shots or most)
            ):
                jobs[-1].append(index)
                continue
        jobs.append([index])
        needed, load = shots[index], own
    return jobs


def shares_jobs(device: Device, shots: int) -> bool:
    """Whether several circuits with that many shots each can go in one job."""
    limits = (device.max_shots, device.max_shared_shots, (device.max_executions or 0) // 2)
    return (
        not device.simulator
        and device.max_circuits != 1
        and all(device.executed_shots(shots) <= limit for limit in limits if limit)
    )


def plan_parts(
    device: Device, circuits: Sequence[Candidate], shots: Sequence[int]
) -> list[JobPart]:
    """The provider's jobs that give its `shots` to each circuit that has something to read.

    A job gives all its circuits equal shots, and may limit them. So where that saves jobs, each
    circuit is put in its job several times, for a number of shots that divides all of theirs.

    Raises:
        BackendError: The device does not take so few shots, or so large a circuit.
    """
    places = [k for k, prepared in enumerate(circuits) if prepared.decoder.num_readings]
    wanted = [shots[place] for place in places]
    if places and min(wanted) < device.min_shots:
        raise BackendError(
            f"{device.name} takes at least {device.min_shots:,} shots, and {min(wanted):,} were "
            "asked for. Nothing was submitted. Raise shots."
        )
    for qc in (circuits[place].circuit for place in places):  # mitigation makes them longer
        if device.too_large and (cause := device.too_large(qc, qc.num_nonlocal_gates())):
            raise BackendError(
                f"{device.name} cannot run a circuit: {cause}. Nothing was submitted. Use a "
                "smaller circuit, or lower noise factors."
            )
    alike = defaultdict(list)
    for place, own in zip(places, wanted, strict=True):
        alike[own].append(place)
    plans = [_parts(device, circuits, alike)]
    if len(places) > 1 and len(plans[0]) > 1 and (unit := _unit(device, wanted, len(shots))):
        copies = [place for place in places for _ in range(shots[place] // unit)]
        plans.append(_parts(device, circuits, {unit: copies}))
    return min(plans, key=len)


def _unit(device: Device, shots: list[int], num_circuits: int) -> int | None:
    """The most shots that divide all of `shots` and can share a job, without too many copies."""
    common = math.gcd(*shots)
    least = max(device.min_shots, sum(shots) / (MOST_COPIES * num_circuits))
    units = (common // k for k in range(1, int(common / least) + 1) if common % k == 0)
    return next((unit for unit in units if shares_jobs(device, unit)), None)


def _most_shots(device: Device, wanted: int) -> int:
    """The most shots, up to those wanted, that one circuit can have in a job."""
    shots = range(1, min(device.max_shots or wanted, wanted) + 1)
    limit = device.max_executions or math.inf
    if most := bisect_right(shots, False, key=lambda own: device.executed_shots(own) > limit):
        return most
    raise BackendError(
        f"{device.name} would run {device.executed_shots(1):,} shots, and allows {limit:,} in a "
        "job. Nothing was submitted. Lower the sizes of the Sampler's twirling."
    )


def _parts(
    device: Device, circuits: Sequence[Candidate], alike: dict[int, list[int]]
) -> list[JobPart]:
    """`alike` has, for each number of shots, the places of the circuits that get it."""
    parts = []
    for each, entries in alike.items():
        for batch in plan_jobs(device, [circuits[k] for k in entries], [each] * len(entries)):
            count, members = -(-each // _most_shots(device, each)), [entries[k] for k in batch]
            parts += [JobPart(members, (each + number) // count) for number in range(count)]
    return parts
