"""From the results of a job's circuits to those of the circuits that the user gave."""

from __future__ import annotations

from typing import Any

from ..results import Result


def merge_results(plan: dict[str, Any] | None, results: list[Result | None]) -> list[Result | None]:
    """One result for each circuit that the user gave."""
    return results
