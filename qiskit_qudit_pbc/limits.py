"""The stated limits, and the checks that refuse input past them before anything is allocated."""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

from .errors import LimitError, QuditPBCError, as_integer, shown

MAX_P = 251
MAX_ENCODED_P = 32
MAX_QUDITS = 20_000
MAX_WIRES = 20_000  # qudits plus records and resets, of a circuit that is compiled
MAX_CONDITIONS = 100  # controls and tests of one gate
MAX_PRODUCT_LEVELS = 65_536  # joint levels at which one product in `trotter` is not 0
MAX_PREPARED_AMPLITUDES = 4_096  # of a state that is compiled
MAX_OPERATIONS = 5_000_000
MAX_NON_CLIFFORD = 5_000  # gates, in a Pauli-based computation
MAX_MATRIX_ROWS = 2_500
MAX_DIRECT_ROWS = 49  # of a matrix with no structure, for the method "direct"
MAX_PBC_ROWS = 31  # and for the other methods
MAX_FILE_BYTES = 100_000_000
MAX_SHOTS = 10_000_000

ODD_PRIMES = frozenset(n for n in range(3, MAX_P + 1, 2) if all(n % d for d in range(3, n, 2)))
_ALWAYS_FITS = 1 << 24  # smaller requests are not worth a system call


def as_dimension(dimension: Any) -> int:
    """A qudit's dimension as an int, if it is at least 2 and within the limit."""
    value = as_integer(dimension, "A dimension")
    if value > MAX_P:
        raise LimitError(
            f"The dimension is {shown(value)}, past the limit of {MAX_P}. Use a smaller one."
        )
    if value < 2:
        raise QuditPBCError(
            f"The dimension is {shown(value)}, and a qudit has at least 2 levels. "
            f"Use a dimension from 2 to {MAX_P}."
        )
    return value


def is_odd_prime(dims: int | Iterable[int]) -> bool:
    """Whether the dimension is an odd prime, or all the dimensions are the same one."""
    distinct = _distinct(dims)
    return len(distinct) == 1 and distinct[0] in ODD_PRIMES


def require_odd_prime(dims: int | Iterable[int], what: str) -> int:
    """The one odd prime that all the dimensions are. `what` needs it, and starts the error."""
    *smaller, largest = distinct = [as_dimension(own) for own in _distinct(dims)]
    if not is_odd_prime(distinct):
        found = f"{', '.join(map(str, smaller))} and {largest}" if smaller else largest
        raise QuditPBCError(
            f"{what} needs one odd prime dimension (3, 5, 7, ...), not {found}: general gates, "
            'the method "direct" and the exact simulator take any.'
        )
    return largest


def check_encodable(dims: int | Iterable[int]) -> None:
    """Refuse qudits that are too large to be encoded in qubits."""
    largest = max(map(as_dimension, _distinct(dims)))
    if largest > MAX_ENCODED_P:
        raise LimitError(
            f"Qubit circuits are limited to p ≤ {MAX_ENCODED_P}, and this one has p = {largest}. "
            "Use the exact simulator: simulate(circuit), or --backend exact."
        )


def _distinct(dims: Any) -> list[Any]:
    is_list = isinstance(dims, Iterable) and not isinstance(dims, str | bytes)
    return sorted(set(dims)) if is_list and getattr(dims, "ndim", None) != 0 else [dims]


def check_non_clifford(count: int) -> None:
    """Refuse more non-Clifford gates than a Pauli-based computation may have."""
    if count > MAX_NON_CLIFFORD:
        raise LimitError(
            f"The circuit is past the limit of {MAX_NON_CLIFFORD:,} non-Clifford gates for a "
            'Pauli-based computation. Use the method "direct", or the exact simulator.'
        )


def check_shots(shots: Any) -> int:
    """`shots` as an int, if it is positive and within the limit."""
    value = as_integer(shots, "shots")
    if value < 1:
        raise QuditPBCError(f"shots must be at least 1, not {shown(value)}.")
    if value > MAX_SHOTS:
        raise LimitError(
            f"shots is {shown(value)}, past the limit of {MAX_SHOTS:,}. Split it over several runs."
        )
    return value


def check_tolerance(tolerance: object) -> float:
    """`tolerance` as a float, if it is an error that a gate can have."""
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real):
        raise QuditPBCError(f"tolerance must be a number such as 1e-3, not {shown(tolerance)}.")
    if not 0 <= (value := float(tolerance)) < math.inf:
        raise QuditPBCError(
            f"tolerance must be finite and 0 or more, not {shown(tolerance)}. It is the error that "
            "one block of gates may have, such as 1e-3."
        )
    return value


def check_seed(seed: Any) -> int | None:
    """`seed` as a non-negative int, or None."""
    if seed is None:
        return None
    value = as_integer(seed, "seed")
    if value < 0:
        raise QuditPBCError(f"seed must be 0 or more, not {shown(value)}.")
    return value


def available_memory() -> int:
    """Bytes that this process can still take, under any container or address-space cap."""
    import psutil

    free = psutil.virtual_memory().available
    used = psutil.Process().memory_info()
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            free = min(free, int(Path("/sys/fs/cgroup", name).read_text()) - used.rss)
    if sys.platform == "linux":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            free = min(free, cap - used.vms)
    return max(int(free), 0)


def format_bytes(size: float) -> str:
    """A size in binary units. Sizes past them are shown as a power of ten."""
    if size >= 1024**6:
        return f"about 10^{math.log10(size):.0f} bytes"
    exponent = int(math.log(max(size, 1), 1024))
    return f"{size / 1024**exponent:.1f} {('B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB')[exponent]}"


def fits_in_memory(size: float) -> bool:
    """Whether `size` more bytes can be allocated."""
    return size <= _ALWAYS_FITS or size <= available_memory()


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what` if its `size` in bytes does not fit. `remedy` is a full sentence."""
    if not fits_in_memory(size):
        raise LimitError(
            f"{what} needs {format_bytes(size)} of memory, and "
            f"{format_bytes(available_memory())} is available. {remedy}"
        )
