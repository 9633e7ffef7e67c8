"""Values at which doubles cancel, overflow or underflow, against formulas worked by hand and taken in mpmath."""

import mpmath as mp
import pytest
from scipy import stats

import derive
import numeric

pytestmark = pytest.mark.usefixtures("precision")
ROUTES = pytest.mark.parametrize("method", ["closed-form", "quadrature"])


def exact(*values):
    return [mp.mpf(str(value)) for value in values]


@ROUTES
@pytest.mark.parametrize(("n", "a"), [(1, 1e-6), (100_000, 1e-6), (100_000, -3), (2, 1.999999), (5, -400), (172, 1)])
def test_the_relative_linex_risk(exponential, agrees, method, n, a):
    formula = exponential.formula("risk(U, theta, relative_linex(a))")
    (b,) = exact(a)
    expected = mp.exp(-b) * (1 - b / n) ** -n - 1
    if method == "quadrature" and a == 1.999999:
        result = numeric.evaluate(formula, {"n": n, "a": a, "theta": 1}, method=method)
        assert abs(result.value - expected) <= result.error <= 1e-7 * expected
    else:
        agrees(formula, {"n": n, "a": a, "theta": 1}, expected, slack=2e-16, method=method)


@ROUTES
@pytest.mark.parametrize("n", [1, 172, 100_000])
@pytest.mark.parametrize("theta", [1e-8, 1e8])
def test_the_mse_of_a_root(exponential, agrees, method, n, theta):
    expected = 2 * theta * (1 - mp.gamma(n + 0.5) / mp.gamma(n) / mp.sqrt(n))
    agrees(exponential.formula("mse(sqrt(U), sqrt(theta))"), {"n": n, "theta": theta}, expected, method=method)


@ROUTES
@pytest.mark.parametrize(("n", "t"), [(1, 1e-9), (1, 500), (3, 1e-6), (30, 200), (400, 1), (2000, 1e-3)])
def test_the_mse_of_a_reliability(exponential, agrees, method, n, t):
    (s,) = exact(t)

    def moment(j):
        return 2 * (j * n * s) ** (mp.mpf(n) / 2) * mp.besselk(n, 2 * mp.sqrt(j * n * s)) / mp.gamma(n)

    expected = moment(2) - 2 * mp.exp(-s) * moment(1) + mp.exp(-2 * s)
    formula = exponential.formula("mse(exp(-t/U), R)")
    agrees(formula, {"n": n, "t": t, "theta": 1}, expected, slack=2e-16, method=method)


@ROUTES
@pytest.mark.parametrize(
    ("n", "level", "theta0"),
    [(1, 0.05, 1), (4, 1e-12, 1), (4, 0.999999, 1.2), (4, 0.05, 1e-6), (4, 0.05, 1e6), (5000, 0.01, 1.03)],
)
def test_the_mse_of_a_pretest(exponential, agrees, method, n, level, theta0):
    def mass(shape, lo, hi):
        return mp.gammainc(shape, lo, mp.inf, regularized=True) - mp.gammainc(shape, hi, mp.inf, regularized=True)

    half, guess = exact(level)[0] / 2, exact(theta0)[0]
    lo, hi = (
        guess * mp.findroot(lambda v, p=p: mass(n, v, mp.inf) - p, (start, start * (1 + 1e-9)))
        for p, start in ((1 - half, stats.gamma.ppf(level / 2, n)), (half, stats.gamma.isf(level / 2, n)))
    )
    inside = (1 + mp.mpf(1) / n) * mass(n + 2, lo, hi) - 2 * mass(n + 1, lo, hi) + mass(n, lo, hi)
    expected = mp.mpf(1) / n - inside + (guess - 1) ** 2 * mass(n, lo, hi)
    values = {"n": n, "level": level, "theta0": theta0, "theta": 1}
    agrees(exponential.formula("mse(pretest, theta)"), values, expected, slack=2e-16, method=method)


@ROUTES
@pytest.mark.parametrize("k", [0, 1])
def test_a_weight_at_the_end_of_its_range(exponential, agrees, method, k):
    values = {"n": 4, "theta": 2, "theta0": 5, "k": k}
    agrees(exponential.formula("mse(shrunk, theta)"), values, 1 if k else 9, method=method)
    agrees(exponential.formula("E(1/shrunk)"), values, 2 / 3 if k else 1 / 5)
    agrees(exponential.formula("P(shrunk > 4)"), values, stats.gamma.sf(8, 4) if k else 1, method=method)
    absolute = 4 * 4**4 * mp.exp(-4) / 24 if k else 3
    agrees(exponential.formula("risk(shrunk, theta, absolute)"), values, absolute, method=method)


@ROUTES
@pytest.mark.parametrize(("n", "q"), [(100_000, 1e-5), (1, -0.999), (3, 40)])
def test_the_entropy_risk(exponential, agrees, method, n, q):
    (s,) = exact(q)
    expected = mp.gamma(n + s) / mp.gamma(n) / mp.mpf(n) ** s - s * (mp.digamma(n) - mp.log(n)) - 1
    agrees(exponential.formula("risk(U, theta, entropy(q))"), {"n": n, "q": q, "theta": 3}, expected, method=method)


@ROUTES
def test_a_normal_mean_far_from_zero(model, agrees, method):
    study = model("Normal(mean=mu, sd=sigma)")
    agrees(study.formula("mse(U, mu)"), {"n": 10, "mu": 1e8, "sigma": 1e-3}, 1e-7, method=method)
    agrees(study.formula("P(U > mu + c)"), {"n": 9, "mu": 5, "sigma": 1, "c": 10}, mp.ncdf(-30), method=method)


@ROUTES
@pytest.mark.parametrize(("n", "p"), [(1, 0.5), (100_000, 1e-7), (100_000, 0.5), (20, 0.999999999)])
def test_a_proportion(model, agrees, method, n, p):
    (s,) = exact(p)
    expected = mp.exp(-s) * (1 - s + s * mp.exp(mp.mpf(1) / n)) ** n - 1
    agrees(model("Bernoulli(p=p)").formula("risk(U, p, linex(1))"), {"n": n, "p": p}, expected, method=method)


@pytest.mark.parametrize(("n", "theta"), [(1, 1e-8), (100_000, 1000)])
def test_the_absolute_error_of_a_poisson_mean(model, agrees, n, theta):
    total = n * exact(theta)[0]
    whole = mp.floor(total)
    expected = 2 * mp.exp(-total) * total ** (whole + 1) / mp.factorial(whole) / n
    agrees(model("Poisson(mean=theta)").formula("risk(U, theta, absolute)"), {"n": n, "theta": theta}, expected)


@ROUTES
@pytest.mark.parametrize("c", [0.02, 1000])
def test_extreme_weibull_shapes(model, agrees, method, c):
    s = 1 / exact(c)[0]
    expected = mp.rf(5, 2 * s) / 5 ** (2 * s) - 2 * mp.rf(5, s) / 5**s + 1
    formula = model("Weibull(shape=c, scale=theta)").formula("mse(mle(theta), theta)")
    agrees(formula, {"n": 5, "c": c, "theta": 1}, expected, method=method)


@ROUTES
def test_a_gamma_shape_near_zero(model, agrees, method):
    formula = model("Gamma(shape=c, scale=theta)").formula("E(log(U))")
    agrees(formula, {"n": 1, "c": 1e-3, "theta": 1}, mp.digamma(mp.mpf("1e-3")), method=method)


@ROUTES
def test_the_largest_of_very_many(model, agrees, method):
    n = 100_000
    formula = model("Uniform(low=0, high=theta)").formula("mse(max(x), theta)")
    agrees(formula, {"n": n, "theta": 1e8}, 2e16 / (n + 1) / (n + 2), method=method)


def test_a_value_beyond_doubles_is_given_as_text(exponential):
    result = numeric.evaluate(exponential.formula("E(sum(x)^300)"), {"n": 1, "theta": 1})
    assert abs(mp.mpf(result.text) / mp.factorial(300) - 1) < 1e-13
    assert "finite" in result.note


def test_a_value_beyond_any_exponent_is_not_called_divergent(exponential):
    assert "finite" in numeric.evaluate(exponential.formula("2^n^n"), {"n": 10**9}).note


@pytest.mark.parametrize("text", ["sqrt(-theta)", "theta*sqrt(-1)", "(-theta)^(1/2)"])
def test_an_imaginary_formula_is_refused(exponential, text):
    with pytest.raises(derive.InputError, match="not a real number"):
        exponential.formula(text)
