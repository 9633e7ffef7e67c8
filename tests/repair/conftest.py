"""A stand-in for the checker: probe points, and an evaluation in mpmath that shares nothing with the search."""

import random
import re
from functools import cache

import mpmath
import numpy as np
import pytest

from derive.errors import InputError
from derive.language.parser import parse
from derive.language.writer import write
from reports.repair import find_repair

mp = mpmath.MPContext()
mp.dps = 30

RANGES = {
    "n": (9, 30),
    "r": (5, 8),
    "a": (0.2, 0.9),
    "lambda": (0.1, 0.9),
    "delta": (0.3, 2.0),
    "theta": (0.5, 3.0),
    "theta0": (0.5, 2.0),
    "alpha": (3.2, 6.0),
    "beta": (2.0, 5.0),
    "t": (0.3, 1.5),
}
SAMPLE_SIZE = 5


def _tame(function):
    def guarded(*arguments):
        if any(abs(argument) > 1e4 for argument in arguments):
            raise ValueError("too large")
        return function(*arguments)

    return guarded


FUNCTIONS = {
    **{name: _tame(getattr(mp, name)) for name in ("exp", "gamma", "digamma", "factorial", "erf", "erfc", "besselk")},
    **{name: getattr(mp, name) for name in ("log", "sqrt", "hyp2f1", "binomial")},
    "lowergamma": _tame(lambda a, x: mp.gammainc(a, 0, x)),
    "uppergamma": _tame(lambda a, x: mp.gammainc(a, x)),
    "abs": abs,
    "where": lambda test, a, b: a if test else b,
    "clip": lambda v, low, high: min(max(v, low), high),
    "min": lambda *v: min(v if len(v) > 1 else v[0]),
    "max": lambda *v: max(v if len(v) > 1 else v[0]),
    "sum": sum,
    "mean": lambda v: sum(v) / len(v),
    "pi": +mp.pi,
    "number": mp.mpf,
}


@cache
def _code(text):
    text = re.sub(r"(?<![\w.])([0-9.]+(e[-+]?[0-9]+)?)", r"number('\1')", text)
    return compile(text.replace("^", "**").replace("lambda", "lambda_"), "<formula>", "eval")


def exact(text, point):
    """The value of a test's own formula, or None where it has no real value."""
    try:
        value = eval(_code(text), FUNCTIONS.copy(), point)
    except (ArithmeticError, ValueError, TypeError, NameError):
        return None
    return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None


def _point(rng):
    point = {name: mp.mpf((rng.randint if name in "nr" else rng.uniform)(*ends)) for name, ends in RANGES.items()}
    samples = {name: np.array([mp.mpf(rng.uniform(0.5, 3)) for _ in range(SAMPLE_SIZE)]) for name in "xy"}
    return {**point, **samples, "lambda_": point["lambda"]}


class Referee:
    def __init__(self):
        rng = random.Random(1)
        self.probes = [_point(rng) for _ in range(7)]
        self.fresh = [_point(rng) for _ in range(3)]
        self.opaque_calls = 0

    def doubles(self, text):
        return np.array([np.nan if (value := exact(text, point)) is None else float(value) for point in self.probes])

    def same(self, first, second):
        pairs = ((exact(first, point), exact(second, point)) for point in self.fresh)
        return all(a is not None and b is not None and abs(a - b) <= 1e-18 * abs(b) for a, b in pairs)

    def opaque(self, node):
        self.opaque_calls += 1
        values = self.doubles(write(node))
        if np.isnan(values).all():
            raise InputError("this call has no value")
        return values

    def repair(self, printed, right, defined=None, **options):
        target = self.doubles(right)
        arguments = {
            "values": {name: self.doubles(name) for name in RANGES} | (defined or {}),
            "target": target,
            "tolerance": 1e-12 * np.abs(target),
            "opaque": self.opaque,
            "confirm": lambda tree: self.same(write(tree), right),
        }
        return find_repair(parse(printed), **arguments | options)


@pytest.fixture
def referee():
    return Referee()
