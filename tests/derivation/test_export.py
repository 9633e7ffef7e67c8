"""A derived formula keeps its value as text, as LaTeX and as plain SymPy."""

import math
import pickle

import pytest
import sympy as sp
from scipy import integrate, special, stats

import reports

AT = {"n": 5, "m": 3, "theta": 1.3, "theta0": 1.1, "t": 0.7, "a": -0.6, "k": 0.25, "level": 0.1, "b": 2}
MEAN = stats.gamma(5, scale=1.3 / 5)
LO, HI = stats.gamma.ppf([0.05, 0.95], 5, scale=1.1 / 5)


def mean_of(g):
    return integrate.quad(lambda u: g(u) * MEAN.pdf(u), 0, 40, points=[LO, HI, 1.3], epsabs=0, epsrel=1e-13)[0]


VALUES = {
    "mse(shrunk, theta)": 1.3**2 / 80 + 0.15**2,
    "risk(U, theta, relative_linex(a))": math.exp(0.6) * 1.12**-5 - 1,
    "risk(U, theta, entropy(1))": math.log(5) - special.digamma(5),
    "risk(U, theta, absolute)": mean_of(lambda u: abs(u - 1.3)),
    "bias(exp(-t/U), R)": mean_of(lambda u: math.exp(-0.7 / u)) - math.exp(-0.7 / 1.3),
    "mse(pretest, theta)": mean_of(lambda u: ((1.1 if LO < u < HI else u) - 1.3) ** 2),
    "E(where(lo < U < hi, exp(-t/U), 0))": mean_of(lambda u: math.exp(-0.7 / u) * (LO < u < HI)),
    "E(U/(U + mean(y)))": stats.f(6, 10).expect(lambda f: 1 / (1 + f * 2 / 1.3), epsabs=1e-13, epsrel=1e-13),
    "P(U < mean(y))": stats.f.cdf(2 / 1.3, 10, 6),
    "E(log(1 + U^2))": mean_of(lambda u: math.log1p(u * u)),
}
every_quantity = pytest.mark.parametrize("quantity", VALUES)


@pytest.fixture(scope="module")
def study(model):
    return model(y="Exponential(mean=b)")


@every_quantity
def test_the_text_reads_back(study, agrees, quantity):
    agrees(study.formula(str(study.formula(quantity))), AT, VALUES[quantity])


@every_quantity
def test_the_latex_reads_back(model, study, agrees, quantity):
    claim = {"id": "c", "of": f"{VALUES[quantity]:.12f}", "latex": study.formula(quantity).latex(), "at": AT}
    read = reports.check(model(claim=[claim])).as_dict()["claims"][0]["read"]
    agrees(study.formula(read), AT, VALUES[quantity])


@every_quantity
def test_the_expression_is_plain_sympy(study, quantity):
    expr = pickle.loads(pickle.dumps(study.formula(quantity).expr))
    value = expr.subs({study.symbols[name]: sp.Rational(str(v)) for name, v in AT.items()}).evalf(15)
    assert float(value) == pytest.approx(VALUES[quantity], rel=1e-10)


def test_sympy_can_differentiate_and_solve(study):
    k, n, theta, theta0 = (study.symbols[name] for name in ("k", "n", "theta", "theta0"))
    (best,) = sp.solve(study.formula("mse(shrunk, theta)").expr.diff(k), k)
    assert best.subs({n: 4, theta: 2, theta0: 5}) == sp.Rational(9, 10)


def test_the_steps_name_the_sampling_law_and_end_in_the_formula(model):
    formula = model().formula("risk(U, theta, relative_linex(a))")
    assert any("Gamma" in str(step) for step in formula.steps)
    assert str(formula.steps[-1]).endswith(str(formula))
    assert formula.latex() in formula._repr_latex_()
