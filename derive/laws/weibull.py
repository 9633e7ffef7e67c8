"""The Weibull law."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive.laws.base import Law, Pivot


class Weibull(Law):
    parameters = {"shape": "positive", "scale": "positive"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        shape, scale = self.args
        return shape * x ** (shape - 1) / scale**shape * sp.exp(-(x**shape) / scale**shape)

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        shape, scale = parameters
        return scale * rng.standard_exponential(size) ** (1 / shape)

    def pivot(self, x: sp.Expr) -> Pivot:
        shape, scale = self.args
        return Pivot(x**shape / scale**shape, sp.S.One)
