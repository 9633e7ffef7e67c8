"""Finding a table's header, and what it says each column is."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from derive.errors import InputError, suggestion
from reports.reading import names
from reports.reading.grid import Grid, Row, listed, quoted
from reports.reading.markup import plain
from reports.reading.numerals import is_number, resembles_value

_CORNER = re.compile(r"\\(?:diagbox|backslashbox)(?:\[.*\])?\{(.+)\}\{(.+)\}|(.+?) ?(?:\\backslash|\\\\|[\\/↓]) ?(.+)")


@dataclass(frozen=True)
class Request:
    """What the claim says about its table."""

    symbols: Collection[str]
    column: str | None
    across: str | None

    @cached_property
    def known(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (self.column, self.across, *sorted(self.symbols)))))

    def without_corner(self, cell: str) -> str:
        r"""The label's name in a corner cell such as `r \ alpha`; any other cell as it is."""
        corner = _CORNER.fullmatch(plain(cell.replace("\\ ", "/"))) if self.across else None
        parts = [part for part in corner.groups() if part] if corner else []
        rest = [part for part in parts if names.nearest(part, self.known) != [self.across]]
        return rest[0] if len(rest) == 1 else cell

    def labels(self, row: Row) -> dict[int, list[str]]:
        """The cells of a row that name label columns, each with the symbols that it may be."""
        cells = ["" if is_number(cell) else self.without_corner(cell) for cell in row.cells]
        found = names.match(cells, self.known)
        return {index: each for index, each in found.items() if self.column not in each and self.across not in each}

    def across_value(self, cell: str) -> str | None:
        """The number in a header such as `1.5` or `alpha = 1.5`."""
        name, value = names.setting(cell, self.known) or (self.across, cell)
        return value if name == self.across and is_number(value) else None


@dataclass(frozen=True)
class Header:
    """`values` maps each value column to the text of its `across` value, which is empty in long form.

    The rows from `start` to just before `end` are the header; `row` is the one that names the labels.
    """

    row: Row
    start: int
    end: int
    labels: dict[int, str]
    values: dict[int, str]
    unused: dict[int, str]
    names_rows: bool

    @property
    def width(self) -> int:
        return max([*self.labels, *self.values, *self.unused]) + 1


def find_header(grid: Grid, rows: Sequence[Row], request: Request) -> Header:
    """The first header that has rows of numbers under it. What stands above it is a title."""
    named: int | None = None
    labels: Collection[int] = ()
    for index, row in enumerate(rows):
        if named is None and index + 1 < len(rows) and _is_turned(row, rows[index + 1], request):
            return read_header(grid, rows, index, request)
        if not is_number(row.filled[0]) and (found := request.labels(row)):
            named, labels = index, found
        elif any(is_number(row[column]) or _is_label_setting(row, column, request) for column in labels):
            break
    if named is None:
        named = _header_without_labels(grid, rows, request)
    return read_header(grid, rows, named, request)


def _is_turned(row: Row, below: Row, request: Request) -> bool:
    """Whether the table lies on its side: `across` and its values in one row, then a named row for each quantity."""
    if names.nearest(row[0], request.known) != [request.across] or not all(map(is_number, row.filled[1:] or [""])):
        return False
    return bool(below[0]) and not is_number(below[0]) and any(map(is_number, below.cells))


def _is_label_setting(row: Row, column: int, request: Request) -> bool:
    return bool(names.setting(row[column], request.known)) and len(row.filled) > 1


def _header_without_labels(grid: Grid, rows: Sequence[Row], request: Request) -> int:
    for index, row in enumerate(rows[:100]):
        if request.across and any(map(request.across_value, row.filled)):
            return index
        if request.column and not request.across and names.match(row.cells, [request.column]):
            return index
    first = next((index for index, row in enumerate(rows) if any(map(is_number, row.cells))), 1)
    raise no_labels(grid, rows[max(first - 1, 0)], request)


def no_labels(grid: Grid, row: Row, request: Request) -> InputError:
    hint = next(filter(None, (suggestion(cell, request.symbols) for cell in row.filled[:12])), "")
    return grid.fault(
        row,
        f"none of the headers {listed(row.filled)} names a column of labels; head each such column with its "
        f"symbol ({', '.join(sorted(request.symbols))}){hint}",
    )


def read_header(grid: Grid, rows: Sequence[Row], named: int, request: Request) -> Header:
    """The header around `rows[named]`, the row that names the labels."""
    start, end = _extent(rows, named, request, spaced=grid.separator == " ")
    block = rows[start:end]
    width = max(row.width for row in block)
    own = [[row[index] for row in block if _heading(row[index])] for index in range(width)]
    names_row = Row(rows[named].line, tuple(rows[named][i] or (own[i] or [""])[-1] for i in range(width)))
    labels = _labels(grid, names_row, request)
    stacks = _stacks(block, [index for index in range(width) if own[index] and index not in labels])
    titles = {index: names_row[index] for index in stacks}
    chosen = _chosen(stacks, request)
    if request.across:
        values = _across_values(grid, rows[named], {i: stacks[i] for i in chosen or stacks}, request)
    else:
        values = {_value_column(grid, rows[named], titles, chosen, request): ""}
    unused = {index: plain(title) for index, title in titles.items() if index not in values}
    return Header(rows[named], start, end, labels, values, unused, bool(request.column and not chosen))


def _extent(rows: Sequence[Row], named: int, request: Request, spaced: bool) -> tuple[int, int]:
    """The rows that belong to the header: one above it that spans columns, and those below it with no values."""
    labels = request.labels(rows[named])

    def has_across(row: Row) -> bool:
        return bool(request.across) and any(request.across_value(cell) for cell in row.filled)

    start, end = named, named + 1
    if spaced:
        return start, end
    if named:
        above = rows[named - 1]
        spans = any(cell and index not in labels for index, cell in enumerate(above.cells[1:], 1))
        fits = above.width <= max(len(row.cells) for row in rows[named : named + 3])
        adjacent = fits and not any(is_number(above[index]) for index in labels)
        numbers = any(map(is_number, above.cells))
        if spans and adjacent and not (numbers and (has_across(rows[named]) or not request.across)):
            start -= 1
    for row in rows[end : end + 2]:
        if labels and all(row[index] == "-" for index in labels) and not any(map(is_number, row.cells)):
            end += 1
            continue
        if any(resembles_value(row[index]) or "=" in row[index] for index in labels):
            break
        if has_across(row):
            if any(map(has_across, rows[start:end])) or any(row[index] for index in labels):
                break
        elif any(map(resembles_value, row.filled)) or any("=" in cell for cell in row.filled):
            break
        end += 1
    return start, end


def _labels(grid: Grid, row: Row, request: Request) -> dict[int, str]:
    labels: dict[int, str] = {}
    for index, found in request.labels(row).items():
        if len(found) > 1:
            raise grid.fault(row, f"the header {quoted(row[index])} may be {' or '.join(found)}; write it exactly")
        if found[0] in labels.values():
            raise grid.fault(
                row, f"two columns are headed {found[0]}; if two tables stand side by side, put one under the other"
            )
        labels[index] = found[0]
    return labels


def _heading(cell: str) -> str:
    """The cell, unless it is the dash of a column with no unit."""
    return "" if cell == "-" else cell


def _stacks(block: Sequence[Row], columns: Sequence[int]) -> dict[int, list[str]]:
    """The headers over each column, from the top. One in an upper row spans the empty cells to its right."""
    stacks: dict[int, list[str]] = {index: [] for index in columns}
    for depth, row in enumerate(block):
        spanning = ""
        for index in columns:
            spanning = _heading(row[index]) or (
                spanning if any(_heading(lower[index]) for lower in block[depth + 1 :]) else ""
            )
            if spanning:
                stacks[index].append(spanning)
    return stacks


def _chosen(stacks: dict[int, list[str]], request: Request) -> list[int]:
    """The columns under the header that `column` names: one of the stack, or all of it joined."""
    if not request.column:
        return []
    headers = [(index, text) for index, stack in stacks.items() for text in (*stack, " ".join(stack))]
    found = names.match([text for _, text in headers], [request.column])
    return sorted({headers[position][0] for position in found})


def _value_column(grid: Grid, row: Row, titles: dict[int, str], chosen: list[int], request: Request) -> int:
    candidates = chosen if request.column else list(titles)
    if len(candidates) == 1:
        return candidates[0]
    if chosen:
        raise grid.fault(row, f"{len(chosen)} columns are headed {quoted(request.column or '')}; rename all but one")
    if request.column:
        raise grid.fault(
            row,
            f"no column is headed {quoted(request.column)}; set `column` to one of "
            f"{listed(titles.values() or row.filled)}{suggestion(request.column, titles.values())}",
        )
    if not titles:
        raise grid.fault(row, f"every header ({listed(row.filled)}) is a symbol; set `column` to that of the values")
    wide = any(is_number(title) or "=" in title for title in titles.values())
    fix = "set `across` to the symbol whose values they are" if wide else "set `column` to one of them"
    raise grid.fault(row, f"the columns {listed(titles.values())} may each hold the printed values; {fix}")


def _across_values(grid: Grid, row: Row, stacks: dict[int, list[str]], request: Request) -> dict[int, str]:
    values = {}
    for index, stack in stacks.items():
        found = [value for cell in stack if (value := request.across_value(cell))]
        if not found:
            damaged = resembles_value(stack[-1]) or any(map(is_number, plain(stack[-1]).split()))
            if damaged or names.setting(stack[-1], request.known):
                raise grid.fault(row, f"the header {quoted(stack[-1])} is no value of {request.across}; correct it")
            continue
        if len(found) > 1:
            raise grid.fault(row, f"a column has two numbers over it, {listed(found)}; keep that of {request.across}")
        for cell in stack:
            other = names.nearest(cell, request.known)
            if other and request.across not in other and request.column not in other:
                raise grid.fault(row, f"the numbers stand under {quoted(cell)}, but `across` is {request.across}")
        values[index] = found[0]
    if not values:
        raise grid.fault(
            row,
            f"`across` is {request.across}, but none of the headers {listed(row.filled)} is a number; "
            "head the columns with its values, or leave `across` out",
        )
    return values
