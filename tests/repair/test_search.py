import tracemalloc

import numpy as np
import pytest

from derive.language.parser import parse
from derive.language.writer import write

LINEX = "r^r*exp(a*(delta*(1 - lambda) - 1))/(r - a*lambda)^r - 1 + a*(1 - delta)*(1 - lambda)"
BAYES_HEAD = "r^r*exp(-a)/(r - a*lambda)^r*(1 - a*(1 - lambda)*theta0/beta)^"
BAYES_TAIL = " - 1 + a*(beta - alpha*theta0)/(beta*(1 - lambda)^(-1))"

SENTENCES = [
    ("theta^2/n", "theta^2/r", "n should be r"),
    ("exp(-a)*(1 + a/r)^(-r) - 1", "exp(-a)*(1 - a/r)^(-r) - 1", "the sign before a/r should be minus"),
    (LINEX.replace("a*lambda", "a*delta"), LINEX, "delta should be lambda in r - a*delta"),
    ("exp(t/theta)/n", "exp(-t/theta)/n", "t/theta should be -t/theta"),
    ("-theta/(n + 1)", "theta/(n + 1)", "the sign of the whole formula should be reversed"),
    ("theta/(1 - n)", "theta/(n - 1)", "1 - n should be n - 1"),
    ("theta^2/(n - 3)", "theta^2/(n - 2)", "3 should be 2 in n - 3"),
    ("log(theta) - 0.5722", "log(theta) - 0.5772", "0.5722 should be 0.5772 in log(theta) - 0.5722"),
    ("theta^2/n", "theta^2/(n - 1)", "n should be n - 1"),
    ("2*(t/theta)^((n - 1)/2)", "2*(t/theta)^(n/2)", "n - 1 should be n"),
    ("r*theta/(n - 1)", "r*theta/(n - 1)^2", "n - 1 should be (n - 1)^2"),
    ("theta^2/(n + r)", "theta/(n + r)", "theta^2 should be theta"),
    ("lambda*theta/n", "(1 - lambda)*theta/n", "lambda should be 1 - lambda"),
    ("a + theta^4/(n - 1)", "a + 2*theta^4/(n - 1)", "the factor 2 is missing from theta^4/(n - 1)"),
    ("exp(-a)*(1 - a/r)^(-r)", "exp(-a)*(1 - a/r)^(-r) - 1", "the term -1 is missing"),
    ("theta^2/(r*t)", "5*(n + 1)*theta^2/(r*t*(n - 2))", "the factor 5*(n + 1)/(n - 2) is missing"),
    ("exp(-a) + t/theta", "exp(-a) + t/theta - 3*a*delta", "the term -3*a*delta is missing"),
    ("beta/gamma(n)/gamma(n)", "beta/gamma(n)", "the divisor gamma(n) appears twice"),
    ("exp(a) - 1 + a*t - 1 + a*t", "exp(a) - 1 + a*t", "the terms -1 + a*t appear twice"),
    ("exp(a) - 1 + a*t + delta", "exp(a) - 1 + a*t", "the term delta should not be there"),
    ("exp(-t*theta)", "exp(-t/theta)", "theta should divide, not multiply"),
    ("beta + theta/n", "beta*theta/n", "the sign between beta and theta/n should be *"),
    ("a + (n - 1)/(n + r)", "a + (n + r)/(n - 1)", "numerator and denominator should change places in (n - 1)/(n + r)"),
    ("beta^alpha/gamma(alpha) + t*beta", "alpha^beta/gamma(beta) + t*alpha",
     "alpha and beta should change places throughout"),
    ("n*theta/(n - 1)^n", "r*theta/(r - 1)^r", "n should be r throughout"),
    ("beta/alpha - 1", "beta/(alpha - 1)", "beta/alpha - 1 should be beta/(alpha - 1)"),
    ("exp(-a - 1)*t", "(exp(-a) - 1)*t", "exp(-a - 1) should be exp(-a) - 1"),
    ("exp(-a)*1 - a/r^(-r) - 1", "exp(-a)*(1 - a/r)^(-r) - 1",
     "exp(-a)*1 - a/r^(-r) - 1 should be exp(-a)*(1 - a/r)^(-r) - 1"),
    ("theta*lowergamma(r, t)", "theta*uppergamma(r, t)", "lowergamma should be uppergamma in lowergamma(r, t)"),
    ("where(t < delta, a, n)*t", "where(t > delta, a, n)*t", "t < delta should be t > delta"),
    ("sum(x)/(2*n)", "sum(x^2)/(2*n)", "x should be x^2"),
    ("mean(y)/(n + mean(x^2))", "mean(y)/(n + mean(y^2))", "x should be y"),
    ("(beta + max(x))/n", "(beta + min(x))/n", "max should be min in max(x)"),
]  # fmt: skip


@pytest.mark.parametrize(("printed", "right", "words"), SENTENCES)
def test_the_slip_is_named(referee, printed, right, words):
    assert referee.repair(printed, right).edits == (words,)


def test_a_wrong_exponent_and_repeated_terms(referee):
    printed, right = BAYES_HEAD + "(-a)" + 2 * BAYES_TAIL, BAYES_HEAD + "(-alpha)" + BAYES_TAIL
    found = referee.repair(printed, right)
    assert found.tree == parse(right)
    assert found.edits[0] == "the exponent -a should be -alpha"
    assert found.edits[1].startswith("the terms -1 + a*(beta") and found.edits[1].endswith("appear twice")
    assert found.before[1:] == ((3,), (4,))
    assert write(parse(printed).at(found.before[0])) == "a"
    assert [write(found.tree.at(path)) for path in found.after] == ["alpha"]


@pytest.mark.parametrize(
    ("printed", "right"),
    [
        ("t*(n - a)/(r + 1)", "t*(n - delta)^2/(r + 1)"),
        ("theta*gamma(n - a)/t", "theta*gamma(r + a)/t"),
        ("beta*besselk(n, t/theta)", "beta*besselk(r, a/theta)"),
        ("t + (a - n*delta)^2", "t + (alpha - r*delta)^2"),
        ("beta/n - 1 + a*t", "beta/(alpha - 1) + a*t"),
        (
            "(1 - a)^2*(t^2 - 2*beta^2*t/(alpha - 1) + beta/(alpha - 2)) + beta^2*2^lambda/(r*(alpha - 1)*(alpha - 2))",
            "(1 - a)^2*(t^2 - 2*beta*t/(alpha - 1) + beta/(alpha - 2)) + beta^2*lambda^2/(r*(alpha - 1)*(alpha - 2))",
        ),
    ],
    ids=["nested", "inside gamma", "two arguments", "under a square", "inside a moved bracket", "among poles"],
)
def test_two_edits(referee, printed, right):
    found = referee.repair(printed, right)
    assert len(found.edits) == 2
    assert found.tree == parse(right)


def test_two_plain_slips_go_before_one_large_edit(referee):
    found = referee.repair("theta^2*(n + 2)/((n - 1)/(2 - n))", "theta^2*(n + 2)/((n - 1)*(n - 2))")
    assert len(found.edits) == 2
    assert not any("missing" in edit for edit in found.edits)


def test_highlights_survive_flattening(referee):
    found = referee.repair("a + theta^4/(n - 1)", "a + 2*theta^4/(n - 1)")
    assert write(found.tree) == "a + 2*theta^4/(n - 1)"
    assert (found.before, found.after) == (((1,),), ((1, 0),))


def test_a_print_without_a_value_is_mended(referee):
    assert referee.repair("theta*sqrt(1 - n)", "theta*sqrt(n - 1)").edits == ("1 - n should be n - 1",)


def test_a_slip_in_a_late_digit_is_mended(referee):
    found = referee.repair("theta + 0.5772156659", "theta + 0.5772156649")
    assert write(found.tree) == "theta + 0.5772156649"


def test_a_rough_target_with_a_gap_is_enough(referee):
    target = referee.doubles(LINEX) * (1 + 1e-5 * np.cos(np.arange(7)))
    target[2] = np.nan
    found = referee.repair(LINEX.replace("- 1 +", "+ 1 +"), LINEX, target=target, tolerance=2e-5 * np.abs(target))
    assert found.tree == parse(LINEX)


def test_nothing_is_returned_unconfirmed(referee):
    asked = []
    assert referee.repair("theta^2/n", "theta^2/r", confirm=asked.append) is None
    assert write(asked[0]) == "theta^2/r"
    assert len(set(asked)) == len(asked) <= 24


def test_a_right_print_needs_no_repair(referee):
    assert referee.repair(LINEX, LINEX) is None


@pytest.mark.parametrize(
    ("printed", "right"),
    [
        ("theta/n + exp(-a)*(1 - a/r)^(-r)*gamma(alpha + t)", "theta/n"),
        ("theta/n + (a - t)*exp(-a)*(1 - a/r)^(-r)", "theta/n"),
        ("theta/n", "alpha/r"),
    ],
)
def test_the_print_is_not_discarded(referee, printed, right):
    assert referee.repair(printed, right) is None


def test_a_name_for_the_answer_is_no_repair(referee):
    assert referee.repair("theta^2", LINEX, defined={"answer": referee.doubles(LINEX)}) is None


def test_opaque_calls_are_few_and_come_last(referee):
    assert referee.repair("sum(x^2)/n", "sum(x^2)/r")
    assert referee.opaque_calls == 1
    assert referee.repair("sum(x^2*t + a)/mean(log(y)*theta - n)", LINEX) is None
    assert referee.opaque_calls < 160


def test_only_well_formed_calls_are_asked_for(referee):
    def opaque(call):
        assert parse(write(call)) == call
        return referee.doubles("t")

    for printed in ("a + cdf(Exponential(mean=t), 1)*n", "quantile(Gamma(shape=n, scale=t*a), a)^2 - P(t < a)"):
        assert referee.repair(printed, LINEX, opaque=opaque) is None


def test_the_budget_ends_the_search(referee):
    assert referee.repair(LINEX.replace("a*lambda", "a*delta"), LINEX, budget=0) is None


def test_the_longest_print_takes_little_memory(referee):
    printed = " + ".join(f"a*(n - {k})/(r + t)" for k in range(880))
    tracemalloc.start()
    try:
        assert referee.repair(printed, LINEX, budget=20_000) is None
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def test_the_deepest_print_is_searched_or_declined(referee):
    assert referee.repair("(a + t*" * 99 + "n" + ")" * 99, LINEX) is None
    printed = "(a + t*" * 55 + "n" + ")" * 55
    assert referee.repair(printed + "/r", printed + "/n").edits == ("r should be n",)
