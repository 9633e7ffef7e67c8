"""A law given by its density."""

from __future__ import annotations

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.laws.base import Law


class Density(Law):
    parameters = {"pdf": "real", "variable": "real", "low": "real", "high": "real"}

    def pdf(self, x: sp.Expr) -> sp.Expr:
        return self.args[0].xreplace({self.args[1]: x})

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[2], self.args[3]

    def requirements(self) -> list[Boolean]:
        return [sp.Lt(*self.support)]

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return set().union(*(argument.free_symbols for argument in self.args)) - {self.args[1]}


class InvertedDensity(Density):
    """A density followed by a standard variable, its law, and the function of it that has the density."""

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return Density(*self.args[:4]).free_symbols
