"""The Pareto law of the first kind, on x > scale."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive.laws.base import Law, Pivot


class Pareto(Law):
    parameters = {"shape": "positive", "scale": "positive"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        shape, scale = self.args
        return shape * scale**shape * x ** (-shape - 1)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[1], sp.oo

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        shape, scale = parameters
        return scale * (1 + rng.pareto(shape, size))

    def pivot(self, x: sp.Expr) -> Pivot:
        return Pivot(self.args[0] * sp.log(x / self.args[1]), sp.S.One)
