"""What the page, the erratum and the findings page all say, and in what order."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from derive import latex
from derive.language.tree import Node, call
from reports import wording
from reports.findings import Finding, Report

CAVEAT = (
    "These findings concern the text checked, as the study file transcribes it. "
    "A discrepancy may have arisen in typesetting or in transcription, and need not be the authors'."
)
TITLES = {
    "conclusion": "Conclusions that do not hold as stated",
    "formula": "Formulas that differ",
    "table": "Tables that differ",
    "statement": "Statements that do not hold",
    "unsettled": "Not settled",
    "unreadable": "Could not be read",
    "confirmed": "Confirmed",
}
_SHORT_STATEMENT = 60


def _group(finding: Finding) -> str:
    if finding.verdict != "refuted":
        return finding.verdict
    return "conclusion" if finding.conclusion else finding.kind


def groups(report: Report) -> dict[str, list[Finding]]:
    """The findings under the keys of `TITLES`, in that order. Empty groups are left out."""
    ranked = report._ranked
    return {key: found for key in TITLES if (found := [finding for finding in ranked if _group(finding) == key])}


def gist(finding: Finding) -> str:
    """A refutation in a few words; nothing for another verdict."""
    if finding.verdict != "refuted":
        return ""
    if finding.repair:
        return "; ".join(finding.repair.edits)
    if finding.kind == "table":
        refuted = sum(cell.verdict == "refuted" for cell in finding.cells)
        return f"{refuted:,} of {wording.counted(len(finding.cells), 'cell')} differ{'s' * (refuted == 1)}"
    if finding.special_cases:
        return f"holds for {wording.listed(finding.special_cases, 'and for')}, but not in general"
    if finding.kind == "formula":
        return "no small edit makes it right"
    stated = f"“{finding.of}”" if len(finding.of) <= _SHORT_STATEMENT else "it"
    return f"{stated} {failures(finding)}"


def failures(statement: Finding) -> str:
    """'fails at 3 of 20 points', taken from the evidence."""
    counted = re.search(r"fails at [0-9,]+ of [0-9,]+ [a-z]+", statement.evidence)
    return counted[0] if counted else "fails"


def scope(report: Report) -> str:
    """What the counts of verdicts are out of."""
    cells = [cell.verdict for finding in report.claims for cell in finding.cells]
    tables = f"; {cells.count('refuted'):,} of {wording.counted(len(cells), 'table cell')} refuted" if cells else ""
    return f"of {wording.counted(len(report.claims), 'claim')}{tables}"


def extent(finding: Finding) -> str:
    """How far a confirmation reaches, where that needs saying."""
    if finding.kind == "table":
        return wording.counted(len(finding.cells), "cell")
    return "on its grid only" if finding.kind == "statement" else ""


def definitions(trees: Iterable[Node | None]) -> list[str]:
    """The special notation of all the trees, each defined once."""
    return latex.definitions(call("", *(tree for tree in trees if tree is not None)))


def names_used(trees: Iterable[Node | None], defined: Mapping[str, Node], names: Iterable[str] = ()) -> list[str]:
    """The defined names that the trees or `names` need, directly or not, in the study's order."""
    pending = [*names, *(name for tree in trees if tree is not None for name in tree.names())]
    used: set[str] = set()
    for name in pending:
        if name in defined and name not in used:
            used.add(name)
            pending += defined[name].names()
    return [name for name in defined if name in used]


def glossary(report: Report, findings: Sequence[Finding]) -> tuple[dict[str, Node], latex.Notation]:
    """The study's definitions that the findings use, and the notation in which to write them."""
    defined = report._definitions
    typed = [word for f in findings for text in (f.of, *f.at.values()) for word in re.findall(r"\w+", text)]
    trees = [tree for f in findings for tree in (f._read, f.repair.tree if f.repair else None)]
    used = {name: defined[name] for name in names_used(trees, defined, typed)}
    notations = Counter((frozenset(f._notation.names), tuple(f._notation.samples.items())) for f in report.claims)
    names, samples = max(notations, key=lambda key: (bool(key[0]), notations[key]), default=(frozenset[str](), ()))
    return used, latex.Notation(names | frozenset(used), dict(samples))


def replacement(finding: Finding) -> Node | None:
    """What stands beside a print that is not confirmed: its repair, or else the derived formula."""
    return finding.repair.tree if finding.repair else finding._derived
