"""LaTeX `tabular` and its relatives, whole or only their rows."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from derive.errors import InputError
from reports.reading.grid import Grid, Row

_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*\}"
_OPTION = r"(?:\[[^\]\n]*\])?"
_ENVIRONMENT = r"\{(?:tabular[xy*]?|longtable|array|tblr)\}"
_BEGIN = re.compile(rf"\\begin(?:\{{tabular[xy*]\}}\s*{_GROUP}|{_ENVIRONMENT})\s*{_OPTION}\s*{_GROUP}")
_END = re.compile(rf"\\end{_ENVIRONMENT}")
_COMMENT = re.compile(r"(?<!\\)((?:\\\\)*)%.*")
_RULES = re.compile(
    rf"\\(?:hline|(?:top|mid|bottom)rule|addlinespace|end(?:first)?head|end(?:last)?foot|newpage|pagebreak)\b{_OPTION}"
    rf"|\\(?:cmidrule|cline|hhline|noalign|rowcolor|caption|label){_OPTION}(?:\([a-z]*\))?{_GROUP}"
)
_BREAK = re.compile(rf"\\\\\*?{_OPTION}|\\tabularnewline|\\.|[&{{}}]", re.DOTALL)
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{\s*([0-9]{{1,3}})\s*\}}\s*{_GROUP}\s*({_GROUP})")
_MULTIROW = re.compile(rf"\\multirow{_OPTION}\s*\{{[^{{}}]*\}}{_OPTION}\s*(?:{_GROUP}|\*){_OPTION}\s*({_GROUP})")
_STACK = re.compile(rf"\\(?:makecell|shortstack|thead){_OPTION}({_GROUP})")


def recognises(lines: Sequence[str]) -> bool:
    """Whether an environment begins, or there are rows with `&` that end in a double backslash."""
    if any("\\begin" in line and re.search(r"\\begin" + _ENVIRONMENT, line) for line in lines):
        return True
    return any("&" in line and "\\\\" in line for line in lines[:200])


def read(lines: Sequence[str], source: str) -> Grid:
    """The rows of the one table in the text. A spanning cell stands in the first of its columns."""
    text = "\n".join(_COMMENT.sub(r"\1", line) for line in lines)
    begins = list(_BEGIN.finditer(text))
    if len(begins) > 1:
        line = text.count("\n", 0, begins[1].start()) + 1
        raise InputError(f"{source}, line {line}: a second tabular begins here; keep one table in each file")
    start = begins[0].end() if begins else 0
    end = _END.search(text, start)
    body = _RULES.sub(lambda rule: "\n" * rule[0].count("\n"), text[start : end.start() if end else None])
    return Grid.of(source, _rows(body + " \\\\", text.count("\n", 0, start) + 1, source))


def _rows(body: str, line: int, source: str) -> Iterator[Row]:
    cells: list[str] = []
    row_start = cell_start = depth = 0
    for mark in _BREAK.finditer(body):
        depth += (mark[0] == "{") - (mark[0] == "}")
        ends_row = mark[0].startswith(("\\\\", "\\tabularnewline"))
        if depth or not (ends_row or mark[0] == "&"):
            continue
        cells += _spread(body[cell_start : mark.start()].strip())
        cell_start = mark.end()
        if ends_row:
            text = body[row_start:cell_start]
            yield Row(line + _blank_lines(text), tuple(cells))
            line, row_start, cells = line + text.count("\n"), cell_start, []
    if depth:
        line += _blank_lines(body[row_start:])
        raise InputError(f"{source}, line {line}: the braces of this row do not balance; add the missing one")


def _blank_lines(text: str) -> int:
    return text.count("\n", 0, len(text) - len(text.lstrip()))


def _spread(cell: str) -> list[str]:
    span = 1
    if wide := _MULTICOLUMN.fullmatch(cell):
        span, cell = int(wide[1]), wide[2][1:-1].strip()
    for wrapper in (_MULTIROW, _STACK):
        cell = wrapper.sub(lambda inner: inner[1][1:-1].replace("\\\\", " "), cell)
    return [" ".join(cell.replace(r"\&", "&").split())] + [""] * (span - 1)
