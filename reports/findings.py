"""What a check finds. Every output format is written from these records."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from derive.language.tree import Node, Path
from derive.latex import Notation

Verdict = Literal["confirmed", "refuted", "unsettled", "unreadable"]
Cause = Literal["digit", "moved", "label"]
VERDICTS: tuple[Verdict, ...] = ("refuted", "unsettled", "unreadable", "confirmed")


@dataclass(frozen=True)
class Cell:
    at: dict[str, float]
    """The cell's labels."""
    printed: str
    exact: float
    """nan where it could not be computed."""
    verdict: Verdict
    row: int
    column: int
    cause: Cause | None = None
    remark: str = ""
    allowed: tuple[float, float] | None = None
    """In a simulated table, the range in which a correct simulation falls."""
    in_pattern: bool = False
    """Whether one of the claim's `patterns` already accounts for the cell."""


@dataclass(frozen=True)
class Layout:
    """How a table was printed."""

    labels: tuple[str, ...]
    across: str | None
    label_text: Mapping[tuple[str, float], str]
    simulated: int | None

    def label(self, name: str, value: float) -> str:
        return self.label_text.get((name, value), f"{value:.12g}")


@dataclass(frozen=True)
class Correction:
    """The print with one or two edits, and where they are in each."""

    formula: str
    edits: tuple[str, ...]
    tree: Node
    before: tuple[Path, ...]
    after: tuple[Path, ...]


@dataclass(frozen=True)
class Counterexample:
    at: dict[str, float]
    printed: float
    exact: float
    data: dict[str, list[float]] = field(default_factory=dict)
    """The samples, if the quantity is an estimator."""


@dataclass(frozen=True)
class MonteCarlo:
    at: dict[str, float]
    value: float
    error: float
    reps: int
    exact: float


@dataclass(frozen=True)
class Curve:
    """Print, exact value and simulation along one symbol, with the others held at `at`."""

    symbol: str
    at: dict[str, float]
    x: list[float]
    printed: list[float]
    exact: list[float]
    simulated_x: list[float]
    simulated: list[float]
    simulated_error: list[float]


@dataclass
class Finding:
    """The verdict on one claim. `evidence`, `remarks` and `patterns` are plain sentences."""

    id: str
    kind: Literal["formula", "table", "statement"]
    where: str
    note: str
    conclusion: bool
    of: str
    """The quantity as the study writes it; for a statement, what is stated."""
    at: dict[str, str]
    """The values to which the claim is narrowed."""
    verdict: Verdict = "unsettled"
    evidence: str = ""
    remarks: list[str] = field(default_factory=list)
    printed: str = ""
    """The print as the study gives it: the user's own text."""
    repair: Correction | None = None
    special_cases: list[str] = field(default_factory=list)
    counterexample: Counterexample | None = None
    simulation: MonteCarlo | None = None
    cells: list[Cell] = field(default_factory=list)
    patterns: list[str] = field(default_factory=list)
    _read: Node | None = None
    _read_from_latex: bool = False
    _derived: Node | None = None
    """The closed form; None if there is none."""
    _conditions: list[Node] = field(default_factory=list)
    _notation: Notation = field(default_factory=Notation)
    _layout: Layout | None = None
    _curve: Curve | None = None


@dataclass(repr=False)
class Report:
    """The findings on one study, in the order of its claims."""

    name: str
    title: str
    source: str
    claims: list[Finding]
    _definitions: dict[str, Node] = field(default_factory=dict)

    @property
    def counts(self) -> dict[Verdict, int]:
        found = Counter(claim.verdict for claim in self.claims)
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def _summary(self) -> str:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.counts.items() if count)
        cells = [cell for claim in self.claims for cell in claim.cells]
        tables = (
            f"; {sum(c.verdict == 'refuted' for c in cells):,} of {len(cells):,} table cells refuted" if cells else ""
        )
        return f"{len(self.claims)} claim{'s' * (len(self.claims) != 1)}" + (f": {counts}{tables}" if counts else "")

    @property
    def _ranked(self) -> list[Finding]:
        """Overturned conclusions first, then other refutations, and confirmations last."""
        return sorted(
            self.claims, key=lambda c: (VERDICTS.index(c.verdict), not (c.conclusion and c.verdict == "refuted"))
        )

    def as_dict(self) -> dict[str, Any]:
        """The study's entry in the JSON of `exactrisk check`."""
        from reports.output.json_form import report_entry

        return report_entry(self)

    def html(self) -> str:
        """One self-contained page."""
        from reports.output.page import page

        return page([self])

    def latex(self) -> str:
        """An erratum that pdflatex compiles as it is."""
        from reports.output.erratum import erratum

        return erratum([self])

    def __str__(self) -> str:
        from reports.output.terminal import as_text

        return as_text([self])

    def __repr__(self) -> str:
        return f"<Report {self.name!r}, {self._summary}>"

    def _repr_html_(self) -> str:
        from reports.output.page import fragment

        return fragment(self)
