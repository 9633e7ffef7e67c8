"""The errors that a user is meant to read."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""


class NoExactRoute(InputError):
    """Neither a closed form nor quadrature reaches the quantity; simulation may."""


class NoEstimator(InputError):
    """The estimator that was asked for does not exist."""


class TextError(InputError):
    """A fault at one character of an expression. `offset` counts from 0."""

    def __init__(self, cause: str, offset: int) -> None:
        super().__init__(cause, offset)
        self.cause = cause
        self.offset = offset

    def __str__(self) -> str:
        return f"character {self.offset + 1}: {self.cause}"

    def within(self, text: str, place: str) -> InputError:
        """The same fault, with the name of the place and a caret under the text around it."""
        start = max(0, self.offset - 40)
        end = self.offset + 30
        lead = "..." if start else ""
        shown = "".join(c if c.isprintable() else " " for c in text[start:end]) + ("..." if end < len(text) else "")
        caret = " " * (len(lead) + self.offset - start) + "^"
        return InputError(f"{place}, {self}\n  {lead}{shown}\n  {caret}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known word, or nothing when none is near."""
    by_case = {name.lower(): name for name in sorted(known, reverse=True) if name != word}
    nearest = difflib.get_close_matches(word.lower(), by_case, n=1, cutoff=0.6)
    return f"; did you mean '{by_case[nearest[0]]}'?" if nearest else ""
