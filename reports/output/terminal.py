"""The report in a terminal: the summary first, then each finding that needs attention."""

from __future__ import annotations

import io
from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from derive.language.writer import write
from reports import wording
from reports.findings import Cell, Finding, Report
from reports.output import prose

_STYLES = {"refuted": "bold red", "unsettled": "bold yellow", "unreadable": "bold magenta", "confirmed": "green"}
_MOST_CELLS = 12


def printable(text: str) -> str:
    """A user's text without the control characters that could steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style, overflow="fold")


def _heading(finding: Finding) -> Text:
    conclusion = " conclusion" * (finding.conclusion and finding.verdict == "refuted")
    place = f"  {finding.where}" if finding.where else ""
    return (
        _text(f"{finding.verdict}{conclusion}".upper(), _STYLES[finding.verdict])
        + _text(f"  {finding.id}", "not bold default")
        + _text(place, "dim default")
    )


def _cell(cell: Cell) -> str:
    exact = f", exact {wording.like(cell.printed, cell.exact)}" if cell.exact == cell.exact else ""
    return f"{wording.point(cell.at)}: printed {cell.printed}{exact}" + (f"; {cell.remark}" if cell.remark else "")


def _details(finding: Finding) -> Table:
    rows = [("states" if finding.kind == "statement" else "quantity", finding.of), ("at", prose.narrowing(finding))]
    rows.append(("print", write(finding._read) if finding._read else ""))
    if finding.repair:
        rows += [("typo", "\n".join(finding.repair.edits)), ("mended", finding.repair.formula)]
    if finding._derived and finding.verdict != "confirmed":
        rows.append(("derived", write(finding._derived)))
    rows.append(("evidence", "\n".join([finding.evidence, *prose.further(finding)])))
    cells = [cell for cell in finding.cells if cell.verdict != "confirmed" and not cell.in_pattern]
    shown = cells[: _MOST_CELLS if len(cells) <= _MOST_CELLS else 4]
    more = [f"and {len(cells) - len(shown):,} more, which --html and --json list"] * (len(cells) > len(shown))
    rows += [("cells", "\n".join([*map(_cell, shown), *more])), ("note", " ".join(finding.note.split()))]
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", min_width=8)
    table.add_column(overflow="fold")
    for label, text in rows:
        if text:
            table.add_row(label, _text(text))
    return table


def _confirmed(finding: Finding) -> Text:
    facts = (
        [f"{len(finding.cells):,} cells"]
        if len(finding.cells) > 1
        else ["on its grid only"] * (finding.kind == "statement")
    )
    facts += [f"read as {write(finding._read)}"] if finding._read and finding._read_from_latex else []
    facts += [f"needs {wording.listed(map(write, finding._conditions))}"] if finding._conditions else []
    facts += [remark.rstrip(".") for remark in finding.remarks if remark.startswith(("Simulation", "The print"))]
    return _heading(finding) + _text(f"  ({'; '.join(facts)})" if facts else "", "dim default")


def show(reports: Sequence[Report], console: Console) -> None:
    for report in reports:
        console.print(_text(f"{report.name}: ", "bold") + _text(report._summary, "not bold"))
        overturned = [finding.id for finding in report.claims if finding.conclusion and finding.verdict == "refuted"]
        if overturned:
            console.print(
                Padding(_text(f"conclusions overturned: {', '.join(overturned)}"), (0, 0, 0, 2), expand=False)
            )
    for report in reports:
        console.print()
        console.print(_text(report.title or report.name, "bold underline"))
        if report.source:
            console.print(_text(" ".join(report.source.split()), "dim"))
        previous = ""
        for finding in report._ranked:
            if finding.verdict != "confirmed" or previous != "confirmed":
                console.print()
            console.print(_confirmed(finding) if finding.verdict == "confirmed" else _heading(finding))
            if finding.verdict != "confirmed":
                console.print(Padding(_details(finding), (0, 0, 0, 2), expand=False))
            previous = finding.verdict
    if any(report.claims for report in reports):
        console.print()
        console.print(_text(prose.METHOD, "dim"))


def as_text(reports: Sequence[Report], width: int = 120) -> str:
    """The report with no colour."""
    sink = io.StringIO()
    show(reports, Console(file=sink, width=width, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in sink.getvalue().splitlines())
