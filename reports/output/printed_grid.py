"""A checked table in the rows and columns in which it was printed."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

from reports import wording
from reports.findings import Cell, Finding, Layout

_MOST_COLUMNS = 40
_UNFOLDED_ROWS = 12


@dataclass(frozen=True)
class Line:
    labels: list[str]
    repeats: int
    """How many of the first labels are those of the line above."""
    cells: list[Cell | None]
    starts_block: bool

    @property
    def shown_labels(self) -> list[str]:
        return [""] * self.repeats + self.labels[self.repeats :]


@dataclass(frozen=True)
class Section:
    """Rows under one header."""

    heads: list[str]
    lines: list[Line]

    def folded(self, most: int) -> list[Section]:
        """A long section in at most so many parts of equal length, to stand side by side."""
        size = math.ceil(len(self.lines) / min(most, math.ceil(len(self.lines) / _UNFOLDED_ROWS)))
        parts = (self.lines[start : start + size] for start in range(0, len(self.lines), size))
        return [Section(self.heads, [replace(top, repeats=0, starts_block=False), *rest]) for top, *rest in parts]


@dataclass(frozen=True)
class Grid:
    labels: tuple[str, ...]
    across: str | None
    sections: list[Section]
    omission: str
    """A sentence, if some cells are left out."""


@dataclass
class _Rows:
    heads: dict[int, str] = field(default_factory=dict)
    rows: list[dict[int, Cell]] = field(default_factory=list)


def _is_flawed(cell: Cell) -> bool:
    return cell.verdict != "confirmed"


def _that_matter(cells: list[Cell], most_rows: int, most_cells: int) -> list[Cell]:
    """All the cells if they are few; else the rows and columns with a refuted or, failing that, unsettled one."""
    flawed = [cell for cell in cells if cell.verdict == "refuted"] or list(filter(_is_flawed, cells)) or cells
    columns = {cell.column for cell in cells}
    if len(columns) > _MOST_COLUMNS:
        columns = set(sorted({cell.column for cell in flawed})[:_MOST_COLUMNS])
    rows, room = {cell.row for cell in cells}, min(most_rows, most_cells // len(columns))
    if len(rows) > room:
        rows = set(sorted({cell.row for cell in flawed if cell.column in columns})[:room])
    return [cell for cell in cells if cell.row in rows and cell.column in columns]


def _section(part: _Rows, layout: Layout) -> Section:
    columns, lines = sorted(part.heads), []
    above: list[str] = []
    for row in part.rows:
        at = next(iter(row.values())).at
        labels = [layout.label(name, at[name]) for name in layout.labels]
        same = next((i for i, (a, b) in enumerate(zip(labels, above, strict=False)) if a != b), 0)
        starts = bool(above) and len(labels) > 1 and not same
        lines.append(Line(labels, same, [row.get(column) for column in columns], starts))
        above = labels
    if sum(line.starts_block for line in lines) > len(lines) / 2:
        lines = [replace(line, starts_block=False) for line in lines]
    return Section([part.heads[column] for column in columns], lines)


def grid(finding: Finding, most_rows: int, most_cells: int) -> Grid | None:
    layout = finding._layout
    if layout is None or not finding.cells:
        return None
    shown = _that_matter(finding.cells, most_rows, most_cells)
    rows: dict[int, dict[int, Cell]] = defaultdict(dict)
    for cell in shown:
        rows[cell.row][cell.column] = cell
    parts = [_Rows()]
    for _, row in sorted(rows.items()):
        across = layout.across
        heads = {column: layout.label(across, cell.at[across]) if across else "" for column, cell in row.items()}
        if any(parts[-1].heads.get(column, head) != head for column, head in heads.items()):
            parts.append(_Rows())
        parts[-1].heads |= heads
        parts[-1].rows.append(row)
    return Grid(layout.labels, layout.across, [_section(part, layout) for part in parts], _omission(finding, shown))


def _omission(finding: Finding, shown: list[Cell]) -> str:
    if len(shown) == len(finding.cells):
        return ""
    hidden = Counter(cell.verdict for cell in finding.cells) - Counter(cell.verdict for cell in shown)
    text = f"Only the rows that matter are shown: {len(shown):,} of {wording.counted(len(finding.cells), 'cell')}."
    if flawed := [f"{count:,} {verdict}" for verdict, count in sorted(hidden.items()) if verdict != "confirmed"]:
        return f"{text} The rest include {wording.listed(flawed)}; the JSON output lists every cell."
    return f"{text} The others agree."


def explained(finding: Finding) -> list[Cell]:
    """The cells with something to say that no pattern has said."""
    cells = [cell for cell in finding.cells if _is_flawed(cell) and cell.remark and not cell.in_pattern]
    uses = Counter(cell.remark for cell in cells)
    said = {remark for remark in uses if any(remark in pattern for pattern in finding.patterns)}
    return [cell for cell in cells if cell.remark not in said]
