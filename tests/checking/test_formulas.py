"""Verdicts on printed formulas."""

import pytest

MSE = "mse(shrunk, theta)"
LINEX = "risk(U, theta, relative_linex(a))"
NORMAL = {"law": "Normal(mean=mu, sd=sigma)"}


@pytest.mark.parametrize(
    ("study", "of", "printed"),
    [
        ({}, MSE, "k^2*theta^2*(n + 1)/n + 2*k*theta*((1 - k)*theta0 - theta) + ((1 - k)*theta0 - theta)^2"),
        ({}, "E(1/U^2)", "n^2*factorial(n - 3)/(factorial(n - 1)*theta^2)"),
        ({}, "P(U > t)", "summation(exp(-n*t/theta)*(n*t/theta)^j/factorial(j), j, 0, n - 1)"),
        ({}, "E(exp(-t/U))", "integral(exp(-n*t/(theta*y) - y)*y^(n - 1), y, 0, oo)/gamma(n)"),
        ({}, "E(exp(-t/U))", "2*(n*t/theta)^(n/2)*besselk(-n, 2*sqrt(n*t/theta))/gamma(n)"),
        ({}, "risk(U, theta, entropy(1))", "log(n) + 0.5772156649 - summation(1/j, j, 1, n - 1)"),
        ({}, "bias(U, theta)", "0"),
        ({}, "E(exp(1/U))", "oo"),
        ({}, "mle(theta)", "sum(x)/n"),
        ({}, "argmin(mse(shrunk, theta), k)", "(theta0/theta - 1)^2/((theta0/theta - 1)^2 + 1/n)"),
        ({"failures": "r"}, "E(max(x))", "theta*summation(1/(n - j + 1), j, 1, r)"),
        (
            {"prior": {"theta": "InverseGamma(shape=alpha, scale=beta)"}},
            "bayes(theta, squared)",
            "(n*U + beta)/(n + alpha - 1)",
        ),
        (NORMAL, "P(abs(U - mu) < c)", "2*cdf(Normal(mean=0, sd=1), c*sqrt(n)/sigma) - 1"),
        (NORMAL, "mse(sample_var(x), sigma^2)", "2*sigma^4/(n - 1)"),
        ({"law": "Uniform(low=0, high=theta)"}, "P(max(x) < t)", "min(1, t/theta)^n"),
    ],
)
def test_a_right_formula_is_confirmed(judge, study, of, printed):
    found = judge(study, of=of, printed=printed)
    assert (found["verdict"], found["repair"]) == ("confirmed", None), found["evidence"]


@pytest.mark.parametrize(
    ("study", "of", "printed"),
    [
        ({}, MSE, "k*theta^2/n + (1 - k)^2*(theta0 - theta)^2"),
        ({}, LINEX, "exp(a)*(1 - a/n)^(-n) - 1"),
        ({}, "mse(U, theta)", "theta^2/n*(1 + 1/10^12)"),
        ({}, "bias(1/U, 1/theta)", "0"),
        ({}, "E(exp(1/U))", "exp(1/theta)"),
        ({}, "mle(theta)", "sum(x)/(n + 1)"),
        ({}, "E(U^a)", "theta^abs(a)*gamma(n + a)/(gamma(n)*n^a)"),
        (NORMAL, "E(abs(U - mu))*mu", "sigma*sqrt(2/(pi*n))*abs(mu)"),
    ],
)
def test_a_wrong_formula_is_refuted(judge, study, of, printed):
    found = judge(study, of=of, printed=printed)
    assert found["verdict"] == "refuted", found["evidence"]


def test_a_refutation_gives_a_point_a_simulation_and_a_repair(judge):
    found = judge(of="mse(U, theta)", printed="theta^3/n")
    example, simulation = found["counterexample"], found["simulation"]
    n, theta = example["at"]["n"], example["at"]["theta"]
    assert (example["printed"], example["exact"]) == pytest.approx((theta**3 / n, theta**2 / n))
    assert abs(simulation["value"] - theta**2 / n) < 5 * simulation["error"]
    assert found["repair"]["formula"] == "theta^2/n"


def test_a_condition_left_out_is_reported_and_does_not_refute(judge):
    found = judge(of=LINEX, printed="exp(-a)*(1 - a/n)^(-n) - 1")
    assert found["verdict"] == "confirmed"
    assert found["conditions"] in (["a < n"], ["n > a"])


def test_a_formula_for_a_special_case(judge):
    claim = {"study": {"law": "Gamma(shape=c, scale=theta)"}, "of": "var(U)", "printed": "theta^2/n"}
    found = judge(**claim)
    assert (found["verdict"], found["special_cases"]) == ("refuted", ["c = 1"])
    assert judge(**claim, at={"c": 1})["verdict"] == "confirmed"


def test_a_claim_is_judged_inside_its_own_assumptions(judge):
    claim = {"study": {"law": "Uniform(low=0, high=theta)"}, "of": "P(max(x) < t)", "printed": "(t/theta)^n"}
    assert judge(**claim)["verdict"] == "refuted"
    assert judge(**claim, assume=["t < theta"])["verdict"] == "confirmed"


@pytest.mark.parametrize(
    ("constant", "verdict"), [("0.7979", "confirmed"), ("0.7978", "confirmed"), ("0.7989", "refuted")]
)
def test_a_rounded_constant(judge, constant, verdict):
    assert judge(NORMAL, of="risk(U, mu, absolute)", printed=f"{constant}*sigma/sqrt(n)")["verdict"] == verdict


@pytest.mark.parametrize(
    ("of", "verdict"), [("var(U)/2", "confirmed"), ("n*theta^2/2", "confirmed"), ("var(U)", "refuted")]
)
def test_ambiguous_latex_is_refuted_only_if_no_reading_is_right(judge, of, verdict):
    assert judge(of=of, latex=r"\theta^2/2n")["verdict"] == verdict


@pytest.mark.parametrize("print_", [{"printed": "theta^2/(n"}, {"printed": "zeta^2/n"}, {"latex": r"\frac{\theta^2}"}])
def test_what_cannot_be_read_is_unreadable_with_its_place(judge, print_):
    found = judge(of="var(U)", **print_)
    assert found["verdict"] == "unreadable"
    assert "character" in found["evidence"]


def test_a_worked_example_on_observed_data(judge):
    claim = {"of": "mle(theta)", "observed": {"x": [1, 2, 4]}}
    assert [judge(**claim, printed=v)["verdict"] for v in ("2.333", "2.343")] == ["confirmed", "refuted"]


def test_probes_that_share_observed_data_keep_their_own_number_on_test(judge):
    """The print cancels in doubles, so every probe takes the full route. The survivors add 4 (n - 3)."""
    claim = {"study": {"failures": "r"}, "of": "total_time(x)", "observed": {"x": [1, 2, 4]}}
    prints = ("sum(x) + 4*(n - 3) + 10^15*((t + 1)^2 - t^2 - 2*t - 1)", "sum(x) + 4*(n - 2)")
    assert [judge(**claim, printed=text)["verdict"] for text in prints] == ["confirmed", "refuted"]


def test_simulation_is_said_not_to_judge_an_infinite_variance(judge):
    found = judge(of="mse(1/U, 1/theta)", printed="5/(2*theta^2)", at={"n": 3})
    assert found["verdict"] == "confirmed"
    assert "no finite variance" in found["evidence"]


def test_an_e_bayes_estimator(judge):
    study = {"law": "Exponential(rate=theta)", "prior": {"theta": "Gamma(shape=alpha, rate=beta)"}}
    of = "integral(integral(bayes(theta, squared), beta, 0, c), alpha, 0, 1)/c"
    assert judge(study, of=of, printed="(2*n + 1)/(2*c)*log(1 + c/sum(x))")["verdict"] == "confirmed"
