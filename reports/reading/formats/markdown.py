"""Markdown tables, and other text with bars between its cells."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from reports.reading.grid import Grid, Row

_BAR = re.compile(r"(?<!\\)\|")
_RULE = re.compile(r"[-=:|+\s]*")
_BAR_BY_NUMBER = re.compile(r"\|\s*[-−*$]*[0-9.]+[*$]*\s*(?:\||$)|^\s*[0-9.]+\s*\|")


def recognises(lines: Sequence[str]) -> bool:
    """Whether there is a rule under a header, or bars stand beside numbers on most lines."""
    sample = [line for line in lines[:200] if line.strip()]
    barred = [line for line in sample if "|" in line]
    if any(_is_rule(line) for line in barred) or sum(line.lstrip().startswith("|") for line in barred) > 1:
        return True
    return 2 * sum(bool(_BAR_BY_NUMBER.search(line)) for line in barred) >= len(sample) > 0


def read(lines: Sequence[str], source: str) -> Grid:
    """All blocks as one grid. A line without bars is a row of one cell."""
    return Grid.of(source, _rows(lines))


def _is_rule(line: str) -> bool:
    return bool(_RULE.fullmatch(line)) and ("-" in line or "=" in line)


def _rows(lines: Sequence[str]) -> Iterator[Row]:
    barred = [line.strip() for line in lines if "|" in line and not _is_rule(line)]
    # Without outer bars, a bar at the start of a line follows an empty label.
    framed = 2 * sum(line.startswith("|") and line.endswith("|") for line in barred) >= len(barred) or all(
        line.startswith("|") for line in barred
    )
    for number, line in enumerate(lines, 1):
        if _is_rule(line):
            continue
        line = line.strip()
        if framed:
            line = line.removeprefix("|").removesuffix("|")
        yield Row(number, tuple(cell.strip().replace(r"\|", "|") for cell in _BAR.split(line)))
