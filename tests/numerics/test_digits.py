"""Every digit that is asked for is right."""

import mpmath as mp
import pytest

import derive
import numeric

pytestmark = pytest.mark.usefixtures("precision")
AT = {"n": 3, "theta": "0.1", "t": "0.1", "a": "1e-20"}


@pytest.mark.parametrize(
    ("quantity", "method", "digits", "expected"),
    [
        ("mse(U, theta)", None, 50, lambda: mp.mpf(1) / 300),
        ("mse(U, theta)", None, 1, lambda: mp.mpf(1) / 300),
        ("mse(U, theta)", "quadrature", 30, lambda: mp.mpf(1) / 300),
        ("risk(U, theta, relative_linex(a))", None, 30, lambda: mp.mpf("1e-40") / 6 + mp.mpf("1e-60") / 27),
        ("E(exp(-t/U))", None, 50, lambda: mp.sqrt(27) * mp.besselk(3, mp.sqrt(12))),
        ("E(exp(-t/U))", "quadrature", 30, lambda: mp.sqrt(27) * mp.besselk(3, mp.sqrt(12))),
        ("risk(U, theta, absolute)", "quadrature", 30, lambda: 9 * mp.exp(-3) / 10),
        ("quantile(Normal(mean=0, sd=1), 0.975)", None, 50, lambda: mp.sqrt(2) * mp.erfinv(mp.mpf("0.95"))),
        (
            "E(where(U < t, exp(-t/U), 0))",
            None,
            40,
            lambda: mp.quad(lambda y: y * y * mp.exp(-y - 3 / y) / 2, [0, 0.1, 1, 3]),
        ),
        (
            "E(log(1 + U^2))",
            None,
            30,
            lambda: mp.quad(lambda y: mp.log(1 + y * y / 900) * y * y * mp.exp(-y) / 2, [0, 3, 30, 100, 300]),
        ),
    ],
)
def test_digits(exponential, quantity, method, digits, expected):
    text = numeric.evaluate(exponential.formula(quantity), AT, method=method, digits=digits).text
    assert len(text.partition("e")[0].replace(".", "").lstrip("0")) == digits
    assert mp.mpf(text) == mp.mpf(mp.nstr(expected(), digits))


def test_a_divergent_risk_has_no_digits(exponential):
    assert numeric.evaluate(exponential.formula("E(1/U^3)"), AT, digits=30).text == "inf"


def test_an_exact_zero(exponential):
    assert float(numeric.evaluate(exponential.formula("bias(U, theta)"), AT, digits=30).text) == 0


@pytest.mark.parametrize("digits", [0, 1001, 2.5])
def test_an_impossible_number_of_digits_is_refused(exponential, digits):
    with pytest.raises(derive.InputError, match="digits"):
        numeric.evaluate(exponential.formula("E(U)"), AT, digits=digits)
