"""Settings for a process that is ours alone: the command, or one of its workers."""

from __future__ import annotations

import gc
import os
import sys


def tune_interpreter() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The matrices are small, and idle threads spin.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")
    sys.setrecursionlimit(5000)  # SymPy takes many frames for each of the 100 levels that an expression may nest.
    sys.set_int_max_str_digits(100_000)
    gc.set_threshold(100_000, 20, 50)  # SymPy makes millions of small objects and few cycles.
