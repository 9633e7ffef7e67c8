"""The normal law."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive.laws.base import Law, Pivot


class Normal(Law):
    parameters = {"mean": "real", "sd": "positive"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        mean, sd = self.args
        return sp.exp(-((x - mean) ** 2) / (2 * sd**2)) / (sd * sp.sqrt(2 * sp.pi))

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return -sp.oo, sp.oo

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        return rng.normal(*parameters, size)

    def pivot(self, x: sp.Expr) -> Pivot:
        return Pivot((x - self.args[0]) / self.args[1])
