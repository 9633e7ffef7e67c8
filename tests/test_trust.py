"""A seeded part of `python -m benchmarks.trust`, and tests that its instruments can tell right from wrong."""

from dataclasses import replace

import pytest

from benchmarks.trust import tables
from benchmarks.trust.audit import audit
from benchmarks.trust.cases import cases
from benchmarks.trust.evaluator import differ, equal
from benchmarks.trust.judging import by_formula, judge
from benchmarks.trust.textbook import corpus
from derive.language.parser import parse

ENTRIES = {entry.name: entry for entry in corpus()}
CHOSEN = (
    "exponential/relative-linex",
    "exponential-bayes/entropy",
    "censored/scale-bias",
    "normal/positive-part",
    "pretest/restricted-mean",
)


@pytest.fixture(scope="module")
def outcomes():
    chosen = cases([ENTRIES[name] for name in CHOSEN], seed=0, share=0.035)
    return [outcome for group in by_formula(chosen) for outcome in judge(group, seed=0)]


def test_right_formulas_are_confirmed(outcomes):
    right = [o for o in outcomes if o.case.group in ("textbook", "rewriting")]
    assert len(right) > 10
    assert [(o.case.text, o.evidence) for o in right if o.verdict != "confirmed"] == []


def test_typos_are_caught(outcomes):
    typos = [o for o in outcomes if o.case.group not in ("textbook", "rewriting")]
    assert len(typos) > 10
    assert [(o.case.text, o.evidence) for o in typos if o.verdict != "refuted"] == []


def test_repairs_are_right(outcomes):
    assert any(o.repair for o in outcomes)
    assert [o.repair for o in outcomes if o.repair and not o.repair_is_right] == []


def test_honest_tables_pass_and_spoiled_ones_do_not():
    (design,) = (design for design in tables.designs() if design.claim["id"] == "shrinkage-mse")
    tally = tables.measure(design, 5, seed=0)
    assert tally.alarms == tally.faults == []
    assert tally.caught[0.5] >= 5


def test_the_evaluator_sees_a_tiny_difference():
    entry = ENTRIES["exponential/relative-linex"]
    assert equal(parse("(n/(n - a))^n/exp(a) - 1"), entry.printed, entry.points)
    assert differ(parse("(n/(n - a))^n/exp(a) - 1 + 1e-15"), entry.printed, entry.points)


@pytest.mark.parametrize("name", ["exponential/shrinkage-mse", "exponential-bayes/entropy", "censored/mle"])
def test_the_audit_rejects_a_wrong_entry(name):
    entry = ENTRIES[name]
    assert audit(entry) is None
    assert audit(replace(entry, claim={**entry.claim, "printed": f"1.1*({entry.claim['printed']})"}))
