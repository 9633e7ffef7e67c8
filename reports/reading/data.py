"""One sample of observations from a file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from derive import limits
from reports.reading.alignment import split_at_gaps
from reports.reading.columns import named, pick
from reports.reading.formats import load_file
from reports.reading.grid import Grid, Row, Unreadable, listed, quoted, too_many_cells
from reports.reading.lists import flatten, is_observation, is_row_index, list_text, split_censoring
from reports.reading.markup import plain
from reports.reading.numerals import BadNumber, Notation, decimal_marks, is_absent, resembles_value
from reports.reading.records import Observations
from reports.reading.remarks import is_aside, without_notes

_Entry = tuple[Row, str, bool | None]
_QUALIFIED = re.compile(
    r"(?:about|approx\w*|around|ca?|circa|nearly|over|under|at (?:least|most)|(?:more|less) than)\.? ?[0-9.,]+"
    r"|(?!table)[^\W\d]+ [0-9]*[.,][0-9]+",
    re.IGNORECASE,
)
_RUN = re.compile(r"(?<![\w.])\d[\d.]*\+?(?:[,;]? +|[,;])\d[\d.]*\+?(?:[,;]? +|[,;])\d")


def read_data(path: Path, *, column: str | None = None, name: str = "") -> Observations:
    """Read one sample. Of several columns: the one named `column`, else `name`, else the only possible one."""
    grid = load_file(path, str(path.name))
    first = _first_values(grid, column or name)
    if first > 1 and _is_first_record(grid.rows[first - 2], grid.rows[first - 1], grid.rows[first : first + 1]):
        first -= 1
    above = list(grid.rows[:first])
    repeated = {row.cells for row in above}
    rows = without_notes([row for row in grid.rows[first:] if not is_aside(row) and row.cells not in repeated])
    if not rows:
        raise grid.fault(grid.rows[-1], "there are no numbers in the file; write one observation on each line")
    entries: Sequence[_Entry]
    if header := _header(grid, above, rows):
        entries = pick(grid, header, rows, column, name)
    else:
        _check_only_column(grid, above, rows, column)
        entries = [(row, cell, None) for row, cell in flatten(grid, rows, bool(above))]
    if len(entries) > limits.TABLE_CELLS:
        raise too_many_cells(grid.source)
    return _observations(grid, entries, [cell for row in rows for cell in row.cells] if header else [])


def _holds_values(grid: Grid, row: Row, wanted: str) -> bool:
    """Whether the row is data, perhaps damaged, rather than a title or a header."""
    cells = row.filled
    if is_aside(row) or (wanted in cells and not is_observation(wanted)):
        return False
    if _QUALIFIED.fullmatch(plain(" ".join(cells))):
        return True
    if grid.separator in (" ", ",") and _RUN.search(row.text):
        return True
    if grid.separator == " " and len(cells) > 2 and 2 * sum(map(resembles_value, cells)) <= len(cells):
        words = list_text(row).replace(",", " ").split()
        numbers = sum(map(is_observation, words))
        return 2 * numbers > max(len(words), 2) or (cells[-1].endswith(",") and is_observation(cells[-1][:-1]))
    if grid.separator == " " and len(cells) == 2 and cells[0].istitle() and cells[1].isdigit() and row is grid.rows[0]:
        return len(grid.rows) > 1 and len(grid.rows[1].filled) == 2
    if len(cells) == 1:
        return isinstance(cells[0], Unreadable) or resembles_value(cells[0])
    return any(is_observation(cell) or (resembles_value(cell) and not _names_a_size(cell)) for cell in cells)


def _names_a_size(cell: str) -> bool:
    """Whether the cell is like `10 mm` or `-`, which may head one of several columns."""
    return bool(re.fullmatch(r"[0-9]+ ?[^\W\d]+|-", plain(cell)))


def _first_values(grid: Grid, wanted: str) -> int:
    """The index of the first row of data. Rows like `Units tested: 200` above the header are passed over."""
    rows = grid.rows
    first = None
    for index, row in enumerate(rows):
        if row.text.strip() == '""' and not all(_holds_values(grid, each, wanted) for each in rows[index + 1 :][:1]):
            continue
        if _holds_values(grid, row, wanted):
            first = index if first is None else first
            if resembles_value(row.filled[0]) or _RUN.search(row.text) or index > first + 20:
                break
        elif first is not None:
            before = rows[index - 1]
            apart = row.line > before.line + 1 or row.width != before.width or before.filled[0].endswith(":")
            if not apart or not any(_holds_values(grid, later, wanted) for later in rows[index + 1 : index + 4]):
                break
            if any(len(each.filled) > 2 for each in rows[first:index]) or (first and rows[first - 1].width > 1):
                break
            first = None
    return len(rows) if first is None else first


def _is_first_record(upper: Row, row: Row, below: Sequence[Row]) -> bool:
    """Whether a row with no numbers, under a header, starts like the record below it: `A1, lost` over `A2, 83`."""

    def outline(cell: str) -> str:
        return re.sub(r"\d+", "9", re.sub("[a-z]+", "a", re.sub("[A-Z]+", "A", cell)))

    if not below or not row[0] or is_observation(below[0][0]) or not 1 < len(upper.filled) == below[0].width:
        return False
    return outline(row[0]) == outline(below[0][0]) and upper.line + 1 == row.line


def _header(grid: Grid, above: Sequence[Row], rows: Sequence[Row]) -> list[Row]:
    """The rows that name several columns; none if there is one column, or only a title over a list."""
    if not above or len({index for row in rows for index, cell in enumerate(row.cells) if cell}) < 2:
        return []
    if len(above) > 1 and "-" in above[-1].cells and len(above[-2].filled) > 1:
        units = replace(above[-1], cells=tuple("" if cell == "-" else cell for cell in above[-1].cells))
        return [*_header(grid, above[:-1], rows), units]
    last = above[-1]
    if grid.separator == " ":
        last = replace(last, cells=last.cells[1:]) if last[0] == "#" and last.text[1:2] == " " else last
        last = split_at_gaps(last, rows[0].width)
    if last.width + 1 == rows[0].width and is_row_index([row[0] for row in rows]):
        return [replace(last, cells=("", *last.cells))]
    widths = {row.width for row in rows[:-1] or rows}
    if grid.separator in (" ", ","):
        fits = last.width in widths or (grid.separator == "," and last.width > max(widths))
        if not fits or (len(last.filled) == 1 and last.width == 1):
            return []
    elif len(last.filled) == 1 and not is_row_index([row[0] for row in rows]):
        return []
    upper = above[-2:-1] if grid.separator != " " else []
    return [*(row for row in upper if len(row.filled) > 1 and row.line + 1 == last.line), last]


def _check_only_column(grid: Grid, above: Sequence[Row], rows: Sequence[Row], column: str | None) -> None:
    titles = [" ".join(row.filled) for row in above[-2:]]
    if not column or named([titles], column) or named([row.filled for row in above[-1:]], column)[:1] == [0]:
        return
    found = f"the only header is {listed(titles[-1:])}" if titles else "the file has no header"
    raise grid.fault(
        above[-1] if above else rows[0], f"no column is headed {quoted(column)}: {found}; leave ':{column}' out"
    )


def _observations(grid: Grid, entries: Sequence[_Entry], others: Sequence[str]) -> Observations:
    numbers = [split_censoring(cell) for _, cell, _ in entries]
    texts = [text for text, _ in numbers]
    notation = Notation.settle(texts, decimal_marks([*texts, *others]), grid.separator == ";")
    values: list[Fraction] = []
    for (row, cell, status), (text, plus) in zip(entries, numbers, strict=True):
        if is_absent(text):
            shown = f" ({quoted(cell)})" if cell else ""
            raise grid.fault(row, f"a value is missing{shown}; fill it in, or remove it if the unit was not observed")
        if re.search(r"[*†‡%]$|\^\{?[a-z*\\]", plain(text)):
            raise grid.fault(row, f"the mark on {quoted(cell)} is unclear; remove it, or write + for a censored value")
        if plus and status is False:
            raise grid.fault(row, f"{quoted(cell)} is marked as censored, but its status is a failure; correct one")
        try:
            values.append(notation.exact(text))
        except BadNumber as error:
            raise grid.fault(row, f"{quoted(cell)} {error}") from None
    censored = tuple(plus or bool(status) for (_, _, status), (_, plus) in zip(entries, numbers, strict=True))
    return Observations(tuple(values), tuple(grid.place(row) for row, _, _ in entries), censored)
