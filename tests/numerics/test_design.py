"""Design answers, against SciPy's optimisers on risks worked by hand."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

import numeric

N = 5
AT = {"n": N, "theta": 1}


def pretest_risk(guess, level):
    lo, hi = guess * special.gammaincinv(N, level / 2), guess * special.gammainccinv(N, level / 2)
    p0, p1, p2 = (special.gammainc(N + j, hi) - special.gammainc(N + j, lo) for j in range(3))
    return 1 / N - ((1 + 1 / N) * p2 - 2 * p1 + p0) + (guess - 1) ** 2 * p0


def least(f, grid):
    i = int(np.argmin([f(v) for v in grid]))
    ends = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    return optimize.minimize_scalar(f, bounds=ends, method="bounded", options={"xatol": 1e-11})


@pytest.mark.parametrize(
    ("risk", "symbol", "expected"),
    [
        ("mse(c*U, theta)", "c", N / (N + 1)),
        ("mse(c/U, 1/theta)", "c", (N - 2) / N),
        ("risk(c*U, theta, relative_linex(2))", "c", N / 2 * -math.expm1(-2 / (N + 1))),
        ("risk(c*U, theta, precautionary)", "c", math.sqrt(N / (N - 1))),
        ("risk(c*U, theta, absolute)", "c", N / stats.gamma(N + 1).median()),
        ("risk(c*U/1000000, theta, absolute)", "c", 1e6 * N / stats.gamma(N + 1).median()),
        ("mse(k*U + (1 - k)*2, theta)", "k", N / (N + 1)),
        ("mse(k*U/2, theta)", "k", 1),
        ("mse(U + mu, 3*theta)", "mu", 2),
    ],
)
def test_the_best_constant(exponential, risk, symbol, expected):
    result = numeric.argmin(exponential.formula(risk), symbol, AT)
    assert result.value == pytest.approx(expected, rel=1e-8)
    assert abs(result.value - expected) <= result.error + 1e-15 * expected


def test_a_best_constant_that_solves_is_a_formula(exponential):
    assert str(exponential.formula("argmin(mse(c*U, theta), c)")) == "n/(n + 1)"


def test_a_search_keeps_within_the_given_ends(exponential):
    assert numeric.argmin(exponential.formula("mse(c*U, theta)"), "c", AT, within=(1, 2)).value == pytest.approx(1)


@pytest.mark.parametrize(("n", "theta"), [(5, 1), (100_000, 1e-8), (20, 1e8)])
def test_the_guesses_for_which_shrinking_gains(exponential, n, theta):
    formula = exponential.formula("efficiency(shrunk, U, theta)")
    ends = numeric.gain_interval(formula, "theta0", {"n": n, "theta": theta, "k": 0.5})
    half = math.sqrt(3 / n)
    assert [end.value / theta for end in ends] == pytest.approx([1 - half, 1 + half], rel=1e-9)


def test_the_guesses_for_which_a_pretest_gains(exponential):
    formula = exponential.formula("efficiency(pretest, U, theta)")
    expected = [optimize.brentq(lambda g: pretest_risk(g, 0.05) - 1 / N, *ends) for ends in ((0.4, 1), (1, 2))]
    ends = numeric.gain_interval(formula, "theta0", AT | {"level": 0.05})
    assert [end.value for end in ends] == pytest.approx(expected, rel=1e-9)


def test_an_estimator_that_never_gains_has_no_interval(exponential):
    formula = exponential.formula("efficiency(U + theta0, U, theta)")
    assert all(np.isnan(end.value) and end.note for end in numeric.gain_interval(formula, "theta0", AT))


@pytest.mark.parametrize("level", [1e-6, 0.05, 0.9])
def test_the_worst_case(exponential, level):
    expected = least(lambda g: 1 / N / pretest_risk(g, level), np.geomspace(0.01, 1000, 300)).fun
    result = numeric.worst_case(exponential.formula("efficiency(pretest, U, theta)"), "theta0", AT | {"level": level})
    assert result.value == pytest.approx(expected, rel=1e-9)


def test_the_minimax_regret_level(exponential):
    levels = special.expit(np.linspace(-30, 20, 400))

    def regret(guess, level):
        best = min(pretest_risk(guess, levels).min(), 1 / N, (guess - 1) ** 2)
        return pretest_risk(guess, level) - best

    def worst(level):
        sides = np.geomspace(0.05, 1.3, 30), np.geomspace(1.3, 20, 30)  # The regret has a peak in each.
        return max(-least(lambda guess: -regret(guess, level), side).fun for side in sides)

    expected = least(worst, np.linspace(0.05, 0.6, 6)).x
    result = numeric.minimax_regret(exponential.formula("mse(pretest, theta)"), "level", "theta0", AT)
    assert result.value == pytest.approx(expected, rel=1e-4)
