"""Bad input gets exit status 2 and a message that names the cause."""

import re

import pytest

POINT = ("n=4", "theta=1")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format = 1", "format = 2", "format"),
        ("format = 1", "format = = 1", "line 1"),
        ("assume", "asume", "did you mean 'assume'"),
        ("size", "sise", r"data\.x.*did you mean 'size'"),
        ("Exponential", "Exponental", "did you mean 'Exponential'"),
        ("mean=theta", "theta", "keyword"),
        ("mean=theta", "mean=theta, rate=1", "twice"),
        ("mean=theta", "mean=-1", "no law|needs"),
        ('size = "n"', "size = 2.5", "whole"),
        ('size = "n"', "size = 3, failures = 4", "4 <= 3"),
        ('"theta > 0"', '"theta > 0", "theta < 0"', "no value of theta"),
        ('"mean(x)"', '"V"\nV = "U"', "cycle"),
        ('U = "mean(x)"', 'U = "mean(x)"\nn = "3"', "twice"),
        ('"var(U)"', '"var(Ux)"', "claim 'variance'.*did you mean"),
        ('id = "variance"', "", "'id' is missing"),
        ("[[claim]]", "[claim]", "two brackets"),
        ("latex =", 'printed = "1"\nlatex =', "both"),
        ("latex =", "simulated = 10\nlatex =", "table"),
        ("latex =", 'table = "absent.csv"\n#', "absent.csv"),
        ("latex =", "at = { n = 0 }\nlatex =", "n >= 1"),
        ('"Café lifetimes"', "“Café”", "[Cc]urly"),
    ],
)
def test_a_fault_in_the_study(command, edit, old, new, words):
    assert re.search(words, command("check", edit(old, new)).refusal)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("", "empty|character"),
        ("var(U", "character"),
        ("2 theta", r"\*"),
        ("mse(U)", "estimator, target"),
        ("mes(U, theta)", "did you mean 'mse'"),
        ("risk(U, theta, linex)", "linex"),
        ("risk(U, theta, linex(0))", "other than 0"),
        ("risk(U, theta, 2)", "loss"),
        ("P(U)", "comparison|test"),
        ("x + 1", "statistic"),
        ("U", "estimate"),
        ("bayes_risk(U, theta, squared)", "prior"),
        ("1/0", "zero|not defined"),
    ],
)
def test_a_fault_in_the_expression(command, study, expression, words):
    assert re.search(words, command("eval", study, expression, *POINT).refusal)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["n=4"], "theta"),
        (["n", "=", "4"], "NAME=VALUE"),
        (["n=4", "n=5"], "twice"),
        (["n=4", "theta=0"], "theta > 0"),
        (["n=4", "theta=oo"], "finite"),
        (["n=4", "theta=3:1:1"], "step"),
        (["n=4", "theta=1:3:0"], "step"),
        ([*POINT, "--json", "--csv"], "not both"),
        ([*POINT, "--reps", "10"], "simulation"),
        ([*POINT, "--method", "guess"], "quadrature"),
        ([*POINT, "--method", "simulation", "--digits", "5"], "digits"),
        ([*POINT, "--digits", "0"], "digits"),
        ([*POINT, "--plot", "curve.xyz"], "png"),
    ],
)
def test_a_fault_in_the_arguments(command, study, arguments, words):
    assert words in command("eval", study, "var(U)", *arguments).refusal


def test_a_study_that_is_not_there(command, tmp_path):
    assert "did you mean 'prakash'" in command("check", "prakesh").refusal
    assert "directory" in command("check", tmp_path).refusal


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["n" + " + n" * 5000, *POINT], "20,000"),
        (["(" * 101 + "n" + ")" * 101, *POINT], "100"),
        (["exp(" * 2000 + "n" + ")" * 2000, *POINT], "100"),
        (["n" + "^n" * 3000, *POINT], "100|deep"),
        (["1" * 10_001, *POINT], "10,000"),
        (["9^9^9^9", *POINT], "10,000"),
        (["1e999999999", *POINT], "10,000"),
        (["var(U)", "n=4", "theta=1:2:1e-9"], "10,000,000"),
        (["var(U)", "n=1:4000", "theta=1:4000"], "10,000,000"),
    ],
    ids=["length", "brackets", "calls", "powers", "digits", "tower", "exponent", "range", "grid"],
)
def test_the_limits_of_an_expression_and_a_grid(command, study, arguments, words):
    assert re.search(words, command("eval", study, *arguments).refusal)


def test_input_just_within_the_limits_is_taken(command, study):
    for expression, value in (("(" * 99 + "n" + ")" * 99, 4), ("n" + " + n" * 4999, 20_000)):
        assert command("eval", study, expression, "n=4", "--json").json["rows"][0]["value"] == value


def test_the_limits_of_a_study(command, edit, tmp_path):
    assert "1,000,000" in command("check", edit(add="#" * 1_000_000)).refusal
    doubling = "".join(f'\nd{i + 1} = "d{i} + 1/d{i}"' for i in range(40))
    assert "200,000" in command("check", edit("[define]", f'[define]\nd0 = "n"{doubling}')).refusal
    (tmp_path / "large.csv").write_text("n,v\n" + "".join(f"{n},1.0\n" for n in range(1, 100_002)))
    assert "100,000" in command("check", edit("latex =", 'table = "large.csv"\ncolumn = "v"\n#')).refusal


@pytest.mark.parametrize("code", ["__import__('os').mkdir('ran')", "open('ran', 'w')", "n.func.mro()"])
def test_text_is_never_run(command, study, edit, tmp_path, code):
    assert command("derive", study, code).refusal
    assert command("eval", study, "var(U)", "n=4", f"theta={code}").refusal
    for old in ("mean(x)", "theta > 0", "Exponential(mean=theta)"):
        assert command("check", edit(old, code)).refusal
    for key in ("printed", "latex"):
        (report,) = command("check", edit("latex =", f'{key} = "{code}"\n#'), "--json").json["studies"]
        assert report["claims"][0]["verdict"] == "unreadable"
    assert not (tmp_path / "ran").exists()


def test_an_empty_study_does_not_pass(command, study):
    study.write_text("")
    assert "empty" in command("check", study, "--strict").refusal
