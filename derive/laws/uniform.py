"""The uniform law."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.laws.base import Law


class Uniform(Law):
    parameters = {"low": "real", "high": "real"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        return 1 / (self.args[1] - self.args[0])

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], self.args[1]

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        return rng.uniform(*parameters, size)

    def requirements(self) -> list[Boolean]:
        return [sp.Lt(*self.args)]

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return (x - self.args[0]) * self.pdf(x)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return (self.args[1] - x) * self.pdf(x)

    def quantile(self, p: sp.Expr) -> sp.Expr:
        return self.args[0] + p * (self.args[1] - self.args[0])
