"""Checkpoints of version 1, which held a fingerprint of the draws instead of the draws."""

from __future__ import annotations

import hashlib

from ..errors import QuditPBCError
from ..limits import MAX_SHOTS
from .planning import Draws, EstimatePlan, EstimateRequest, rotations_of, shared_plan

# How that release shared its draws out. These never change.
_PREVIEW_VARIANTS, _LOCAL_TASK, _DEVICE_TASK = 512, (96, 50_000), (2048, 10_000_000)


def find_plan(request: EstimateRequest, seed: int, fingerprint: str) -> EstimatePlan | None:
    """Draw again what that release drew, or None if it was asked something else.

    If it chose the number of virtual qudits, each is tried: today's circuits may be narrower.
    """
    rotations, candidates = rotations_of(request, only_merged=True)
    for k in candidates:
        try:
            problem = request.problem(rotations, k, seed)
        except QuditPBCError:
            break
        if problem.samples > MAX_SHOTS:
            break
        draws = Draws.of(problem, _PREVIEW_VARIANTS)
        plan = shared_plan(request, problem, draws, _DEVICE_TASK if request.remote else _LOCAL_TASK)
        if _fingerprint(plan) == fingerprint:
            return plan
    return None


def _fingerprint(plan: EstimatePlan) -> str:
    problem, circuit = plan.problem, plan.problem.virtual.circuit
    backend = plan.request.backend_name
    settings = (problem.event, problem.method, problem.seed, problem.virtual.optimize, backend)
    digest = hashlib.sha256(repr(settings).encode())
    arrays = [problem.virtual.rows, circuit.phases.round(9), circuit.records.offset]
    arrays += [circuit.records.outcomes, circuit.records.coins]
    for array in (*arrays, *(a for task in plan.tasks for a in (task.variants, task.counts))):
        digest.update(array.tobytes())
    return digest.hexdigest()
