"""The text of a circuit file: decoding it, and naming the line of an error."""

from __future__ import annotations

import codecs
import itertools
import re
from dataclasses import dataclass, field

from ..errors import FormatError, LimitError, QuditPBCError, shown
from ..files import read_within
from ..limits import MAX_FILE_BYTES, MAX_OPERATIONS
from .other_formats import FORMATS_READ, other_binary_format

TOO_MANY_OPERATIONS = (
    f"The circuit is past the limit of {MAX_OPERATIONS:,} operations. Use a smaller circuit."
)

# A line-by-line format's next statement, past blank lines and # comments; empty at the end.
STATEMENT = re.compile(r"(?:\s++|#[^\n]*+)*+([^\n#]*+)")
MAX_REMEMBERED = 50_000  # words or lines whose meaning a reader keeps, to skip checking them again

# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# What editors put in place of plain characters. \udcXX is the byte XX of a Windows code page.
_LOOKALIKES = {
    "\n": "\r\x85\u2028\u2029",
    " ": "\t\v\f\x1a\xa0\udca0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))),
    "-": "\u2212\u2010\u2011\u2012\u2013\u2014\uff0d\udc96\udc97",
    "": "\ufeff\u200b\u200e\u200f\u2060",
}
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*+m")  # in text captured from a terminal


class FormatLimitError(FormatError, LimitError):
    """A circuit file is past a stated limit."""


@dataclass(frozen=True)
class Source:
    """A file's name, and its text with plain spaces, minus signs and line ends.

    A reader leaves in `notices` what the user should be warned of if the whole file reads.
    """

    name: str | None
    text: str
    notices: list[str] = field(default_factory=list)

    def note_dropped_noise(self, count: int) -> None:
        """Tell the user that `count` noise gates were left out."""
        if count:
            plural = "s" if count > 1 else ""
            self.notices.append(f"Dropped {count:,} noise gate{plural}; the circuit is noiseless.")

    def error(self, cause: QuditPBCError | str, offset: int) -> FormatError:
        """`cause` as an error on the line that holds `text[offset]`."""
        kind = FormatLimitError if isinstance(cause, LimitError) else FormatError
        return kind(str(cause), self.name, self.text.count("\n", 0, offset) + 1)

    def check_length(self, operation: re.Pattern[str], start: int = 0) -> None:
        """Refuse too many matches of `operation` now, which is far quicker than reading them."""
        if len(self.text) > 2 * MAX_OPERATIONS:
            matches = operation.finditer(self.text, start)
            for match in itertools.islice(matches, MAX_OPERATIONS, None):
                raise self.error(LimitError(TOO_MANY_OPERATIONS), match.end() - 1)


def file_content(name: str) -> bytes:
    """The bytes of a circuit file."""
    try:
        with open(name, "rb") as stream:
            data = read_within(stream, MAX_FILE_BYTES)
    except (OSError, ValueError) as error:
        if "\n" in name:
            raise FormatError(f"{shown(name)} is text, not a path. Use loads.") from None
        cause = getattr(error, "strerror", None) or error
        raise FormatError(f"Cannot read the file: {cause}. Check the path.", name) from None
    if data is None:
        raise _too_large(name)
    return data


def _too_large(name: str | None) -> FormatLimitError:
    """The error for a file that is past the limit."""
    return FormatLimitError(
        f"The file is past the limit of {MAX_FILE_BYTES // 10**6} MB. Use a smaller circuit.", name
    )


def read_source(data: str | bytes, name: str | None) -> Source:
    """Decode a file's content, however it was saved."""
    if len(data) > MAX_FILE_BYTES:
        raise _too_large(name)
    text = data if isinstance(data, str) else _decode(data, name)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
    for plain, lookalikes in _LOOKALIKES.items():
        for character in lookalikes:
            text = text.replace(character, plain)
    source = Source(name, _COLOUR_CODE.sub("", text))
    if "\0" in source.text:
        raise source.error(
            f"There is a NUL byte, so this is binary data or damaged text. {FORMATS_READ}",
            source.text.index("\0"),
        )
    return source


def _decode(data: bytes, name: str | None) -> str:
    if other := other_binary_format(data):
        raise FormatError(other.message, name)
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None:
        # Without a mark, UTF-16 shows in the zero half of each ASCII character.
        even, odd = data[0:400:2], data[1:400:2]
        if odd.count(0) > len(odd) / 2 > even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > len(even) / 2 > odd.count(0):
            encoding = "utf-16-be"
        else:
            # Statements are ASCII, so the code page of a comment need not be known.
            return data.decode("utf-8", "surrogateescape")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        raise FormatError(
            f"The file starts as {encoding.upper()} text but is damaged at byte {error.start:,}. "
            "Save it again as UTF-8.",
            name,
        ) from None


def noise_refused(word: str) -> QuditPBCError:
    """The error for a noise gate that is no Pauli, and that the user has not asked to drop."""
    return QuditPBCError(
        f"{word} is noise on two levels, and only Pauli noise can be simulated. To read the "
        "circuit without its noise, pass drop_noise=True, or --drop-noise on the command line."
    )
