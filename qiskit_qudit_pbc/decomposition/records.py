"""Tests of records as controls from spare qudits."""

from __future__ import annotations

from collections.abc import Iterable

from ..circuit.operation import Operation, unwrap, wrap


def tests_as_controls(
    operations: Iterable[Operation], num_qudits: int, kept: int = 0
) -> tuple[list[Operation], int]:
    """Operations with at most `kept` tests each, and the number of qudits that they need.

    `x_if` copies a record onto a spare qudit in |0⟩, which then controls the gate. The copy is
    undone only when the spare qudit is needed for another record, so a block's gates stay a run.
    """
    result: list[Operation] = []
    held: list[int | None] = []  # the record on each spare qudit
    for operation in operations:
        if operation.name != "if_test":
            result.append(operation)
            continue
        tests, controls, gate = unwrap(operation)
        if len(set(tests)) > len(dict(tests)):
            continue  # it asks for two values of one record, so it never acts
        tests = tuple(dict(tests).items())
        copies = []
        for place, (record, value) in enumerate(tests[kept:]):
            spare = (num_qudits + place,)
            held += [None] * (place == len(held))
            if held[place] != record:
                if held[place] is not None:
                    result.append(Operation("x_if", spare, -1, (), held[place]))
                result.append(Operation("x_if", spare, 1, (), record))
                held[place] = record
            copies.append((spare[0], value))
        result.append(wrap(tests[:kept], [*copies, *controls], gate))
    return result, num_qudits + len(held)
