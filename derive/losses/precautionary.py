"""Precautionary loss: (d - t)^2 / d."""

from __future__ import annotations

import sympy as sp

from derive.losses.base import Beliefs, Loss


class Precautionary(Loss):
    def value(self, d: sp.Expr, t: sp.Expr) -> sp.Expr:
        return (d - t) ** 2 / d

    def bayes(self, t: sp.Expr, posterior: Beliefs) -> sp.Expr | None:
        return sp.sqrt(posterior.mean(t**2))
