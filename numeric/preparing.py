"""Bring a formula and some values together: check them, and find what is missing."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import InputError
from derive.formula import Formula
from derive.laws.density import Density
from derive.nodes import Average
from derive.tidy import tidy
from numeric.doubles import Context
from numeric.points import Points, show

_DENSITY_POINTS = 4096


def prepare(formula: Formula, values: Mapping[str, Any], context: Context | None = None) -> Points:
    """The checked points. Only the symbols on which the quantity depends must have values."""
    if not isinstance(formula, Formula):
        raise InputError("a formula is needed here, such as study.formula('mse(mean(x), theta)')")
    points = Points(formula._setting, values, context)
    if loose := [s for s in formula._statistics if s.variable not in points.context.data]:
        raise InputError(
            f"the expression is a function of the sample '{loose[0].variable.name}'. "
            "Take its mean with E(...) or its risk with mse(...), or apply it to data with 'estimate'"
        )
    value, conditions = formula._value
    needed = points.tied(sp.Tuple(value, *conditions))
    if (
        needed.free_symbols - points.columns.keys() and points.ties
    ):  # A symbol may cancel, as theta does from theta0/theta.
        needed = sp.Tuple(tidy(sp.factor_terms(needed[0]), formula._setting.domain), *needed[1:])
    if missing := sorted(symbol.name for symbol in needed.free_symbols - points.columns.keys()):
        raise InputError(
            f"{', '.join(missing)} need{'s a value' if len(missing) == 1 else ' values'}, as in {missing[0]}=1"
        )
    points.check()
    check_densities(formula, points)
    return points


def check_densities(formula: Formula, points: Points) -> None:
    """A typed density of the data must be a density at the points (at the first few thousand, on a large grid)."""
    for name, sample in formula._setting.samples.items():
        law = sample.law
        if not isinstance(law, Density):
            continue
        u = law.args[1]
        total, size = (
            points.tied(Average(1, u, f, *law.support)) for f in (law.pdf(u), sp.Abs(law.pdf(u), evaluate=False))
        )
        full = points.filled(total.free_symbols)
        block = next(full.blocks(_DENSITY_POINTS))
        with np.errstate(all="ignore"):
            evaluate = full.doubles(block)
            for integral, fault in (
                (total, "integrates to {}, and must integrate to 1"),
                (size, "is negative in part of its range"),
            ):
                value, error = evaluate(integral).plain()
                wrong = np.array(np.abs(value - 1) > 10 * error + 1e-9, ndmin=len(full.shape))
                if wrong.any():
                    index = tuple(np.argwhere(wrong)[0])
                    where = full.describe(index, law.free_symbols)
                    cause = fault.format(show(np.array(value, ndmin=len(full.shape))[index]))
                    place = formula._setting.designs[name].law.place
                    raise InputError(f"{place}: {f'at {where} ' if where else ''}the density {cause}")
