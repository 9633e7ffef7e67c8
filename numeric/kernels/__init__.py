"""Special functions, each in three forms: doubles with an error bound, plain doubles, and any precision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from scipy import special as sp

from numeric.approx import Approx, Array, balanced


@dataclass(frozen=True)
class Kernel:
    doubles: Callable[..., Approx]
    plain: Callable[..., Array]
    precise: Callable[..., Any]


def _rough(precise: Callable[..., Any], plain: Any = None) -> Kernel:
    ctx = mpmath.MPContext()
    ctx.dps = 20
    plain = plain or np.vectorize(lambda *a: float(precise(ctx, *map(ctx.mpf, a))), otypes=[float])

    def doubles(*args: Approx) -> Approx:
        m = plain(*(a.plain()[0] for a in args))
        return balanced(Approx(m, np.where(np.isinf(m), 0.0, 2e-14 * np.abs(m))))

    return Kernel(doubles, plain, precise)


def _bessel(ctx: Any, nu: Any, z: Any, lo: Any, hi: Any) -> Any:
    return ctx.quad(lambda y: y ** (nu - 1) * ctx.exp(-y - z * z / (4 * y)), [lo, hi]) / 2 / (z / 2) ** nu


def _bessel_plain(*args: Array) -> Array:
    nu, z, lo, hi = (np.asarray(a, dtype=float)[..., None] for a in args)
    peak = np.arcsinh(nu / z)
    reach = np.arccosh(1 + 45 / z)
    a, b = (np.clip(np.log(2 * y / z), np.minimum(peak, 0) - reach, np.maximum(peak, 0) + reach) for y in (lo, hi))
    x, w = np.polynomial.legendre.leggauss(96)
    t = (a + b) / 2 + (b - a) / 2 * x
    return (np.exp(nu * t - z * np.cosh(t)) * w * (b - a) / 4).sum(-1)


def _between(cdf: Any, sf: Any) -> Any:
    def mass(*args: Array) -> Array:
        *shape, lo, hi = args
        below = cdf(*shape, lo)
        return np.maximum(np.where(below < 0.5, cdf(*shape, hi) - below, sf(*shape, lo) - sf(*shape, hi)), 0)

    return mass


KERNELS: dict[str, Kernel] = {
    "gamma": _rough(lambda c, x: c.gamma(x), sp.gamma),
    "polygamma": _rough(lambda c, m, x: c.psi(m, x), lambda m, x: sp.polygamma(np.asarray(m).astype(int), x)),
    "lowergamma": _rough(lambda c, s, x: c.gammainc(s, 0, x), lambda s, x: sp.gammainc(s, x) * sp.gamma(s)),
    "uppergamma": _rough(lambda c, s, x: c.gammainc(s, x)),
    "besselk": _rough(lambda c, nu, z: c.besselk(nu, z), sp.kv),
    "besselk_inc": _rough(_bessel, _bessel_plain),
    "hyp2f1": _rough(lambda ctx, a, b, c, z: ctx.hyp2f1(a, b, c, z)),
    "erf": _rough(lambda c, x: c.erf(x), sp.erf),
    "erfc": _rough(lambda c, x: c.erfc(x), sp.erfc),
    "gamma_mass": _rough(
        lambda c, s, lo, hi: c.gammainc(s, max(lo, 0), max(lo, hi, 0), regularized=True),
        _between(lambda s, x: sp.gammainc(s, np.maximum(x, 0)), lambda s, x: sp.gammaincc(s, np.maximum(x, 0))),
    ),
    "beta_mass": _rough(
        lambda c, a, b, lo, hi: c.betainc(a, b, min(max(lo, 0), 1), min(max(lo, hi, 0), 1), regularized=True),
        _between(
            lambda a, b, x: sp.betainc(a, b, np.clip(x, 0, 1)), lambda a, b, x: sp.betaincc(a, b, np.clip(x, 0, 1))
        ),
    ),
    "normal_mass": _rough(lambda c, lo, hi: c.ncdf(max(lo, hi)) - c.ncdf(lo), _between(sp.ndtr, lambda x: sp.ndtr(-x))),
    "gamma_quantile": _rough(
        lambda c, s, p: c.findroot(
            lambda x: c.gammainc(s, 0, x, regularized=True) - p, sp.gammaincinv(float(s), float(p))
        ),
        sp.gammaincinv,
    ),
    "beta_quantile": _rough(lambda c, *args: c.mpf(sp.betaincinv(*map(float, args))), sp.betaincinv),
    "normal_quantile": _rough(lambda c, p: c.sqrt(2) * c.erfinv(2 * p - 1), sp.ndtri),
    "gamma_density": _rough(
        lambda c, s, u: u ** (s - 1) * c.exp(-u) / c.gamma(s),
        lambda s, u: np.exp(sp.xlogy(s - 1, u) - u - sp.gammaln(s)),
    ),
    "exp_remainder": _rough(lambda c, z: c.expm1(z) - z, lambda z: np.expm1(z) - z),
}
