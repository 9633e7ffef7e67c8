"""The incomplete Bessel function as a SymPy function."""

import mpmath as mp
import pytest
import sympy as sp

from derive import besselk_inc

pytestmark = pytest.mark.usefixtures("precision")
SYMBOLS = nu, z, lo, hi = sp.symbols("nu z lo hi", positive=True)


def by_definition(nu, z, lo, hi):
    return (z / 2) ** -nu * mp.quad(lambda y: y ** (nu - 1) * mp.exp(-y - z * z / (4 * y)), [lo, hi]) / 2


def test_special_cases():
    assert besselk_inc(nu, z, 0, sp.oo) == sp.besselk(nu, z)
    assert besselk_inc(nu, z, lo, lo) == 0
    assert besselk_inc(0, z, z / 2, sp.oo) == sp.besselk(0, z) / 2


def test_the_two_parts_make_the_complete_function():
    total = (besselk_inc(sp.Rational(-7, 2), 3, 0, 2) + besselk_inc(sp.Rational(-7, 2), 3, 2, sp.oo)).evalf(40)
    assert abs(mp.mpf(str(total)) / mp.besselk(3.5, 3) - 1) < 1e-38


@pytest.mark.parametrize("which", range(4))
def test_derivatives(which):
    point = [mp.mpf(v) for v in (2.5, 1.5, 0.5, 3)]
    step = mp.mpf("1e-12")
    above, below = ([v + sign * step * (i == which) for i, v in enumerate(point)] for sign in (1, -1))
    slope = besselk_inc(*SYMBOLS).diff(SYMBOLS[which])
    found = slope.subs({s: sp.Rational(str(v)) for s, v in zip(SYMBOLS, point, strict=True)}).evalf(20)
    assert float(found) == pytest.approx(float((by_definition(*above) - by_definition(*below)) / (2 * step)), rel=1e-14)


@pytest.mark.parametrize(
    ("order", "x", "y", "published"),
    [(0, "0.01", 4, 2.225310761266469), (9, "0.01", 4, 0.003246798003149), (6, "10", 2, 4.1500459423e-7)],
)
def test_the_values_of_harris(order, x, y, published):
    """Harris (2008): K_nu(x, y) = 2 (x/y)^(nu/2) besselk_inc(-nu, 2 sqrt(x y), x, oo)."""
    x = sp.Rational(x)
    value = 2 * (x / y) ** sp.Rational(order, 2) * besselk_inc(-order, 2 * sp.sqrt(x * y), x, sp.oo)
    assert float(value.evalf(20)) == pytest.approx(published, rel=1e-11, abs=0)


def test_any_precision():
    found = mp.mpf(str(besselk_inc(3, 2, 1, 4).evalf(50)))
    assert abs(found / by_definition(3, mp.mpf(2), 1, 4) - 1) < 1e-48


def test_latex():
    assert sp.latex(besselk_inc(nu, z, 1, sp.oo)) == r"K_{\nu}\left(z; 1, \infty\right)"


def test_the_definition_is_shown_once_beside_a_formula(exponential):
    formula, *definitions = exponential.formula("var(where(U < c, exp(-t/U), 0))")._repr_latex_().split("\n\n")
    assert formula.count("K_") > 1
    assert sum("K_" in line and r"\int" in line for line in definitions) == 1
