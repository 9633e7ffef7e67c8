"""A time limit for symbolic work, on any platform and in any thread."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
WATCHER = "exactrisk deadline"


def within(seconds: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it takes longer than `seconds`. Limits may be nested."""
    if seconds <= 0:
        return None

    class Expired(BaseException):
        """One class for each limit, and no Exception, so that nothing on the way up swallows it."""

    thread = ctypes.c_ulong(threading.get_ident())
    finished = threading.Event()
    lock = threading.Lock()

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not finished.wait(wait):
            with lock:
                if not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Expired))
            wait = 1.0  # An exception raised inside a finaliser is lost, so it is sent again.

    try:
        try:
            threading.Thread(target=watch, name=WATCHER, daemon=True).start()
            return work()
        finally:
            with lock:
                finished.set()
    except Expired:
        finished.set()
        return None
