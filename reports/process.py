"""Settings for a process that is ours alone: the command, or one of its workers."""

from __future__ import annotations

import atexit
import ctypes
import gc
import os
import platform
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_interpreter() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are small, and idle threads spin.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "200000")
    sys.setrecursionlimit(5000)  # SymPy takes many frames for each of the 100 levels that an expression may nest.
    sys.set_int_max_str_digits(100_000)
    gc.set_threshold(100_000, 20, 50)  # SymPy makes millions of small objects and few cycles.
    atexit.register(gc.freeze)  # The last collection would walk them all for nothing.
    if platform.libc_ver()[0] == "glibc":  # Keep freed arrays for reuse; mapping each anew costs a page fault a page.
        for option in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, 32 << 20)
