"""What every loss provides."""

from __future__ import annotations

from typing import ClassVar, Protocol

import sympy as sp


class Beliefs(Protocol):
    """A posterior, as far as a loss needs one."""

    def mean(self, value: sp.Expr) -> sp.Expr: ...

    def median(self, value: sp.Expr) -> sp.Expr | None: ...


class Loss(sp.Basic):
    """A loss, with its constants as arguments."""

    constants: ClassVar[tuple[str, ...]] = ()

    def value(self, d: sp.Expr, t: sp.Expr) -> sp.Expr:
        """The loss of the estimate d when the truth is t."""
        raise NotImplementedError

    def slope(self, d: sp.Expr, t: sp.Expr) -> sp.Expr:
        """The derivative in d, whose posterior mean is zero at the Bayes estimate."""
        return self.value(d, t).diff(d)

    def bayes(self, t: sp.Expr, posterior: Beliefs) -> sp.Expr | None:
        """The Bayes estimator. A loss without this method has the root of its mean slope found."""
        return None
