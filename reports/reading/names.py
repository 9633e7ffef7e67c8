"""Headers matched to names: exactly, then in Greek or LaTeX spelling, then in another letter case."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache

from reports.reading.markup import plain

_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
_VARIANT = re.compile(r"var(?=phi|theta|epsilon|rho|sigma|pi|kappa)")
_ACCENT = re.compile(r"\\(?:wide|over)?(hat|bar|tilde|line) ?(\{[^{}]*\}|\\?\w+)")
_COMBINING = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar"}
_DECORATION = re.compile(r"^# |[→↓]|\\(?:rightarrow|downarrow|to)(?![a-z])|:$")
_SETTING = re.compile(r"([^=]+?) ?= ?([^=]+)")


def _spelt(character: str) -> str:
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if not greek:
        return _COMBINING.get(character, character)
    name = greek[2].lower().replace("lamda", "lambda")
    return name if greek[1] == "SMALL" else name.capitalize()


@lru_cache(maxsize=4096)
def spelling(text: str) -> str:
    r"""One spelling for all the ways to write a name: `θ₀`, `$\theta_{0}$` and `theta_0` are `theta0`."""
    text = _DECORATION.sub("", plain(text))
    text = _ACCENT.sub(lambda accent: accent[2] + accent[1].replace("line", "bar"), text)
    text = "".join(map(_spelt, unicodedata.normalize("NFKD", text)))
    return re.sub(r"[\\{}_\s]", "", _VARIANT.sub("", text))


def _distance(header: str, name: str) -> int | None:
    if header == name:
        return 0
    written, wanted = spelling(header), spelling(name)
    if not written or written.casefold() != wanted.casefold():
        return None
    return 1 if written == wanted else 2


def nearest(header: str, names: Collection[str]) -> list[str]:
    """The names that the header matches best; more than one means that it is ambiguous."""
    distances = {name: distance for name in names if (distance := _distance(header, name)) is not None}
    return [name for name, distance in distances.items() if distance == min(distances.values())]


def match(headers: Sequence[str], names: Collection[str]) -> dict[int, list[str]]:
    """The names of each header that has any. A name goes only to the headers that are nearest to it.

    So beside a column `r`, a column `R` is not the symbol r.
    """
    found = {index: nearest(header, names) for index, header in enumerate(headers) if header}
    best: dict[str, int] = {}
    for index, candidates in found.items():
        for name in candidates:
            best[name] = min(best.get(name, 2), _distance(headers[index], name) or 0)
    kept = {
        index: [name for name in candidates if _distance(headers[index], name) == best[name]]
        for index, candidates in found.items()
    }
    return {index: candidates for index, candidates in kept.items() if candidates}


def setting(cell: str, names: Collection[str]) -> tuple[str, str] | None:
    r"""The name and the value's text in a cell such as `$\alpha = 1.5$`."""
    parts = _SETTING.fullmatch(plain(cell)) if "=" in cell else None
    found = nearest(parts[1], names) if parts else []
    return (found[0], parts[2]) if parts and len(found) == 1 else None
