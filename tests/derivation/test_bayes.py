"""Posteriors and Bayes estimators, against SciPy's posterior laws."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import derive
import numeric
from derive.losses import LOSSES

X = [0.4, 2.1, 1.3, 0.7, 3.2]
AT = {"alpha": 2.5, "beta": 1.5, "t": 0.9}
GAMMA = {"theta": "Gamma(shape=alpha, rate=beta)"}
POSTERIOR = stats.gamma(2.5 + 5, scale=1 / (1.5 + sum(X)))
SLOPES = {
    "squared": lambda d, t: d - t,
    "relative_squared": lambda d, t: (d - t) / t**2,
    "absolute": None,
    "linex(0.7)": lambda d, t: math.expm1(0.7 * (d - t)),
    "linex(-2)": lambda d, t: -math.expm1(-2 * (d - t)),
    "relative_linex(-0.7)": lambda d, t: -math.expm1(-0.7 * (d / t - 1)) / t,
    "entropy(1.5)": lambda d, t: (d / t) ** 1.5 - 1,
    "entropy(-2)": lambda d, t: 1 - (t / d) ** 2,
    "precautionary": lambda d, t: 1 - (t / d) ** 2,
}
"""The derivative of each loss in the estimate, up to a positive factor that is free of the parameter."""


def estimate(study, expression, data=X, **values):
    return numeric.estimate(study.formula(expression), {"x": data}, AT | values).value


def test_no_loss_is_left_out():
    assert {loss.partition("(")[0] for loss in SLOPES} == set(LOSSES)


@pytest.mark.parametrize("loss", SLOPES)
@pytest.mark.parametrize(("target", "g"), [("theta", lambda v: v), ("exp(-t*theta)", lambda v: math.exp(-0.9 * v))])
def test_the_bayes_estimator_minimises_the_posterior_loss(model, loss, target, g):
    def slope(d):
        def weighted(v):
            return SLOPES[loss](d, g(v)) * v**6.5 * math.exp(-9.2 * v)

        return integrate.quad(weighted, 0, 25, points=[1, 3], epsabs=1e-16)[0]

    expected = g(POSTERIOR.median()) if loss == "absolute" else optimize.brentq(slope, 0.05, 3, xtol=1e-14)
    study = model("Exponential(rate=theta)", prior=GAMMA)
    assert estimate(study, f"bayes({target}, {loss})") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("law", "prior", "data", "posterior"),
    [
        ("Exponential(mean=theta)", "InverseGamma(shape=alpha, scale=beta)", X, stats.invgamma(7.5, scale=9.2)),
        ("Exponential(mean=theta)", "Density(pdf=1/u, variable=u, low=0, high=oo)", X, stats.invgamma(5, scale=7.7)),
        ("Exponential(rate=theta)", "Density(pdf=1, variable=u, low=0, high=oo)", X, stats.gamma(6, scale=1 / 7.7)),
        ("Poisson(mean=theta)", "Gamma(shape=alpha, rate=beta)", [0, 3, 1], stats.gamma(6.5, scale=1 / 4.5)),
        ("Bernoulli(p=theta)", "Beta(a=alpha, b=beta)", [0, 0, 0], stats.beta(2.5, 4.5)),
        ("Uniform(low=0, high=theta)", "Pareto(shape=alpha, scale=beta)", X, stats.pareto(7.5, scale=3.2)),
        ("Uniform(low=0, high=theta)", "Pareto(shape=alpha, scale=beta)", [0.5], stats.pareto(3.5, scale=1.5)),
        ("Normal(mean=0, sd=sqrt(theta))", "InverseGamma(shape=alpha, scale=beta)", [-1, 2], stats.invgamma(3.5, 0, 4)),
        ("Normal(mean=theta, sd=1)", "Uniform(low=1, high=2)", [0.5], stats.truncnorm(0.5, 1.5, 0.5)),
    ],
)
def test_a_posterior(model, law, prior, data, posterior):
    study, middle = model(law, prior={"theta": prior}), posterior.median()
    assert estimate(study, "bayes(theta, squared)", data) == pytest.approx(posterior.mean(), rel=1e-10)
    assert estimate(study, "bayes(theta, absolute)", data) == pytest.approx(middle, rel=1e-9)
    assert estimate(study, "posterior(theta)", data, theta=middle) == pytest.approx(posterior.pdf(middle), rel=1e-10)


def test_a_prior_that_is_not_conjugate_with_much_data(model):
    data = np.round(np.random.default_rng(1).exponential(0.5, 3000), 3) + 0.001
    likelihood, prior = stats.gamma(3001, scale=1 / data.sum()), stats.lognorm(1)
    grid = np.linspace(1.5, 2.6, 2001)
    expected = np.average(grid, weights=likelihood.pdf(grid) * prior.pdf(grid))
    study = model("Exponential(rate=theta)", prior={"theta": "LogNormal(mu=0, sigma=1)"})
    assert estimate(study, "bayes(theta, squared)", data) == pytest.approx(expected, rel=1e-10)


def test_bayes_risks(model, exponential, agrees):
    at = {"n": 5, "alpha": 3.5, "beta": 1.5, "a": 0.7, "tau": 2, "mu0": 1}
    agrees(exponential.formula("bayes_risk(bayes(theta, squared), theta, squared)"), at, 1.5**2 / (2.5 * 1.5 * 7.5))
    poisson = model("Poisson(mean=theta)", prior=GAMMA)
    agrees(poisson.formula("bayes_risk(bayes(theta, squared), theta, squared)"), at, 3.5 / (1.5 * 6.5))
    normal = model("Normal(mean=mu, sd=1)", prior={"mu": "Normal(mean=mu0, sd=tau)"})
    agrees(normal.formula("bayes_risk(bayes(mu, linex(a)), mu, linex(a))"), at, 0.7**2 / 2 / 5.25)


@pytest.mark.parametrize(
    ("prior", "expression", "data"),
    [
        ("InverseGamma(shape=alpha, scale=beta)", "bayes(theta, linex(-1))", X),
        ("InverseGamma(shape=alpha, scale=beta)", "bayes(exp(theta), squared)", X),
        ("InverseGamma(shape=alpha, scale=beta)", "bayes(R, relative_linex(1))", X),
        ("Density(pdf=1/u, variable=u, low=0, high=oo)", "bayes(theta, squared)", [1.5]),
        ("Density(pdf=1, variable=u, low=0, high=oo)", "bayes(1/theta, squared)", [1.5]),
    ],
)
def test_an_estimator_that_does_not_exist_is_said_not_to(model, prior, expression, data):
    try:
        result = numeric.estimate(model(prior={"theta": prior}).formula(expression), {"x": data}, AT)
    except derive.InputError as refusal:
        reason = str(refusal)
    else:
        assert np.isnan(result.value)
        reason = result.note
    assert "exist" in reason or "improper" in reason


def test_an_improper_prior_gives_no_finite_bayes_risk(model):
    study = model(prior={"theta": "Density(pdf=1/u, variable=u, low=0, high=oo)"})
    try:
        assert numeric.evaluate(study.formula("bayes_risk(U, theta, relative_squared)"), {"n": 3}).value == math.inf
    except derive.InputError as refusal:
        assert "proper" in str(refusal)
