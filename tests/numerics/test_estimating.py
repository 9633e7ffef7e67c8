"""Estimators applied to data."""

import math

import numpy as np
import pytest

import derive
import numeric

X = [0.4, 2.1, 1.3, 0.7, 3.2]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("U", np.mean(X)),
        ("sample_var(log(x))", np.var(np.log(X), ddof=1)),
        ("max(x) - min(x)", 2.8),
        ("mean(abs(x - U))", np.abs(X - np.mean(X)).mean()),
        ("mean(where(x > 1.3, 1, 0))", 0.4),
        ("where(U < 1.54, 0, 1) + where(U <= 1.54, 2, 0)", 3),
        ("exp(-n/sum(x))", math.exp(-1 / 1.54)),
    ],
)
def test_a_complete_sample(exponential, expression, expected):
    assert numeric.estimate(exponential.formula(expression), {"x": X}).value == pytest.approx(expected, rel=1e-13)


def test_a_variance_far_from_zero_does_not_cancel(exponential):
    result = numeric.estimate(exponential.formula("mean(x^2) - U^2"), {"x": [1e9 + 1, 1e9 + 2, 1e9 + 3]})
    assert result.value == pytest.approx(2 / 3, rel=1e-10)


def test_a_censored_sample_in_any_order(model):
    result = numeric.estimate(model(failures="r").formula("mle(theta)"), {"x": X[::-1]}, {"n": 12})
    assert result.value == pytest.approx((7.7 + 7 * 3.2) / 5)


def test_two_samples_and_a_grid(model):
    formula = model(y="Exponential(mean=b)").formula("k*U + m*mean(y)")
    assert numeric.estimate(formula, {"x": X, "y": [1, 2]}, {"k": [0, 1]}).value == pytest.approx([3, 4.54])


@pytest.mark.parametrize(
    ("law", "data", "values", "words"),
    [
        ("Exponential(mean=theta)", {"x": [1, -2]}, {}, r"x\[1\].*support"),
        ("Poisson(mean=theta)", {"x": [1, 2.5]}, {}, r"x\[1\].*whole"),
        ("Uniform(low=0, high=theta)", {"x": [3, 1]}, {"theta": 2}, r"x\[0\].*support"),
        ("Exponential(mean=theta)", {"x": [1, math.nan]}, {}, r"x\[1\]"),
        ("Exponential(mean=theta)", {"x": []}, {}, "no observed"),
        ("Exponential(mean=theta)", {"x": X}, {"n": 9}, "failures"),
        ("Exponential(mean=theta)", {"z": X}, {}, "'x'"),
    ],
)
def test_bad_data_are_refused(model, law, data, values, words):
    with pytest.raises(derive.InputError, match=words):
        numeric.estimate(model(law).formula("U"), data, values)
