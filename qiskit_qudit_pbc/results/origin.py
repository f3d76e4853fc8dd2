"""`Origin`: what a result from a job knows besides its records."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .readout import ReadoutErrors


@dataclass(frozen=True, eq=False)
class Origin:
    """Which circuit of which job gave a result, and the readings that it was decoded from."""

    plan: dict[str, Any] | None  # the job's own description of its circuits, as it is stored
    index: int  # of the circuit in the job
    readings: NDArray[np.uint8]  # shots × readings, with the invalid codewords
    decoder: Any  # a `Decoder`, which this package comes before
    columns: tuple[int, ...] | None = None  # the decoder's records, if only some are left

    # Of a mitigated run.
    readout: ReadoutErrors | None = None
    # For each noise factor, the readings of each twirled circuit.
    amplified: dict[float, list[NDArray[np.uint8]]] = field(default_factory=dict)
    success: float | None = None  # the estimated chance of a shot with no error, if there is one
    growth: float = 1  # the noise at factor λ is 1 + growth · (λ − 1) times that at factor 1
    unamplified: float = 0  # wrong bits fed forward in a shot, that the noise factors misjudged

    def marginal(self, columns: Sequence[int]) -> Origin:
        """The origin of some of the result's records."""
        own = self.columns or range(self.decoder.records.num_records)
        return replace(self, columns=tuple(own[column] for column in columns))
