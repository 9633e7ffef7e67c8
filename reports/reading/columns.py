"""Choosing a sample from a file with several named columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from derive.errors import suggestion
from reports.reading import names
from reports.reading.grid import Grid, Row, listed, quoted
from reports.reading.lists import is_observation, is_row_index
from reports.reading.markup import plain
from reports.reading.numerals import resembles_value
from reports.reading.status import is_censored, is_status

_IDENTIFIER = re.compile(r"id|index|#|no\.?|nr\.?|obs\.?|row|rownames|serial|.*[ _](?:id|no\.?)", re.IGNORECASE)
_MEASURE = re.compile(r"time|hour|day|week|month|year|life|cycle|strength|value|^[txy]$", re.IGNORECASE)
_GROUP = re.compile(r"group|sample|arm|treatment|population", re.IGNORECASE)
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|mean|average|median|sd|variance)\W*", re.IGNORECASE)
_UNIT = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


@dataclass(frozen=True)
class Column:
    """`headers` are the cells above the values, from the top."""

    index: int
    headers: tuple[str, ...]
    cells: tuple[str, ...]

    @property
    def title(self) -> str:
        return " ".join(self.headers)

    @property
    def marks_status(self) -> bool:
        return is_status(self.title, self.cells) and not (len(self.cells) > 2 and is_row_index(self.cells))

    @property
    def may_be_sample(self) -> bool:
        counts = is_row_index(self.cells) and not _MEASURE.search(self.title)
        if counts or _IDENTIFIER.fullmatch(self.title) or self.marks_status:
            return False
        return any(map(is_observation, self.cells)) or all(map(resembles_value, filter(None, self.cells)))


def named(headers: Sequence[Sequence[str]], name: str) -> list[int]:
    """The positions whose headers match the name, with or without a unit in brackets."""
    forms = [(i, form) for i, each in enumerate(headers) for text in (*each, " ".join(each)) for form in _forms(text)]
    return sorted({forms[found][0] for found in names.match([form for _, form in forms], [name])})


def _forms(header: str) -> set[str]:
    return {header, _UNIT.sub("", plain(header))}


def pick(
    grid: Grid, header: Sequence[Row], rows: Sequence[Row], column: str | None, name: str
) -> list[tuple[Row, str, bool | None]]:
    """The cells of the chosen column, each with its row and what a status column says of it."""
    columns = _columns(grid, header, rows)
    samples = [each for each in columns if each.may_be_sample]
    chosen = _choose(grid, header[-1], columns, samples, column, name)
    status = _status(grid, header[-1], columns, chosen)
    _refuse_groups(grid, header[-1], columns, chosen)
    end = len(rows)
    # Of two samples side by side, the shorter one ends in empty cells.
    while end and not any(each.cells[end - 1] for each in (chosen, status) if each):
        if not any(each.cells[end - 1] for each in samples):
            break
        end -= 1
    for row in rows:
        if summary := next(filter(_SUMMARY.fullmatch, map(plain, row.cells)), None):
            raise grid.fault(row, f"the row {quoted(summary)} is a summary, not an observation; remove it")
    return [
        (row, row[chosen.index], is_censored(grid, row, status.title, row[status.index]) if status else None)
        for row in rows[:end]
    ]


def _columns(grid: Grid, header: Sequence[Row], rows: Sequence[Row]) -> list[Column]:
    width = max(row.width for row in header)
    for row in rows:
        if row.width > width and (grid.separator == " " or any(map(is_observation, row.cells[width:]))):
            fix = "; decimal commas need semicolons between the cells" if grid.separator == "," else ""
            raise grid.fault(row, f"{quoted(row.filled[-1])} stands under no header; name or remove its column{fix}")
        if grid.separator == " " and row.width < width:
            raise grid.fault(
                row,
                f"{quoted(row.text.strip())} fills {row.width} of {width} columns, and spaces do not show which; "
                "separate the columns with commas or tabs",
            )
    columns = (
        Column(index, tuple(row[index] for row in header if row[index]), tuple(row[index] for row in rows))
        for index in range(width)
    )
    return [column for column in columns if any(column.cells)]


def _choose(
    grid: Grid, header: Row, columns: Sequence[Column], samples: Sequence[Column], column: str | None, name: str
) -> Column:
    found = [columns[index] for index in named([each.headers for each in columns], column or name)]
    if not column:
        found = [
            each for each in found if not each.marks_status and (name in each.headers or not is_row_index(each.cells))
        ]
        found = found or list(samples)
    if len(found) == 1:
        return found[0]
    titles = [each.title or f"column {each.index + 1}" for each in found or columns]
    if column and found:
        raise grid.fault(header, f"{len(found)} columns are headed {quoted(column)}; rename all but one")
    if column:
        raise grid.fault(
            header, f"no column of values is headed {quoted(column)}, only {listed(titles)}{suggestion(column, titles)}"
        )
    cause = f"the columns {listed(titles)} may each be" if found else f"none of the columns {listed(titles)} looks like"
    raise grid.fault(header, f"{cause} the sample; choose one by writing FILE:COLUMN, as in {grid.source}:{titles[0]}")


def _status(grid: Grid, header: Row, columns: Sequence[Column], chosen: Column) -> Column | None:
    """The status column that names the chosen one, or the only one that names no other, or the next on its right."""
    marks = [each for each in columns if each is not chosen and each.marks_status]

    def owners(mark: Column) -> list[Column]:
        words = set(re.split(r"[\W_]+", mark.title.lower()))
        return [each for each in columns if each not in marks and each.title and each.title.lower() in words]

    fitting = [mark for mark in marks if chosen in owners(mark)] or [mark for mark in marks if not owners(mark)]
    if len(fitting) < 2:
        return fitting[0] if fitting else None
    after = columns[columns.index(chosen) + 1 :]
    if after and after[0] in fitting and not (len(after) > 1 and after[1] in fitting):
        return after[0]
    raise grid.fault(header, f"the columns {listed(mark.title for mark in fitting)} all give a status; keep one")


def _refuse_groups(grid: Grid, header: Row, columns: Sequence[Column], chosen: Column) -> None:
    for each in columns:
        groups = list(dict.fromkeys(filter(None, each.cells)))
        if each is not chosen and _GROUP.fullmatch(each.title) and 1 < len(groups) < len(each.cells):
            raise grid.fault(
                header,
                f"the column {quoted(each.title)} divides the rows into samples ({listed(groups)}); "
                "give each sample a column or a file of its own, or remove this column to pool them",
            )
