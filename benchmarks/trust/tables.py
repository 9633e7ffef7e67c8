"""Honestly simulated tables: how often one is accused, and how often one wrong cell is caught.

The range that the checker allows a cell does not depend on what is printed there. So a few tables of each design are
checked end to end, each with its own checker's seed, and their ranges screen the rest. Every table that the ranges
accuse is then checked end to end too.
"""

from __future__ import annotations

import itertools
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import derive
import reports
from benchmarks.trust.textbook import Entry, read
from reports.findings import Cell

REPLICATIONS = 1000
SLIPS = (0.25, 0.5)
_RUNS_AT_ONCE = 20


@dataclass
class Tally:
    name: str
    tables: int = 0
    end_to_end: int = 0
    cells: int = 0
    unjudged_cells: int = 0
    caught: Counter[float] = field(default_factory=Counter)
    alarms: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def designs() -> list[Entry]:
    return read(Path(__file__).with_name("designs.toml"))


def _grid(design: Entry) -> list[dict[str, float]]:
    axes = {name: values if isinstance(values, list) else [values] for name, values in design.claim["at"].items()}
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _simulate(design: Entry, count: int, common: bool, rng: np.random.Generator) -> Any:
    """One table a row. With common numbers, every cell of a table starts from the same seed."""
    blocks = []
    for start in range(0, count, _RUNS_AT_ONCE):
        runs, shared = min(_RUNS_AT_ONCE, count - start), rng.integers(2**63)
        columns = [
            design.world(at).drawn(np.random.default_rng(shared) if common else rng, runs, REPLICATIONS)(design.of)
            for at in _grid(design)
        ]
        blocks.append(np.transpose(columns))
    return np.concatenate(blocks)


def _check(design: Entry, values: Sequence[float], decimals: int, seed: int) -> list[Cell]:
    grid = _grid(design)
    labels = [name for name, given in design.claim["at"].items() if isinstance(given, list)]
    rows = [[*labels, "value"]]
    rows += [[*(str(at[name]) for name in labels), f"{v:.{decimals}f}"] for at, v in zip(grid, values, strict=True)]
    claim = {
        **design.claim,
        "at": {name: str(v) for name, v in grid[0].items() if name not in labels},
        "rows": "\n".join(map(",".join, rows)),
        "column": "value",
        "simulated": REPLICATIONS,
    }
    (finding,) = reports.check(derive.Study(**design.study, claim=[claim]), seed=seed).claims
    if not finding.cells:
        raise RuntimeError(f"{design.name}: {finding.evidence}")
    return finding.cells


def _outside(values: Any, decimals: int, cells: Sequence[Cell]) -> Any:
    """For each table, whether a judged cell is more than a unit of its last digit beyond its range."""
    lo, hi = np.transpose([(-np.inf, np.inf) if cell.verdict == "unsettled" else cell.allowed for cell in cells])
    printed, unit = np.round(values, decimals), 10.0**-decimals
    return ((printed < lo - unit) | (printed > hi + unit)).any(axis=-1)


def _refuted(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell.verdict == "refuted"]


def measure(design: Entry, count: int, seed: int) -> Tally:
    """`count` tables with independent numbers in each cell, and as many with common numbers."""
    rng, tally = np.random.default_rng([seed, zlib.crc32(design.name.encode())]), Tally(design.claim["id"])
    for common, decimals in zip((False, True), rng.permutation([3, 4]).tolist(), strict=True):
        tables, checker_seed = _simulate(design, count, common, rng), int(rng.integers(2**31))
        cells = _check(design, tables[0], decimals, checker_seed)
        tally.tables += count
        tally.cells, tally.unjudged_cells = len(cells), sum(cell.verdict == "unsettled" for cell in cells)
        for i in sorted({0, *np.flatnonzero(_outside(tables, decimals, cells)).tolist()}):
            tally.end_to_end += 1
            for cell in _refuted(_check(design, tables[i], decimals, checker_seed) if i else cells)[:1]:
                tally.alarms.append(f"{cell.printed} at {cell.at}, where the exact value is {cell.exact:.4g}")
        for slip in SLIPS:
            spoiled = tables.copy()
            spoiled[np.arange(count), rng.integers(len(cells), size=count)] *= 1 + slip * rng.choice((-1, 1), count)
            caught = _outside(spoiled, decimals, cells)
            tally.caught[slip] += int(caught.sum())
        if bool(_refuted(_check(design, spoiled[0], decimals, checker_seed))) != caught[0]:
            tally.faults.append("the verdict on a spoiled table does not follow from the allowed ranges")
    return tally
