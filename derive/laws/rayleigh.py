"""The Rayleigh law: the length of a normal vector in the plane."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive.laws.base import Law, Pivot


class Rayleigh(Law):
    parameters = {"scale": "positive"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        (scale,) = self.args
        return x / scale**2 * sp.exp(-(x**2) / (2 * scale**2))

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        return rng.rayleigh(parameters[0], size)

    def pivot(self, x: sp.Expr) -> Pivot:
        return Pivot(x**2 / (2 * self.args[0] ** 2), sp.S.One)
