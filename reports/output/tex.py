"""Text and formulas for pdflatex, set so that nothing runs into the margin."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from derive import latex
from derive.language.tree import Node
from derive.latex.alphabet import GREEK_WORDS
from derive.latex.measure import ems
from derive.latex.names import symbol
from reports import wording

NARROWEST = 32.0
"""In ems, a little less than the text width of the standard classes: the room that a pasted fragment can count on."""
INLINE = 13.0
"""In ems, the widest formula that a sloppy paragraph can always place."""

_LONG_WORD = 20
_CHUNK = re.compile(r"[^-+*/,=_(^]{0,11}[-+*/,=_(^]|.{1,12}")
_BREAK = r"\allowbreak{}"
_NAMED = re.compile(r"(?<![\w\\])([A-Za-z]\w{0,11})(?![\w(])( = -?[0-9]+(?:\.[0-9]+)?(?![\w/^*]|\.[0-9]))?")


def _word(word: str) -> str:
    if len(word) <= _LONG_WORD and len(latex.escape(word)) <= 2 * _LONG_WORD:
        return latex.escape(word)
    if not word.isascii():  # A character may be spelled out by its code.
        return _BREAK.join(map(latex.escape, word))
    return _BREAK.join(map(latex.escape, _CHUNK.findall(word)))


def text(plain: str) -> str:
    """Anyone's text as one paragraph, in which even a long word can break."""
    words = " ".join(map(_word, unicodedata.normalize("NFC", plain).split()))
    return words.replace(_BREAK, _BREAK + "%\n") if len(words) > 4000 else words


def code(plain: str) -> str:
    return rf"\texttt{{{text(plain).replace('--', '-{}-')}}}"


def sentence(ours: str) -> str:
    """One of the checker's sentences, with Greek names and `name = value` set as mathematics."""
    parts, end = [], 0
    for found in _NAMED.finditer(ours):
        if found[2] or symbol(found[1]).base.lstrip("\\") in GREEK_WORDS:
            parts += [_spaced(ours[end : found.start()]), f"${latex.write_name(found[1])}{found[2] or ''}$"]
            parts.append(_BREAK * bool(re.match(r"[-+*/]\S", ours[found.end() : found.end() + 2])))
            end = found.end()
    return "".join([*parts, _spaced(ours[end:])])


def _spaced(plain: str) -> str:
    return " " * plain[:1].isspace() + text(plain) + " " * (plain[-1:].isspace() and not plain.isspace())


def expression(tree: Node, notation: latex.Notation, source: str, room: float = INLINE) -> str:
    """An expression within a sentence: as mathematics if it is short, and else as it was typed."""
    written = latex.write(tree, notation)
    return f"${written}$" if ems(written) <= room and r"\begin" not in written else code(source)


def conditions(trees: Sequence[Node], notation: latex.Notation, width: float, first: int = 1) -> str:
    """'provided that ...', to the end of the sentence. Parts that need a name are numbered from `first`."""
    written = [latex.write(tree, notation) for tree in trees]
    if all(ems(line) <= INLINE for line in written):
        return f"provided that {wording.listed(f'${line}$' for line in written)}."
    joined = trees[0] if len(trees) == 1 else Node("and", "", tuple(trees))
    return "provided that\n" + latex.typeset(latex.layout(joined, notation, width=width - 0.5, first=first), width, ".")


def definitions(lines: Sequence[str]) -> str:
    """A paragraph that defines the notation in `latex.definitions`."""
    clauses = []
    for line in lines:
        if re.search(r"\\text\{ (is|are) ", line):
            prose = re.sub(r" ?\\text\{([^{}]*)\} ?", r"$\1$", line)
            clauses.append(f"${prose}$".replace("$$", "") + "{stop}")
        elif ems(line) > INLINE or r"\int" in line:
            clauses.append(f"\\begin{{equation*}}\n{line}{{stop}}\n\\end{{equation*}}")
        else:
            clauses.append(f"${line}${{stop}}")
    stops = [";"] * (len(clauses) - 1) + ["."]
    return "Here\n" + "\n".join(clause.replace("{stop}", stop) for clause, stop in zip(clauses, stops, strict=True))
