"""`Origin`: what a result from a job knows besides its records."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Origin:
    """Which circuit of which job gave a result, and the readings that it was decoded from."""

    plan: dict[str, Any] | None  # the job's own description of its circuits, as it is stored
    index: int  # of the circuit in the job
    readings: NDArray[np.uint8]  # shots × readings, with the invalid codewords
    decoder: Any  # a `Decoder`, which this package comes before
