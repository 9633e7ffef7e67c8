"""The value of a syntax tree in mpmath. It shares nothing with the engine but the parser."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

from mpmath import MPContext
from mpmath.libmp import NoConvergence
from scipy.special import gammaincinv

from derive.language.tree import COMPARISONS, Node

mp = MPContext()
mp.dps = 50
TOLERANCE = mp.mpf("1e-20")
_LARGEST_ARGUMENT = 10**5


@dataclass(frozen=True)
class Point:
    """Values for the symbols, and each sample as its sorted observations and the number of units still running."""

    values: Mapping[str, float]
    define: Mapping[str, Node]
    samples: Mapping[str, tuple[Sequence[float], int]] = field(default_factory=dict)


def _besselk_inc(nu: Any, z: Any, lo: Any, hi: Any) -> Any:
    if not 0 <= min(lo, hi) <= max(lo, hi) < mp.inf:
        raise ValueError("the limits must be finite and not negative")

    def logarithm(y: Any) -> Any:
        return (nu - 1) * mp.log(y) - y - z * z / (4 * y)

    peak = min(max((nu - 1 + mp.hypot(nu - 1, z)) / 2, min(lo, hi)), max(lo, hi))
    top = logarithm(peak)  # quad stops on an absolute test, so the integrand is scaled to a height of 1.
    with mp.workdps(32):
        area = mp.quad(lambda y: mp.exp(logarithm(y) - top), [lo, peak, hi])
    return area * mp.exp(top) / (z / 2) ** nu / 2


def _chi_squared_quantile(df: Any, p: Any) -> Any:
    y = mp.mpf(gammaincinv(float(df) / 2, float(p)))
    for _ in range(3):
        y -= (mp.gammainc(df / 2, 0, y) - p * mp.gamma(df / 2)) / (y ** (df / 2 - 1) * mp.exp(-y))
    return 2 * y


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(mp, name) for name in ("exp", "log", "sqrt", "gamma", "digamma", "factorial", "erf", "erfc")},
    "besselk": mp.besselk,
    "besselk_inc": _besselk_inc,
    "hyp2f1": mp.hyp2f1,
    "lowergamma": lambda s, z: mp.gammainc(s, 0, z),
    "uppergamma": lambda s, z: mp.gammainc(s, z),
    "abs": abs,
    "min": min,
    "max": max,
    "quantile ChiSquared": _chi_squared_quantile,
    "cdf Normal": lambda mean, sd, v: mp.ncdf(v, mean, sd),
}
_UNBOUNDED = ("log", "sqrt", "abs", "min", "max", "digamma")
_STATISTICS: dict[str, Callable[[list[Any], int], Any]] = {
    "sum": lambda g, running: mp.fsum(g),
    "mean": lambda g, running: mp.fsum(g) / len(g),
    "total_time": lambda g, running: mp.fsum(g) + running * g[-1],
    "min": lambda g, running: min(g),
    "max": lambda g, running: max(g),
}


@lru_cache(maxsize=50_000)
def _apply(function: str, *arguments: Any) -> Any:
    if function not in _UNBOUNDED and max(map(abs, arguments)) > _LARGEST_ARGUMENT ** (1 + 2 * (len(arguments) == 1)):
        raise OverflowError(function)
    return _FUNCTIONS[function](*arguments)


def _call(node: Node, point: Point) -> Any:
    first = node.children[0]
    if node.text in _STATISTICS and len(node.children) == 1:
        (name,) = first.names() & point.samples.keys()
        observed, running = point.samples[name]
        terms = [_value(first, replace(point, values={**point.values, name: x})) for x in observed]
        return _STATISTICS[node.text](terms, running)
    if node.text in ("quantile", "cdf"):
        return _apply(f"{node.text} {first.text}", *(_value(n, point) for n in (*first.children, node.children[1])))
    return _apply(node.text, *(_value(child, point) for child in node.children))


def _value(node: Node, point: Point) -> Any:
    if node.kind == "number":
        return mp.mpf(node.text)
    if node.kind == "name":
        if node.text in point.define:
            return _value(point.define[node.text], point)
        return +mp.pi if node.text == "pi" else mp.mpf(point.values[node.text])
    if node.kind == "call":
        found = _call(node, point)
    else:
        parts = [_value(child, point) for child in node.children]
        match node.kind:
            case "compare":
                links = zip(node.text.split(), pairwise(parts), strict=True)
                return all(COMPARISONS[sign](*pair) for sign, pair in links)
            case "keyword":
                return parts[0]
            case "sum":
                total = mp.fsum(parts)  # What is left of 1 - a/a is rounding, and must not be divided by.
                return total if abs(total) > 100 * mp.eps * max(map(abs, parts)) else mp.zero
            case "product":
                return mp.fprod(parts)
            case "negative":
                return -parts[0]
            case "divisor":
                return 1 / parts[0]
        if abs(parts[1]) > _LARGEST_ARGUMENT**3:
            raise OverflowError("power")
        found = parts[0] ** parts[1]
    if not isinstance(found, mp.mpf) or not mp.isfinite(found):
        raise ValueError("not a real number")
    return found


def value(tree: Node, point: Point) -> Any:
    """The value, or None where there is no finite real one."""
    try:
        return _value(tree, point)
    except (ArithmeticError, ValueError, NoConvergence):
        return None


def _close(a: Any, b: Any) -> bool:
    return bool(abs(a - b) <= TOLERANCE * max(abs(a), abs(b)))


def _pair(a: Node, b: Node, point: Point) -> tuple[Any, Any]:
    return value(a, point), value(b, point)


def equal(a: Node, b: Node, points: Sequence[Point]) -> bool:
    """Whether both have a value at every point, and the same one."""
    return all(None not in (pair := _pair(a, b, point)) and _close(*pair) for point in points)


def differ(a: Node, b: Node, points: Sequence[Point]) -> bool:
    """Whether both have a value at some point, and not the same one."""
    return any(None not in (pair := _pair(a, b, point)) and not _close(*pair) for point in points)
