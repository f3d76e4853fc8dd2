"""Moving measurements so that a circuit's records come in a given order."""

from __future__ import annotations

from collections.abc import Sequence

from ..circuit import Operation
from ..circuit.operation import records_read, unwrap, wrap


def in_record_order(
    operations: list[Operation], dims: Sequence[int], order: list[int]
) -> tuple[list[Operation], list[int]]:
    """Equivalent operations that measure the records in `order`, and their qudits' dimensions.

    Operations on different qudits change places freely. Where a measurement has to happen before
    its turn, a SUM copies the level to a new qudit, which is measured when the turn comes.
    """
    made_at = {op.record: index for index, op in enumerate(operations) if op.name == "measure"}
    result, sizes = list[Operation](), list(dims)
    numbers: dict[int, int] = {}
    copies: dict[int, int] = {}

    def emit(operation: Operation) -> None:
        name, qudits, power, _, record = operation
        if record is None:
            result.append(operation)
        elif name == "measure" and record == order[len(numbers)]:
            numbers[record] = len(numbers)
            result.append(operation._replace(record=numbers[record]))
        elif name == "measure":
            copies[record] = len(sizes)
            sizes.append(dims[qudits[0]])
            result.append(Operation("sum", (*qudits, copies[record])))
        elif name == "if_test":
            tests, controls, gate = unwrap(operation)
            known = [(numbers[r], value) for r, value in tests if r in numbers]
            copied = [(copies[r], value) for r, value in tests if r not in numbers]
            if copied and gate.name == "reset":  # it takes no control: swap in a new qudit instead
                gate = Operation("swap", (*gate.qudits, len(sizes)))
                sizes.append(dims[gate.qudits[0]])
            result.append(wrap(known, [*copied, *controls], gate))
        elif record in numbers:
            result.append(operation._replace(record=numbers[record]))
        else:
            add = Operation("sum", (copies[record], *qudits), power)
            there, back = Operation("f", qudits, -1), Operation("f", qudits)  # Z is F X F†
            result.extend([add] if name == "x_if" else [there, add, back])

    waiting = set(range(len(operations)))
    if list(made_at) != order:
        needs = _predecessors(operations, made_at)
        for record in order:
            if record in copies:
                emit(Operation("measure", (copies[record],), record=record))
                continue
            past, frontier = [], [made_at[record]]
            while frontier:
                if (index := frontier.pop()) in waiting:
                    waiting.remove(index)
                    past.append(index)
                    frontier += needs[index]
            for index in sorted(past):
                emit(operations[index])
    for index in sorted(waiting):
        emit(operations[index])
    return result, sizes


def _predecessors(operations: list[Operation], made_at: dict[int, int]) -> list[list[int]]:
    """For each operation, the last one on each of its qudits, and the measurements it reads."""
    latest: dict[int, int] = {}
    needs = []
    for index, operation in enumerate(operations):
        qudits = operation.qudits
        if operation.name == "barrier":  # it does not hold a measurement back from its turn
            last = {q: operations[latest[q]].name for q in qudits if q in latest}
            qudits = tuple(qudit for qudit in qudits if last.get(qudit) != "measure")
        needs.append([latest[qudit] for qudit in qudits if qudit in latest])
        needs[-1] += [made_at[record] for record in records_read(operation)]
        latest.update(dict.fromkeys(qudits, index))
    return needs
