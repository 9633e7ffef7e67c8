"""An independent check that the corpus is right: by simulation, or for an estimator by numerical optimisation."""

from __future__ import annotations

import random
from collections.abc import Iterator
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


def _references(entry: Entry) -> Iterator[tuple[Point, float, float]]:
    """Points, each with the value there and its tolerance. Pilot runs put first those where simulation is sharpest."""
    rng = random.Random(entry.name)
    if entry.is_estimator:
        point = entry.point(rng, width=0.5)
        found = (_mle if entry.of.text == "mle" else _bayes)(entry, point)
        yield point, found, _ESTIMATOR_TOLERANCE * abs(found)
        return
    for width in (1.5, 3):
        pilots = []
        for _ in range(8):
            point = entry.point(rng, width)
            found, allowed = _simulated(entry, point, 10, 0)
            if allowed > 1e-3 * abs(found) > 0:  # Where nothing varies, most terms of the formula play no part.
                pilots.append((allowed / abs(found), point))
        for blur, point in sorted(pilots, key=lambda pilot: pilot[0]):
            yield point, *_simulated(entry, point, int(np.clip(60 * (blur / _PRECISION) ** 2, 100, 4000)), 1)


def audit(entry: Entry) -> str | None:
    """What is wrong with the entry, if anything. The first point at which an error of 5% would show decides."""
    with np.errstate(all="ignore"):
        for point, found, allowed in _references(entry):
            if allowed <= _PRECISION * abs(found):
                printed = float(value(entry.printed, point))
                doubt = f"the print gives {printed:.6g}, and the audit {found:.6g} ± {allowed:.2g} at {point.values}"
                return None if abs(printed - found) <= allowed else doubt
    return "no point was found at which the audit is precise enough"
