"""What each command writes, and its exit status."""

import csv
import io

import pytest

WRONG = """
[[claim]]
id = "wrong"
of = "var(U)"
printed = "theta^3/n"

[[claim]]
id = "table"
of = "var(U)"
column = "v"
rows = "n,theta,v\\n7,1,0.1429\\n7,3,1.2357"
"""


def test_derive(command, study):
    found = command("derive", study, "E(1/U)", "--json").json
    assert found["closed_form"] is True
    assert found["conditions"] in (["n > 1"], ["1 < n"], ["n >= 2"])
    assert r"\theta" in found["latex"]
    assert command("eval", study, found["formula"], "n=5", "theta=2", "--json").json["rows"][0]["value"] == 0.625


def test_derive_says_when_there_is_no_closed_form(command, study):
    outcome = command("derive", study, "var(U)", "--json", "--timeout", 0)
    assert outcome.json["closed_form"] is False
    assert "--timeout" in outcome.err


def test_derive_as_text_and_latex(command, study):
    assert command("derive", study, "var(U)").out == "theta^2/n\n"
    assert "Gamma" in command("derive", study, "E(1/U)", "--steps").out
    assert r"\frac{\theta^{2}}{n}" in command("derive", study, "var(U)", "--latex").out


@pytest.mark.parametrize("method", ["closed-form", "quadrature", "simulation"])
def test_eval_crosses_its_values(command, study, method):
    rows = command("eval", study, "var(U)", "n=4,8", "theta=1:2:0.5", "--method", method, "--json").json["rows"]
    assert [row["at"] for row in rows] == [{"n": n, "theta": theta} for n in (4, 8) for theta in (1, 1.5, 2)]
    for row in rows:
        assert row["method"] == method
        assert abs(row["value"] - row["at"]["theta"] ** 2 / row["at"]["n"]) <= 5 * row["error"] < 0.05


def test_eval_gives_digits_and_infinity_as_strings(command, study):
    rows = command("eval", study, "E(1/U)", "n=1,4", "theta=1", "--digits", 30, "--json").json["rows"]
    assert [row["value"] for row in rows] == ["inf", "1." + "3" * 29]


def test_eval_as_csv(command, study):
    rows = csv.DictReader(io.StringIO(command("eval", study, "var(U)", "n=4,8", "theta=2", "--csv").out))
    assert [(float(row["n"]), float(row["value"])) for row in rows] == [(4, 1), (8, 0.5)]


def test_check(command, edit):
    (report,) = command("check", edit(add=WRONG), "--json").json["studies"]
    right, wrong, table = report["claims"]
    assert report["name"] == "study"
    assert (right["id"], right["verdict"], right["repair"], right["cells"]) == ("variance", "confirmed", None, [])
    assert (wrong["verdict"], wrong["repair"]["formula"], len(wrong["repair"]["edits"])) == ("refuted", "theta^2/n", 1)
    assert all(claim["evidence"] for claim in report["claims"])
    cell = {"at": {"n": 7, "theta": 3}, "printed": "1.2357", "verdict": "refuted", "cause": "digit"}
    assert cell.items() <= table["cells"][1].items()
    assert table["cells"][1]["exact"] == pytest.approx(9 / 7)


def test_only_strict_turns_a_finding_into_a_failure(command, study, edit):
    assert command("check", study, "--strict").status == 0
    edit("{n}", "{n+1}")
    assert [command("check", study, *flag).status for flag in ([], ["--strict"])] == [0, 1]
    assert command("check", edit("{n}", "{n"), "--strict").status == 1


def test_new_writes_a_study_that_holds(command):
    assert command("new", "mine.toml").status == 0
    assert command("check", "mine.toml", "--strict").status == 0


def test_derive_with_values_written_in(command, study):
    assert command("derive", study, "var(U)", "n=4").out == "theta^2/4\n"
