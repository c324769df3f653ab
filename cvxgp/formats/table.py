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
    if not rows:
        return False
    if _has_names_beside(rows):
        return True
    if _names_both_ends(rows[0]):
        return False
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
    """Read a square table, with names above it, and perhaps beside it. An empty cell is 0."""
    cells = _without_title(split_cells(content))
    rows, lines = cells.rows, list(cells.lines)
    if not rows:
        raise InputError("line 1: the file holds no table")
    top, header, beside = rows[0], content.options.header, _has_names_beside(rows)
    if header is None:
        header = beside or not all(map(looks_numeric, top)) or len(rows) == len(top) + 1
    if header:
        rows, lines = rows[1:], lines[1:]
        top = [""] * (beside and len(rows[0]) > len(top)) + top
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(top):
            raise InputError(f"line {line}: expected {len(top)} columns, but found {len(row)}")
    # A column is a vertex's, unless it has no name and no numbers, or holds only remarks.
    side = [row[0].casefold() for row in rows] if header and beside else []
    columns = [
        at
        for at in range(bool(side), len(top))
        if top[at].casefold() in side
        or any(looks_numeric(row[at]) for row in rows)
        or (top[at] and not any(row[at] for row in rows))
    ]
    n = len(columns)
    if len(rows) != n or not n:
        raise InputError(
            f"line {cells.lines[-1]}: the matrix ends after {len(rows)} rows of {n} columns; "
            f"it may be truncated. If it is an edge list, {HOW_TO_FORMAT}"
        )
    words = [row[at] or "0" for row in rows for at in columns]
    values = cells.numbers(words, np.repeat(lines, n).tolist()).reshape(n, n)
    names = [top[at] for at in columns] if header else None
    if names is not None and side:
        exact = {row[0] for row in rows} == set(names)
        position = {row[0] if exact else row[0].casefold(): at for at, row in enumerate(rows)}
        order = [position.get(name if exact else name.casefold(), -1) for name in names]
        names, values = [rows[at][0] for at in order if at >= 0], values[order]
    if names is not None and len(set(names)) < n:
        raise InputError(f"line {cells.lines[0]}: rows and columns must name every vertex once")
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


def _has_names_beside(rows: list[list[str]]) -> bool:
    """Whether the first column repeats the names in the first row, as a labelled matrix's does."""
    top, side = {cell.casefold() for cell in rows[0]}, [row[0].casefold() for row in rows[1:]]
    if len(side) < 2 or len(rows[1]) < 3 or len(set(side)) < len(side):
        return False
    if looks_numeric(rows[0][0]) and len(rows[0]) == len(rows[1]):
        return False
    inner = [cell for row in rows[1:50] for cell in row[1:]]
    numeric = sum(looks_numeric(cell) or not cell for cell in inner)
    return sum(name in top for name in side) > 0.7 * len(side) and numeric > 0.7 * len(inner)


def _names_both_ends(row: list[str]) -> bool:
    ends = find_column(row, "source"), find_column(row, "target")
    return None not in ends and not any(map(looks_numeric, row))


def _without_title(cells: Cells) -> Cells:
    """Drop the lines above the table: those before a known header, or that are plainly no rows."""
    rows = cells.rows
    known = (at for at, row in enumerate(rows[:MOST_TITLE_LINES]) if _names_both_ends(row))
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
    if _names_both_ends(top):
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
    if all(
        re.fullmatch(r"-?(0|[1-9]\d{0,17})([.,]0+)?|\d(\.\d+)?[eE]\+\d\d", name) for name in names
    ):
        values = [
            int(name) if name.lstrip("-").isdigit() else float(name.replace(",", "."))
            for name in names
        ]
        if all(value == int(value) and abs(value) < 2**62 for value in values):
            numbers = np.array([int(value) for value in values], np.int64)
            listing = numbered_listing(np.column_stack([numbers[listing.i], numbers[listing.j]]), w)
    elif (stray := [n for n in names if not (looks_numeric(n) and n[-1] in "0123456789")]) and len(
        stray
    ) <= len(names) / 5:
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
