"""Formula to number, with its error. The names in `__all__` are the public interface."""

from numeric.applying import estimate
from numeric.design import argmin, gain_interval, minimax_regret, worst_case
from numeric.exact import evaluate
from numeric.result import Result
from numeric.simulation.estimates import simulate

__all__ = ["Result", "argmin", "estimate", "evaluate", "gain_interval", "minimax_regret", "simulate", "worst_case"]
