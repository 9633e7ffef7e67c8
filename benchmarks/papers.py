"""How long the command takes to check the bundled papers, on one core and on two."""

from __future__ import annotations

import json
import subprocess
import sys
from functools import partial

from benchmarks.timing import table, timed
from reports.bundle import bundled


def check(names: list[str], jobs: int) -> int:
    """Run the command as a user would, start-up included, and count the claims."""
    command = [
        sys.executable,
        "-c",
        "from reports.cli import main; main()",
        "check",
        *names,
        "--json",
        f"--jobs={jobs}",
    ]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return sum(len(study["claims"]) for study in report["studies"])


def row(names: list[str]) -> tuple[object, ...]:
    (one, claims), (two, _) = (timed(partial(check, names, jobs)) for jobs in (1, 2))
    return " ".join(names) or "all", claims, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"


if __name__ == "__main__":
    runs = [*([name] for name in bundled()), []]
    table(["paper", "claims", "one core, s", "two cores, s", "ratio"], map(row, runs))
