"""The light cone: the operations that can change some records or the final state of some qudits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .operation import Operation, records_read


def light_cone(
    operations: Sequence[Operation],
    records: Iterable[int] = (),
    qudits: Iterable[int] = (),
    keep_barriers: bool = False,
) -> list[Operation]:
    """The operations that can change the values of `records`, or the final state of `qudits`.

    With `keep_barriers`, every barrier stays, and so do the gates that lead up to it.
    """
    needed, live, kept = set(records), set(qudits), []
    for operation in reversed(operations):
        name, own, _, _, record = operation
        if name == "barrier":
            is_needed = keep_barriers
        else:
            is_needed = not live.isdisjoint(own) or (name == "measure" and record in needed)
        if not is_needed:
            continue
        kept.append(operation)
        if name == "reset":
            live.remove(own[0])
        else:
            live.update(own)
            needed.update(records_read(operation))
    return kept[::-1]
