"""Narrow windows, kinks, jumps and two statistics, against SciPy with the breaks given by hand."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, stats

import derive
import numeric

N = 5
MEAN = stats.gamma(N, scale=1 / N)
AT = {"n": N, "theta": 1}


def mean_of(g, *breaks, pdf=MEAN.pdf):
    ends = [0, *sorted(breaks), math.inf]
    pieces = zip(ends, ends[1:], strict=False)
    return sum(integrate.quad(lambda u: g(u) * pdf(u), *piece, epsabs=0, epsrel=1e-13)[0] for piece in pieces)


@pytest.mark.parametrize("method", [None, "quadrature"])
@pytest.mark.parametrize(
    ("test", "lo", "hi"),
    [
        ("1.3 < U < 1.30001", 1.3, 1.30001),
        ("(U - 1.3)^2 < 1e-8", 1.2999, 1.3001),
        ("abs(log(U) - 2) < 1e-4", math.exp(1.9999), math.exp(2.0001)),
        ("40 < U < 41", 40, 41),
        ("1e-9 < U < 2e-9", 1e-9, 2e-9),
        ("U - log(U) < 1.000001", *(float(-mp.lambertw(-mp.exp(-1.000001), j).real) for j in (0, -1))),
    ],
)
def test_a_narrow_or_distant_window_is_not_missed(exponential, method, test, lo, hi):
    expected = integrate.quad(MEAN.pdf, lo, hi, epsabs=0)[0]
    result = numeric.evaluate(exponential.formula(f"P({test})"), AT, method=method)
    assert result.value == pytest.approx(expected, rel=1e-8, abs=0)
    assert abs(result.value - expected) <= result.error + 1e-10 * expected


def test_a_narrow_smooth_spike(exponential, agrees):
    expected = mean_of(lambda u: math.exp(-1e6 * (u - 1.7) ** 2), 1.69, 1.7, 1.71)
    agrees(exponential.formula("E(exp(-1000000*(U - 1.7)^2))"), AT, expected, slack=1e-11)


def test_a_p_value_as_the_weight(exponential, agrees):
    def loss(u):
        w = 2 * min(MEAN.cdf(u / 1.4), MEAN.sf(u / 1.4))
        return (w * 1.4 + (1 - w) * u - 1) ** 2

    below = "cdf(ChiSquared(df=2*n), 2*n*U/theta0)"
    formula = exponential.formula(f"mse(U + 2*min({below}, 1 - {below})*(theta0 - U), theta)")
    agrees(formula, AT | {"theta0": 1.4}, mean_of(loss, 1.4 * MEAN.median()))


def test_thompsons_estimator_under_absolute_loss(exponential, agrees):
    def error(u):
        return 0.4 + (u - 1.4) ** 3 / ((u - 1.4) ** 2 + u * u / N)

    formula = exponential.formula("risk(theta0 + (U - theta0)^3/((U - theta0)^2 + U^2/n), theta, absolute)")
    expected = mean_of(lambda u: abs(error(u)), optimize.brentq(error, 0.1, 1.4, xtol=1e-15))
    agrees(formula, AT | {"theta0": 1.4}, expected)


def test_a_rounded_estimator_has_many_jumps(exponential, agrees):
    j = np.arange(400)
    expected = np.sum((j / 4 - 1) ** 2 * (MEAN.sf(j / 4) - MEAN.sf((j + 1) / 4)))
    agrees(exponential.formula("mse(floor(4*U)/4, theta)"), AT, expected)


def test_a_pretest_with_an_estimated_variance(model, agrees):
    n, mu, c = 6, 0.5, 2.0

    def given(m):
        kept = stats.chi2.cdf((n - 1) * n * m * m / c**2, n - 1)
        return (kept * (m - mu) ** 2 + (1 - kept) * mu**2) * stats.norm.pdf(m, mu, n**-0.5)

    expected = sum(integrate.quad(given, *ends, epsabs=0, epsrel=1e-13)[0] for ends in ((-9, 0), (0, 9)))
    formula = model("Normal(mean=mu, sd=1)").formula("mse(where(abs(U) < c*sqrt(sample_var(x)/n), 0, U), mu)")
    agrees(formula, {"n": n, "mu": mu, "c": c}, expected)


def test_the_mean_and_the_mean_square_of_two_rayleigh_values(model, agrees):
    """In polar coordinates the radius is chi with 4 degrees of freedom, and the angle has the density sin 2w."""

    def loss(radius, w):
        first, second = radius * (math.cos(w) + math.sin(w)) / 2, radius**2 / 2
        estimate = (math.exp(-math.pi / (4 * first**2)) + math.exp(-1 / second)) / 2
        return (estimate - math.exp(-0.5)) ** 2 * math.sin(2 * w) * radius**3 * math.exp(-(radius**2) / 2) / 2

    expected = integrate.dblquad(loss, 0, math.pi / 2, 0, 12, epsabs=0, epsrel=1e-12)[0]
    formula = model("Rayleigh(scale=theta)").formula("mse((exp(-pi/(4*U^2)) + exp(-1/mean(x^2)))/2, exp(-1/2))")
    agrees(formula, {"n": 2, "theta": 1}, expected)


@pytest.mark.parametrize("n", [1, 3, 40, 1000])
def test_two_statistics_of_one_sample_by_basus_theorem(model, agrees, n):
    """sum(x)^2 / sum(x^2) is independent of sum(x^2), so its mean is the ratio of the means."""
    formula = model("Rayleigh(scale=theta)").formula("E(U^2/mean(x^2))")
    agrees(formula, {"n": n, "theta": 3}, (1 + (n - 1) * math.pi / 4) / n)


def test_a_jump_in_the_ratio_of_two_statistics_is_exact_or_owned_up_to(model):
    expected = math.sqrt(1 - 0.8**2)  # With n = 2 the ratio is (1 + sin 2w)/2.
    formula = model("Rayleigh(scale=theta)").formula("P(U^2/mean(x^2) > 0.9)")
    try:
        result = numeric.evaluate(formula, {"n": 2, "theta": 1})
    except derive.NoExactRoute as refusal:
        assert "simulation" in str(refusal)
    else:
        assert abs(result.value - expected) <= result.error or (np.isnan(result.value) and result.note)


def test_a_simulation_is_never_passed_off_as_exact(model):
    formula = model("Weibull(shape=c, scale=theta)").formula("E(max(x)/sample_var(x)*sum(log(x)))")
    with pytest.raises(derive.NoExactRoute, match="simulation"):
        numeric.evaluate(formula, {"n": 5, "c": 2, "theta": 1})
