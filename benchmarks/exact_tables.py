"""Exact versions of two papers' simulated tables, beside simulation to three digits: python -m benchmarks.exact_tables

Three digits means a standard error of 0.05% of the value. The simulation's time is scaled from a pilot run, which
is the product's own and shares its samples between cells wherever it can.
"""

from __future__ import annotations

from typing import Any

import numpy as np

import numeric
import reports
from benchmarks.timing import in_own_process, table, timed
from numeric.simulation.estimates import Simulation

PILOT = 50_000
_GUESSES = np.array([[0.3, 0.4, 0.5, 0.6, 0.7], [0.4, 0.5, 0.6, 0.7, 0.8], [0.6, 0.7, 0.8, 0.85, 0.9]])
_SIZES = np.array([10, 30])
_N, _THETA = np.array([[10], [30], [50], [100]]), np.array([2, 3, 4, 5])
SETS: dict[str, tuple[list[str], dict[str, Any]]] = {
    "pandey": (
        ["RE1", "RE2"],
        {
            "n1": _SIZES[:, None, None, None],
            "n2": _SIZES[:, None, None],
            "R": np.array([[0.5], [0.6], [0.8]]),
            "R0": _GUESSES,
            "beta": 2,
            "theta1": 2,
        },
    ),
    "hassoun": (
        [f"mse(R{name}, R)" for name in ("mle", "mom", "sh1", "sh2", "sh3")],
        {"n": _N, "theta": _THETA, "t": np.sqrt(-np.log([[0.5176], [0.5178], [0.5247], [0.5335]]) / _THETA)},
    ),
}


def measure(paper: str) -> list[str]:
    quantities, values = SETS[paper]
    study = reports.open_study(paper)
    exact, results = timed(lambda: [numeric.evaluate(study.formula(quantity), values) for quantity in quantities])
    needed = 0.0
    for quantity in quantities:
        formula = study.formula(quantity)
        simulation = Simulation(formula, values)
        seconds, (value, error) = timed(lambda simulation=simulation: simulation.estimate(PILOT, 1))
        needed += seconds * float(np.mean((error / value / 5e-4) ** 2))
    cells = sum(result.value.size for result in results)
    bound = max(np.max(result.error / result.value) for result in results)
    return [paper, str(cells), f"{exact:.1f}", f"{bound:.0e}", f"{needed:.0f}", f"{needed / exact:.0f}"]


if __name__ == "__main__":
    header = ["paper", "cells", "exact, s", "worst error bound", "simulation to 3 digits, s", "ratio"]
    table(header, (in_own_process(measure, paper) for paper in SETS))
