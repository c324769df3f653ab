"""An edge list in delimited text: CSV, TSV, or columns between spaces."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from cvxgp.edges import Listing, find_column, named_listing, numbered_listing
from cvxgp.errors import InputError
from cvxgp.formats.base import Content, Numbers, Options
from cvxgp.formats.cells import Cells, looks_numeric, split_cells
from cvxgp.formats.heading import SAMPLE_CHARACTERS, names_both_ends, without_title

Columns = tuple[list[list[str]], Sequence[int]]
HOW_TO_HEADER = "settle it with --header or --no-header (header= in Python)"


@dataclass(frozen=True)
class _Layout:
    """Where the data of an edge list starts, and what its columns are."""

    first: int
    width: int
    source: int = 0
    target: int = 1
    weight: int | None = None
    header: tuple[str, ...] = ()


def read(content: Content) -> Listing:
    """Read a line for each edge: its two ends, and perhaps a weight and other columns."""
    cells = split_cells(content, SAMPLE_CHARACTERS)
    layout = _layout(cells, content.options)
    listing = None
    if len(content.text) <= SAMPLE_CHARACTERS:
        columns, lines = _columns(cells, layout)
    elif (listing := _plain_numbers(content, cells, layout)) is None:
        columns, lines = _plain_columns(content, cells, layout) or _columns(
            split_cells(content), layout
        )
    if listing is None:
        listing = _from_columns(columns, lines, cells, layout, content.options)
    if any(re.search(r"\b(directed|asym)\b", comment, re.I) for comment in cells.comments):
        listing.kind = "matrix" if listing.kind == "unknown" else listing.kind
    used = (layout.source, layout.target, layout.weight)
    ignored = [
        name
        for at, name in enumerate(layout.header or range(1, layout.width + 1))
        if at not in used
    ]
    if names := ", ".join(str(name) for name in ignored if name):
        listing.notes.append(f"ignored columns: {names}; --weight names the column of weights")
    return listing


def _filled(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _layout(cells: Cells, options: Options) -> _Layout:
    rows = without_title(cells).rows
    first = len(cells.rows) - len(rows)
    if not rows:
        raise InputError("line 1: the file holds no edges")
    header: list[str] = []
    if _has_header(rows, options.header, cells.lines[first]):
        header, rows, first = rows[0], rows[1:], first + 1
    elif cells.comments and options.header is None:
        words = re.split(r"[\s,;]+", cells.comments[-1].strip("#%/ \t"))
        header = (
            words if len(words) == len(rows[0]) and find_column(words, "source") is not None else []
        )
    width = len(header) or _filled(rows[0])
    source, target, weight = (find_column(header, role) for role in ("source", "target", "weight"))
    if source is None or target is None:
        # pandas writes its index first, under no name.
        source, target = [
            at for at in range(width + 2) if at != weight and header[at : at + 1] != [""]
        ][:2]
        third = [row[target + 1] for row in rows[:200] if len(row) > target + 1]
        if (
            weight is None
            and any(map(looks_numeric, third))
            and (not header or width == target + 2)
        ):
            weight = target + 1
    if options.weight is not None:
        names = [name.lower() for name in header] + [str(at + 1) for at in range(width)]
        if options.weight.lower() not in names:
            raise InputError(
                f"there is no column {options.weight!r}; choose from {', '.join(names)}"
            )
        weight = names.index(options.weight.lower()) % width
    return _Layout(first, width, source, target, weight, tuple(header))


def _has_header(rows: list[list[str]], given: bool | None, line: int) -> bool:
    top, below = rows[0], rows[1:200]
    if given is not None or any(map(looks_numeric, top)):
        return bool(given)
    if names_both_ends(top):
        # A lone pair such as "u v" or "i j" may be an edge between vertices of those names.
        return not any(cell in top[:2] for row in below for cell in row[:2])
    columns = zip(*below, strict=False)
    if any(
        name and all(map(looks_numeric, column)) for name, column in zip(top, columns, strict=False)
    ):
        return True
    names = Counter(cell for row in rows for cell in row[:2])
    reused = sum(names[row[0]] + names[row[1]] > 2 for row in below if len(row) > 1)
    if len(below) >= 3 and reused == len(below) and all(names[cell] == 1 for cell in top[:2]):
        raise InputError(f"line {line}: {top[:2]} may be a header or an edge: {HOW_TO_HEADER}")
    return False


def _plain_numbers(content: Content, sample: Cells, layout: _Layout) -> Listing | None:
    """Read a table that holds nothing but numbers; return None if it holds anything else."""
    if layout.first >= len(sample.rows) or not all(map(looks_numeric, sample.rows[-1])):
        return None
    body = content.text.split("\n", sample.lines[layout.first] - 1)[-1]
    if sample.delimiter is not None:
        if 2 * sample.delimiter in body or " " in body.replace(", ", ","):
            return None
        body = body.replace(sample.delimiter, " ")
    if (
        content.options.decimal
        or content.options.vertex_weight
        or sample.delimiter == ";"
        or "," in body
    ):
        return None
    try:
        numbers = content.numbers if body == content.text else Numbers(body)
        table = numbers.table(0, (layout.width,), "an edge")[0]
    except InputError:
        return None
    ends = table[:, [layout.source, layout.target]]
    if numbers.title_lines or np.any((ends != np.rint(ends)) | (np.abs(ends) > 2**52)):
        return None
    w = np.ones(len(table)) if layout.weight is None else table[:, layout.weight]
    return numbered_listing(ends.astype(np.int64), w)


def _plain_columns(content: Content, sample: Cells, layout: _Layout) -> Columns | None:
    """Split a table with no quotes, comments or short rows in one go; return None for any other."""
    mark = sample.delimiter
    if layout.first >= len(sample.rows) or layout.width <= max(
        layout.source, layout.target, layout.weight or 0
    ):
        return None
    first = sample.lines[layout.first]
    body = content.text.split("\n", first - 1)[-1].rstrip("\n")
    if any(special in body for special in ('"', "#", "%", "//", "}")) or not body.isascii():
        return None
    raw = np.frombuffer(body.encode(), np.uint8)
    marks = raw[(raw == ord(mark or " ")) | (raw == 10)]
    rows = np.count_nonzero(marks == 10) + 1
    if len(marks) + 1 != rows * layout.width or np.any(
        marks[layout.width - 1 :: layout.width] != 10
    ):
        return None
    words = body.replace("\n", mark).split(mark) if mark else body.split()
    if mark and re.search(r"[ \t]", body.replace(mark, "")):
        words = list(map(str.strip, words))
    if len(words) != rows * layout.width or not all(words):
        return None
    return [words[at :: layout.width] for at in range(layout.width)], range(first, first + rows)


def _columns(cells: Cells, layout: _Layout) -> Columns:
    """Return the cells of each column, and the line of each row."""
    rows, lines = cells.rows[layout.first :], cells.lines[layout.first :]
    needed = max(layout.source, layout.target, layout.weight or 0) + 1
    if set(map(len, rows)) - {layout.width} or layout.width < needed:
        for line, row in zip(lines, rows, strict=True):
            if len(row) < needed or _filled(row) > layout.width:
                hint = (
                    "; the file may be truncated" if line == lines[-1] and len(row) < needed else ""
                )
                raise InputError(
                    f"line {line}: expected {max(layout.width, needed)} columns, "
                    f"but found {len(row)}{hint}"
                )
    width = max(layout.width, needed)
    return [[row[at] if at < len(row) else "" for row in rows] for at in range(width)], lines


def _from_columns(
    columns: list[list[str]], lines: Sequence[int], cells: Cells, layout: _Layout, options: Options
) -> Listing:
    sources, targets = columns[layout.source], columns[layout.target]
    for ends in (sources, targets):
        if "" in ends:
            raise InputError(f"line {lines[ends.index('')]}: an end of the edge is missing")
    w = np.ones(len(lines))
    if layout.weight is not None:
        w = cells.numbers(columns[layout.weight], lines)
    listing = named_listing(sources, targets, w)
    names, header = list(map(str, listing.nodes)), [name.lower() for name in layout.header]
    if (numbers := _whole_numbers(names)) is not None:
        listing = numbered_listing(np.column_stack([numbers[listing.i], numbers[listing.j]]), w)
    elif options.header is None and (stray := _stray_name(names)):
        line = min(lines[ends.index(stray)] for ends in (sources, targets) if stray in ends)
        raise InputError(
            f"line {line}: {stray[:40]!r} is no vertex number like the others. If it is a name, "
            "--header or --no-header (header= in Python) takes the file as it is"
        )
    if "type" in header and "Directed" in columns[header.index("type")]:
        listing.kind = "arcs"
    if options.vertex_weight is not None:
        if options.vertex_weight.lower() not in header:
            raise InputError(f"{options.vertex_weight!r} is neither a file nor a column")
        words = columns[header.index(options.vertex_weight.lower())]
        listing.vertex_weights = _source_weights(words, lines, cells, listing)
    return listing


def _whole_numbers(names: list[str]) -> np.ndarray | None:
    """Return the names as integers if they all are, also as a program prints a float."""
    spelling = re.compile(r"-?(0|[1-9]\d{0,17})([.,]0+)?|\d(\.\d+)?[eE]\+\d\d", re.ASCII)
    if not all(map(spelling.fullmatch, names)):
        return None
    values = [int(x) if x.lstrip("-").isdigit() else float(x.replace(",", ".")) for x in names]
    whole = all(value == int(value) and abs(value) < 2**62 for value in values)
    return np.array([int(value) for value in values], np.int64) if whole else None


def _stray_name(names: list[str]) -> str | None:
    """Return a word among names that are nearly all numbers: more likely damage than a vertex."""
    words = [name for name in names if not (looks_numeric(name) and name[-1] in "0123456789")]
    return words[0] if 0 < len(words) <= len(names) / 5 else None


def _source_weights(
    words: list[str], lines: Sequence[int], cells: Cells, listing: Listing
) -> dict[Hashable, float]:
    """Return the weight that a column gives the source of each row."""
    given = [at for at, word in enumerate(words) if word]
    lines = [lines[at] for at in given]
    values = cells.numbers([words[at] for at in given], lines).tolist()
    weights: dict[Hashable, float] = {}
    for at, line, value in zip(given, lines, values, strict=True):
        node = listing.nodes[listing.i[at]]
        if weights.setdefault(node, value) != value:
            raise InputError(f"line {line}: vertex {node!r} has a second, different weight")
    return weights
