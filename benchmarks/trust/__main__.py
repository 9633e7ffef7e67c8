"""Measure how far the checker can be trusted, and print the results as Markdown.

The exit status is 1 if a right formula is refuted, a repair is wrong, under 99% of the typos are caught, under 90% of
the known kinds are repaired, their median time is 2 s or more, the false alarms are significantly more than stated,
or the corpus fails its audit.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from statistics import mean, median
from typing import Any

from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import track
from scipy.stats import binom

from benchmarks.trust import markdown, tables
from benchmarks.trust.audit import audit
from benchmarks.trust.cases import cases
from benchmarks.trust.judging import Outcome, by_formula, judge
from benchmarks.trust.textbook import corpus
from reports.checking.tables import TABLE_ALARM

_PARTS = ("audit", "formulas", "tables")
_TABLES_OF_A_SORT = 200


def _passes(outcomes: Sequence[Outcome], tallies: Sequence[tables.Tally]) -> bool:
    typos = [o for o in outcomes if o.case.group not in ("textbook", "rewriting")]
    known = [o for o in typos if o.case.group == "known"]
    alarms, count = sum(len(t.alarms) for t in tallies), sum(t.tables for t in tallies)
    return (
        not any(o.failure in ("right, but refuted", "wrongly repaired") for o in outcomes)
        and (not typos or mean(o.verdict == "refuted" for o in typos) >= 0.99)
        and (not known or (mean(o.repair_is_right for o in known) >= 0.9 and median(o.seconds for o in known) < 2))
        and binom.sf(alarms - 1, count, TABLE_ALARM) > 0.01
        and not any(t.faults for t in tallies)
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.trust", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="for the cases, the tables and the checker")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--share", type=float, default=1.0, help="the share of the cases and tables to run")
    parser.add_argument("--match", default="", help="only the formulas and table designs whose names hold this text")
    parser.add_argument("--only", choices=_PARTS, nargs="+", default=_PARTS, help="the parts to run")
    options = parser.parse_args()
    if not 0 < options.share <= 1 or options.seed < 0 or options.jobs < 1:
        parser.error("--share is above 0 and at most 1, --seed is 0 or more, and --jobs is 1 or more")

    def run(part: str, work: Callable[..., Any], items: Sequence[Any], *arguments: Any) -> Iterable[Any]:
        if part not in options.only:
            return []
        results = Parallel(options.jobs, return_as="generator", batch_size=1)(
            delayed(work)(item, *arguments) for item in items
        )
        return list(track(results, part, len(items), console=Console(stderr=True), transient=True))

    chosen = cases(corpus(), options.seed, options.share) if {"audit", "formulas"} & {*options.only} else []
    chosen = [case for case in chosen if options.match in case.entry.name]
    entries = [case.entry for case in chosen if case.group == "textbook"]
    designs = [design for design in tables.designs() if options.match in design.name]
    doubts = {e.name: doubt for e, doubt in zip(entries, run("audit", audit, entries), strict=False) if doubt}
    outcomes = [outcome for group in run("formulas", judge, by_formula(chosen), options.seed) for outcome in group]
    count = max(1, round(options.share * _TABLES_OF_A_SORT))
    tallies = list(run("tables", tables.measure, designs, count, options.seed))
    print(markdown.page(outcomes, tallies, doubts))
    return int(bool(doubts) or not _passes(outcomes, tallies))


if __name__ == "__main__":
    sys.exit(main())
