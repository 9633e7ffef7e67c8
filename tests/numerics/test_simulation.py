"""Seeds, standard errors, and what simulation says when it cannot judge."""

import math

import numpy as np
import pytest
from scipy import stats

import derive
import numeric

AT = {"n": 5, "theta": 2, "theta0": 3, "k": 0.5}


def test_the_seed_decides_the_digits(exponential):
    formula = exponential.formula("mse(shrunk, theta)")
    first, again, other = (numeric.simulate(formula, AT, reps=1000, seed=seed).value for seed in (1, 1, 2))
    assert first == again != other


def test_the_digits_do_not_depend_on_the_jobs(exponential):
    formula, values = exponential.formula("efficiency(shrunk, U, theta)"), AT | {"n": [5, 1000]}
    one, two, five = (numeric.simulate(formula, values, reps=20_000, seed=3, jobs=jobs) for jobs in (1, 2, 5))
    assert one.value.tolist() == two.value.tolist() == five.value.tolist()
    assert one.error.tolist() == two.error.tolist() == five.error.tolist()


def test_a_point_does_not_depend_on_its_neighbours(exponential):
    formula = exponential.formula("mse(shrunk, theta)")
    grid = numeric.simulate(formula, AT | {"n": [[3], [5]], "theta0": [1, 3]}, reps=1000)
    assert grid.value[1, 1] == pytest.approx(numeric.simulate(formula, AT, reps=1000).value, rel=1e-13)


def test_the_standard_error_of_a_mean(exponential):
    result = numeric.simulate(exponential.formula("E(U)"), AT, reps=200_000)
    assert result.error == pytest.approx(2 / math.sqrt(5 * 200_000), rel=0.02)
    assert (result.method, result.note) == ("simulation", "")


def test_the_standard_error_of_an_efficiency(exponential):
    """The two risks come from the same samples, so the delta method must use their covariance."""
    ratio = 0.8 / 0.45
    variance = stats.gamma(5, scale=0.4).expect(lambda u: ((u - 2) ** 2 - ratio * (u / 2 - 0.5) ** 2) ** 2) / 0.45**2
    result = numeric.simulate(exponential.formula("efficiency(shrunk, U, theta)"), AT, reps=200_000)
    assert result.error == pytest.approx(math.sqrt(variance / 200_000), rel=0.05)
    assert abs(result.value - ratio) < 5 * result.error


@pytest.mark.parametrize(
    ("law", "quantity", "values", "expected"),
    [
        ("Exponential(mean=theta)", "risk(U, theta, linex(1e-9))", {}, 1e-18 * 0.4),
        ("Exponential(mean=theta)", "mse(U, theta)", {"theta": 1e-100}, 2e-201),
        ("Normal(mean=mu, sd=1)", "var(U)", {"mu": 1e8}, 0.2),
        ("Normal(mean=mu, sd=1)", "E(sample_var(x))", {"mu": 1e8}, 1),
        ("Exponential(mean=theta)", "bayes_risk(U, theta, squared)", {}, 25 / 72 / 5),
    ],
)
def test_an_estimate_is_within_its_error(model, law, quantity, values, expected):
    formula = model(law, prior={"theta": "InverseGamma(shape=10, scale=5)"}).formula(quantity)
    result = numeric.simulate(formula, AT | values, reps=40_000)
    assert abs(result.value - expected) < 5 * result.error < 0.2 * expected


def test_a_loss_without_a_finite_variance_is_flagged(exponential):
    result = numeric.simulate(exponential.formula("mse(1/U, 1/theta)"), {"n": [2, 4, 5], "theta": 1}, reps=1000)
    assert ["no finite variance" in note for note in result.note] == [True, True, False]


def test_an_undefined_estimator_is_flagged(exponential):
    result = numeric.simulate(exponential.formula("E(sqrt(U - 2))"), AT, reps=1000)
    assert np.isnan(result.value)
    assert "undefined" in result.note


@pytest.mark.parametrize("options", [{"reps": 1}, {"reps": 10.5}, {"seed": -1}, {"jobs": 0}])
def test_bad_options_are_refused(exponential, options):
    with pytest.raises(derive.InputError, match=next(iter(options))):
        numeric.simulate(exponential.formula("E(U)"), AT, **options)


def test_an_event_never_seen_is_not_given_as_certain(exponential):
    result = numeric.simulate(exponential.formula("P(U > 30)"), {"n": 1, "theta": 1}, reps=1000)
    assert result.error > 0 or result.note
