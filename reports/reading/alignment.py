"""Putting cells that only spaces separate into their columns."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from reports.reading import names
from reports.reading.formats.spaced import spans
from reports.reading.grid import Grid, Row, quoted
from reports.reading.header import Header, Request
from reports.reading.markup import plain
from reports.reading.numerals import is_absent, is_number


def join_headers(rows: Sequence[Row], request: Request) -> list[Row]:
    """The rows with each header on one row, a cell for each column."""
    joined: list[Row] = []
    index = 0
    while index < len(rows):
        row = rows[index]
        index += 1
        if not is_number(row[0]) and request.labels(row):
            below = rows[index : index + 2]
            row = split_at_gaps(row, len(below[0].cells)) if below else row
            cells = _without_across(row, request)
            if request.across and not any(map(request.across_value, cells)) and below:
                above = _across_values(joined[-1], request) if joined else ()
                under = _across_values(below[0], request)
                if under and len(cells) + len(under) == len(below[-1].cells):
                    cells, index = cells + under, index + 1
                elif above and len(cells) + len(above) == len(below[0].cells):
                    cells = cells + above
                    joined.pop()
            row = replace(row, cells=cells)
        elif not is_number(row[0]) and not _without_across(row, request):
            continue
        joined.append(row)
    return joined


def split_at_gaps(row: Row, width: int) -> Row:
    """A header split only at its wider gaps, if that gives `width` cells: its names may hold single spaces."""
    cells = tuple(re.split(r"\s{2,}|\t", row.text.strip()))
    return replace(row, cells=cells) if len(cells) == width != len(row.cells) else row


def _without_across(row: Row, request: Request) -> tuple[str, ...]:
    return tuple(cell for cell in row.cells if names.nearest(cell, request.known) != [request.across])


def _across_values(row: Row, request: Request) -> tuple[str, ...]:
    cells = _without_across(row, request)
    return cells if all(map(request.across_value, cells)) else ()


def fill_short_rows(grid: Grid, rows: Sequence[Row], header: Header) -> list[Row]:
    """The rows with empty cells where they lack some.

    A short row has lost either its leading labels or some values. Its position under the full rows tells which;
    where pasting has lost the positions, the number of decimals in each cell does. Otherwise it is refused.
    """
    width = header.width
    full = [row for row in rows if len(row.cells) == width]
    if not full or len(full) == len(rows):
        return list(rows)
    full_spans = [each for row in full if len(each := spans(row.text)) == width]
    edges = [({each[i][0] for each in full_spans}, {each[i][1] for each in full_spans}) for i in range(width)]
    shapes = [{_shape(row[index]) for row in full} for index in range(width)]
    leading = next(index for index in range(width + 1) if index not in header.labels)
    lengths = Counter(len(row.cells) for row in rows)

    def misfits(row: Row, start: int) -> int:
        return sum(not is_absent(cell) and _shape(cell) not in shapes[start + i] for i, cell in enumerate(row.cells))

    def filled(row: Row) -> Row:
        lacking = width - len(row.cells)
        if lacking <= 0:
            return row
        columns = _by_position(row, edges)
        left, right = misfits(row, 0), misfits(row, lacking)
        if not columns or columns[-1] < len(row.cells):
            usual = lengths[len(row.cells)] > 1 and 2 * lengths[len(row.cells)] >= len(rows)
            if lacking < leading and (right < left or (right == left and usual and not columns)):
                columns = list(range(lacking, width))
            elif not (columns and left < right and "  " in row.text.strip()):
                raise grid.fault(
                    row,
                    f"{quoted(row.text.strip())} fills {len(row.cells)} of {width} columns, and it is not clear "
                    "which; write out its labels, and - for each missing value",
                )
        placed = dict(zip(columns, row.cells, strict=True))
        return replace(row, cells=tuple(placed.get(index, "") for index in range(width)))

    return [filled(row) for row in rows]


def _shape(cell: str) -> int:
    """The number of decimals, or -1 for a word."""
    decimals = re.search(r"[.,]([0-9]+)", plain(cell))
    return len(decimals[1]) if decimals else 0 if is_number(cell) else -1


def _by_position(row: Row, edges: Sequence[tuple[set[int], set[int]]]) -> list[int]:
    """The column of each cell, if each starts or ends exactly where the cells of one column do."""
    columns: list[int] = []
    for start, end in spans(row.text):
        fits = [index for index, (starts, ends) in enumerate(edges) if start in starts or end in ends]
        if len(fits) != 1 or (columns and fits[0] <= columns[-1]):
            return []
        columns += fits
    # Cells one space apart can meet the edges by chance, but they cannot have an empty column between them.
    if "  " not in row.text.strip() and columns[-1] - columns[0] >= len(columns):
        return []
    return columns
