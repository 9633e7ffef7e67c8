"""The sentences that every format says about a finding."""

from __future__ import annotations

from reports import wording
from reports.findings import Finding

METHOD = (
    "A claim is refuted only where two routes agree with each other and not with the text checked. "
    "By chance alone, our simulation contradicts an exact value in at most about 1 study in 1,000."
)


def monte_carlo(finding: Finding) -> str:
    run = finding.simulation
    if run is None:
        return ""
    same_point = finding.counterexample is not None and finding.counterexample.at == run.at
    place = " there" if same_point else wording.where(run.at)
    beside = "" if same_point or run.exact != run.exact else f"; exactly, {wording.number(run.exact)}"
    return f"Monte Carlo{place}: {wording.number(run.value, 5)} ± {run.error:.2g} ({run.reps:,} replications){beside}."


def special_cases(finding: Finding) -> str:
    return f"The print holds for {wording.listed(finding.special_cases, 'and for')}." if finding.special_cases else ""


def further(finding: Finding) -> list[str]:
    """What follows the evidence."""
    return [
        text for text in (monte_carlo(finding), special_cases(finding), *finding.patterns, *finding.remarks) if text
    ]


def full_evidence(finding: Finding) -> str:
    return " ".join([finding.evidence, *further(finding)])


def narrowing(finding: Finding) -> str:
    return "; ".join(f"{name} = {value}" for name, value in finding.at.items())
