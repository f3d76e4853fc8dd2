"""Pull Z operators back through a circuit's Clifford gates.

The walk goes backwards and keeps only the rows that are needed, stored by column, so a gate costs
one or two vector additions whatever the number of qudits. Short walks hold each column in one
Python integer, a few bytes to an entry; `walk_compiled` runs the same `walk` on arrays.

Clifford qudits are free, so nothing collapses: a measurement is a SUM onto a fresh wire, a reset
swaps in a fresh wire, and a conditioned X or Z is SUM or CZ from the record's wire.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import FieldArray, field_type, inverses
from ..circuit.gates import GATES, rule_for
from ..jit import compiled_module
from ..limits import require_memory

# The walk's own codes. They do not depend on the order of the gate table.
X, Z, F, S, SUM, CZ, MUL, SWAP, CCZ, ROTATION, MEASURE, RESET, X_IF, Z_IF = range(14)
_CODES = {
    "x": X, "z": Z, "f": F, "s": S, "sum": SUM, "cz": CZ, "mul": MUL, "swap": SWAP, "ccz": CCZ,
    "uv": ROTATION, "diagonal": ROTATION, "measure": MEASURE, "reset": RESET,
    "x_if": X_IF, "z_if": Z_IF,
}  # fmt: skip


def walk_program(rows: NDArray[np.int32]) -> NDArray[np.int32]:
    """A packed circuit, changed in place to have the walk's codes."""
    names, codes = list(GATES), np.zeros(len(GATES), dtype=np.int32)
    for place in np.flatnonzero(np.bincount(rows[:, 0])).tolist():
        codes[place] = rule_for(_CODES, names[place], "The Clifford walk")
    rows[:, 0] = codes[rows[:, 0]]
    return rows


def add(columns: Any, target: int, source: int, k: int, lanes: Any) -> None:
    """columns[target] += k · columns[source] mod p, by Barrett reduction of all entries at once."""
    p, multiplier, shift, mask, _ = lanes
    total = columns[target] + k * columns[source]
    columns[target] = total - ((total * multiplier >> shift) & mask) * p


def mark(columns: Any, column: int, row: int, lanes: Any) -> None:
    """Set an entry that was 0 to 1."""
    columns[column] += 1 << (row * lanes[4])


def walk(
    backwards: Any, columns: Any, xs: Any, zs: Any, counts: Any, inverse_of: Any, lanes: Any
) -> None:
    """R → g† R g for each gate, starting a row Z at each rotation and read-out.

    `xs[w]` and `zs[w]` are the columns of wire w; the last column is the phase. Rows are the
    rotations, then the records, then (if `resets` is not 0) the qudits that resets discard.
    """
    n, axes, records, resets = counts
    p, phase = lanes[0], len(columns) - 1
    axis, fresh = axes, n + records
    for code, a, b, extra, k in backwards:
        if code == SUM:
            add(columns, xs[b], xs[a], p - k, lanes)
            add(columns, zs[a], zs[b], k, lanes)
        elif code == F:
            if k == 1 or k == 2:
                add(columns, xs[a], xs[a], p - 2, lanes)
            if k >= 2:
                add(columns, zs[a], zs[a], p - 2, lanes)
            if k & 1:
                xs[a], zs[a] = zs[a], xs[a]
        elif code == S:  # S^k Z^extra
            add(columns, zs[a], xs[a], p - k, lanes)
            add(columns, phase, xs[a], (k * inverse_of[2] + p - extra) % p, lanes)
        elif code == X:
            add(columns, phase, zs[a], k, lanes)
        elif code == Z:
            add(columns, phase, xs[a], p - k, lanes)
        elif code == CZ:
            add(columns, zs[b], xs[a], p - k, lanes)
            add(columns, zs[a], xs[b], p - k, lanes)
        elif code == MUL:
            add(columns, xs[a], xs[a], inverse_of[k] - 1, lanes)
            add(columns, zs[a], zs[a], k - 1, lanes)
        elif code == SWAP:
            xs[a], zs[a], xs[b], zs[b] = xs[b], zs[b], xs[a], zs[a]
        elif code == ROTATION:
            axis -= 1
            mark(columns, zs[a], axis, lanes)
        elif code == CCZ:
            axis -= 3
            mark(columns, zs[a], axis, lanes)
            mark(columns, zs[b], axis + 1, lanes)
            mark(columns, zs[extra], axis + 2, lanes)
        elif code == MEASURE:
            mark(columns, zs[n + extra], axes + extra, lanes)
            add(columns, xs[n + extra], xs[a], p - 1, lanes)
            add(columns, zs[a], zs[n + extra], 1, lanes)
        elif code == RESET:
            xs[a], zs[a], xs[fresh], zs[fresh] = xs[fresh], zs[fresh], xs[a], zs[a]
            if resets:
                mark(columns, zs[a], axes + fresh - n, lanes)
            fresh += 1
        elif code == X_IF:
            add(columns, zs[n + extra], zs[a], k, lanes)
        elif code == Z_IF:
            add(columns, zs[n + extra], xs[a], p - k, lanes)
        else:
            raise ValueError("The Clifford walk has no rule for an operation's code.")


def walked_rows(program: NDArray[np.int32], n: int, p: int, read_resets: bool) -> FieldArray:
    """The Weyl rows of every rotation and read-out of `program`, acting on |0…0⟩.

    `program` is from `walk_program`, with ROTATION for each non-Clifford diagonal. CCZ gives
    three rows. Wires on which no row has an X part stay in |0⟩, and are left out.
    """
    tally = np.bincount(program[:, 0], minlength=Z_IF + 1).tolist()
    wires = n + tally[MEASURE] + tally[RESET]
    counts = (n, tally[ROTATION] + 3 * tally[CCZ], tally[MEASURE], tally[RESET] * read_resets)
    rows = sum(counts[1:])
    width, multiplier, shift = _barrett(p)
    require_memory(
        8 * width * rows * wires, "Compiling this circuit", "Use fewer qudits or measurements."
    )
    xs: Any = list(range(wires))
    zs: Any = list(range(wires, 2 * wires))
    compiled = compiled_module("pbc.walk_compiled", len(program) * (7e-7 + 2e-9 * width * rows))
    if compiled:
        xs, zs = np.array(xs), np.array(zs)
        table = np.zeros((2 * wires + 1, rows), dtype=np.uint8)
        backwards = np.ascontiguousarray(program[::-1])
        compiled.walk(backwards, table, xs, zs, counts, inverses(p), (p, multiplier, shift))
    else:
        quotients = ((1 << (8 * width - shift)) - 1).to_bytes(width, "little") * rows
        lanes = (p, multiplier, shift, int.from_bytes(quotients, "little"), 8 * width)
        columns = [0] * (2 * wires + 1)
        operations = zip(*program[::-1].T.tolist(), strict=True)
        walk(operations, columns, xs, zs, counts, inverses(p).tolist(), lanes)
        data = b"".join([column.to_bytes(width * rows, "little") for column in columns])
        table = np.frombuffer(data, dtype=f"<u{width}").reshape(len(columns), rows)
    moved = table.max(axis=1)[xs] > 0
    kept = np.concatenate([np.asarray(xs)[moved], np.asarray(zs)[moved], [2 * wires]])
    return table[kept].astype(field_type(p)).T


@cache
def _barrett(p: int) -> tuple[int, int, int]:
    """The fewest bytes, with a multiplier and shift, that divide every value below p² by p."""
    values = np.arange(p * p)
    for width in (1, 2, 4):
        for shift in range(1, 8 * width):
            multiplier = -(-(1 << shift) // p)
            fits = (p * p - 1) * multiplier < 1 << (8 * width)
            if fits and np.array_equal(values * multiplier >> shift, values // p):
                return width, multiplier, shift
    raise AssertionError(f"no Barrett constants for p = {p}")
