"""The column that says which observations are censored."""

from __future__ import annotations

import re
from collections.abc import Sequence

from reports.reading.grid import Grid, Row, quoted
from reports.reading.markup import plain
from reports.reading.names import spelling

_TRUE = {"1", "1.0", "true", "yes", "y"}
_FALSE = {"0", "0.0", "false", "no", "n"}
_FAILED = {"failed", "failure", "fail", "event", "observed", "dead", "died", "death", "uncensored", "exact"}
_CENSORED = {"censored", "c", "suspended", "suspension", "s", "alive", "survived", "running", "+"}

# What a 1 means under each header: True for censored, None where both conventions are in use.
_ALWAYS = {"status": False, "event": False, "censored": True, "cens": None, "censor": None, "censoring": None}
_IF_FLAGS = dict.fromkeys([*_FAILED, "delta"], False) | {"suspended": True, "indicator": None, "state": None}


def _keyword(header: str) -> str | None:
    words = re.findall(r"[a-z]+", re.sub(r"\(.*", "", plain(header).lower())) or [spelling(header).lower()]
    found = [word for word in words if word in _ALWAYS or word in _IF_FLAGS]
    if {"time", "times", "hours", "days"} & set(words):
        return None
    return ("status" if "status" in found and len(found) == 1 else found[0]) if found else None


def is_status(header: str, cells: Sequence[str]) -> bool:
    """Whether a column with this header and these cells marks failures and censored units."""
    keyword = _keyword(header)
    texts = {plain(cell).lower() for cell in cells if cell}
    if "censored" in texts or keyword in _ALWAYS:
        return True
    return keyword is not None and texts <= _TRUE | _FALSE | _FAILED | _CENSORED | {"f"}


def is_censored(grid: Grid, row: Row, header: str, cell: str) -> bool:
    """What one cell of a status column says."""
    text, keyword = plain(cell).lower(), _keyword(header)
    if text in _FAILED or text in _CENSORED or (text == "f" and keyword != "censored"):
        return text in _CENSORED
    one_is_censored = (_ALWAYS | _IF_FLAGS).get(keyword or "")
    if re.search(r"1\W+cens|0\W+(?:fail|event|dea|obs)|cens\w*\W+status|\b(?:not|non|un)\W?cens", header.lower()):
        one_is_censored = None
    if text not in _TRUE | _FALSE:
        what = f"{quoted(cell)} under {quoted(header)} is no status" if cell else f"{quoted(header)} is empty"
        raise grid.fault(row, f"{what}; write 'failed' or 'censored'")
    if one_is_censored is None:
        raise grid.fault(
            row,
            f"{quoted(cell)} under {quoted(header)} may mean failed or censored; head the column 'event' "
            "if 1 is a failure, or 'censored' if 1 is a censored unit",
        )
    return (text in _TRUE) == one_is_censored
