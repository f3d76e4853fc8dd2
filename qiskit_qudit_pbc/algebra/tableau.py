"""A Clifford circuit held as the images of all X and Z operators."""

from __future__ import annotations

from ..errors import QuditPBCError
from .field import FieldArray, half, identity, inverse


class Tableau:
    """The Weyl rows C† X_q C, then C† Z_q C, of the circuit C so far on n qudits."""

    def __init__(self, n: int, p: int) -> None:
        self.n, self.p = n, p
        self.rows = identity(2 * n + 1, p)[:-1]

    def z_image(self, qudit: int) -> FieldArray:
        """Z on `qudit`, pulled back to the start of the circuit."""
        return self.rows[self.n + qudit].copy()

    def apply(self, name: str, qudits: tuple[int, ...], k: int) -> None:
        """Append the Clifford gate `name`^k. For mul, k is the factor."""
        n, p, rows = self.n, self.p, self.rows
        a, b = qudits[0], qudits[-1]
        k %= 4 if name == "f" else p
        if name == "x":
            rows[n + a, -1] = (rows[n + a, -1] + k) % p
        elif name == "z":
            self.apply_quadratic(a, 0, k)
        elif name == "s":
            self.apply_quadratic(a, k * half(p), -k * half(p))
        elif name == "f":
            for _ in range(k):
                rows[a], rows[n + a] = -rows[n + a] % p, rows[a].copy()
        elif name == "mul":
            rows[a], rows[n + a] = inverse(k, p) * rows[a] % p, k * rows[n + a] % p
        elif name == "sum":
            rows[a] = (rows[a] - k * rows[b]) % p
            rows[n + b] = (rows[n + b] + k * rows[n + a]) % p
        elif name == "cz":
            rows[a] = (rows[a] - k * rows[n + b]) % p
            rows[b] = (rows[b] - k * rows[n + a]) % p
        elif name == "swap":
            rows[[a, b, n + a, n + b]] = rows[[b, a, n + b, n + a]]
        else:
            raise QuditPBCError(f"The tableau has no rule for the operation {name!r}.")

    def apply_quadratic(self, qudit: int, square: int, linear: int) -> None:
        """Append diag(ω^(square·k² + linear·k))."""
        p, rows = self.p, self.rows
        rows[qudit] = (rows[qudit] - 2 * square % p * rows[self.n + qudit]) % p
        rows[qudit, -1] = (rows[qudit, -1] - linear % p) % p
