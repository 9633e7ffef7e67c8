"""Absolute error."""

from __future__ import annotations

import sympy as sp

from derive.losses.base import Beliefs, Loss


class Absolute(Loss):
    def value(self, d: sp.Expr, t: sp.Expr) -> sp.Expr:
        return sp.Abs(d - t)

    def bayes(self, t: sp.Expr, posterior: Beliefs) -> sp.Expr | None:
        return posterior.median(t)
