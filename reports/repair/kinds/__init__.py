"""The kinds of edit. A kind is a function that proposes edits of a print, and one line in `KINDS`."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from reports.repair.edit import Edit
from reports.repair.formula import Formula
from reports.repair.kinds import substitution

# The commonest slips come first, because a long print exhausts the budget.
KINDS: tuple[Callable[[Formula], Iterator[Edit]], ...] = (
    substitution.symbols,
    substitution.signs,
    substitution.constants,
    substitution.shifted_symbols,
    substitution.operators,
    substitution.functions,
    substitution.comparisons,
    substitution.symbols_throughout,
)
