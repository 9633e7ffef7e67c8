"""Rows of text cells: what every format is reduced to before anything is interpreted."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from derive import limits
from derive.errors import InputError
from reports.reading.markup import plain

# Labels, headers and unused columns come on top of the values that TABLE_CELLS counts.
MAX_ROWS = limits.TABLE_CELLS + 1_000
MAX_CELLS = 10 * limits.TABLE_CELLS
MAX_BYTES = 20_000_000
MAX_CELL_CHARACTERS = 2 * limits.NUMBER_DIGITS


class Stored(str):
    """A workbook's number: the text that its format shows, and the `value` behind it."""

    value: Decimal


class Unreadable(str):
    """A workbook's cell that can never be a number, with the `cause` to give if it is needed as one."""

    cause: str


@dataclass(frozen=True)
class Row:
    """`text` is the source line, in the formats that are split by a delimiter or by spaces."""

    line: int
    cells: tuple[str, ...]
    text: str = ""

    def __getitem__(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """The number of cells up to the last one that holds something."""
        return max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)


@dataclass(frozen=True)
class Grid:
    """The rows that hold something. `separator` is the delimiter, a space for aligned text, or empty."""

    source: str
    rows: tuple[Row, ...]
    separator: str = ""
    unit: str = "line"

    @classmethod
    def of(cls, source: str, rows: Iterable[Row], separator: str = "", unit: str = "line") -> Grid:
        """Collect rows, dropping the empty ones and stopping as soon as there are too many."""
        kept, cells = [], 0
        for row in rows:
            if not any(map(plain, row.cells)):
                continue
            kept.append(row)
            cells += len(row.cells)
            if cells > MAX_CELLS or len(kept) > MAX_ROWS:
                raise too_many_cells(source)
            if max(map(len, row.cells)) > MAX_CELL_CHARACTERS:
                raise InputError(
                    f"{source}, {unit} {row.line}: a cell has more than {MAX_CELL_CHARACTERS:,} characters; shorten it"
                )
        if not kept:
            raise InputError(f"{source}: there is nothing to read; it is empty")
        return cls(source, tuple(kept), separator, unit)

    def place(self, row: Row) -> str:
        return f"{self.source}, {self.unit} {row.line}"

    def fault(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")


def too_many_cells(source: str) -> InputError:
    return InputError(f"{source}: too large; the limit is {limits.TABLE_CELLS:,} cells, so split it into parts")


def quoted(text: str) -> str:
    """A cell as a message shows it: short, on one line, in quotes."""
    shown = "".join(c if c.isprintable() else " " for c in text[:60])
    return f"'{shown}...'" if len(text) > 60 else f"'{shown}'"


def listed(texts: Iterable[str]) -> str:
    """Cells as a message lists them."""
    shown = [quoted(text) for text in texts]
    return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")
