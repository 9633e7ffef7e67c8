"""The findings on the bundled papers as Markdown: `python -m reports.output.findings_page FILE`.

A test compares the page with a fresh check, so it says nothing that depends on random numbers or on rounding: no Monte
Carlo value, no counterexample (the worst point of a grid may be one of several that tie), and no count of the cells
that a simulated table fails.
"""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from derive.errors import InputError
from reports import wording
from reports.findings import VERDICTS, Finding, Report
from reports.output import outline, printed_grid, prose
from reports.output.files import check_writable, write_whole
from reports.output.terminal import printable

_INTRODUCTION = """\
# Findings

What `exactrisk check` finds in the bundled papers. `python -m reports.output.findings_page docs/findings.md` writes
this page.

The text checked was machine-extracted from the papers, and its transcription into study files is model-labelled. A
discrepancy may therefore have arisen in typesetting, extraction or transcription, and need not be the authors'. Check
a finding against the published paper before citing it. A claim is refuted only where two routes agree with each other
and not with the text checked. `exactrisk check NAME --html FILE` gives the evidence, the corrected formulas and
tables, and a note on how each doubtful passage was read."""
_MOST_CELLS = 4


def _text(plain: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", " ".join(printable(plain).split()))


def _code(plain: str) -> str:
    plain = " ".join(printable(plain).split())
    fence = "`" * (1 + max(map(len, re.findall("`+", plain)), default=0))
    return f"{fence} {plain} {fence}" if "`" in plain else f"`{plain}`"


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?=[A-Z0-9])", text)


def _table(finding: Finding) -> list[str]:
    if finding._layout and finding._layout.simulated:
        return [f"Some cells lie further from the exact value than {finding._layout.simulated:,} replications explain."]
    cells = [cell for cell in finding.cells if cell.verdict == "refuted" and not cell.in_pattern]
    named = cells if len(cells) <= _MOST_CELLS else []
    causes = [cell.cause for cell in printed_grid.explained(finding) if not named]
    counts = {"a slip in a digit": causes.count("digit"), "the value of a nearby cell": causes.count("moved")}
    return [
        wording.sentence(outline.gist(finding)),
        *finding.patterns,
        *(f"{count:,} {'has' if count == 1 else 'have'} {cause}." for cause, count in counts.items() if count),
        *(
            wording.sentence(
                f"{wording.where(cell.at)}, {cell.printed}".strip(", ")
                + _correction(cell.printed, cell.exact)
                + f" ({cell.remark})" * bool(cell.remark)
            )
            for cell in named
        ),
    ]


def _correction(printed: str, exact: float) -> str:
    return " is printed" if math.isnan(exact) else f" should be {wording.like(printed, exact)}"


def _refutation(finding: Finding) -> str:
    if finding.kind == "statement":
        return f"{_code(finding.of)} {outline.failures(finding)}."
    if finding.kind == "table":
        return _text(" ".join(_table(finding)))
    repair = f"One small edit mends it: {finding.repair.edits[0]}." if finding.repair else ""
    if finding.repair and finding.repair.edits[1:]:
        repair = f"Small edits mend it: {'; '.join(finding.repair.edits)}."
    return _text(f"{repair or 'No small edit mends it.'} {prose.special_cases(finding)}")


def _reason(finding: Finding) -> str:
    """Why there is no verdict, without the values at which that came to light."""
    evidence = finding.evidence.splitlines()[0]
    if "routes disagree" in evidence:
        return "Our own routes disagree, so the claim is not judged."
    if "refutation needs two" in evidence:
        return "It differs from the exact value, but only one route shows this, and a refutation needs two."
    if evidence.startswith("Only simulation"):
        return _sentences(evidence)[0]
    if remarks := [cell.remark for cell in finding.cells if cell.verdict == "unsettled"]:
        return f"Some cells cannot be judged: {remarks[0]}."
    return wording.sentence(evidence)


def _items(findings: list[Finding]) -> Iterator[str]:
    """Neighbours with the same place and the same finding share a line."""

    def said(finding: Finding) -> tuple[str, str]:
        return finding.where, _refutation(finding) if finding.verdict == "refuted" else _text(_reason(finding))

    for (where, text), alike in groupby(findings, said):
        ids = ", ".join(_text(finding.id) for finding in alike)
        yield f"- **{ids}**" + f" ({_text(where)})" * bool(where) + f". {text}"


def _study(report: Report) -> Iterator[str]:
    yield f"## {_text(report.name)}"
    yield _text(report.source or report.title)
    counts = [f"{count} {verdict}" for verdict, count in report.counts.items() if count]
    yield wording.counted(len(report.claims), "claim") + (f": {', '.join(counts)}." if counts else ".")
    for key, findings in outline.groups(report).items():
        yield f"### {outline.TITLES[key]}"
        if key == "confirmed":
            yield ", ".join(_text(finding.id) for finding in findings) + "."
        else:
            yield "\n".join(_items(findings))


def findings_page(reports: Sequence[Report]) -> str:
    """The page, for any checked studies."""
    rows = [["paper", "claims", *VERDICTS, "conclusions overturned"], ["---"] + ["--:"] * (len(VERDICTS) + 2)]
    for report in reports:
        overturned = outline.groups(report).get("conclusion", [])
        rows.append([_text(report.name), *map(str, (len(report.claims), *report.counts.values(), len(overturned)))])
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([_INTRODUCTION, table, *(part for report in reports for part in _study(report) if part)]) + "\n"


def main(arguments: Sequence[str]) -> int:
    from joblib import cpu_count

    from reports.bundle import bundled, open_study
    from reports.checking.checker import check_all

    try:
        if len(arguments) != 1 or arguments[0].startswith("-"):
            raise InputError("usage: python -m reports.output.findings_page FILE")
        check_writable(path := Path(arguments[0]))
        reports = check_all([open_study(study) for study in bundled().values()], jobs=min(cpu_count(), 8))
        write_whole(path, findings_page(reports))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
