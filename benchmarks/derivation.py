"""Derivation beside `sympy.stats.E`: python -m benchmarks.derivation

A result is right if it is a closed form whose value at a test point equals SciPy's quadrature of the loss.
Each derivation starts in a new process, with imports done and caches cold.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy import integrate, stats
from sympy import stats as symbolic

from benchmarks.timing import in_own_process, table, timed
from derive.deadline import within
from derive.study import Study

PATIENCE = 20.0
POINT = {"n": 7, "theta": 1.5, "theta0": 2, "k": 0.4, "a": 0.5, "t": 1.25, "alpha": 6.5, "beta": 8}
STUDY: dict[str, Any] = {
    "assume": ["n >= 3", "theta > 0", "theta0 > 0", "0 < k < 1", "a > 0", "t > 0", "alpha > 2", "beta > 0"],
    "data": {"x": {"law": "Exponential(mean=theta)", "size": "n"}},
    "prior": {"theta": "InverseGamma(shape=alpha, scale=beta)"},
    "define": {"U": "mean(x)", "S": "k*U + (1 - k)*theta0"},
}


@dataclass(frozen=True)
class Symbols:
    """The symbols or their numbers, with the functions that suit them."""

    n: Any
    theta: Any
    theta0: Any
    k: Any
    a: Any
    t: Any
    alpha: Any
    beta: Any
    exp: Any
    log: Any
    where: Any

    def shrunk(self, u: Any) -> Any:
        return self.k * u + (1 - self.k) * self.theta0

    def linex(self, error: Any) -> Any:
        return self.exp(self.a * error) - self.a * error - 1


RISKS: dict[str, Callable[[Any, Any, Symbols], Any]] = {
    "mse(U, theta)": lambda u, theta, s: (u - theta) ** 2,
    "bias(S, theta)": lambda u, theta, s: s.shrunk(u) - theta,
    "mse(S, theta)": lambda u, theta, s: (s.shrunk(u) - theta) ** 2,
    "mse(1/U, 1/theta)": lambda u, theta, s: (1 / u - 1 / theta) ** 2,
    "mse(sqrt(U), sqrt(theta))": lambda u, theta, s: (u ** (s.n / s.n / 2) - theta ** (s.n / s.n / 2)) ** 2,
    "risk(U, theta, relative_linex(a))": lambda u, theta, s: s.linex(u / theta - 1),
    "risk(S, theta, relative_linex(a))": lambda u, theta, s: s.linex(s.shrunk(u) / theta - 1),
    "risk(S, theta, linex(a))": lambda u, theta, s: s.linex(s.shrunk(u) - theta),
    "risk(U, theta, entropy(1))": lambda u, theta, s: u / theta - s.log(u / theta) - 1,
    "risk(S, theta, relative_squared)": lambda u, theta, s: (s.shrunk(u) / theta - 1) ** 2,
    "mse(exp(-t/U), exp(-t/theta))": lambda u, theta, s: (s.exp(-s.t / u) - s.exp(-s.t / theta)) ** 2,
    "mse(where(U < theta0, theta0, U), theta)": lambda u, theta, s: (s.where(u < s.theta0, s.theta0, u) - theta) ** 2,
    "bayes_risk(S, theta, squared)": lambda u, theta, s: (s.shrunk(u) - theta) ** 2,
    "bayes_risk(S, theta, relative_linex(a))": lambda u, theta, s: s.linex(s.shrunk(u) / theta - 1),
}


def reference(risk: str) -> float:
    s = Symbols(*POINT.values(), np.exp, np.log, lambda test, yes, no: yes if test else no)

    def given(theta: float) -> float:
        law, kink = stats.gamma(s.n, scale=theta / s.n), [min(s.theta0, 20 * theta)]
        return integrate.quad(
            lambda u: RISKS[risk](u, theta, s) * law.pdf(u), 0, 40 * theta, points=kink, epsrel=1e-10
        )[0]

    if not risk.startswith("bayes"):
        return given(s.theta)
    prior = stats.invgamma(s.alpha, scale=s.beta)
    return integrate.quad(lambda theta: given(theta) * prior.pdf(theta), 0.05, np.inf, epsrel=1e-9)[0]


def by_exactrisk(risk: str) -> sp.Expr:
    return Study(**STUDY).formula(risk).expr


def by_sympy(risk: str) -> sp.Expr | None:
    symbols = (sp.Symbol(name, positive=True, integer=name == "n" or None) for name in POINT)
    s = Symbols(*symbols, sp.exp, sp.log, lambda test, yes, no: sp.Piecewise((yes, test), (no, True)))

    def work() -> sp.Expr:
        result = symbolic.E(RISKS[risk](symbolic.Gamma("U", s.n, s.theta / s.n), s.theta, s))
        if risk.startswith("bayes"):
            result = symbolic.E(result.subs(s.theta, symbolic.GammaInverse("P", s.alpha, s.beta)))
        return result

    return within(PATIENCE, work)


def attempt(method: Callable[[str], sp.Expr | None], risk: str, truth: float) -> tuple[str, float]:
    try:
        seconds, result = timed(lambda: method(risk))
    except Exception as error:
        return f"raises {type(error).__name__}", float("nan")
    if result is None:
        return "no answer", seconds
    at_point = result.subs({symbol: sp.Rational(str(POINT[symbol.name])) for symbol in result.free_symbols})
    if at_point.has(sp.Integral):
        return "an integral", seconds
    try:
        value = complex(at_point.evalf())
    except (ArithmeticError, TypeError):
        value = np.nan
    return "undefined" if not np.isfinite(value) else "right" if abs(value - truth) < 1e-7 * abs(
        truth
    ) else "wrong", seconds


def main() -> None:
    rows = []
    for risk in RISKS:
        truth = reference(risk)
        (ours, our_time), (theirs, their_time) = (
            in_own_process(attempt, m, risk, truth) for m in (by_exactrisk, by_sympy)
        )
        timing = ["", ""] if np.isnan(their_time) else [f"{their_time:.2f}", f"{their_time / our_time:.1f}"]
        rows.append([f"`{risk}`", ours, f"{our_time:.2f}", theirs, *timing])
    table(["risk", "exactrisk", "s", "`sympy.stats.E`", "s", "time ratio"], rows)


if __name__ == "__main__":
    main()
