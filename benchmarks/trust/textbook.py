"""The corpus of right formulas, and points at which each may be evaluated."""

from __future__ import annotations

import math
import random
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.trust.evaluator import Point, value
from benchmarks.trust.simulator import Sample, World
from derive.language.parser import parse
from derive.language.tree import Node

CORPUS = Path(__file__).parent / "corpus"
_POINTS = 6


@dataclass(frozen=True)
class Entry:
    """One claim of a study file, with the rest of that file."""

    name: str
    study: Mapping[str, Any]
    claim: Mapping[str, Any]
    neighbours: tuple[Mapping[str, Any], ...]

    def _part(self, key: str) -> Mapping[str, Any]:
        return self.claim.get(key, self.study.get(key, {}))

    @cached_property
    def of(self) -> Node:
        return parse(self.claim["of"])

    @cached_property
    def printed(self) -> Node:
        return parse(self.claim["printed"])

    @cached_property
    def define(self) -> dict[str, Node]:
        return {name: parse(text) for name, text in self._part("define").items()}

    @cached_property
    def priors(self) -> dict[str, Node]:
        return {name: parse(text) for name, text in self._part("prior").items()}

    @cached_property
    def samples(self) -> dict[str, Sample]:
        return {
            name: Sample(parse(design["law"]), design["size"], design.get("failures", design["size"]))
            for name, design in self._part("data").items()
        }

    @cached_property
    def assumptions(self) -> list[Node]:
        return [parse(text) for text in (*self.study["assume"], *self.claim.get("assume", ()))]

    @cached_property
    def symbols(self) -> list[str]:
        return sorted(set(self.study.get("reals", ())).union(*(tree.names() for tree in self.assumptions)))

    @property
    def is_estimator(self) -> bool:
        return self.of.text in ("bayes", "mle")

    def world(self, values: Mapping[str, float]) -> World:
        alike = (c for c in self.neighbours if all(c.get(key) == self.claim.get(key) for key in ("data", "prior")))
        estimators = {parse(c["of"]): parse(c["printed"]) for c in alike if "printed" in c}
        return World(values, self.define, self.samples, estimators)

    def admissible(self, rng: random.Random, width: float, sizes: tuple[int, int]) -> dict[str, float]:
        """Values within the assumptions. One that breaks an assumption is drawn again, from a widening range."""

        def draw(name: str, width: float) -> float:
            if name in self.study["integers"]:
                return rng.randint(*sizes)
            return rng.choice((-1, 1)) * float(f"{math.exp(rng.uniform(-width, width)):.4g}")

        values = {name: draw(name, width) for name in self.symbols}
        for attempt in range(10_000):
            broken = next((test for test in self.assumptions if not value(test, Point(values, {}))), None)
            if broken is None:
                return values
            values |= {name: draw(name, width + attempt / 100) for name in sorted(broken.names())}
        raise ValueError(f"{self.name}: no point satisfies the assumptions")

    def point(self, rng: random.Random, width: float = 1.0, sizes: tuple[int, int] = (4, 12)) -> Point:
        """Admissible values, with data drawn from the model."""
        values = self.admissible(rng, width, sizes)
        with np.errstate(all="ignore"):
            world = self.world(values).drawn(np.random.default_rng(rng.getrandbits(63)), 1, 1)
        samples = {name: (sorted(world.values[name].ravel().tolist()), world.running(name)) for name in self.samples}
        return Point(values, self.define, samples)

    @cached_property
    def points(self) -> list[Point]:
        rng = random.Random(self.name)
        return [self.point(rng) for _ in range(_POINTS)]


def read(path: Path) -> list[Entry]:
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    claims = tuple(study.pop("claim"))
    return [Entry(f"{path.stem}/{claim['id']}", study, claim, claims) for claim in claims]


def corpus() -> list[Entry]:
    return [entry for path in sorted(CORPUS.glob("*.toml")) for entry in read(path)]
