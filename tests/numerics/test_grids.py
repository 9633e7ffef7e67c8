"""Values broadcast as NumPy's do, and are checked against the study."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import derive
import numeric


@pytest.mark.parametrize("method", ["closed-form", "quadrature"])
def test_arrays_broadcast(exponential, method):
    n, theta0, k = np.array([1, 4, 9])[:, None, None], np.linspace(0.5, 2, 4)[:, None], np.array([0.25, 1])
    values = {"n": n, "theta0": theta0, "k": k, "theta": 1.5}
    result = numeric.evaluate(exponential.formula("mse(shrunk, theta)"), values, method=method)
    assert result.value.shape == result.error.shape == (3, 4, 2)
    assert result.value == pytest.approx(k**2 * 2.25 / n + (1 - k) ** 2 * (theta0 - 1.5) ** 2, rel=1e-10)
    assert set(result.method.ravel()) == {method}


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_grid_of_several_blocks(exponential, jobs):
    n, t = np.arange(1, 301)[:, None], np.linspace(0.5, 1.5, 300)
    result = numeric.evaluate(exponential.formula("P(U > t)"), {"n": n, "t": t, "theta": 1}, jobs=jobs)
    np.testing.assert_allclose(result.value, stats.gamma.sf(n * t, n), rtol=1e-10)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("3:1:-1", [3, 2, 1]),
        ("1,2:4", [1, 2, 3, 4]),
        ([1, 2.5], [1, 2.5]),
        ("1/6", 1 / 6),
        ("sqrt(n)", 2),
        (Fraction(1, 3), 1 / 3),
        (np.float32(0.5), 0.5),
    ],
)
def test_the_ways_to_write_a_value(exponential, given, expected):
    assert numeric.evaluate(exponential.formula("E(U)"), {"n": 4, "theta": given}).value == pytest.approx(expected)


def test_a_value_in_terms_of_a_helper(exponential):
    values = {"theta0": "delta*theta", "delta": [0.5, 2], "theta": 3, "k": 0, "n": 2}
    assert numeric.evaluate(exponential.formula("bias(shrunk, theta)"), values).value == pytest.approx([-1.5, 3])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"n": 4}, "theta"),
        ({"n": 4.5, "theta": 1}, "whole|integer"),
        ({"n": 4, "theta": [1, -1]}, "theta > 0"),
        ({"n": 4, "theta": np.nan}, "finite"),
        ({"n": 4, "theta": 1j}, "real"),
        ({"n": 4, "theta": []}, "empty|no value"),
        ({"n": 4, "theta": 1, "thetta": 1}, "did you mean 'theta'"),
        ({"n": [1, 2], "theta": [1, 2, 3]}, "broadcast|shape"),
        ({"n": 4, "theta": "2*theta0", "theta0": "2*theta"}, "cycle|circle|each other"),
    ],
)
def test_bad_values_are_refused(exponential, values, words):
    with pytest.raises(derive.InputError, match=words):
        numeric.evaluate(exponential.formula("mse(U, theta)"), values)
