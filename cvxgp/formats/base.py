"""What readers share: their options, the limits, and the content of a file as text or numbers."""

import codecs
import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cvxgp.errors import InputError, TooLargeError

MOST_VERTICES = 10_000_000
MOST_NESTING = 32  # of brackets or elements
MOST_TITLE_LINES = 20
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors and spreadsheets put in place of a space or a minus sign.
_LOOKALIKES = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""}
_COMMENT = re.compile(r"(?:[#%]|//).*")


@dataclass(frozen=True)
class Options:
    """The choices that settle what a file leaves open. See `cvxgp.read_graph`."""

    variable: str | None = None
    weight: str | None = None
    vertex_weight: str | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(eq=False)
class Content:
    """A file's bytes, decoded and split on demand."""

    data: bytes
    options: Options
    notes: list[str] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        """The text, with plain line ends."""
        text = self._decoded()
        if "\x00" in text:
            raise InputError("the file is binary, and in no format that cvxgp reads")
        if not text.isascii():
            for lookalike, plain in _LOOKALIKES.items():
                text = text.replace(lookalike, plain)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text.rstrip("\x1a")

    @cached_property
    def numbers(self) -> "Numbers":
        """The text as lines of numbers, without comments and a title."""
        return Numbers(self.text, self.options.decimal)

    def _decoded(self) -> str:
        data, start = self.data, self.data[:400]
        encoding = self.options.encoding or next(
            (name for bom, name in _BOMS.items() if data.startswith(bom)), None
        )
        if encoding is None and start.count(0) > len(start) // 3:
            encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        try:
            return data.decode(encoding or "utf-8")
        except (LookupError, TypeError):
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise InputError(f"the file is truncated, or is not {encoding}: {error}") from None
            if not data[: error.start].isascii():
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"line {line}: UTF-8 turns into something else; see --encoding"
                ) from None
        self.notes.append("not UTF-8, so read as Windows-1252; --encoding names another code page")
        try:
            return data.decode("cp1252")
        except UnicodeError:
            return data.decode("latin-1")


class Numbers:
    """Lines of numbers, parsed in a few passes over the whole text.

    Attributes
    ----------
    values
        All the numbers, in order.
    counts, lines
        For each line that is not a comment, how many numbers it holds, and its line number.
    """

    def __init__(self, text: str, decimal: str | None = None) -> None:
        if any(mark in text for mark in "#%/"):
            text = _COMMENT.sub("\x01", text)
        if ";" in text:
            text = text.replace(";", " ")
        if "," in text:
            text = with_decimal_points(text, decimal)
        self._text = text = text if text.endswith("\n") else text + "\n"
        raw = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
        ends, solid = np.flatnonzero(raw == 10), raw > 32
        starts = np.flatnonzero(solid[1:] > solid[:-1]) + 1
        counts = np.diff(np.searchsorted(starts, ends) + solid[0], prepend=0)
        is_comment = np.zeros(len(ends), bool)
        is_comment[np.searchsorted(ends, np.flatnonzero(raw == 1))] = True
        kept = np.flatnonzero(~is_comment | (counts > 0))
        first = self._title_lines()
        kept = kept[kept >= first]
        kept = kept[np.argmax(counts[kept] > 0) :] if len(kept) else kept
        self.counts, self.lines, self.title_lines = counts[kept], kept + 1, first
        body = text[ends[first - 1] + 1 if first else 0 :].replace("\x01", " ")
        try:
            self.values = _parsed(body, raw) if self.counts.any() else np.zeros(0)
        except (ValueError, DeprecationWarning):
            self.values = np.zeros(0)
        if len(self.values) != self.counts.sum() or not np.isfinite(self.values).all():
            raise self._bad_token(first)

    def table(
        self, first: int, widths: tuple[int, ...], what: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the lines from the `first` on as a table, and their line numbers. Blanks go."""
        filled = self.counts[first:] > 0
        counts, lines = self.counts[first:][filled], self.lines[first:][filled]
        width = int(counts[0]) if len(counts) and counts[0] in widths else widths[0]
        if np.any(counts != width):
            at = np.argmax(counts != width)
            raise InputError(f"line {lines[at]}: expected {what}, but found {counts[at]} numbers")
        return self.values[self.counts[:first].sum() :].reshape(len(counts), width), lines

    def header(self, widths: tuple[int, ...], what: str) -> list[int]:
        """Return the first line, which must hold whole numbers."""
        values = self.values[: self.counts[0]] if len(self.counts) else self.values
        if len(values) not in widths or np.any((values != np.rint(values)) | (values < 0)):
            raise InputError(
                f"line {self.lines[0] if len(values) else 1}: expected the header {what}"
            )
        return [int(value) for value in values]

    def _title_lines(self) -> int:
        """Count the lines at the top that start with a word."""
        count = 0
        for index, line in enumerate(self._text[:10_000].split("\n")[:MOST_TITLE_LINES]):
            if words := line.replace("\x01", " ").split():
                if is_number(words[0]):
                    break
                count = index + 1
        return min(count, self._text[:10_000].count("\n"))

    def _bad_token(self, first: int) -> InputError:
        for number, line in enumerate(self._text.split("\n")[first:], first + 1):
            for word in line.replace("\x01", " ").split():
                if not is_number(word) or not np.isfinite(float(word)):
                    return not_a_number(number, word)
        return InputError("the file holds characters that are neither numbers nor spaces")


def _parsed(text: str, raw: np.ndarray) -> np.ndarray:
    """Return the numbers in the text. Where its bytes `raw` show only digits, that is faster."""
    if raw.max() <= ord("9") and not np.any((raw > ord(" ")) & (raw < ord("0"))):
        whole = np.fromstring(text, np.int64, sep=" ")
        if whole.max(initial=0) < 2**62:  # larger ones may have been clamped
            return whole.astype(float)
    return np.fromstring(text, sep=" ")


def is_number(word: str) -> bool:
    """Whether this is a plain decimal number, NaN or infinity."""
    try:
        float(word)
    except ValueError:
        return False
    return word.isascii() and "_" not in word


def not_a_number(line: int, word: str) -> InputError:
    """Return the error for a word where a finite number should be."""
    if is_number(word):
        return InputError(f"line {line}: {word!r} is NaN or infinite, and numbers must be finite")
    return InputError(f"line {line}: expected a number, but found {word[:40]!r}")


def with_decimal_points(text: str, decimal: str | None) -> str:
    """Return text in which numbers use a decimal point, and no separator of thousands."""
    if decimal is None:
        grouped = r"[1-9]\d{0,2}(?:,\d{3})+(?![\d.,eE])"
        marked = re.findall(r"(?<![\d.,])\d[\d.,]*,[\d.,]*", text)
        if any(re.fullmatch(r"[\d,]+\.\d*", word) or word.count(",") > 1 for word in marked):
            decimal = "."
        elif marked and all(re.fullmatch(grouped, word) for word in marked):
            if not re.search(r"\d\.\d", text):
                raise ambiguous_number(marked[0])
            decimal = "."
    if decimal == ".":
        return re.sub(r"(?<=\d),(?=\d{3}(?!\d))", "", text)
    if decimal is None and (point := re.search(r"\d+\.(?!\d{3}(?!\d))\d+", text)):
        raise InputError(f"the numbers mix decimal commas and points, as in {point[0]!r}")
    return re.sub(r"(?<=\d)\.(?=\d{3}(?!\d))", "", text).replace(",", ".")


def ambiguous_number(word: str) -> InputError:
    """Return the error for a number whose mark may be decimal or for thousands."""
    return InputError(
        f"{word!r} is ambiguous, since its mark may be decimal or group thousands: settle it with "
        "--decimal , or --decimal . (decimal= in Python)"
    )


def check_vertices(n: float) -> int:
    """Return a vertex count that is within the limit."""
    if n > MOST_VERTICES:
        raise TooLargeError(
            f"the file claims {n:,.0f} vertices, over the limit of {MOST_VERTICES:,}"
        )
    return int(n)


def vertex_indices(numbers: np.ndarray, n: int, lines: np.ndarray) -> tuple[np.ndarray, range]:
    """Return vertex numbers as indices, and the vertices' names. They start at 0 if 0 occurs.

    `lines` has the line number of each row of `numbers`.
    """
    first = 0 if np.any(numbers == 0) and not np.any(numbers == n) else 1
    wrong = (numbers != np.rint(numbers)) | (numbers < first) | (numbers >= n + first)
    if wrong.any():
        at = tuple(np.argwhere(wrong)[0])
        raise InputError(
            f"line {lines[at[0]]}: vertex {numbers[at]:.12g} is out of range, "
            f"{first} to {n + first - 1}"
        )
    return numbers.astype(np.int64) - first, range(first, n + first)


def check_count(found: int, promised: int, what: str, last_line: int) -> None:
    """Raise unless the file has as many of something as its header says."""
    if found < promised:
        raise InputError(
            f"line {last_line}: the file ends after {found} of the {promised} {what} in its "
            "header; it may be truncated"
        )
    if found > promised:
        raise InputError(
            f"line {last_line}: the file has {found} {what}, but its header says {promised}"
        )
