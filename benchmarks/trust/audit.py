"""An independent check that the corpus is right: by simulation, or for an estimator by numerical optimisation."""

from __future__ import annotations

import random
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from benchmarks.trust.evaluator import Point, value
from benchmarks.trust.simulator import World, spread
from benchmarks.trust.textbook import Entry

_REPS, _STANDARD_ERRORS, _PRECISION = 1000, 5, 0.05
_GRID, _ESTIMATOR_TOLERANCE = 200_000, 1e-3


def _log_likelihood(world: World, point: Point) -> Any:
    total = 0.0
    for name, (observed, running) in point.samples.items():
        law = world.law(world.samples[name].law)
        density = getattr(law, "logpmf", None) or law.logpdf
        total = total + sum(map(density, observed)) + (running * law.logsf(observed[-1]) if running else 0)
    return np.nan_to_num(total, nan=-np.inf, neginf=-np.inf)


def _mle(entry: Entry, point: Point) -> float:
    grid = spread(0, np.inf, _GRID)
    world = entry.world(point.values).given({entry.of.children[0].text: grid})
    return float(grid[np.argmax(_log_likelihood(world, point))])


def _bayes(entry: Entry, point: Point) -> float:
    """The estimate that minimises the posterior mean of the loss."""
    ((parameter, node),) = entry.priors.items()
    prior = entry.world(point.values).law(node)
    grid = spread(*prior.support(), _GRID)
    world = entry.world(point.values).given({parameter: grid})
    log_weight = _log_likelihood(world, point) + prior.logpdf(grid) + np.log(np.gradient(grid))
    weight = np.exp(log_weight - log_weight.max())
    kept = weight > 1e-25
    target, weight = world(entry.of.children[0])[kept], weight[kept]
    bulk = target[weight > 1e-2]
    best = minimize_scalar(
        lambda d: weight @ world.loss(entry.of.children[1], d, target),
        bounds=(bulk.min(), bulk.max()),
        options={"xatol": 1e-9},
    )
    return float(best.x)


def _simulated(entry: Entry, point: Point, runs: int, seed: int) -> tuple[float, float]:
    """The mean of some runs, and how far it may be from the truth."""
    rng, means = np.random.default_rng(seed), []
    for _ in range(0, runs, 10):
        world = entry.world(point.values)
        if entry.of.text == "bayes_risk":
            priors = entry.priors.items()
            world = world.given({name: world.law(law).rvs((10, _REPS, 1), random_state=rng) for name, law in priors})
        means.extend(world.drawn(rng, 10, _REPS)(entry.of))
    return float(np.mean(means)), float(_STANDARD_ERRORS * np.std(means, ddof=1) / len(means) ** 0.5)


def _reference(entry: Entry) -> tuple[Point, float, float]:
    """A point, the value there and its tolerance. Pilot runs choose the point at which simulation is sharpest."""
    rng = random.Random(entry.name)
    if entry.is_estimator:
        point = entry.point(rng, width=0.5)
        found = (_mle if entry.of.text == "mle" else _bayes)(entry, point)
        return point, found, _ESTIMATOR_TOLERANCE * abs(found)
    pilots = []
    for _ in range(12):
        point = entry.point(rng, width=1.5)
        found, allowed = _simulated(entry, point, 10, 0)
        if allowed > 0 and found:
            pilots.append((allowed / abs(found), point))
    blur, point = min(pilots, key=lambda pilot: pilot[0])
    return point, *_simulated(entry, point, int(np.clip(60 * (blur / _PRECISION) ** 2, 100, 4000)), 1)


def audit(entry: Entry) -> str | None:
    """What is wrong with the entry, if anything. A simulation counts only if it could show an error of 5%."""
    with np.errstate(all="ignore"):
        point, found, allowed = _reference(entry)
    printed = float(value(entry.printed, point))
    if abs(printed - found) <= allowed <= _PRECISION * abs(found):
        return None
    return f"the print gives {printed:.6g}, and the audit {found:.6g} ± {allowed:.2g} at {point.values}"
