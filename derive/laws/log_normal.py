"""The log-normal law."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive.laws.base import Law, Pivot


class LogNormal(Law):
    parameters = {"mu": "real", "sigma": "positive"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        mu, sigma = self.args
        return sp.exp(-((sp.log(x) - mu) ** 2) / (2 * sigma**2)) / (x * sigma * sp.sqrt(2 * sp.pi))

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        return rng.lognormal(*parameters, size)

    def pivot(self, x: sp.Expr) -> Pivot:
        return Pivot((sp.log(x) - self.args[0]) / self.args[1])
