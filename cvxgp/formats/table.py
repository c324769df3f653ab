"""Edge lists and adjacency matrices in delimited text: CSV, TSV, or columns between spaces."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cvxgp.edges import Listing, find_column, matrix_listing, named_listing, numbered_listing
from cvxgp.errors import InputError
from cvxgp.formats.base import MOST_TITLE_LINES, Content, Numbers, Options
from cvxgp.formats.cells import Cells, looks_numeric, split_cells

SAMPLE_CHARACTERS = 200_000  # a longer edge list is tried as plain numbers first, which is faster
MOST_UNNAMED_COLUMNS = 5  # a wider table with no header is more likely a damaged matrix
HOW_TO_HEADER = "settle it with --header or --no-header (header= in Python)"
HOW_TO_FORMAT = "settle it with --format edgelist or --format matrix (format= in Python)"


@dataclass(frozen=True)
class _Layout:
    """Where the data of an edge list starts, and what its columns are."""

    first: int
    width: int
    source: int = 0
    target: int = 1
    weight: int | None = None
    header: tuple[str, ...] = ()


def is_matrix(content: Content) -> bool:
    """Whether the table is an adjacency matrix rather than an edge list."""
    cells = split_cells(content, 20 * SAMPLE_CHARACTERS if _is_wide(content) else SAMPLE_CHARACTERS)
    rows = _without_title(cells).rows
    if not rows or find_column(rows[0], "source") is not None is not find_column(rows[0], "target"):
        return False
    names = [row[0] for row in rows[1:]]
    if len(names) >= 2 and set(names) <= set(rows[0]) and len(rows[0]) >= 3:
        labelled = len(set(names)) == len(names) and (
            not rows[0][0] or not looks_numeric(rows[0][0])
        )
        if labelled and all(
            looks_numeric(cell) or not cell for row in rows[1:] for cell in row[1:]
        ):
            return True
    body = rows if all(map(looks_numeric, rows[0])) else rows[1:]
    if not body or not all(looks_numeric(cell) or not cell for row in body[:50] for cell in row):
        return False
    width = len(body[0])
    if width > 3:
        return len(body) <= width + 1 or width > MOST_UNNAMED_COLUMNS
    if len(body) != width or any(
        len(row) != width or row[at].strip("0.,") for at, row in enumerate(body)
    ):
        return False
    if any(body[i][j] != body[j][i] for i in range(width) for j in range(i)):
        raise InputError(f"the table may be an edge list or an adjacency matrix: {HOW_TO_FORMAT}")
    return True


def read_matrix(content: Content) -> Listing:
    """Read a square table, with names above it, beside it, both or neither. An empty cell is 0."""
    cells = _without_title(split_cells(content))
    rows, lines = cells.rows, list(cells.lines)
    if not rows:
        raise InputError("line 1: the file holds no table")
    top, header = rows[0], content.options.header
    side = [row[0] for row in rows[1:]]
    if header is None:
        header = not all(map(looks_numeric, top)) or len(rows) == len(top) + 1
    if header:
        rows, lines = rows[1:], lines[1:]
    beside = bool(header and rows) and (
        len(rows[0]) > len(top) or len(set(side) & set(top[1:])) == len(side) < len(top)
    )
    n = len(rows[0]) - beside if rows else 0
    for line, row in zip(lines, rows, strict=True):
        if len(row) != n + beside:
            raise InputError(f"line {line}: expected {n} numbers, but found {len(row) - beside}")
    if len(rows) != n or not n:
        raise InputError(
            f"line {cells.lines[-1]}: the matrix ends after {len(rows)} rows of {n} columns; "
            f"it may be truncated. If it is an edge list, {HOW_TO_FORMAT}"
        )
    words = [cell or "0" for row in rows for cell in row[beside:]]
    values = cells.numbers(words, np.repeat(lines, n).tolist()).reshape(n, n)
    names = top[-n:] if header else None
    if names is not None and (len(set(names)) < n or (beside and set(side) != set(names))):
        raise InputError(
            f"line {cells.lines[0]}: the rows and the columns must each name every vertex once"
        )
    if names is not None and beside:
        position = {name: at for at, name in enumerate(side)}
        values = values[[position[name] for name in names]]
    return matrix_listing(values, names)


def read_edges(content: Content) -> Listing:
    """Read a line for each edge: its two ends, and perhaps a weight and other columns."""
    cells = split_cells(content, SAMPLE_CHARACTERS)
    layout = _layout(cells, content.options)
    whole = len(content.text) <= SAMPLE_CHARACTERS
    listing = None if whole else _plain_numbers(content, cells, layout)
    if listing is None:
        listing = _by_cells(cells if whole else split_cells(content), layout, content.options)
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


def _is_wide(content: Content) -> bool:
    return content.text.count("\n", 0, SAMPLE_CHARACTERS) < 1000


def _filled(row: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _without_title(cells: Cells) -> Cells:
    """Drop the lines above the table: those before a known header, or that are plainly no rows."""
    rows = cells.rows
    known = (
        at
        for at, row in enumerate(rows[:MOST_TITLE_LINES])
        if None not in (find_column(row, "source"), find_column(row, "target"))
        and not any(map(looks_numeric, row))
    )
    first = next(known, None)
    if first is None:
        first, width = 0, Counter(map(len, rows[:200])).most_common(1)[0][0] if rows else 0
        for row in rows[: min(MOST_TITLE_LINES, len(rows) - 2)]:
            lone = sum(map(bool, row)) == 1 and width > 1
            numeric_below = all(map(looks_numeric, rows[-1][:2]))
            prose = cells.delimiter is None and len(row) > width and numeric_below
            if looks_numeric(row[0]) or not (lone or prose):
                break
            first += 1
    return replace(cells, rows=rows[first:], lines=cells.lines[first:])


def _layout(cells: Cells, options: Options) -> _Layout:
    rows = _without_title(cells).rows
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
    if None not in (find_column(top, "source"), find_column(top, "target")):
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
    if content.options.decimal or sample.delimiter == ";" or "," in body:
        return None
    try:
        numbers = Numbers(body)
        table = numbers.table(0, (layout.width,), "an edge")[0]
    except InputError:
        return None
    ends = table[:, [layout.source, layout.target]]
    if numbers.title_lines or np.any((ends != np.rint(ends)) | (np.abs(ends) > 2**52)):
        return None
    w = np.ones(len(table)) if layout.weight is None else table[:, layout.weight]
    return numbered_listing(ends.astype(np.int64), w)


def _by_cells(cells: Cells, layout: _Layout, options: Options) -> Listing:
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
    sources, targets = ([row[at] for row in rows] for at in (layout.source, layout.target))
    for ends in (sources, targets):
        if "" in ends:
            raise InputError(f"line {lines[ends.index('')]}: an end of the edge is missing")
    w = np.ones(len(rows))
    if layout.weight is not None:
        w = cells.numbers([row[layout.weight] for row in rows], lines)
    listing = named_listing(sources, targets, w)
    header = [name.lower() for name in layout.header]
    names = [str(name) for name in listing.nodes]
    if all(re.fullmatch(r"-?(0|[1-9]\d{0,17})([.,]0+)?|\d(\.\d+)?e\+\d\d", name) for name in names):
        values = [
            int(name) if name.lstrip("-").isdigit() else float(name.replace(",", "."))
            for name in names
        ]
        if all(value == int(value) and abs(value) < 2**62 for value in values):
            numbers = np.array([int(value) for value in values], np.int64)
            listing = numbered_listing(np.column_stack([numbers[listing.i], numbers[listing.j]]), w)
    elif (stray := [n for n in names if not looks_numeric(n)]) and len(stray) < len(names) / 10:
        at = next(at for at, row in enumerate(rows) if stray[0] in row)
        if options.header is None:
            raise InputError(
                f"line {lines[at]}: {stray[0][:40]!r} is no vertex number like the others. "
                "If it is a name, --header or --no-header (header= in Python) takes the file as is"
            )
    if "type" in header and any(row[header.index("type") :][:1] == ["Directed"] for row in rows):
        listing.kind = "arcs"
    if options.vertex_weight is not None:
        if options.vertex_weight.lower() not in header:
            raise InputError(f"there is no column {options.vertex_weight!r} of vertex weights")
        at = header.index(options.vertex_weight.lower())
        given = [index for index, row in enumerate(rows) if any(row[at : at + 1])]
        values = cells.numbers(
            [rows[index][at] for index in given], [lines[index] for index in given]
        ).tolist()
        listing.vertex_weights = {}
        for index, value in zip(given, values, strict=True):
            node = listing.nodes[listing.i[index]]
            if listing.vertex_weights.setdefault(node, value) != value:
                raise InputError(
                    f"line {lines[index]}: vertex {node!r} has a second, different weight"
                )
    return listing
