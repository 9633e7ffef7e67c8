"""Squared error."""

from __future__ import annotations

import sympy as sp

from derive.losses.base import Beliefs, Loss


class Squared(Loss):
    def value(self, d: sp.Expr, t: sp.Expr) -> sp.Expr:
        return (d - t) ** 2

    def bayes(self, t: sp.Expr, posterior: Beliefs) -> sp.Expr | None:
        return posterior.mean(t)
