"""Run tasks here, on several cores, or on a Dask cluster. Results always come back in the order of the tasks."""

from __future__ import annotations

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import TypeVar

from derive.deadline import WATCHER
from derive.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
_CONNECT_SECONDS = 10


def check_jobs(jobs: int) -> None:
    if not isinstance(jobs, int) or jobs < 1:
        raise InputError("jobs must be a whole number, at least 1")


def in_threads(work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int) -> list[Outcome]:
    """For work on large arrays, during which NumPy lets go of the interpreter lock."""
    return _joblib(work, tasks, jobs, "threading")


def in_processes(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int, scheduler: str | None
) -> Iterable[Outcome]:
    if scheduler is not None:
        check_jobs(jobs)
        return _on_cluster(work, tasks, scheduler)
    # A forked worker has its imports already, which saves a second or more.
    return _joblib(work, tasks, jobs, "multiprocessing" if can_fork() else "loky")


def process_pool(jobs: int, start: Callable[[Task], None], argument: Task) -> Executor:
    """Processes that each begin by calling `start`."""
    jobs = min(jobs, 4 * (os.cpu_count() or 1))
    if can_fork():
        return ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), start, (argument,))
    from joblib.externals import loky

    return loky.ProcessPoolExecutor(jobs, initializer=start, initargs=(argument,))


def can_fork() -> bool:
    """Forking is safe where it is the platform's own way, and no other thread may hold a lock."""
    alone = all(thread is threading.current_thread() or thread.name == WATCHER for thread in threading.enumerate())
    return (
        alone
        and multiprocessing.get_start_method(allow_none=True) in (None, "fork")
        and multiprocessing.get_all_start_methods()[0] == "fork"
    )


def _joblib(work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int, backend: str) -> list[Outcome]:
    check_jobs(jobs)
    if jobs == 1 or len(tasks) == 1:
        return [work(task) for task in tasks]
    from joblib import Parallel, cpu_count, delayed

    return Parallel(min(jobs, len(tasks), 4 * cpu_count()), backend=backend)(delayed(work)(task) for task in tasks)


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
