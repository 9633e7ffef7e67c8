"""Run tasks here, on several cores, or on a Dask cluster. Results always come back in the order of the tasks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from derive.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
_CONNECT_SECONDS = 10


def check_jobs(jobs: int) -> None:
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError("jobs must be a whole number, at least 1")


def run(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int = 1, scheduler: str | None = None
) -> Iterator[Outcome]:
    check_jobs(jobs)
    if scheduler is not None:
        yield from _on_cluster(work, tasks, scheduler)
    elif jobs == 1 or len(tasks) == 1:
        yield from map(work, tasks)
    else:
        from joblib import Parallel, cpu_count, delayed

        # NumPy lets go of the interpreter lock, and threads cost nothing to start.
        pool = Parallel(min(jobs, len(tasks), 4 * cpu_count()), backend="threading", return_as="generator")
        yield from pool(delayed(work)(task) for task in tasks)


def _on_cluster(work: Callable[[Task], Outcome], tasks: Sequence[Task], address: str) -> Iterator[Outcome]:
    """Dask runs a lost worker's tasks again elsewhere; each has its own seed, so the digits do not change."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which the extra 'cluster' installs: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        futures = client.map(work, list(tasks), pure=False)[::-1]
        while futures:
            try:
                yield futures.pop().result()
            except KilledWorker:
                raise InputError("one task killed several workers in turn; do they have enough memory?") from None
