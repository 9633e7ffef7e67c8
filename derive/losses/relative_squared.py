"""Squared relative error."""

from __future__ import annotations

import sympy as sp

from derive.losses.base import Beliefs, Loss


class RelativeSquared(Loss):
    def value(self, d: sp.Expr, t: sp.Expr) -> sp.Expr:
        return (d / t - 1) ** 2

    def bayes(self, t: sp.Expr, posterior: Beliefs) -> sp.Expr | None:
        return posterior.mean(1 / t) / posterior.mean(1 / t**2)
