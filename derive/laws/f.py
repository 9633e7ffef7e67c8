"""Fisher's F law."""

from __future__ import annotations

from typing import Any

import sympy as sp

from derive.laws.base import Law
from derive.laws.beta_prime import BetaPrime


class F(Law):
    parameters = {"df1": "positive", "df2": "positive"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        return self._ratio.pdf(x / self._unit) / self._unit

    @staticmethod
    def draw(rng: Any, size: tuple[int, ...], *parameters: Any) -> Any:
        return rng.f(*parameters, size)

    def cdf(self, x: sp.Expr) -> sp.Expr:
        return self._ratio.cdf(x / self._unit)

    def survival(self, x: sp.Expr) -> sp.Expr:
        return self._ratio.survival(x / self._unit)

    def quantile(self, p: sp.Expr) -> sp.Expr:
        return self._unit * self._ratio.quantile(p)

    @property
    def _ratio(self) -> BetaPrime:
        return BetaPrime(self.args[0] / 2, self.args[1] / 2)

    @property
    def _unit(self) -> sp.Expr:
        return self.args[1] / self.args[0]
