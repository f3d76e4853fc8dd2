"""VERSION, DIMENSION and QUDITS in a `.qudit` file."""

from __future__ import annotations

from ..circuit import QuditCircuit
from ..errors import QuditPBCError, shown
from ..limits import MAX_QUDITS, as_dimension
from .numbers import parse_integer

VERSION = 3
HEADERS = ("VERSION", "DIMENSION", "QUDITS")


class Headers:
    """The header lines so far. `width` is None while only the gates can tell it."""

    def __init__(self) -> None:
        self.width: int | None = None
        self._dims: list[int] = []  # one for all the qudits, or one for each
        self._seen: set[str] = set()

    @property
    def has_dimension(self) -> bool:
        return bool(self._dims)

    @property
    def dims(self) -> int | list[int]:
        """One dimension if the qudits share it, and otherwise that of each."""
        if not self._dims:
            raise QuditPBCError(
                "The dimension is not given. Put a line such as DIMENSION 3 before the gates."
            )
        return self._dims[0] if len(self._dims) == 1 else self._dims

    def read(self, keyword: str, text: str, after_a_gate: bool) -> None:
        """Read a header line. `text` follows its keyword."""
        if keyword == "VERSION":  # first: a later version may have other rules
            _check_version(parse_integer(text, keyword))
        if keyword in self._seen:
            raise QuditPBCError(f"{keyword} is given twice. Keep one {keyword} line.")
        if after_a_gate:
            raise QuditPBCError(f"{keyword} comes after a gate. Move it above the first gate.")
        self._seen.add(keyword)
        if keyword == "QUDITS":
            self._set_width(parse_integer(text, keyword))
        elif keyword == "DIMENSION":
            words = text.replace(",", " ").split(None, MAX_QUDITS + 1) or [""]
            if len(words) > 1:
                self._set_width(len(words))
            dims = [as_dimension(parse_integer(word, keyword)) for word in words]
            self._dims = dims if len(set(dims)) > 1 else dims[:1]

    def _set_width(self, width: int) -> None:
        QuditCircuit(width)  # refuses a bad width on this line, not on the first gate's
        if self.width not in (None, width):
            raise QuditPBCError(
                f"DIMENSION and QUDITS give {self.width} and {width} qudits. List a dimension for "
                "each qudit, or one for all."
            )
        self.width = width


def _check_version(version: int) -> None:
    if not 1 <= version <= VERSION:
        remedy = "Upgrade qiskit-qudit-pbc." if version > VERSION else f"Write VERSION {VERSION}."
        raise QuditPBCError(
            f"The file is in version {shown(version)} of the .qudit format, and this release "
            f"reads versions 1 to {VERSION}. {remedy}"
        )
