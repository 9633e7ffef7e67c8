"""Typed densities, whose gamma pivot is found by a change of variable, and maximum likelihood."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import derive
import numeric

AT = {"n": 6, "theta": 1.7, "c": 1.5, "b": 0.8}
X = np.array([0.2, 0.9, 0.35, 0.6, 0.75])
# The density, its ends, the shape of its pivot, and the pivot over theta.
DENSITIES = {
    "Lomax": ("theta/c*(1 + u/c)^(-theta - 1)", "0", "oo", 1, np.log1p(X / 1.5)),
    "Burr XII": ("theta*c*u^(c - 1)*(1 + u^c)^(-theta - 1)", "0", "oo", 1, np.log1p(X**1.5)),
    "Kumaraswamy": ("theta*c*u^(c - 1)*(1 - u^c)^(theta - 1)", "0", "1", 1, -np.log1p(-(X**1.5))),
    "Pareto": ("theta*(c/10)^theta/u^(theta + 1)", "c/10", "oo", 1, np.log(X / 0.15)),
    "power": ("theta*u^(theta - 1)/c^theta", "0", "c", 1, np.log(1.5 / X)),
    "inverse Rayleigh": ("2*theta/u^3*exp(-theta/u^2)", "0", "oo", 1, X**-2),
    "Gompertz": ("theta*exp(b*u - theta/b*(exp(b*u) - 1))", "0", "oo", 1, np.expm1(0.8 * X) / 0.8),
    "length-biased exponential": ("theta^2*u*exp(-theta*u)", "0", "oo", 2, X),
    "area-biased Rayleigh": ("2*theta^2*u^3*exp(-theta*u^2)", "0", "oo", 2, X**2),
    "weighted Lomax": ("theta^2*log(1 + u)*(1 + u)^(-theta - 1)", "0", "oo", 2, np.log1p(X)),
    "Nadarajah-Haghighi type": ("theta*c*(1 + u)^(c - 1)*exp(theta*(1 - (1 + u)^c))", "0", "oo", 1, (1 + X) ** 1.5 - 1),
    "Gumbel": ("theta*exp(-u - theta*exp(-u))", "-oo", "oo", 1, np.exp(-X)),
}


def density(pdf, low="0", high="oo"):
    return f"Density(pdf={pdf}, variable=u, low={low}, high={high})"


@pytest.mark.parametrize("name", DENSITIES)
def test_the_mle_and_its_risk(model, agrees, name):
    pdf, low, high, shape, pivot = DENSITIES[name]
    study, total = model(density(pdf, low, high)), 6 * shape
    found = numeric.estimate(study.formula("mle(theta)"), {"x": X}, {"c": 1.5, "b": 0.8})
    assert found.value == pytest.approx(shape / pivot.mean(), rel=1e-12)
    formula, expected = study.formula("mse(mle(theta), theta)"), 1.7**2 * (total + 2) / (total - 1) / (total - 2)
    assert formula.closed_form
    agrees(formula, AT, expected)
    simulated = numeric.simulate(study.formula("E(1/mle(theta))"), AT, reps=10_000, seed=1)
    assert abs(simulated.value - 1 / 1.7) < 5 * simulated.error


def test_a_truncated_law_is_not_taken_for_a_gamma(model, agrees):
    study = model(density("theta*exp(-theta*u)/(1 - exp(-theta*c))", "0", "c"))
    agrees(study.formula("var(U)"), AT, stats.truncexpon(1.7 * 1.5, scale=1 / 1.7).var() / 6)


def test_a_density_in_pieces(model, agrees):
    study = model(density("where(u < 1, u, 2 - u)", "0", "2"))
    agrees(study.formula("var(U)"), AT, stats.triang(0.5, scale=2).var() / 6)


def test_the_lindley_mle(model):
    formula = model(density("theta^2/(1 + theta)*(1 + u)*exp(-theta*u)")).formula("mle(theta)")
    m = X.mean()
    assert numeric.estimate(formula, {"x": X}).value == pytest.approx((1 - m + math.sqrt((m - 1) ** 2 + 8 * m)) / 2 / m)


@pytest.mark.parametrize(
    ("pdf", "high"), [("2*theta*exp(-theta*u)", "oo"), ("theta*exp(-theta*u)", "3"), ("1/(1 + u^4)", "oo"), ("1", "oo")]
)
def test_a_density_must_integrate_to_one(model, pdf, high):
    with pytest.raises(derive.InputError, match="integra"):
        numeric.evaluate(model(density(pdf, "0", high)).formula("E(U)"), AT)


def test_a_density_must_not_be_negative(model):
    with pytest.raises(derive.InputError, match="negative"):
        numeric.evaluate(model(density("4*u - 1", "0", "1")).formula("E(U)"), AT)


WEIBULL_SHAPE = optimize.brentq(lambda c: 1 / c + np.log(X).mean() - np.average(np.log(X), weights=X**c), 0.1, 20)


@pytest.mark.parametrize(
    ("law", "expression", "expected"),
    [
        ("Normal(mean=mu, sd=sigma)", "mle(sigma, mu)", X.std()),
        ("LogNormal(mu=mu, sigma=sigma)", "mle(mu, sigma)", np.log(X).mean()),
        ("Maxwell(scale=theta)", "mle(theta)", math.sqrt((X**2).mean() / 3)),
        ("Uniform(low=0, high=theta)", "mle(theta)", X.max()),
        ("Pareto(shape=c, scale=theta)", "mle(c, theta)", 1 / np.log(X / X.min()).mean()),
        ("InverseGaussian(mean=theta, shape=c)", "mle(c, theta)", 1 / (1 / X - 1 / X.mean()).mean()),
        ("Gamma(shape=c, scale=theta)", "mle(c, theta)", stats.gamma.fit(X, floc=0)[0]),
        ("Weibull(shape=c, scale=theta)", "mle(c, theta)", WEIBULL_SHAPE),
    ],
)
def test_maximum_likelihood(model, law, expression, expected):
    assert numeric.estimate(model(law).formula(expression), {"x": X}).value == pytest.approx(expected, rel=1e-9)


def test_a_density_without_keywords_is_told_so_and_not_that_its_variable_is_unknown(model):
    with pytest.raises(derive.InputError, match=r"keywords only: Density\(pdf, variable, low, high\)"):
        model("Density(2*u, u, 0, 1)")
