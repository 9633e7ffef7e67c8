"""Quantities from raw observations, in NumPy and SciPy. It shares nothing with the engine but the parser.

Arrays have three axes: independent runs, the replications of a run, and the observations of a replication.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special, stats

from derive.language.tree import COMPARISONS, Node

_LAWS: dict[str, Callable[..., Any]] = {
    "Exponential": lambda mean=None, rate=None: stats.expon(scale=1 / rate if mean is None else mean),
    "Gamma": lambda shape, scale=None, rate=None: stats.gamma(shape, scale=1 / rate if scale is None else scale),
    "Weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "Rayleigh": stats.rayleigh,
    "Maxwell": stats.maxwell,
    "GeneralizedGamma": lambda shape, power, scale: stats.gengamma(shape, power, scale=scale),
    "InverseGamma": lambda shape, scale: stats.invgamma(shape, scale=scale),
    "ChiSquared": stats.chi2,
    "F": lambda df1, df2: stats.f(df1, df2),
    "Normal": lambda mean, sd: stats.norm(mean, sd),
    "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "InverseGaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    "Pareto": lambda shape, scale: stats.pareto(shape, scale=scale),
    "Uniform": lambda low, high: stats.uniform(low, high - low),
    "Beta": stats.beta,
    "Bernoulli": stats.bernoulli,
    "Poisson": lambda mean: stats.poisson(mean),
}
LOSSES: dict[str, Callable[..., Any]] = {
    "squared": lambda d, t: (d - t) ** 2,
    "relative_squared": lambda d, t: (d / t - 1) ** 2,
    "absolute": lambda d, t: abs(d - t),
    "linex": lambda d, t, a: np.expm1(a * (d - t)) - a * (d - t),
    "relative_linex": lambda d, t, a: np.expm1(a * (d / t - 1)) - a * (d / t - 1),
    "entropy": lambda d, t, q: (d / t) ** q - q * np.log(d / t) - 1,
    "precautionary": lambda d, t: (d - t) ** 2 / d,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "where")},
    "min": np.minimum,
    "max": np.maximum,
    "gamma": special.gamma,
}
_STATISTICS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sum", "mean", "min", "max")},
    "sample_var": lambda g, **axes: np.var(g, ddof=1, **axes),
}


@dataclass(frozen=True)
class Sample:
    law: Node
    size: str
    failures: str


def spread(lo: float, hi: float, count: int, reach: float = 18) -> Any:
    """A grid inside a range, dense towards its finite ends."""
    s = np.linspace(-reach, reach, count)
    if np.isinf(lo):
        return np.sinh(s / 3)
    return lo + np.exp(s) if np.isinf(hi) else lo + (hi - lo) * special.expit(s)


@dataclass(frozen=True)
class _Typed:
    """A law given by its density, with the part of SciPy's interface that is used here."""

    world: World
    parts: Mapping[str, Node]

    def support(self) -> tuple[float, float]:
        return self.world(self.parts["low"]), self.world(self.parts["high"])

    def logpdf(self, u: Any) -> Any:
        return np.log(self.world.given({self.parts["variable"].text: u})(self.parts["pdf"]))

    def rvs(self, size: tuple[int, ...], random_state: np.random.Generator) -> Any:
        grid = spread(*self.support(), 20_000, reach=30)
        mass = np.cumsum(np.nan_to_num(np.exp(self.logpdf((grid[1:] + grid[:-1]) / 2))) * np.diff(grid))
        if abs(mass[-1] - 1) > 1e-5:
            return np.full(size, np.nan)  # The grid misses part of the law.
        return np.interp(random_state.random(size) * mass[-1], np.append(0, mass), grid)


@dataclass(frozen=True)
class World:
    """Values for symbols and samples. Calling it evaluates a tree."""

    values: Mapping[str, Any]
    define: Mapping[str, Node]
    samples: Mapping[str, Sample]
    estimators: Mapping[Node, Node] = field(default_factory=dict)
    """The formulas that stand for calls of `bayes` and `mle`."""

    def given(self, values: Mapping[str, Any]) -> World:
        return replace(self, values={**self.values, **values})

    def law(self, node: Node) -> Any:
        parts = {keyword.text: keyword.children[0] for keyword in node.children}
        if node.text == "Density":
            return _Typed(self, parts)
        return _LAWS[node.text](**{key: self(part) for key, part in parts.items()})

    def drawn(self, rng: np.random.Generator, runs: int, reps: int) -> World:
        """The same world with fresh samples."""
        draws = {}
        for name, sample in self.samples.items():
            size, failures = int(self.values[sample.size]), int(self.values[sample.failures])
            x = self.law(sample.law).rvs(size=(runs, reps, size), random_state=rng).astype(float)
            draws[name] = np.sort(x)[..., :failures] if sample.size != sample.failures else x
        return self.given(draws)

    def running(self, name: str) -> int:
        """How many units of a sample had not failed."""
        return int(self.values[self.samples[name].size] - self.values[self.samples[name].failures])

    def loss(self, node: Node, estimate: Any, target: Any) -> Any:
        return LOSSES[node.text](estimate, target, *map(self, node.children))

    def _risk(self, estimator: Node, target: Node, loss: Node | None = None) -> Any:
        return _average(self.loss(loss or Node("name", "squared"), self(estimator), self(target)))

    def _call(self, node: Node) -> Any:
        parts = node.children
        match node.text:
            case "bayes" | "mle":
                return self(self.estimators[node])
            case "E" | "P":
                bare = {child.text for child in parts[0].children} & self.samples.keys()
                single = {name: self.values[name][..., :1] for name in bare if parts[0].kind == "compare"}
                return _average(self.given(single)(parts[0]))
            case "var":
                return np.var(self(parts[0]), axis=1, ddof=1)[:, 0]
            case "bias":
                return _average(self(parts[0]) - self(parts[1]))
            case "mse" | "risk" | "bayes_risk":
                return self._risk(*parts)
            case "efficiency":
                return self._risk(*parts[1:]) / self._risk(parts[0], *parts[2:])
            case "quantile":
                return self.law(parts[0]).ppf(self(parts[1]))
            case "total_time":
                (name,), g = parts[0].names() & self.samples.keys(), self(parts[0])
                return g.sum(axis=-1, keepdims=True) + self.running(name) * g[..., -1:]
        if node.text in _STATISTICS and len(parts) == 1:
            return _STATISTICS[node.text](self(parts[0]), axis=-1, keepdims=True)
        return _FUNCTIONS[node.text](*map(self, parts))

    def __call__(self, node: Node) -> Any:
        if node.kind == "number":
            return float(node.text)
        if node.kind == "name":
            if node.text in self.define:
                return self(self.define[node.text])
            return {"pi": np.pi, "oo": np.inf, **self.values}[node.text]
        if node.kind == "call":
            return self._call(node)
        parts = [self(child) for child in node.children]
        match node.kind:
            case "compare":
                links = zip(node.text.split(), pairwise(parts), strict=True)
                return reduce(np.logical_and, (COMPARISONS[sign](*pair) for sign, pair in links))
            case "sum":
                return reduce(np.add, parts)
            case "product":
                return reduce(np.multiply, parts)
            case "negative":
                return -parts[0]
            case "divisor":
                return 1 / parts[0]
        return np.float_power(*parts)


def _average(values: Any) -> Any:
    """One mean for each run."""
    return np.mean(values[..., 0], axis=1)
