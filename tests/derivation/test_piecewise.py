"""Estimators in pieces have closed forms, which SciPy's quadrature confirms."""

import math

import pytest
from scipy import integrate, stats

import numeric

AT = {"n": 5, "theta": 1.3, "t": 0.7}
MEAN = stats.gamma(5, scale=1.3 / 5)
# Every jump and kink is at 1/2, 1 or 2.
ESTIMATORS = {
    "where(U < 1, 1, U)": lambda u: max(u, 1),
    "where(U >= 2, U/2, U)": lambda u: u / 2 if u >= 2 else u,
    "clip(U, 1/2, 2)": lambda u: min(max(u, 0.5), 2),
    "where(U < 2, where(U > 1/2, 1, 2*U), where(U < 1, 99, U))": lambda u: u if u > 2 else 1 if u > 0.5 else 2 * u,
    "where(U < 1/2 or not U < 2, U, 1)": lambda u: 1 if 0.5 < u < 2 else u,
    "where(1/2 < 1/U < 2, 1, U)": lambda u: 1 if 0.5 < u < 2 else u,
    "where(exp(-t/U) > exp(-t), U, 1/2)": lambda u: u if u > 1 else 0.5,
    "where(abs(log(U)) < log(2), 1, U)": lambda u: 1 if 0.5 < u < 2 else u,
    "where(-U^3 > -8, 1, U)": lambda u: 1 if u < 2 else u,
    "where(2 < U < 1, 99, U)": lambda u: u,
    "where(U > -1, U, 99)": lambda u: u,
    "where(U == 1, 99, U)": lambda u: u,
    "1 + max(U - 2, 0) + min(U - 1/2, 0)": lambda u: 1 + max(u - 2, 0) + min(u - 0.5, 0),
}


def mean_of(g):
    return integrate.quad(lambda u: g(u) * MEAN.pdf(u), 0, 40, points=[0.5, 1, 2, 6], epsabs=0, epsrel=1e-13)[0]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_linex_risk(exponential, agrees, estimator):
    formula, d = exponential.formula(f"risk({estimator}, theta, relative_linex(-1))"), ESTIMATORS[estimator]
    assert formula.closed_form
    agrees(formula, AT, mean_of(lambda u: math.exp(1 - d(u) / 1.3) + d(u) / 1.3 - 2))


@pytest.mark.parametrize("estimator", list(ESTIMATORS)[:4])
def test_the_mse_of_the_reliability(exponential, agrees, estimator):
    formula, d = exponential.formula(f"mse(exp(-t/{estimator}), R)"), ESTIMATORS[estimator]
    assert formula.closed_form
    agrees(formula, AT, mean_of(lambda u: (math.exp(-0.7 / d(u)) - math.exp(-0.7 / 1.3)) ** 2))


def test_a_window_whose_ends_may_cross(exponential):
    result = numeric.evaluate(exponential.formula("P(b < U < c)"), AT | {"b": [0.5, 1, 2], "c": 1})
    assert result.value == pytest.approx([MEAN.cdf(1) - MEAN.cdf(0.5), 0, 0], abs=1e-14)


def test_a_test_whose_direction_depends_on_a_sign(exponential):
    result = numeric.evaluate(exponential.formula("P(a*U < mu)"), AT | {"a": [2, -2, 2, -2], "mu": [2, -2, -2, 2]})
    assert result.value == pytest.approx([MEAN.cdf(1), MEAN.sf(1), 0, 1], abs=1e-14)


def test_the_unbiased_reliability_estimator(exponential, agrees):
    agrees(exponential.formula("E(where(sum(x) > t, (1 - t/sum(x))^(n - 1), 0))"), AT, math.exp(-0.7 / 1.3))


@pytest.mark.parametrize("mu", [0, 1.5, -40])
def test_soft_thresholding(model, agrees, mu):
    """Donoho and Johnstone's formula, at the threshold 2."""
    z = stats.norm
    inside = z.cdf(2 - mu) - z.cdf(-2 - mu)
    expected = 5 + (mu**2 - 5) * inside - (2 - mu) * z.pdf(2 + mu) - (2 + mu) * z.pdf(2 - mu)
    formula = model("Normal(mean=mu, sd=1)").formula("mse(sign(U)*max(abs(U) - c, 0), mu)")
    assert formula.closed_form
    agrees(formula, {"n": 1, "c": 2, "mu": mu}, expected)


@pytest.mark.parametrize(
    ("test", "counts"),
    [("U <= 0.3", range(4)), ("U < 0.3", range(3)), ("U == 0.7", [7]), ("abs(U - 0.5) <= 0.2", range(3, 8))],
)
def test_a_count_on_the_edge_of_a_test(model, agrees, test, counts):
    formula, expected = model("Bernoulli(p=p)").formula(f"P({test})"), stats.binom.pmf(counts, 10, 0.4).sum()
    agrees(formula, {"n": 10, "p": 0.4}, expected)
    simulated = numeric.simulate(formula, {"n": 10, "p": 0.4}, reps=20_000, seed=1)
    assert abs(simulated.value - expected) < 5 * simulated.error


@pytest.mark.parametrize("a", [0.1, -0.5])
def test_a_linex_risk_over_an_unbounded_piece(exponential, agrees, a):
    formula = exponential.formula("risk(where(U > c, k*U, c), theta, linex(a))")
    expected = mean_of(lambda u: math.expm1(error := a * ((0.3 * u if u > 1 else 1) - 1.3)) - error)
    agrees(formula, AT | {"c": 1, "k": 0.3, "a": a}, expected)
