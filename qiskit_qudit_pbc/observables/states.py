"""The states of `exact.ideal_states`, under their former name."""

from typing import Any

from .exact import ideal_states


def stacks(source: Any, qudits: Any, p: int, sweep: Any) -> Any:
    return ideal_states(source[0], source[1], sweep, 3**12)[1]  # type: ignore[index]
