"""Arrays of doubles that carry their own error bound and neither overflow nor underflow.

An `Approx` stands for (m ± err) * exp(scale ± slack). In the ordinary range `scale` and `slack` are the
float 0.0 and cost nothing. Every operation adds its own rounding to the bound, so cancellation shows as a
large `err` beside a small `m`. Call these functions under `numpy.errstate(all="ignore")`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

Array = Any
"""A float or an array of floats; the fields of one `Approx` need only broadcast together."""

ROUNDING = 2.0**-53
TINY = 5e-324
_WIDE = 1e130  # The product of two mantissas within this range is still a normal double.
_largest, _smallest = np.maximum.reduce, np.minimum.reduce  # Without the overhead of the array methods.
_LOG_WIDE = 290.0


@dataclass(frozen=True, slots=True)
class Approx:
    m: Array
    err: Array = 0.0
    scale: Array = 0.0
    slack: Array = 0.0

    @property
    def scaled(self) -> bool:
        return not (isinstance(self.scale, float) and isinstance(self.slack, float) and self.scale == self.slack == 0.0)

    @property
    def fields(self) -> tuple[Array, Array, Array, Array]:
        return self.m, self.err, self.scale, self.slack

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(*self.fields).shape

    def plain(self) -> tuple[Array, Array]:
        """The value and its absolute error as ordinary doubles, which may overflow or underflow."""
        if not self.scaled:
            return self.m, self.err
        half = np.exp(self.scale / 2)
        kept = (self.m == 0) | np.isinf(self.m)
        value = np.where(kept, self.m, self.m * half * half)
        reach = self.err + (np.abs(self.m) + self.err) * -np.expm1(-self.slack - 3 * ROUNDING * (self.scale != 0))
        error = np.exp(np.log(reach) + self.scale + self.slack) + TINY * (self.scale < 0)
        error = np.where(np.isinf(value), np.inf, error)
        return value, np.where(np.isinf(self.m) | ((self.m == 0) & (self.err == 0)), self.err, error)

    def relative(self) -> Array:
        """The relative error: 0 for an exact zero or infinity, inf where nothing is known."""
        ratio = np.where(self.err == 0, 0.0, self.err / np.abs(self.m)) + np.where(self.m == 0, 0, np.expm1(self.slack))
        return np.where(np.isnan(ratio) | np.isnan(self.m), np.inf, ratio)

    def log_size(self) -> Array:
        """log |value|."""
        return np.log(np.abs(self.m)) + self.scale

    def map(self, rearrange: Any) -> Approx:
        """The same numbers with every array field indexed or reshaped by `rearrange`."""
        return Approx(*(rearrange(field) if getattr(field, "ndim", 0) else field for field in self.fields))

    def __neg__(self) -> Approx:
        return Approx(-self.m, self.err, self.scale, self.slack)

    def __abs__(self) -> Approx:
        return Approx(np.abs(self.m), self.err, self.scale, self.slack)


def exact(value: Array) -> Approx:
    """Doubles taken at their word."""
    return balanced(Approx(np.asarray(value, dtype=float)[()]))


def rounded(value: Array, units: Array = 1.0) -> Approx:
    """Doubles that are off by at most `units` roundings."""
    value = np.asarray(value, dtype=float)[()]
    return balanced(Approx(value, _where_finite(value, np.abs(value) * (units * ROUNDING))))


def _where_finite(m: Array, err: Array) -> Array:
    """An infinity is exact here: it stands for divergence or the end of a range, never for overflow."""
    if isinstance(m, float):
        return 0.0 if math.isinf(m) else err
    infinite = np.isinf(m)
    return np.where(infinite, 0.0, err) if np.count_nonzero(infinite) else err


def balanced(x: Approx) -> Approx:
    """Move extreme mantissas into the scale."""
    size: Array = abs(x.m)
    if isinstance(size, float):
        if 1 / _WIDE <= size <= _WIDE:
            return x
    elif size.size == 0 or (_largest(size, None) <= _WIDE and _smallest(size, None) >= 1 / _WIDE):
        return x
    size = np.where(size == 0, x.err, size)
    extreme = np.isfinite(size) & (size > 0) & ((size > _WIDE) | (size < 1 / _WIDE))
    if not extreme.any():
        return x
    shift = np.where(extreme, np.rint(np.log(size)), 0.0)
    half = np.exp(-shift / 2)
    m = x.m * half * half
    scale = x.scale + shift
    err = x.err * half * half + np.where(extreme, 6 * ROUNDING * np.abs(m), 0.0)
    return Approx(m, err, scale, x.slack + _sum_rounding(x.scale, shift, scale))


def _sum_rounding(a: Array, b: Array, total: Array) -> Array:
    """The exact rounding error of total = a + b (Knuth's two-sum); whole-number scales add with none."""
    part = total - a
    return abs((a - (total - part)) + (b - part))


def _times(a: Approx, b: Approx) -> Approx:
    m = a.m * b.m
    err = _where_finite(m, abs(a.m) * b.err + (abs(b.m) + b.err) * a.err + ROUNDING * abs(m))
    if not (a.scaled and b.scaled):
        return balanced(Approx(m, err, a.scale if a.scaled else b.scale, a.slack + b.slack))
    scale = a.scale + b.scale
    return balanced(Approx(m, err, scale, a.slack + b.slack + _sum_rounding(a.scale, b.scale, scale)))


def _size(x: Approx) -> int:
    return getattr(x.m, "size", 1)


def multiply(*factors: Approx) -> Approx:
    """The product, smallest arrays first, so that each step runs over as few axes as it can."""
    return reduce(_times, sorted(factors, key=_size))


def aligned(terms: Sequence[Approx]) -> tuple[list[tuple[Array, Array]], Array, Array]:
    """Each term's (m, err) on the scale of the largest, then that scale and its slack."""
    if not any(term.scaled for term in terms):
        return [(term.m, term.err) for term in terms], 0.0, 0.0
    top: Array = -np.inf
    scale: Array = 0.0
    slack: Array = 0.0
    for term in terms:
        size = np.log(np.abs(term.m) + term.err) + term.scale
        leads = size > top
        top = np.where(leads, size, top)
        scale, slack = np.where(leads, term.scale, scale), np.where(leads, term.slack, slack)
    slack = np.where(slack > 1e-3, slack, 0.0)  # Small slack moves into err, term by term.
    return [rescaled(term, scale, slack) for term in terms], scale, slack


def rescaled(x: Approx, scale: Array, slack: Array = 0.0) -> tuple[Array, Array]:
    """(m, err) of `x` on another scale, whose own slack the caller keeps."""
    gap = x.scale - scale
    doubt = np.where((gap == 0) & (x.slack == slack), 0.0, x.slack + slack + ROUNDING * (np.abs(gap) + 2 * (gap != 0)))
    empty = ((x.m == 0) & (x.err == 0)) | np.isinf(x.m)
    m = np.where(empty | (x.m == 0), x.m, x.m * np.exp(gap))
    err = (x.err + np.abs(x.m) * -np.expm1(-doubt)) * np.exp(gap + doubt)
    return m, np.where(empty, x.err, err)


def add(*terms: Approx) -> Approx:
    parts, scale, slack = aligned(sorted(terms, key=_size))
    m, err = parts[0]
    for other, other_err in parts[1:]:
        total = m + other
        m, err = total, err + other_err + _sum_rounding(m, other, total)
    return balanced(Approx(m, _where_finite(m, err), scale, slack))


def exp(x: Approx) -> Approx:
    value, error = x.plain()
    if np.size(value) and np.max(np.abs(value)) <= _LOG_WIDE and np.max(error) < 1e-3:
        m = np.exp(value)
        return Approx(m, m * (1.001 * error + ROUNDING * 2 * (value != 0)))
    # An exponent that has itself overflowed keeps its sign and a size beyond any other scale.
    overflowed = np.isinf(value) & np.isfinite(x.m)
    value = np.where(overflowed, np.sign(value) * 1e305, value)
    error = np.where(overflowed, np.where(x.err < np.abs(x.m) / 2, 0.9e305, np.inf), error)
    scale = np.where(np.isfinite(value) & (np.abs(value) > _LOG_WIDE), np.rint(value), 0.0)
    m = np.exp(value - scale)
    return Approx(m, _where_finite(m, 2 * ROUNDING * m), scale, error)


def _unless_blurred_zero(x: Approx) -> Array:
    """The mantissa, with nan for a zero that is only rounding: it must not become an exact infinity."""
    return x.m if np.count_nonzero(x.m) == _size(x) else np.where((x.m == 0) & (x.err != 0), np.nan, x.m)


def log(x: Approx) -> Approx:
    value = np.log(_unless_blurred_zero(x)) + x.scale
    ratio = np.where(x.err == 0, 0.0, x.err / np.abs(x.m))
    err = np.where(ratio < 1, -np.log1p(-ratio), np.inf) + x.slack
    rounding = 2 * ROUNDING * (np.abs(value) + np.abs(x.scale) if x.scaled else np.abs(value))
    return balanced(Approx(value, err + _where_finite(value, rounding)))


def reciprocal(x: Approx) -> Approx:
    m = np.divide(1, _unless_blurred_zero(x))
    size = np.abs(x.m)
    err = np.where(x.err < size, np.abs(m) * (x.err / (size - x.err) + ROUNDING), np.where(x.err == 0, 0.0, np.inf))
    return Approx(m, err, -x.scale if x.scaled else 0.0, x.slack)


def integer_power(x: Approx, k: int) -> Approx:
    """By repeated squaring, which keeps the sign and is right at zero."""
    if k < 0:
        return reciprocal(integer_power(x, -k))
    if k <= 1:
        return x if k else exact(1.0)
    half = integer_power(x, k // 2)
    square = _times(half, half)
    return _times(square, x) if k % 2 else square


def power(base: Approx, exponent: Approx) -> Approx:
    """A real power: nan for a negative base, unless the exponent is a whole number."""
    p, p_err = exponent.plain()
    if not base.scaled:
        logarithm = np.log(base.m)
        reach = np.abs(p * logarithm)
        drift = np.abs(p) * base.err / base.m + np.abs(logarithm) * p_err
        if np.size(reach) and np.max(reach) <= _LOG_WIDE and np.max(drift) < 1e-3:
            m = np.power(base.m, p)
            return Approx(m, m * (1.002 * drift + 2 * ROUNDING))
    result = exp(multiply(log(abs(base)), exponent))
    sign = np.where(base.m >= 0, 1.0, np.where(p == np.rint(p), 1 - 2 * (np.abs(p) % 2), np.nan))
    result = Approx(result.m * sign, result.err, result.scale, result.slack)
    blurred = (base.err > 0) & (base.err >= np.abs(base.m)) & (p > 0)
    if np.any(blurred):  # The base may be zero, so only a bound on the size is known.
        bound = exp(multiply(log(Approx(2 * base.err, 0.0, base.scale, base.slack)), exponent))
        result = select(blurred, Approx(0.0, 2 * bound.m, bound.scale, bound.slack), result)
    return select(p == 0, exact(1.0), result) if np.any(p == 0) else result


def select(test: Array, yes: Approx, no: Approx) -> Approx:
    if not (yes.scaled or no.scaled):
        return Approx(np.where(test, yes.m, no.m), np.where(test, yes.err, no.err))
    return Approx(*(np.where(test, a, b) for a, b in zip(yes.fields, no.fields, strict=True)))


def weighted_sum(x: Approx, weights: Array = 1.0) -> Approx:
    """The sum along the last axis, with weights that are good to a few roundings."""
    m, err, scale = on_row_scale(x)
    size = np.sum(np.abs(m * weights), axis=-1)
    total = np.sum(m * weights, axis=-1)
    err = np.sum(err * np.abs(weights), axis=-1) + size * ROUNDING * (3 + np.log2(m.shape[-1]))
    return balanced(Approx(total, _where_finite(total, err), scale))


def on_row_scale(x: Approx) -> tuple[Array, Array, Array]:
    """(m, err) with one whole-number scale along the last axis, and that scale."""
    if not x.scaled:
        m, err = np.broadcast_arrays(x.m, x.err)
        return m, err, 0.0
    sizes = np.broadcast_to(np.log(np.abs(x.m) + x.err) + x.scale, x.shape)
    top = np.max(np.where(np.isfinite(sizes), sizes, -np.inf), axis=-1, keepdims=True)
    scale = np.where(np.isfinite(top) & (np.abs(top) > 200), np.rint(top), 0.0)
    m, err = np.broadcast_arrays(*rescaled(x, scale))
    return m, err, scale[..., 0]
