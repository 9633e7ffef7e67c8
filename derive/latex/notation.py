"""What a formula's symbols may be: the declared names, the samples and a paper's own spellings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from derive.language.tree import Node

CONSTANTS = {"pi": r"\pi", "oo": r"\infty"}


@dataclass(frozen=True)
class Notation:
    """The names that decide how LaTeX is read and written.

    `samples` gives each sample's size and, when it is censored, its number of failures. `spellings` gives the LaTeX
    by which a paper prints a name; it is the user's text, so it is read and never written.
    """

    names: frozenset[str] = frozenset()
    samples: Mapping[str, tuple[Node, Node | None]] = field(default_factory=dict)
    spellings: Mapping[str, str] = field(default_factory=dict)

    def known(self) -> set[str]:
        """Every name that a formula may use, but for the constants."""
        counts = {name for pair in self.samples.values() for count in pair if count for name in count.names()}
        return {*self.names, *self.samples, *self.spellings, *counts} - CONSTANTS.keys()


PLAIN = Notation()
