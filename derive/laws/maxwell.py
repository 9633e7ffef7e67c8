"""The Maxwell law: the length of a normal vector in space."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive.laws.base import Law, Pivot


class Maxwell(Law):
    parameters = {"scale": "positive"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        (scale,) = self.args
        return sp.sqrt(2 / sp.pi) * x**2 / scale**3 * sp.exp(-(x**2) / (2 * scale**2))

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        return parameters[0] * rng.chisquare(3, size) ** 0.5

    def pivot(self, x: sp.Expr) -> Pivot:
        return Pivot(x**2 / (2 * self.args[0] ** 2), sp.Rational(3, 2))
