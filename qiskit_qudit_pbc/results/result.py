"""`Result`: the records of every shot, and ways to count and compare them."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import FieldArray
from ..circuit.checking import qudit_list
from ..errors import QuditPBCError, as_integer, shown
from ..limits import as_dimension, require_memory
from .correction import quasi_distribution
from .histogram import Outcome, plot_histogram, text_histogram
from .origin import Origin
from .parities import Parities, evaluate
from .widening import Records, widened_samples

Distribution = Mapping[Outcome, float]


@widened_samples
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The shots of one run.

    `samples` has a row for each kept shot and a column for each record, in record order. `method`
    is the method that ran, and `reason` says why it was chosen. `rejected` counts the shots that
    `postselect` has taken out. `dims` has each record's dimension, and `p` is the one that they
    share, or None where they differ; give either as `p`. Samples are reduced mod their dimension.
    `truncation_error` is 0 unless a matrix-product state was truncated.

    Raises:
        QuditPBCError: p is no dimension, or `samples` is no table of integers.

    Examples:
        >>> from qiskit_qudit_pbc import Result
        >>> result = Result([[1, 2], [1, 2], [0, 0], [1, 2]], 3, "mine")
        >>> result.counts
        {(0, 0): 1, (1, 2): 3}
    """

    samples: NDArray[np.int32]
    _records: ClassVar[Records]  # each result's `samples`, in the integers that it was given
    p: Any
    method: str
    reason: str = ""
    _invalid: NDArray[np.int32] = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int32))
    rejected: int = 0
    _parities: Parities = field(default_factory=Parities)
    _origin: Origin | None = None
    truncation_error: float = 0.0
    dims: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        sizes = self.dims if self.p is None else self.p
        given = sizes if (is_list := isinstance(sizes, Sequence | np.ndarray)) else [sizes]
        distinct = {as_dimension(own) for own in dict.fromkeys(given)}
        p = distinct.pop() if len(distinct) == 1 else None
        samples = _as_table(self._records)
        if is_list and len(given) != samples.shape[1]:
            raise QuditPBCError(
                f"p lists {len(given)} dimensions, and a shot has {samples.shape[1]} records. "
                "Give one dimension, or one for each record."
            )
        dims = (p,) * samples.shape[1] if p else tuple(map(int, given))
        vars(self).update(p=p, dims=dims, _records=_reduced(samples, p or np.array(dims)))

    @property
    def discarded(self) -> int:
        """The number of shots left out because they read an invalid codeword."""
        return len(self._invalid)

    @property
    def shots(self) -> int:
        """The number of shots that ran, kept or not."""
        return self.kept + self.discarded + self.rejected

    @property
    def kept(self) -> int:
        """The number of shots in `samples`."""
        return len(self._records)

    @cached_property
    def detectors(self) -> FieldArray:
        """Kept shots × the circuit's detectors, in the order in which they were added."""
        return evaluate(self._parities.detectors, self._records, self.p or self.dims)

    @cached_property
    def logicals(self) -> FieldArray:
        """Kept shots × the circuit's logical values, in the order in which they were added."""
        return evaluate(self._parities.logicals, self._records, self.p or self.dims)

    def postselect(self, keep: Callable[[NDArray[np.int32]], Any] | None = None) -> Result:
        """Keep the shots that pass a test, such as a conservation law.

        Args:
            keep: Takes `samples`, and gives a mask with True for each shot to keep. By default,
                the shots whose detectors are all 0 are kept.

        Returns:
            A result with those shots as its `samples`. Its `kept` says how many they are.

        Raises:
            QuditPBCError: `keep` does not give True or False for each shot.

        Examples:
            >>> from qiskit_qudit_pbc import Result
            >>> result = Result([[0, 2], [1, 1], [0, 1]], 3, "exact")
            >>> good = result.postselect(lambda samples: samples.sum(axis=1) == 2)
            >>> good.counts, good.rejected
            ({(0, 2): 1, (1, 1): 1}, 1)
        """

        def kept(rows: Records) -> Records:
            if keep is None:
                detectors = evaluate(self._parities.detectors, rows, self.p or self.dims)
                return rows[~detectors.any(axis=1)]
            mask = np.asarray(keep(rows.astype(np.int32)) if callable(keep) else keep)
            if not callable(keep) or mask.dtype != bool or mask.shape != (len(rows),):
                raise QuditPBCError(
                    "keep must be a function that takes samples, and gives True or False for each "
                    f"of its rows. Got {shown(mask)}. Try keep=lambda rows: rows[:, 0] == 0."
                )
            return rows[mask]

        samples = kept(self._records)
        invalid = kept(self._invalid) if self.discarded else self._invalid
        rejected = self.shots - len(samples) - len(invalid)
        return replace(self, samples=samples, _invalid=invalid, rejected=rejected)

    def corrected(self) -> dict[Outcome, float]:
        """The distribution after read-out correction, for a run with `mitigation`.

        The bits are corrected first, and invalid codewords are left out afterwards. For a few
        records of a wide circuit, `marginal(records).corrected()` is quicker and less noisy.

        Returns:
            {records: quasi-probability}. They add up to 1, and small ones may be negative.

        Raises:
            QuditPBCError: The run had no read-out calibration, or the result is post-selected.

        Examples:
            >>> from qiskit_qudit_pbc import QuditCircuit, run
            >>> circuit = QuditCircuit(1)
            >>> circuit.x(0, 2)
            >>> circuit.measure_all()
            >>> result = run(circuit, "fake_perth", 20_000, "direct", seed=1, mitigation=True)
            >>> result.counts[2,] / result.kept < 0.99 < result.corrected()[2,]
            True
        """
        origin = self._origin
        if origin is None or origin.readout is None:
            raise QuditPBCError(
                "This result has no read-out calibration. Run the circuit with mitigation=True. If "
                "it was, `reason` says why the calibration was left out."
            )
        if self.rejected:
            raise QuditPBCError(
                "Read-out correction needs all the shots, and this result is post-selected. Call "
                "corrected() on the whole result, and then leave out the outcomes that fail."
            )
        return quasi_distribution(origin)

    def marginal(self, records: int | Iterable[int]) -> Result:
        """The same shots with only some records.

        Args:
            records: One record or several, in the order that they are to have. −1 is the last.

        Returns:
            A result with those columns of `samples`, and no detectors or logical values.

        Raises:
            QuditPBCError: A record does not exist, or none is given.

        Examples:
            >>> from qiskit_qudit_pbc import Result
            >>> Result([[0, 1, 2], [1, 1, 2]], 3, "exact").marginal([2, 1]).counts
            {(2, 1): 2}
        """
        width = self._records.shape[1]
        given = qudit_list(sorted(records) if isinstance(records, set) else records, "marginal")
        columns = [as_integer(record, "A record") for record in given]
        if not columns or not all(-width <= column < width for column in columns):
            raise QuditPBCError(
                f"marginal needs records from 0 to {width - 1}, not {shown(columns)}."
            )
        invalid = self._invalid[:, columns] if self.discarded else self._invalid
        samples = self._records[:, columns]
        dims, origin = [self.dims[column] for column in columns], self._origin
        origin = origin and origin.marginal(columns)
        return replace(
            self, samples=samples, p=dims, _invalid=invalid, _parities=Parities(), _origin=origin
        )

    def to_table(self, per_shot: bool = False) -> dict[str, NDArray[Any]]:
        """Named columns, which `pandas.DataFrame` takes.

        Args:
            per_shot: A row for each kept shot, in place of one for each different outcome.

        Returns:
            The columns `record_0`, …, then `detector_0`, … and `logical_0`, … if there are any.
            Unless `per_shot`, there are also `count` and its share of the kept shots, `frequency`.

        Examples:
            >>> from qiskit_qudit_pbc import Result
            >>> Result([[0, 1], [0, 1], [2, 1]], 3, "exact").to_table()["count"].tolist()
            [2, 1]
        """
        rows, totals = self._records, {}
        if not per_shot:
            rows = np.array(list(self.counts), dtype=np.int32).reshape(-1, rows.shape[1])
            tallies = np.array(list(self.counts.values()), dtype=np.int64)
            totals = {"count": tallies, "frequency": tallies / max(self.kept, 1)}
        tables = {
            "record": rows,
            "detector": evaluate(self._parities.detectors, rows, self.p or self.dims),
            "logical": evaluate(self._parities.logicals, rows, self.p or self.dims),
        }
        columns = {
            f"{name}_{place}": column.astype(np.int32)
            for name, table in tables.items()
            for place, column in enumerate(table.T)
        }
        return {**columns, **totals}

    def with_discarded(self) -> Result:
        """This result with the discarded shots appended, their invalid readings taken mod p.

        Returns:
            A result that discards nothing.
        """
        if not self.discarded:
            return self
        samples = np.vstack([self.samples, self._invalid])
        return replace(self, samples=samples, _invalid=self._invalid[:0])

    @cached_property
    def counts(self) -> dict[Outcome, int]:
        """{records: shots}, with the records in record order, sorted."""
        width = self._records.shape[1]
        rows = np.ascontiguousarray(self._records, dtype=np.uint8).view(f"V{width}").ravel()
        distinct, tallies = np.unique(rows, return_counts=True)
        size = len(distinct) * (200 + 9 * width)
        require_memory(size, f"Counting {len(distinct):,} different outcomes", "Use `samples`.")
        return dict(zip(map(tuple, distinct.tolist()), tallies.tolist(), strict=True))

    def get_counts(self) -> dict[str, int]:
        """Counts in Qiskit's order: record 0 is last. Past dimension 10, spaces separate them.

        Returns:
            {text: shots}.

        Examples:
            >>> from qiskit_qudit_pbc import Result
            >>> result = Result([[1, 2], [1, 2], [0, 0], [1, 2]], 3, "mine")
            >>> result.get_counts()
            {'00': 1, '21': 3}
        """
        gap = " " if max(self.dims) > 10 else ""
        return {gap.join(map(str, reversed(key))): tally for key, tally in self.counts.items()}

    def total_variation_distance(self, other: Distribution | Result) -> float:
        """Σ |a − b| / 2 over the outcomes, between this result's shares and another distribution.

        Args:
            other: {records: probability or count}, or a result. Either is normalised.

        Returns:
            From 0, for equal distributions, to 1.

        Raises:
            QuditPBCError: Its keys are not tuples of as many records, or no shot was kept.

        Examples:
            >>> from qiskit_qudit_pbc import Result
            >>> result = Result([[1, 2], [1, 2], [0, 0], [1, 2]], 3, "mine")
            >>> result.total_variation_distance({(1, 2): 0.5, (0, 0): 0.5})
            0.25
        """
        mine, theirs = self._paired(other)
        return sum(abs(mine.get(key, 0) - theirs.get(key, 0)) for key in {*mine, *theirs}) / 2

    def hellinger_fidelity(self, other: Distribution | Result) -> float:
        """(Σ √(a·b))² over the outcomes, between this result's shares and another distribution.

        Args:
            other: {records: probability or count}, or a result. Either is normalised.

        Returns:
            From 0 to 1, for equal distributions.

        Raises:
            QuditPBCError: Its keys are not tuples of as many records, or no shot was kept.

        Examples:
            >>> from qiskit_qudit_pbc import Result
            >>> result = Result([[1, 2], [1, 2], [0, 0], [1, 2]], 3, "mine")
            >>> result.hellinger_fidelity({(0, 0): 1})
            0.25
        """
        mine, theirs = self._paired(other)
        return sum(math.sqrt(share * theirs.get(key, 0)) for key, share in mine.items()) ** 2

    def plot(self, exact: Distribution | Result | None = None, ax: Any = None) -> Any:
        """A Matplotlib figure of the counts, with the values of `exact` beside them if given.

        Args:
            exact: {records: probability}, or another result.
            ax: Matplotlib axes to draw on. By default, a new figure's.

        Returns:
            The figure.

        Raises:
            MissingExtraError: Matplotlib is not installed.
        """
        theirs = None if exact is None else self._paired(exact)[1]
        return plot_histogram(self.counts, theirs, self._title(), ax)

    def __repr__(self) -> str:
        return "\n".join([self._title(), *text_histogram(self.counts)])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def _title(self) -> str:
        discarded = f", {self.discarded:,} discarded" if self.discarded else ""
        test = "the detectors" if self._parities.detectors else "post-selection"
        kept = f", {self.kept:,} kept by {test}" if self.rejected else ""
        sizes = self.p or shown(self.dims)
        cut = f", truncation error {self.truncation_error:.1g}" if self.truncation_error else ""
        return f"{self.shots:,} shots{discarded}{kept}, p = {sizes}, method: {self.method}{cut}"

    def _paired(self, other: Distribution | Result) -> tuple[Distribution, Distribution]:
        weights = other.counts if isinstance(other, Result) else other
        width = self.samples.shape[1]
        if self.rejected and not self.kept:
            test = "has all its detectors at 0" if self._parities.detectors else "was kept"
            raise QuditPBCError(f"No shot {test}. Take more shots.")
        if not len(self.samples):
            raise QuditPBCError("Every shot was discarded. Compare with_discarded() instead.")
        if not isinstance(weights, Mapping):
            raise QuditPBCError(f"Give a dict or a Result to compare with, not {shown(other)}.")
        for key, weight in weights.items():
            fits = isinstance(key, tuple) and len(key) == width
            if not (fits and isinstance(weight, Real) and 0 <= float(weight) < math.inf):
                raise QuditPBCError(
                    f"Cannot compare with the entry {shown(key)}: {shown(weight)}. Keys must be "
                    f"tuples of {width} records, like those of `counts`, and weights at least 0."
                )
        if not (total := sum(weights.values())):
            raise QuditPBCError("The distribution to compare with is empty. Give some weights.")
        mine = {key: tally / len(self.samples) for key, tally in self.counts.items()}
        return mine, {key: weight / total for key, weight in weights.items()}


def _as_table(given: Any) -> Records:
    try:
        samples = np.asarray(given)
    except ValueError:  # rows of unequal lengths
        samples = np.zeros(0)
    whole = samples.dtype.kind in "iu" or (
        samples.dtype.kind in "bf" and np.isfinite(samples).all() and not (samples % 1).any()
    )
    if not (samples.ndim == 2 and samples.shape[1] and whole):
        raise QuditPBCError(
            "samples must be a table of integers, with a row for each shot and a column for each "
            f"record, not {shown(given)}."
        )
    return samples


def _reduced(samples: Records, dims: Any) -> Records:
    """Each column mod its dimension, in integers of at most 32 bits."""
    if samples.size and (
        np.any(samples.max(axis=0 if np.ndim(dims) else None) >= dims)
        or (samples.dtype.kind != "u" and samples.min() < 0)
    ):
        samples = samples.astype(np.int64) % dims
    is_narrow = samples.dtype.kind in "iu" and samples.itemsize < 4
    return samples if is_narrow else samples.astype(np.int32, copy=False)


def require_sample_memory(shots: int, num_records: int, num_outcomes: int = 0) -> None:
    """Refuse a run whose samples would not fit."""
    require_memory(
        shots * (6 * num_records + 8 * num_outcomes + 16),
        f"Holding {shots:,} shots of {num_records:,} records",
        "Take fewer shots at a time.",
    )


def require_batch_memory(shots: int, record_counts: Sequence[int]) -> None:
    """The same for `shots` of each of several circuits, which have those numbers of records."""
    require_sample_memory(shots, max(record_counts))
    require_memory(
        5 * shots * sum(record_counts),
        f"Holding {shots:,} shots of each of {len(record_counts):,} circuits",
        "Take fewer shots or circuits at a time.",
    )
