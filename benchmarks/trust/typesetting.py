"""Trees as LaTeX, in the varied styles of papers. The engine's own writer is not used."""

from __future__ import annotations

import random
import re
from dataclasses import dataclass, replace

from derive.language.tree import Node

_GREEK = dict(
    zip(
        ("alpha", "beta", "delta", "theta", "lambda", "mu", "nu", "pi", "sigma", "tau"),
        "αβδθλμνπστ",
        strict=True,
    )
)
_BRACKETS = (
    (("(", ")"),),
    ((r"\left(", r"\right)"),),
    (("(", ")"), ("[", "]"), (r"\{", r"\}")),
    (("(", ")"), (r"\left[", r"\right]"), (r"\left\{", r"\right\}")),
    (("(", ")"), (r"\bigl(", r"\bigr)"), (r"\Big[", r"\Big]")),
)
_FRAMES = ("#", "#", "$#$", r"\[ # \]", "R = #", "#,", "$$#.$$", r"R(\hat\theta) = # \tag{3.2}")
_LETTERS = {"gamma": r"\Gamma", "uppergamma": r"\Gamma", "lowergamma": r"\gamma", "digamma": r"\psi"}


@dataclass(frozen=True)
class Style:
    brackets: tuple[tuple[str, str], ...]
    fraction: str
    times: str
    exp: str
    log: str
    space: str
    unicode: bool
    frame: str
    observed: dict[str, str]
    """The number of observations in each sample."""

    @classmethod
    def random(cls, rng: random.Random, observed: dict[str, str]) -> Style:
        return cls(
            rng.choice(_BRACKETS),
            rng.choice((r"\frac", r"\frac", r"\dfrac", r"\over", "/")),
            rng.choice((" ", " ", " ", r"\,", r" \cdot ", r" \times ")),
            rng.choice(("e", "e", r"\mathrm{e}", r"\exp")),
            rng.choice((r"\ln", r"\log")),
            rng.choice(("", " ")),
            rng.random() < 0.15,
            rng.choice(_FRAMES),
            observed,
        )

    def latex(self, tree: Node) -> str:
        text = self._write(tree)
        return self.frame.replace("#", text.replace("-", "−") if self.unicode else text)

    def _group(self, node: Node) -> str:
        depth = max(sum(node.at(path[:i]).kind == "sum" for i in range(len(path))) for path, _ in node.walk())
        left, right = self.brackets[(max(depth, 1) - 1) % len(self.brackets)]
        return f"{left}{self._write(node)}{right}"

    def _arguments(self, *nodes: Node) -> str:
        left, right = self.brackets[0]
        return left + f",{self.space}".join(map(self._write, nodes)) + right

    def _name(self, name: str) -> str:
        if name in self.observed:
            return f"{name}_i"
        stem, index = re.findall(r"(\D+)(\d*)", name)[0]
        if stem in _GREEK:
            stem = _GREEK[stem] if self.unicode else f"\\{stem}"
        elif len(stem) > 1:
            stem = rf"\mathrm{{{stem}}}"
        return stem if not index else f"{stem}_{{{index}}}" if self.space else f"{stem}_{index}"

    def _chain(self, factors: list[Node], bare: bool) -> str:
        if len(factors) == 1 and bare:
            return self._write(factors[0])
        text = ""
        for i, factor in enumerate(factors):
            open_ended = factor.text in ("sum", "mean") and i < len(factors) - 1
            closed = factor.kind not in ("sum", "negative", "product") and not open_ended
            part = self._write(factor) if closed else self._group(factor)
            text += ("" if not text else r" \cdot " if part[0].isdigit() else self.times) + part
        return text

    def _product(self, node: Node) -> str:
        above = [child for child in node.children if child.kind != "divisor"]
        below = [child.children[0] for child in node.children if child.kind == "divisor"]
        if not below:
            return self._chain(above, False)
        if self.fraction == "/":
            one = len(below) == 1 and below[0].kind in ("name", "number")
            divisor = below[0] if len(below) == 1 else Node("product", "", tuple(below))
            top = self._chain(above, False)
            top = f"({top})" if above[-1].text in ("sum", "mean") else top
            return f"{top}/{self._write(divisor) if one else self._group(divisor)}"
        top, bottom = self._chain(above, True), self._chain(below, True)
        return rf"{{{top} \over {bottom}}}" if self.fraction == r"\over" else f"{self.fraction}{{{top}}}{{{bottom}}}"

    def _statistic(self, node: Node) -> str:
        (g,) = node.children
        (sample,) = g.names() & self.observed.keys()
        count = self.observed[sample]
        if node.text in ("min", "max"):
            return f"{sample}_{{({1 if node.text == 'min' else count})}}"
        if node.text == "mean" and g.kind == "name":
            return rf"\bar{{{sample}}}" if self.space else rf"\overline {sample}"
        total = rf"\sum_{{i=1}}^{{{count}}} {self._group(g) if g.kind in ('sum', 'negative') else self._write(g)}"
        return total if node.text == "sum" else rf"\frac{{1}}{{{count}}} {total}"

    def _call(self, node: Node) -> str:
        first, *rest = node.children
        match node.text:
            case "exp":
                return rf"\exp{self._group(first)}" if self.exp == r"\exp" else f"{self.exp}^{{{self._write(first)}}}"
            case "log":
                return self.log + self._arguments(first)
            case "sqrt":
                return rf"\sqrt{{{self._write(first)}}}"
            case "factorial":
                return (self._write(first) if first.kind == "name" else self._group(first)) + "!"
            case "besselk":
                return f"K_{{{self._write(first)}}}{self._arguments(*rest)}"
            case "hyp2f1":
                return "{{}}_2F_1({}, {}; {}; {})".format(*map(self._write, node.children))
            case "cdf":
                return rf"\Phi{self._arguments(*rest)}"
            case "quantile":
                return rf"\chi^2_{{{self._write(first.children[0].children[0])}}}{self._arguments(*rest)}"
            case "total_time":
                return r"\operatorname{total\_time}" + replace(self, observed={})._arguments(first)
            case "sum" | "mean" if not rest:
                return self._statistic(node)
            case "min" | "max":
                return self._statistic(node) if not rest else f"\\{node.text}{self._arguments(*node.children)}"
        head = _LETTERS.get(node.text, rf"\operatorname{{{node.text}}}".replace("_", r"\_"))
        return head + self._arguments(*node.children)

    def _term(self, node: Node) -> str:
        return self._group(node) if node.kind in ("sum", "negative") else self._write(node)

    def _write(self, node: Node) -> str:
        match node.kind:
            case "number":
                return node.text
            case "name":
                return self._name(node.text)
            case "call":
                return self._call(node)
            case "negative":
                return "-" + self._term(node.children[0])
            case "product":
                return self._product(node)
            case "sum":
                first, *rest = node.children
                signed = (("-", t.children[0]) if t.kind == "negative" else ("+", t) for t in rest)
                text = self._group(first) if first.kind == "sum" else self._write(first)
                return text + "".join(f"{self.space}{sign}{self.space}{self._term(term)}" for sign, term in signed)
        base, exponent = node.children
        raised = self._write(exponent)
        raised = raised if len(raised) == 1 and not self.space else f"{{{raised}}}"
        return f"{self._write(base) if base.kind in ('name', 'number') else self._group(base)}^{raised}"
