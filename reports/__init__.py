"""Claim to verdict to page.

The names in `__all__` are the public interface. They load on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reports.bundle import open_study
    from reports.checking.checker import check
    from reports.findings import Report

__all__ = ["Report", "check", "open_study"]
_HOMES = {"Report": "findings", "check": "checking.checker", "open_study": "bundle"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'reports' has no attribute {name!r}")
    return getattr(import_module(f"reports.{_HOMES[name]}"), name)
