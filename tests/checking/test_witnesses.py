"""A verdict needs two routes that agree."""

import pytest
import sympy as sp

import reports
from derive.laws.base import Pivot
from derive.laws.exponential import Exponential

CLAIMS = [
    {"of": "E(sqrt(U))", "printed": "sqrt(theta/n)*gamma(n + 1/2)/gamma(n)"},
    {"of": "E(sqrt(U))", "printed": "sqrt(2*theta/n)*gamma(n + 1/2)/gamma(n)"},
    {"of": "E(sqrt(U))", "column": "v", "at": {"theta": 1}, "rows": "n,v\n1,0.8862\n2,0.9400"},
    {"holds": "E(sqrt(U)) < 1", "at": {"n": "2,5", "theta": 1}},
]
CENSORED = {"law": "Gamma(shape=2, scale=theta)", "size": "5", "failures": "3"}


@pytest.mark.parametrize("claim", CLAIMS)
def test_a_wrong_sampling_law_leaves_every_claim_unsettled(judge, monkeypatch, claim):
    monkeypatch.setattr(Exponential, "pivot", lambda law, x: Pivot(x / (2 * law.args[0]), sp.S.One))
    found = judge(**claim)
    assert found["verdict"] == "unsettled"
    assert "routes disagree" in found["evidence"]


@pytest.mark.parametrize(
    "claim",
    [
        {"of": "E(sqrt(total_time(x)))", "printed": "2*sqrt(theta)"},
        {"of": "E(sqrt(total_time(x)))", "column": "v", "rows": "theta,v\n1,6.000"},
        {"holds": "E(sqrt(total_time(x))) < 6", "at": {"theta": 1}},
    ],
)
def test_simulation_alone_settles_nothing(judge, claim):
    found = judge(CENSORED, **claim)
    assert found["verdict"] == "unsettled"
    assert "no sampling law" in found["evidence"]


def test_the_findings_do_not_depend_on_the_jobs(model):
    claims = [{"id": str(i), **claim} for i, claim in enumerate([*CLAIMS, {"of": "var(U)", "printed": "("}])]
    one, two = (reports.check(model(claim=claims), seed=3, jobs=jobs).as_dict() for jobs in (1, 2))
    assert [c["verdict"] for c in one["claims"]] == ["confirmed", "refuted", "confirmed", "confirmed", "unreadable"]
    assert one == two
