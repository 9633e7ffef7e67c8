"""Single slips of the pen. Each kind gives candidates, which the evaluator must still show to change the value."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, pairwise, permutations

from benchmarks.trust.rewriting import Change, rules, substituted, tidied
from benchmarks.trust.textbook import Entry
from derive.language.tree import Node, Path, divisor, name, negative, number, power, product, total

Local = Callable[[Node], Iterator[Node]]


def _anywhere(local: Local) -> Change:
    def change(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
        for path, node in tree.walk():
            yield from (tree.replaced(path, new) for new in local(node))

    return change


def _flipped(term: Node) -> Node:
    return term.children[0] if term.kind == "negative" else negative(term)


def _spliced(node: Node, index: int, *new: Node) -> Node:
    children = (*node.children[:index], *new, *node.children[index + 1 :])
    return total(*children) if node.kind == "sum" else product(*children)


def _sign(node: Node) -> Iterator[Node]:
    if node.kind == "sum":
        yield from (_spliced(node, i, _flipped(term)) for i, term in enumerate(node.children))
    elif node.kind == "power" or node.text == "exp":
        yield node.replaced((len(node.children) - 1,), _flipped(node.children[-1]))


def _symbols(tree: Node, entry: Entry) -> list[tuple[Path, Node]]:
    known = {*entry.symbols, *entry.define}
    return [(path, node) for path, node in tree.walk() if node.kind == "name" and node.text in known]


def _symbol(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    others = sorted({*entry.symbols, *(node.text for _, node in _symbols(tree, entry))})
    for path, node in _symbols(tree, entry):
        yield from (tree.replaced(path, name(other)) for other in others if other != node.text)


def _nearby(node: Node) -> list[Node]:
    if node.kind == "number":
        return [number(k) for k in (int(node.text) - 1, int(node.text) + 1) if k > 0]
    terms = node.children if node.kind == "sum" else (node,)
    return [total(*terms, number(1)), total(*terms, negative(number(1)))]


def _constant(node: Node) -> Iterator[Node]:
    if node.kind == "number":
        yield from _nearby(node)
    elif node.text in ("gamma", "digamma", "factorial", "lowergamma", "uppergamma", "besselk"):
        yield from (node.replaced((0,), new) for new in _nearby(node.children[0]))


def _exponent(node: Node) -> Iterator[Node]:
    if node.kind == "power":
        base, exponent = node.children
        yield from (base if new == number(1) else power(base, new) for new in _nearby(exponent))
    elif node.kind == "product":
        factors = enumerate(node.children)
        yield from (_spliced(node, i, power(f, number(2))) for i, f in factors if f.kind in ("name", "sum"))


def _dropped(kind: str) -> Local:
    return lambda node: (_spliced(node, i) for i in range(len(node.children)) if node.kind == kind)


def _doubled(kind: str) -> Local:
    return lambda node: (_spliced(node, i, part, part) for i, part in enumerate(node.children) if node.kind == kind)


def _symbols_exchanged(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    for (here, one), (there, other) in combinations(_symbols(tree, entry), 2):
        if one != other:
            yield tree.replaced(here, other).replaced(there, one)


def _parts_exchanged(node: Node) -> Iterator[Node]:
    parts = node.children
    if node.kind == "product" and len(parts) == 2 and parts[1].kind == "divisor":
        yield product(parts[1].children[0], divisor(parts[0]))
    elif node.kind == "sum" and len(parts) == 2 and parts[1].kind == "negative":
        yield total(parts[1].children[0], negative(parts[0]))
    elif node.kind == "call" and len(parts) == 2 and node.text not in ("quantile", "cdf"):
        yield replace(node, children=parts[::-1])


def _bracket(node: Node) -> Iterator[Node]:
    """A closing bracket comes a term early or late, or a pair is left out."""
    parts = node.children
    if node.kind == "product" and parts[-1].kind == "sum":
        *kept, last = parts[-1].children
        yield total(product(*parts[:-1], total(*kept)), last)
    if node.kind == "product" and parts[-1].kind == "divisor":
        below = parts[-1].children[0]
        if below.kind == "sum":
            yield total(product(*parts[:-1], divisor(total(*below.children[:-1]))), below.children[-1])
        elif below.kind == "product":
            yield product(*parts[:-1], divisor(below.children[0]), *below.children[1:])
    if node.kind == "product" and parts[0].kind == "sum":
        *kept, last = parts[0].children
        inner = product(last.children[0] if last.kind == "negative" else last, *parts[1:])
        yield total(*kept, negative(inner) if last.kind == "negative" else inner)
    if node.kind == "call" and len(parts) == 1 and parts[0].kind == "sum":
        yield total(node.replaced((0,), total(*parts[0].children[:-1])), parts[0].children[-1])
    if node.kind == "power" and parts[0].kind == "sum":
        *kept, last = parts[0].children
        raised = power(last.children[0] if last.kind == "negative" else last, parts[1])
        yield total(*kept, negative(raised) if last.kind == "negative" else raised)
    if node.kind == "sum":
        for i, (term, following) in enumerate(pairwise(parts)):
            if term.kind == "product" and term.children[-1].kind == "sum":
                longer = product(*term.children[:-1], total(*term.children[-1].children, following))
                yield total(*parts[:i], longer, *parts[i + 2 :])


def _repeated(tree: Node, entry: Entry) -> list[str]:
    used = [node.text for _, node in _symbols(tree, entry)]
    return sorted({symbol for symbol in used if used.count(symbol) > 1})


def _renamed(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    for symbol in _repeated(tree, entry):
        yield from (substituted(tree, {symbol: name(other)}) for other in entry.symbols if other != symbol)


def _shifted(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    for symbol in _repeated(tree, entry):
        if symbol in entry.study["integers"]:
            yield from (tidied(substituted(tree, {symbol: new})) for new in _nearby(name(symbol)))


def _inverted(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    for symbol in _repeated(tree, entry):
        if symbol not in entry.study["integers"]:
            yield substituted(tree, {symbol: product(divisor(name(symbol)))})


def _copied(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    """The eye skips, and one bracket or function is printed again in place of another."""
    parts = [(path, node) for path, node in tree.walk() if node.kind == "sum" or node.text in ("gamma", "exp", "sqrt")]
    for (here, _), (there, other) in permutations(parts, 2):
        if here != there[: len(here)] and there != here[: len(there)]:
            yield tree.replaced(here, other)


KNOWN: dict[str, Change] = {
    "sign": _anywhere(_sign),
    "one symbol for another": _symbol,
    "constant slightly off": _anywhere(_constant),
    "exponent slightly off": _anywhere(_exponent),
    "factor dropped": _anywhere(_dropped("product")),
    "term dropped": _anywhere(_dropped("sum")),
    "factor doubled": _anywhere(_doubled("product")),
    "term doubled": _anywhere(_doubled("sum")),
    "symbols exchanged": _symbols_exchanged,
    "operands exchanged": _anywhere(_parts_exchanged),
    "bracket misplaced": _anywhere(_bracket),
}
FURTHER: dict[str, Change] = {
    "a kindred function": rules(
        *(
            f"{one}({arguments}) -> {other}({arguments})"
            for *pair, arguments in (
                ("exp", "log", "z"),
                ("gamma", "digamma", "z"),
                ("gamma", "factorial", "z"),
                ("erf", "erfc", "z"),
                ("sum", "mean", "z"),
                ("lowergamma", "uppergamma", "s, z"),
            )
            for one, other in permutations(pair)
        )
    ),
    "function left out": rules("gamma(z) -> z", "exp(z) -> z", "log(z) -> z", "sqrt(z) -> z", "digamma(z) -> z"),
    "sum for product, or the reverse": rules("a*b -> a + b", "a + b -> a*b"),
    "exponent on the line": rules("a^b -> a*b"),
    "base and exponent exchanged": rules("a^b -> b^a"),
    "symbol wrong throughout": _renamed,
}
"""Kinds that the repair search has an edit for, beyond the ones that it is required to know."""
UNKNOWN: dict[str, Change] = {
    "an unrelated function": rules(
        "erf(z) -> exp(z)", "sqrt(z) -> log(z)", "log(z) -> sqrt(z)", "digamma(z) -> log(z)", "gamma(z) -> exp(z)"
    ),
    "sum for power": rules("a^b -> a + b"),
    "function spread over a sum": rules(
        *(f"{f}(a + b) -> {f}(a) + {f}(b)" for f in ("exp", "log", "sqrt", "gamma")),
        "(a + b)^c -> a^c + b^c",
        "c/(a + b) -> c/a + c/b",
    ),
    "one part copied over another": _copied,
    "size off by one throughout": _shifted,
    "rate for scale throughout": _inverted,
}
"""Kinds that the repair search has no edit for."""
