"""A mean that diverges is inf, one that diverges both ways has no value, and one that barely converges is a number."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

import numeric

ROUTES = pytest.mark.parametrize("method", [None, "quadrature"])
UNIT = {"theta": 1, "alpha": 3, "beta": 2}


@ROUTES
@pytest.mark.parametrize(
    ("quantity", "values", "sign"),
    [
        ("E(1/U)", {"n": 1}, 1),
        ("E(-1/U)", {"n": 1}, -1),
        ("mse(1/U, 1/theta)", {"n": 2}, 1),
        ("var(1/U)", {"n": 2}, 1),
        ("risk(U, theta, precautionary)", {"n": 1}, 1),
        ("risk(U, theta, relative_linex(a))", {"n": 3, "a": 3}, 1),
        ("risk(U, theta, relative_linex(a))", {"n": 3, "a": 3.000001}, 1),
        ("risk(U, theta, entropy(q))", {"n": 2, "q": -2}, 1),
        ("risk(1/U, 1/theta, linex(a))", {"n": 50, "a": 1e-6}, 1),
        ("risk(U^2, theta^2, linex(a))", {"n": 50, "a": 1e-6}, 1),
        ("E(exp(U^1.01))", {"n": 20}, 1),
        ("E(1/(U - 1)^2)", {"n": 4}, 1),
        ("E(1/abs(U - 30))", {"n": 4}, 1),
        ("E(1/log(U)^2)", {"n": 4}, 1),
        ("E(1/(1 - exp(-U)))", {"n": 1}, 1),
        ("E(exp(U)/(1 + U))", {"n": 1}, 1),
        ("E(where(U > 100, exp(2*U), 0))", {"n": 1}, 1),
        ("bayes_risk(U, theta, squared)", {"n": 4, "alpha": 2}, 1),
        ("bayes_risk(U, theta, linex(a))", {"n": 4, "a": 0.01}, 1),
        ("bayes_risk(U, theta, linex(a))", {"n": 4, "a": -0.01}, 1),
    ],
)
def test_a_divergent_mean_is_infinite(exponential, method, quantity, values, sign):
    assert numeric.evaluate(exponential.formula(quantity), UNIT | values, method=method).value == sign * math.inf


@ROUTES
@pytest.mark.parametrize(
    ("law", "quantity"),
    [
        ("Normal(mean=theta, sd=1)", "E(1/U)"),
        ("Exponential(mean=theta)", "E(1/(U - 2))"),
        ("Exponential(mean=theta)", "E(exp(5*U) - 1/U^5)"),
        ("Exponential(mean=theta)", "E(log(U - 1))"),
        ("Exponential(mean=theta)", "efficiency(1/U^2, 2/U^2, 1)"),
        ("Density(pdf=1/(pi*(1 + (u - theta)^2)), variable=u, low=-oo, high=oo)", "E(x)"),
    ],
)
def test_a_mean_that_does_not_exist_has_no_value_and_says_so(model, method, law, quantity):
    result = numeric.evaluate(model(law).formula(quantity), {"n": 3, "theta": 1}, method=method)
    assert np.isnan(result.value)
    assert result.note


@ROUTES
@pytest.mark.parametrize(
    ("quantity", "values", "expected"),
    [
        ("E(U^-0.999)", {"n": 1}, math.gamma(0.001)),
        ("E(exp(U)/(1 + U)^2)", {"n": 1}, 1),
        ("E(where(U > 1, exp(U)/U^3, 0))", {"n": 1}, 0.5),
        ("E(where(U > 1, 1/U, 0))", {"n": 1}, special.exp1(1)),
        ("E(where(U < 1, exp(2*U), 0))", {"n": 1}, math.e - 1),
        ("E(exp(-1/U)/U^3)", {"n": 1}, 2 * special.kv(2, 2)),
        ("E(log(abs(U - 1)))", {"n": 1}, -special.expi(1) / math.e),
        ("E((1 - exp(-U))/U)", {"n": 1}, math.log(2)),
        ("bayes_risk(U, theta, squared)", {"n": 4, "alpha": 2.01}, 1 / 1.01 / 0.01),
        ("bayes_risk(U, theta, relative_squared)", {"n": 4, "alpha": 0.01}, 0.25),
        ("bayes_risk(U, theta, squared)", {"n": 100_000, "alpha": 10_000}, 4e-5 / 9999 / 9998),
    ],
)
def test_a_mean_near_divergence_is_finite(exponential, agrees, method, quantity, values, expected):
    agrees(exponential.formula(quantity), UNIT | values, expected, method=method)


def test_an_integrable_pole_is_within_its_error(exponential):
    expected = (mp.sqrt(mp.pi) * (1 + mp.erfi(1))) / mp.e
    result = numeric.evaluate(exponential.formula("E(abs(U - 1)^-0.5)"), {"n": 1, "theta": 1})
    assert abs(result.value - expected) <= result.error < 1e-6


def test_each_point_of_a_grid_diverges_on_its_own(exponential):
    result = numeric.evaluate(exponential.formula("mse(1/U, 1/theta)"), {"n": np.arange(1, 5), "theta": 1})
    assert result.value == pytest.approx([math.inf, math.inf, 5 / 2, 1])


def test_efficiency_against_an_infinite_risk(exponential):
    values = {"n": 2, "theta": 1}
    assert numeric.evaluate(exponential.formula("efficiency(1/U, U, theta)"), values).value == 0
    assert numeric.evaluate(exponential.formula("efficiency(U, 1/U, theta)"), values).value == math.inf


def test_an_atom_at_a_pole(model):
    formula = model("Poisson(mean=theta)").formula("E(1/U)")
    assert numeric.evaluate(formula, {"n": 50, "theta": 30}).value == math.inf


def test_a_bayes_risk_whose_inner_mean_is_tiny_over_most_of_the_prior(exponential, agrees):
    def given(theta):
        first, second = (2 * (3 * j / theta) ** 1.5 * special.kv(3, 2 * math.sqrt(3 * j / theta)) / 2 for j in (1, 2))
        truth = math.exp(-1 / theta)
        return (second - 2 * truth * first + truth**2) * stats.invgamma.pdf(theta, 3, scale=0.01)

    expected = integrate.quad(lambda s: given(math.exp(s)) * math.exp(s), -12, 12, epsabs=0, epsrel=1e-12)[0]
    values = {"n": 3, "t": 1, "alpha": 3, "beta": 0.01}
    agrees(exponential.formula("bayes_risk(exp(-t/U), R, squared)"), values, expected, slack=1e-11)


@ROUTES
def test_a_square_in_a_normal_exponent(model, agrees, method):
    formula, room = model("Normal(mean=mu, sd=sigma)").formula("E(exp(a*U^2))"), 1 - 2 * 0.4 * 1.4**2 / 8
    values = {"n": 8, "mu": 0.6, "sigma": 1.4}
    agrees(formula, values | {"a": 0.4}, math.exp(0.4 * 0.36 / room) / math.sqrt(room), method=method)
    agrees(formula, values | {"a": 2.1}, math.inf, method=method)
