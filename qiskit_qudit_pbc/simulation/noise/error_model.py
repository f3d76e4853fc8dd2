"""A noisy Clifford circuit as a linear map from independent errors to its detectors."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...algebra.field import FieldArray, inverses, row_reduce, to_field
from ...circuit import Operation, QuditCircuit
from ...circuit.pauli_frame import ADD, COPY, DRAW, ERRORS, FrameProgram, frame_program
from ...circuit.qudit_circuit import check_circuit, expand_paulis, without_annotations
from ...errors import QuditPBCError
from ...limits import require_memory, require_odd_prime
from ...pbc.rotations import ccz_rotations
from ...pbc.sources import magic_sources
from ...results.parities import Parities, Parity
from ..batch import Reals
from .errors import Integers, alike, error_chance, listed_errors
from .model import with_basic_gates

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array


_BYTES_PER_ERROR = 300  # before errors with one effect are merged, and without its p chances


@dataclass(frozen=True, eq=False, repr=False)
class DetectorErrorModel:
    """Independent errors and their effects, as `detector_error_model` gives them.

    In each shot, error j has a value e[j] from 0 to p − 1, where 0 means that it did not happen.
    The detectors are then `(detector_offsets + detectors @ e) % p`, and so for logical values.
    Errors of the circuit whose effects are multiples of each other are one error here.

    Attributes:
        p: The dimension.
        chances: Errors × p. `chances[j, k]` is the chance that error j has the value k.
        detectors: Detectors × errors, as a SciPy `csc_array`: the check matrix of a decoder.
        logicals: Logical values × errors, likewise.
        detector_offsets: The detectors without noise.
        logical_offsets: The logical values without noise.
        exact: Whether the model has exactly the circuit's distribution. It is False if some channel
            has errors that exclude each other in a way that independent ones cannot. They are then
            taken as independent, which is right to first order in their chances.
    """

    p: int
    chances: Reals
    detectors: csc_array
    logicals: csc_array
    detector_offsets: FieldArray
    logical_offsets: FieldArray
    exact: bool

    @property
    def detector_rates(self) -> Reals:
        """The chance that each detector is not 0."""
        return self._rates(self.detectors, self.detector_offsets)

    @property
    def logical_rates(self) -> Reals:
        """The chance that each logical value is not 0, before any decoding."""
        return self._rates(self.logicals, self.logical_offsets)

    def _rates(self, effects: csc_array, offsets: FieldArray) -> Reals:
        """The Fourier transform of a sum of independent values is the product of theirs."""
        entries, k = effects.tocoo(), np.arange(self.p)
        spectra = np.exp(-2j * np.pi / self.p * np.outer(offsets, k))
        factors = np.fft.fft(self.chances)[entries.col[:, None], np.outer(entries.data, k) % self.p]
        np.multiply.at(spectra, entries.row, factors)
        return np.clip(1 - spectra.real.mean(axis=1), 0, 1)

    def __repr__(self) -> str:
        return (
            f"<DetectorErrorModel: p = {self.p}, errors: {len(self.chances):,}, detectors: "
            f"{len(self.detector_offsets):,}, logical values: {len(self.logical_offsets):,}>"
        )


def detector_error_model(circuit: QuditCircuit) -> DetectorErrorModel:
    """What each error of a noisy Clifford circuit does to its detectors, for your own decoder.

    Args:
        circuit: Clifford gates, measurements, resets, `x_if`, `z_if` and Pauli noise, on qudits of
            one odd prime dimension, with at least one detector or logical value.

    Returns:
        The errors' chances, and sparse matrices of their effects.

    Raises:
        QuditPBCError: The circuit has anything else, or a detector or logical value is random even
            without noise.
        LimitError: The model would not fit in memory.

    Examples:
        >>> from qiskit_qudit_pbc import QuditCircuit, detector_error_model
        >>> circuit = QuditCircuit(3, p=3)  # a repetition code
        >>> for qudit in range(3):
        ...     circuit.pauli_channel(qudit, {(1, 0): 0.1})
        >>> a, b, c = circuit.measure(range(3))
        >>> circuit.detector({a: 1, b: -1})
        >>> circuit.detector({c: 1, b: -1})
        >>> circuit.logical({a: 1})
        >>> model = detector_error_model(circuit)
        >>> model.detectors.toarray().tolist(), model.logicals.toarray().tolist()
        ([[1, 1, 0], [0, 1, 1]], [[1, 0, 0]])
        >>> model.chances[1].round(3).tolist()  # X on qudit 1 adds 2 to both detectors
        [0.9, 0.0, 0.1]
    """
    program, parities = _clifford_program(circuit), Parities.of(circuit)
    p, sums, count = program.p, (*parities.detectors, *parities.logicals), len(parities.detectors)
    if not sums:
        raise QuditPBCError(
            "The circuit has no detector and no logical value, so no error has an effect. "
            "Add them with detector() and logical()."
        )
    effects, chances, exact = _independent_errors(program, _unit_effects(program, sums, count))
    offsets = to_field(
        [constant + sum(k * program.constants[r] for r, k in terms) for terms, constant in sums], p
    )
    detectors, logicals = effects[:, :count].T.tocsc(), effects[:, count:].T.tocsc()
    return DetectorErrorModel(
        p, chances, detectors, logicals, offsets[:count], offsets[count:], exact
    )


def _clifford_program(circuit: QuditCircuit) -> FrameProgram:
    check_circuit(circuit, measured=True, noisy=True)
    p = require_odd_prime(circuit.dims, "A detector error model")
    if "kraus" in circuit.count_ops():
        index = next(index for index, operation in enumerate(circuit) if operation.name == "kraus")
        raise QuditPBCError(
            f"A detector error model takes only Pauli noise, and operation {index} is a kraus "
            "channel. Use pauli_channel() or depolarize(), or sample with simulate()."
        )
    basic = with_basic_gates(expand_paulis(without_annotations(circuit)))
    forms = ccz_rotations(p, 1)[0].tolist()
    program = frame_program(basic, basic.num_qudits, p, draws=True, ccz_forms=forms)
    if program.rotation_rows:
        raise QuditPBCError(
            "A detector error model needs a Clifford circuit, as a magic gate turns a Pauli error "
            f"into another kind. {magic_sources(circuit)} Remove those, or sample with simulate()."
        )
    return program


def _unit_effects(program: FrameProgram, sums: tuple[Parity, ...], detectors: int) -> csr_array:
    """Slots × sums: what each power of each channel's error adds. The first sums are `detectors`.

    The program runs backwards, and keeps for each row the sums that depend on it. Those are few, so
    the time is linear in the rounds of a code.
    """
    from scipy.sparse import csr_array

    p, inputs = program.p, program.inputs
    readers: dict[int, dict[int, int]] = defaultdict(dict)  # row: {sum: factor}
    for place, (terms, _) in enumerate(sums):
        for record, factor in terms:
            _add(readers[program.record_rows[record]], {place: 1}, factor, p)
    slots, places, values = list[int](), list[int](), list[int]()
    random: set[int] = set()
    for code, a, b, k in reversed(program.operations):
        if code == ADD:
            _add(readers[b], readers[a], k, p)
        elif code == ERRORS:
            for slot in range(inputs.starts[a], inputs.starts[b]):
                own = readers[inputs.rows[slot]]
                slots += [slot] * len(own)
                places += own
                values += [value * inputs.factors[slot] % p for value in own.values()]
        elif code == COPY:
            _add(readers[b], readers.pop(a, {}), k, p)
        elif (own := readers.pop(a, {})) and code == DRAW:
            random.update(own)
    if random:
        first = min(random)
        name = f"Detector {first}" if first < detectors else f"Logical value {first - detectors}"
        records = [str(record) for record, _ in sums[first][0]]
        raise QuditPBCError(
            f"{name}, on record{'s' * (len(records) > 1)} {', '.join(records[:8])}"
            f"{', …' * (len(records) > 8)}, is random even without noise"
            + f", as are {len(random) - 1:,} more" * (len(random) > 1)
            + ". Check its records and their signs, or leave it out."
        )
    return csr_array((values, (slots, places)), (len(inputs.rows), len(sums)), dtype=np.int64)


def _add(target: dict[int, int], source: dict[int, int], k: int, p: int) -> None:
    for place, value in source.items():
        if total := (target.pop(place, 0) + k * value) % p:
            target[place] = total


def _independent_errors(program: FrameProgram, units: csr_array) -> tuple[csr_array, Reals, bool]:
    """Errors × sums, the errors' chances, and whether they are exact."""
    from scipy.sparse import csr_array, eye_array, kron, vstack

    p, starts, exact = program.p, np.array(program.inputs.starts), True
    effects, chances = [csr_array((0, units.shape[1]), dtype=np.int64)], [np.zeros((0, p))]
    for channel, places in alike(program.inputs.channels):
        paulis, own, independent = _as_independent(channel, p, len(places))
        slots = (starts[places, None] + np.arange(paulis.shape[1])).ravel()
        each = kron(eye_array(len(places), dtype=np.int64), csr_array(paulis), "csr")
        found = each.astype(np.int64) @ units[slots]
        found.data %= p
        found.eliminate_zeros()
        seen = np.flatnonzero(np.diff(found.indptr))
        exact &= independent or len(np.unique(seen // len(paulis))) == len(seen)
        effects.append(found[seen])
        chances.append(own[seen % max(len(paulis), 1)])
    return *_merged(vstack(effects, "csr"), np.vstack(chances), p), exact


def _as_independent(channel: Operation, p: int, copies: int) -> tuple[Integers, Reals, bool]:
    """A channel as Paulis with independent random powers, and whether that is exact.

    A channel that is uniform on a group of p^m Paulis multiplies each nontrivial character by one
    factor λ. A character is nontrivial on p^(m−1) of the group's lines, so giving each line a
    uniform power with the chance 1 − λ^(1/p^(m−1)) does the same.
    """
    risk, size = error_chance(channel), 2 * len(channel.qudits)
    depolarizes = channel.name == "depolarize"
    count = (p**size - 1) // (p - 1) if depolarizes else len(channel.params[0])
    require_memory(
        copies * count * (_BYTES_PER_ERROR + 60 * p),
        f"A model of {copies:,} channels with {count:,} errors each",
        "Use fewer rounds, or list the likeliest errors in a pauli_channel().",
    )
    if depolarizes:
        errors = np.indices((p,) * size).reshape(size, -1).T[1:]
        odds = np.full(len(errors), risk / len(errors))
    else:
        errors, odds = listed_errors(channel)
    errors, odds = errors[odds > 0], odds[odds > 0]
    powers = errors[np.arange(len(errors)), (errors != 0).argmax(axis=1)]
    paulis, lines = np.unique(errors * inverses(p)[powers, None] % p, return_inverse=True, axis=0)
    chances = np.zeros((len(paulis), p))
    np.add.at(chances, (lines.ravel(), powers), odds)
    group = p ** len(row_reduce(to_field(paulis, p), p)[1])
    uniform = 0 < len(errors) == group - 1 and np.allclose(odds, odds[0], rtol=1e-12, atol=0)
    mixing = risk * group / max(group - 1, 1)  # 1 − λ
    if independent := bool(uniform and mixing < 1 + 1e-12):
        chances[:] = (-np.expm1(np.log1p(-mixing) * p / group) if mixing < 1 else 1) / p
    chances[:, 0] = np.maximum(1 - chances[:, 1:].sum(axis=1), 0)
    return paulis, chances, independent


def _merged(effects: csr_array, chances: Reals, p: int) -> tuple[csr_array, Reals]:
    """One error for each effect, scaled so that its first entry is 1, in the order of those."""
    effects.sort_indices()
    scales = inverses(p)[effects.data[effects.indptr[:-1]]]
    effects.data = effects.data * np.repeat(scales, np.diff(effects.indptr)) % p
    chances = np.take_along_axis(chances, np.outer(scales, np.arange(p)) % p, axis=1)
    # Equal rows are found by a 64-bit hash. Among a million, two collide with a chance near 10⁻⁷.
    salts: Any = np.random.default_rng(0).integers(1 << 64, size=effects.shape[1], dtype=np.uint64)
    hashes = effects.astype(np.uint64) @ salts
    _, first, labels = np.unique(hashes, return_index=True, return_inverse=True)
    total = np.tile(np.arange(p) == 0, (len(first), 1)).astype(float)
    # The values add, so their chances are convolved: each error's first member, then its second, ….
    order = np.argsort(labels, kind="stable")
    turns = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    by_turn = order[np.argsort(turns, kind="stable")]
    differences = np.subtract.outer(np.arange(p), np.arange(p)) % p
    for members in np.split(by_turn, np.cumsum(np.bincount(turns))[:-1]):
        own = labels[members]
        total[own] = np.einsum("ek,ejk->ej", total[own], chances[members][:, differences])
    order = np.lexsort([first, effects.indices[effects.indptr[first]]])
    return effects[first[order]], total[order]
