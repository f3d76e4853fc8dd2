"""Magic states as vectors, and the checks on the states that users hand in.

Qudit 0 is the most significant digit of an index, as in `numpy.kron`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..algebra.diagonals import check_gamma, uv_phases
from ..errors import LimitError, QuditPBCError, as_integer, shown
from ..limits import require_memory, require_odd_prime

Complex = NDArray[np.complex128]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

TOLERANCE = 1e-6  # on a state's norm, trace and symmetry: single precision passes


def check_odd_prime(p: Any) -> int:
    """`p` as an int, if it is an odd prime within the limit."""
    return require_odd_prime(as_integer(p, "The dimension p"), "The stabilizer formalism")


def check_prime(p: Any) -> int:
    """`p` as an int, if it is 2 or an odd prime within the limit."""
    return 2 if as_integer(p, "The dimension p") == 2 else check_odd_prime(p)


def check_count(value: Any, what: str) -> int:
    """`value` as an int, if it is 0 or more."""
    count = as_integer(value, what)
    if count < 0:
        raise QuditPBCError(f"{what} must be 0 or more, not {shown(count)}.")
    return count


def require_entries(p: int, exponent: int, size: int, what: str) -> None:
    """Refuse `what` unless p^exponent entries of `size` bytes fit in memory."""
    remedy = "Use fewer qudits."
    if exponent > 64:
        raise LimitError(f"{what} has {p}^{shown(exponent)} entries, past any memory. {remedy}")
    require_memory(size * p**exponent, what, remedy)


def magic_state(
    p: int, copies: int = 1, z: int = 1, gamma: int | None = None, epsilon: int = 0
) -> Complex:
    """The magic state |T_v⟩ = U_v F|0⟩, or several copies of it.

    Args:
        p: An odd prime, or 2 for the T state (|0⟩ + e^(iπ/4)|1⟩)/√2, which takes no parameters.
        copies: How many qudits are in that state.
        z: The first parameter of U_v; see `QuditCircuit.uv`.
        gamma: The second, not 0 mod p. None is p − 1.
        epsilon: The third.

    Returns:
        The p^copies amplitudes.

    Raises:
        QuditPBCError: p is not prime, or a parameter is bad.
        LimitError: The vector would not fit in memory.

    Examples:
        >>> import numpy as np
        >>> from qiskit_qudit_pbc.magic import magic_state
        >>> (np.angle(magic_state(3)) * 9 / (2 * np.pi)).round().tolist()
        [0.0, 1.0, -1.0]
    """
    p, copies = check_prime(p), check_count(copies, "copies")
    z, gamma, epsilon = as_integer(z, "z"), check_gamma(p, gamma), as_integer(epsilon, "epsilon")
    if p == 2 and (z, epsilon) != (1, 0):
        raise QuditPBCError("The qubit T state has no parameters. Leave out z and epsilon.")
    require_entries(p, copies, 24, "The state vector")
    phases = np.array([0, np.pi / 4]) if p == 2 else uv_phases(p, z, gamma, epsilon)
    single = np.exp(1j * phases) / np.sqrt(p)
    state = np.ones(1, dtype=np.complex128)
    for _ in range(copies):
        state = np.outer(state, single).ravel()
    return state


def noise_floor(state: ArrayLike) -> float:
    """The size below which an expectation value of the state is rounding error."""
    single = np.asarray(state).dtype in (np.complex64, np.float32)
    return 1e-6 if single else 1e-12


def check_state(state: ArrayLike, p: int) -> tuple[Complex, int]:
    """A vector or density matrix with its rounding error scaled away, and its number of qudits."""
    try:
        array = np.asarray(state, dtype=np.complex128)
    except (TypeError, ValueError, OverflowError) as error:
        raise QuditPBCError(
            f"The state must be an array of numbers, not {shown(state)}."
        ) from error
    if array.ndim not in (1, 2) or array.shape[0] != array.shape[-1]:
        raise QuditPBCError(
            f"The state has shape {array.shape}. Pass a flat vector or a square density matrix."
        )
    n = 0
    while p**n < len(array):
        n += 1
    if p**n != len(array):
        raise QuditPBCError(
            f"The state has dimension {len(array)}, which is no power of p = {p}. Check p."
        )
    if not np.isfinite(array).all():
        raise QuditPBCError("The state holds NaN or infinity. Pass finite numbers.")
    name = "norm" if array.ndim == 1 else "trace"
    scale = np.linalg.norm(array) if array.ndim == 1 else np.trace(array).real
    if abs(scale - 1) > TOLERANCE:
        raise QuditPBCError(f"The state's {name} is {scale:.8g}, not 1. Divide it by its {name}.")
    if array.ndim == 2:
        require_entries(p, 2 * n, 64, "Checking the density matrix")
        if np.abs(array - array.conj().T).max() > TOLERANCE:
            raise QuditPBCError("The matrix is not Hermitian. Pass a density matrix.")
        if (lowest := np.linalg.eigvalsh(array)[0]) < -TOLERANCE:
            raise QuditPBCError(
                f"The matrix has the negative eigenvalue {lowest:.3g}. Pass a density matrix."
            )
    return array / scale, n
