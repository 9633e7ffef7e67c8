"""A table cut into sections, each a header and the rows of values under it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from reports.reading import names
from reports.reading.alignment import fill_short_rows, join_headers
from reports.reading.grid import Grid, Row, listed, quoted
from reports.reading.header import Header, Request, find_header, read_header
from reports.reading.markup import plain
from reports.reading.numerals import is_number
from reports.reading.remarks import is_aside, without_notes


@dataclass
class Section:
    """`settings` holds what headings such as `r = 6` say of the block: for each symbol, its row and value."""

    header: Header
    settings: dict[str, tuple[Row, str]]
    rows: list[Row] = field(default_factory=list)


def split_sections(grid: Grid, request: Request) -> list[Section]:
    """The sections that have rows. A new one starts at a repeated header and at the heading of a block."""
    rows = [row for row in grid.rows if not is_aside(row) or request.labels(row)]
    if grid.separator == " ":
        rows = join_headers(rows, request)
    header = find_header(grid, rows, request)
    rows = rows[: header.end] + without_notes(rows[header.end - 1 :])[1:]
    top = {_texts(row) for row in rows[: header.end]}
    titled = {name: value for row in rows[: header.end] for name, value in _settings(row, request).items()}
    sections = [Section(header, titled)]
    headed: set[str] = set()
    index = header.end
    while index < len(rows):
        row, last = rows[index], sections[-1]
        index += 1
        if any(is_number(row[column]) for column in last.header.labels) and is_number(row.filled[0]):
            last.rows.append(row)
        elif not any(map(is_number, row.cells)) and (settings := _settings(row, request)):
            headed |= settings.keys()
            sections.append(Section(last.header, last.settings | settings))
        elif header.labels and list(request.labels(row).values()) == [[name] for name in header.labels.values()]:
            again = read_header(grid, rows, index - 1, request)
            if last.rows and last.rows[-1] is rows[again.start]:
                last.rows.pop()
            sections.append(Section(again, last.settings))
            index = again.end
        elif _texts(row) not in top:
            last.rows.append(row)
    sections = [section for section in sections if section.rows]
    if not sections:
        raise grid.fault(header.row, "there are no rows of values under this header; add them")
    for section in sections:
        if unset := headed - section.settings.keys():
            name = min(unset)
            raise grid.fault(section.rows[0], f"later blocks have a heading for {name}; add `{name} = ...` above this")
        section.settings = {name: value for name, value in section.settings.items() if name in headed}
        if grid.separator == " ":
            section.rows = fill_short_rows(grid, section.rows, section.header)
        _check_widths(grid, section)
    return sections


def _texts(row: Row) -> tuple[str, ...]:
    return tuple(plain(cell) for cell in row.cells[: row.width])


def _settings(row: Row, request: Request) -> dict[str, tuple[Row, str]]:
    parts = [part for cell in row.filled if "=" in cell for part in re.split(r"::|[;,] | and ", plain(cell))]
    found = filter(None, (names.setting(part.strip(" ,;"), request.known) for part in parts))
    return {name: (row, value) for name, value in found if name != request.across and is_number(value)}


def _check_widths(grid: Grid, section: Section) -> None:
    """Refuse rows whose cells may have slipped sideways: a number under no header, or a cell too few."""
    header = section.header
    headed = {*header.labels, *header.values, *header.unused}
    first = min(headed)
    numeric = [index for index in header.unused if any(is_number(row[index]) for row in section.rows)]
    needed = max([*header.labels, *header.values, *numeric]) + 1
    for row in section.rows:
        if len(row.cells) < needed:
            raise grid.fault(row, _too_short(row, header, grid.separator))
        stray = [cell for index, cell in enumerate(row.cells) if cell and index > first and index not in headed]
        if stray and (grid.separator == " " or any(map(is_number, stray))):
            fix = "give its column a header, or remove it"
            if grid.separator == ",":
                fix += "; decimal commas need semicolons between the cells"
            raise grid.fault(row, f"{quoted(stray[-1])} stands under no header; {fix}")


def _too_short(row: Row, header: Header, separator: str) -> str:
    cells: Sequence[str] = row.filled
    if not any(map(is_number, cells)):
        return f"{quoted(' '.join(cells))} is no row of this table; remove it, and keep one table in each file"
    fix = "keep an empty cell for each label left out, and write - for each missing value"
    if separator == " ":
        fix = "write each header as one word, and - for each missing value"
    return f"the row has {len(row.cells)} cells ({listed(cells)}) but the header has {header.width}; {fix}"
