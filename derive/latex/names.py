r"""How an identifier is printed: `thetahat1` is `\hat{\theta}_1`, and `level` is `\mathrm{level}`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from derive.latex.alphabet import ACCENTED_LATIN, GREEK, GREEK_WORDS
from derive.latex.notation import CONSTANTS

_LETTER = "|".join([*sorted(GREEK_WORDS, key=lambda word: (-len(word), word)), f"[A-Za-z{''.join(GREEK)}]"])
_MARK = "hat|bar|tilde|star|prime"
_SHAPE = re.compile(rf"({_LETTER})([0-9]*)(?:_?({_MARK}))?([0-9]*)((?:_[^\W_]+)*?)(?:_({_MARK}))?")
_SUPERSCRIPTS = {"star": "*", "prime": r"\prime"}


@dataclass(frozen=True)
class Symbol:
    """A name in its printed parts, each of them LaTeX."""

    base: str
    accent: str = ""
    subscript: str = ""
    superscript: str = ""

    def latex(self) -> str:
        text = rf"\{self.accent}{{{self.base}}}" if self.accent else self.base
        if self.subscript:
            text += f"_{self.subscript}" if len(self.subscript) == 1 else f"_{{{self.subscript}}}"
        return text + (f"^{{{self.superscript}}}" if self.superscript else "")


def word(text: str) -> str:
    """The identifier letter for letter, upright. A character that pdflatex lacks is given by its code."""
    kept = (c if (c.isascii() and (c.isalnum() or c == "_")) or c in ACCENTED_LATIN else f"U{ord(c):04X}" for c in text)
    safe = "".join(kept).replace("_", r"\_")
    return rf"\mathrm{{{safe}}}" if safe.isascii() else rf"\text{{{safe}}}"


def _letter(text: str) -> str:
    text = GREEK.get(text, text)
    if text in GREEK_WORDS:
        return "\\" + text
    return text if text.isascii() and (text.isdigit() or (len(text) == 1 and text.isalpha())) else word(text)


def symbol(name: str) -> Symbol:
    """The parts of a name: a letter, then an accent and subscripts in either order. Anything else is a word."""
    shape = _SHAPE.fullmatch(name)
    if not shape or (shape[3] and shape[6]):
        return Symbol(word(name))
    mark = shape[3] or shape[6] or ""
    subscript = ",".join(_letter(part) for part in (shape[2], shape[4], *shape[5].split("_")) if part)
    accent = "" if mark in _SUPERSCRIPTS else mark
    return Symbol(_letter(shape[1]), accent, subscript, _SUPERSCRIPTS.get(mark, ""))


def write_name(name: str) -> str:
    """The LaTeX of one identifier."""
    return CONSTANTS.get(name) or symbol(name).latex()


def symbols(names: Iterable[str]) -> dict[str, Symbol]:
    """A distinct symbol for each name. Names that would look alike, as `theta0` and `theta_0`, are spelled out."""
    natural = {name: symbol(name) for name in names}
    uses = Counter([*natural.values(), Symbol(r"\pi")])
    return {name: shown if uses[shown] == 1 else Symbol(word(name)) for name, shown in natural.items()}
