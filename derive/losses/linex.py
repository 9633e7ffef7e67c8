"""Varian's LINEX loss: exp(a e) - a e - 1 in the error e = d - t."""

from __future__ import annotations

import sympy as sp

from derive.losses.base import Beliefs, Loss
from derive.special import exp_remainder


class Linex(Loss):
    constants = ("a",)

    def value(self, d: sp.Expr, t: sp.Expr) -> sp.Expr:
        return exp_remainder(self.args[0] * (d - t))

    def bayes(self, t: sp.Expr, posterior: Beliefs) -> sp.Expr | None:
        return -sp.log(posterior.mean(sp.exp(-self.args[0] * t))) / self.args[0]
