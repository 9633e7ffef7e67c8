"""A printed table as labelled cells."""

from __future__ import annotations

import csv
from collections.abc import Collection
from fractions import Fraction
from pathlib import Path

from derive.decoding import read_text
from derive.errors import InputError
from reports.reading.records import PrintedCell, PrintedTable


def read_table(
    source: Path | str, *, symbols: Collection[str], column: str | None, across: str | None, place: str
) -> PrintedTable:
    """Read a file, or inline text, in long or wide form."""
    text = read_text(source, 20_000_000) if isinstance(source, Path) else source
    rows = [(i, [c.strip() for c in r]) for i, r in enumerate(csv.reader(text.splitlines()), 1) if any(r)]
    header = rows[0][1]
    labels = {i: h for i, h in enumerate(header) if h in symbols and h != column}
    others = [i for i in range(len(header)) if i not in labels]
    values = [i for i in others if header[i][:1] in "-.0123456789"] if across else others
    if column and not across:
        values = [i for i in others if header[i] == column]
    if not values or (not across and len(values) > 1):
        raise InputError(f"{place}: cannot tell which column holds the values; set `column`")
    cells, label_text, at = [], {}, {}
    for number, (line, row) in enumerate(rows[1:]):
        for i, name in labels.items():
            if row[i]:
                at[name] = Fraction(row[i])
                label_text[name, at[name]] = row[i]
        for position, i in enumerate(values):
            if across:
                at[across] = Fraction(header[i])
                label_text[across, at[across]] = header[i]
            if row[i] not in ("", "-"):
                cells.append(PrintedCell(dict(at), row[i], number, position, line))
    ignored = tuple(header[i] for i in others if i not in values)
    return PrintedTable(tuple(labels.values()), across, tuple(cells), label_text, ignored)
