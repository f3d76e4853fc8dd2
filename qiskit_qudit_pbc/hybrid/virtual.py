"""Virtual qudits: the first k gadgets, run classically on a drawn stabilizer state.

A *variant* is one draw: for each block of the decomposition a term and an order of its qudits, and
for each gadget a coin. The twirl by U X U† needs no draw of its own. It only shifts the gadget's
outcome, which is drawn anyway, so both give the same channel and equal programs are found sooner.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..algebra.clifford import collapse, push_rotation, stabilizer_frame
from ..algebra.diagonals import as_quadratic, relabel, uv_gamma, uv_phases
from ..algebra.field import FieldArray, inverse, matmul, to_field, zeros
from ..errors import QuditPBCError
from ..magic import magic_decomposition
from ..magic.blocks import class_of
from ..pbc.optimize import merge_rotations
from ..pbc.program import dressed_rows
from ..pbc.rotations import RotationCircuit

# A row for each variant: the terms, then the places of the qudits, then the coins.
VariantRows = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class _Block:
    qudits: NDArray[np.intp]
    coefficients: NDArray[np.float64]
    generators: FieldArray


class VirtualCircuit:
    """A rotation circuit whose first `k` magic qudits are virtual."""

    def __init__(self, circuit: RotationCircuit, k: int, optimize: bool) -> None:
        p = circuit.p
        self.p, self.k, self.optimize = p, k, optimize
        axes, phases, gammas = circuit.axes.copy(), circuit.phases.copy(), []
        for j in range(k):
            gamma, factor = _standard_gamma(circuit, j)
            axes[j], phases[j] = axes[j] * inverse(factor, p) % p, relabel(phases[j], factor)
            gammas.append(gamma)
        self.circuit = replace(circuit, axes=axes, phases=phases)
        self.magic = [uv_phases(p, 1, gamma, 0) for gamma in gammas]
        self.blocks: list[_Block] = []
        self.norm = 1.0
        for gamma in sorted(set(gammas)):
            qudits = np.flatnonzero(np.array(gammas) == gamma)
            for block in magic_decomposition(p, len(qudits), gamma).blocks:
                own, qudits = qudits[: block.copies], qudits[block.copies :]
                self.blocks.append(_Block(own, block.coefficients, to_field(block.generators, p)))
                self.norm *= block.norm
        # Gadget j, then Z_j for its correction; after all k, the later axes and the read-outs.
        dressed, r = dressed_rows(self.circuit, k), circuit.num_qudits
        clocks = zeros((k, dressed.shape[1]), p)
        clocks[np.arange(k), 2 * r + k + np.arange(k)] = 1
        pairs = np.stack([to_field(clocks - dressed[:k], p), clocks], axis=1)
        self.rows = np.vstack([pairs.reshape(2 * k, dressed.shape[1]), dressed[k:]])

    def count_variants(self) -> int:
        """How many different variants there can be."""
        states = (len(b.coefficients) * math.factorial(len(b.qudits)) for b in self.blocks)
        return math.prod(states) * int(self.p**self.k)

    def draw(self, samples: int, rng: np.random.Generator) -> tuple[VariantRows, NDArray[np.int64]]:
        """The distinct variants among `samples` draws, sorted, and how often each came."""
        first = len(self.blocks)
        draws = np.zeros((samples, first + 2 * self.k), dtype=np.int16)
        for index, block in enumerate(self.blocks):
            weights = np.abs(block.coefficients)
            draws[:, index] = rng.choice(len(weights), samples, p=weights / weights.sum())
            places = np.tile(block.qudits.astype(np.int16), (samples, 1))
            draws[:, first + block.qudits] = rng.permuted(places, axis=1)
        draws[:, first + self.k :] = rng.integers(self.p, size=(samples, self.k), dtype=np.int16)
        keys = np.zeros(samples, dtype=np.int64)
        for column in draws.T:  # one number for each row, renumbered before it could overflow
            if keys.max() >> 46:
                keys = np.unique(keys, return_inverse=True)[1]
            keys = keys * (int(column.max()) + 1) + column
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        return draws[firsts], counts

    def reduce(self, variants: VariantRows) -> Iterator[tuple[int, RotationCircuit]]:
        """For each variant, the sign of its coefficient and the circuit of the other rotations."""
        known, sign, start = None, 1, self.rows
        for variant in variants:
            state, coins = np.split(variant, [len(self.blocks) + self.k])
            if state.tobytes() != known:
                known, (sign, start) = state.tobytes(), self._prepared(state)
            yield sign, self._after_gadgets(start.copy(), coins.tolist())

    def _prepared(self, state: VariantRows) -> tuple[int, FieldArray]:
        """The rows in a frame where the register and the drawn state are all |0⟩."""
        p, k, r = self.p, self.k, self.circuit.num_qudits
        sign, generators = 1, zeros((k, 2 * k + 1), p)
        for block, term in zip(self.blocks, state, strict=False):
            places = state[len(self.blocks) + block.qudits]
            generators[np.ix_(places, np.r_[places, places + k, 2 * k])] = block.generators[term]
            sign *= 1 if block.coefficients[term] > 0 else -1
        rows, columns = self.rows.copy(), np.r_[r : r + k, 2 * r + k : 2 * (r + k) + 1]
        rows[:, columns] = matmul(rows[:, columns], stabilizer_frame(generators, p), p)
        return sign, rows

    def _after_gadgets(self, rows: FieldArray, coins: list[int]) -> RotationCircuit:
        p, k, circuit = self.p, self.k, self.circuit
        n = circuit.num_qudits + k
        for j, coin in enumerate(coins):
            gadget, later = rows[2 * j], rows[2 * j + 1 :]
            moved = gadget[:n].nonzero()[0]
            # Unlike a magic state, a stabilizer state does not let the outcome be fixed at 0.
            outcome = coin if len(moved) else int(gadget[-1])
            if len(moved):
                gadget[-1] = (gadget[-1] - outcome) % p
                collapse(later, n, p, gadget * inverse(gadget[moved[0]], p) % p, int(moved[0]))
            correction = as_quadratic(relabel(circuit.phases[j], 1, -outcome) - self.magic[j])
            assert correction is not None, "both have the same cubic term"
            push_rotation(later[1:], n, p, later[0], *correction)
        axes, readouts = np.split(rows[2 * k :], [circuit.num_rotations - k])
        rest = circuit.rebuilt(axes, circuit.phases[k:], circuit.origins[k:], readouts)
        return merge_rotations(rest) if self.optimize else rest


def _standard_gamma(circuit: RotationCircuit, j: int) -> tuple[int, int]:
    """The largest γ that relabelling rotation j's levels can reach, and the factor that does it."""
    p, gamma = circuit.p, uv_gamma(circuit.phases[j])
    if gamma is None:
        origin = "a general gate" if circuit.origins[j] < 0 else f"operation {circuit.origins[j]}"
        raise QuditPBCError(
            f"Magic qudit {j}, from {origin}, cannot be virtual: its "
            f"diagonal is not a U_v, so its correction is not Clifford. Use virtual={j} or less, "
            "or optimize=False if the gate is a U_v that has merged with a later diagonal."
        )
    return class_of(p, gamma)
