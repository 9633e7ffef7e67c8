"""Other ways to print the same formula. Each kind gives candidates, which the evaluator must still show equal."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import sympy as sp

from benchmarks.trust.textbook import Entry
from derive.language.parser import parse
from derive.language.tree import Node

Change = Callable[[Node, Entry, random.Random], Iterator[Node]]


def substituted(tree: Node, parts: Mapping[str, Node]) -> Node:
    if tree.kind == "name":
        return parts.get(tree.text, tree)
    return replace(tree, children=tuple(substituted(child, parts) for child in tree.children))


def _algebra(tree: Node, operation: Callable[[sp.Expr], sp.Expr]) -> Node:
    """Apply SymPy to the rational part of a tree, with names, calls and other powers as opaque atoms."""
    atoms: dict[Node, str] = {}

    def convert(node: Node) -> sp.Expr:
        match node.kind:
            case "number":
                return sp.Rational(node.text)
            case "sum":
                return sp.Add(*map(convert, node.children))
            case "product":
                return sp.Mul(*map(convert, node.children))
            case "negative":
                return -convert(node.children[0])
            case "divisor":
                return 1 / convert(node.children[0])
            case "power" if node.children[1].kind == "number":
                return convert(node.children[0]) ** convert(node.children[1])
        return sp.Symbol(atoms.setdefault(node, f"_{len(atoms):02}"))

    result = parse(str(operation(convert(tree))))
    return substituted(result, {label: node for node, label in atoms.items()})


def _whole(operation: Callable[[sp.Expr], sp.Expr]) -> Change:
    return lambda tree, entry, rng: iter([_algebra(tree, operation)])


def tidied(node: Node) -> Node:
    """Sums such as n + 1 - 1 in arguments and exponents are collected, as an author would."""
    children = tuple(map(tidied, node.children))
    if node.kind in ("call", "power"):
        children = tuple(_algebra(c, lambda e: e) if c.kind == "sum" else c for c in children)
    return replace(node, children=children)


def _match(pattern: Node, node: Node, parts: dict[str, Node]) -> bool:
    if pattern.kind == "name":
        parts[pattern.text] = node
        return node.kind != "divisor"
    alike = (pattern.kind, pattern.text, len(pattern.children)) == (node.kind, node.text, len(node.children))
    return alike and all(_match(*pair, parts) for pair in zip(pattern.children, node.children, strict=True))


def rules(*texts: str) -> Change:
    """Apply one of the rules 'pattern -> result' at one place. Every name in a pattern stands for any part."""
    pairs = [tuple(map(parse, text.split(" -> "))) for text in texts]

    def change(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
        for path, node in tree.walk():
            for pattern, result in pairs:
                parts: dict[str, Node] = {}
                if _match(pattern, node, parts):
                    yield tree.replaced(path, tidied(substituted(result, parts)))

    return change


def _reordered(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    def shuffled(node: Node) -> Node:
        children = list(map(shuffled, node.children))
        if node.kind in ("sum", "product"):
            rng.shuffle(children)
            while children[0].kind == "divisor":
                children.append(children.pop(0))
        return replace(node, children=tuple(children))

    yield shuffled(tree)


def _inlined(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    yield substituted(tree, entry.define)


def _logarithmic(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    """A power such as a square may have a negative base, so only symbolic exponents are rewritten."""
    for path, node in tree.walk():
        if node.kind == "power" and node.children[1].names():
            parts = dict(zip("ab", node.children, strict=True))
            yield tree.replaced(path, substituted(parse("exp(b*log(a))"), parts))


def _mean_for_sum(tree: Node, entry: Entry, rng: random.Random) -> Iterator[Node]:
    for count in sorted({sample.failures for sample in entry.samples.values()}):
        yield from rules(f"sum(g) -> {count}*mean(g)", f"mean(g) -> sum(g)/{count}")(tree, entry, rng)


REWRITINGS: dict[str, Change] = {
    "expanded": _whole(sp.expand),
    "factored": _whole(sp.factor),
    "common denominator": _whole(sp.together),
    "cancelled": _whole(sp.cancel),
    "reordered": _reordered,
    "definitions written out": _inlined,
    "signs and reciprocals": rules("a - b -> -(b - a)", "a/b -> a*b^(-1)", "(a - b)^2 -> (b - a)^2"),
    "gamma recurrence": rules(
        "gamma(z) -> gamma(z + 1)/z",
        "gamma(z + 1) -> z*gamma(z)",
        "gamma(z) -> 2^(1 - 2*z)*sqrt(pi)*gamma(2*z)/gamma(z + 1/2)",
        "digamma(z) -> digamma(z + 1) - 1/z",
    ),
    "factorials": rules("gamma(z) -> factorial(z - 1)", "factorial(z) -> gamma(z + 1)"),
    "powers as exponentials": _logarithmic,
    "exp, log and roots": rules(
        "exp(-z) -> 1/exp(z)",
        "exp(z) -> exp(z/2)^2",
        "exp(a + b) -> exp(a)*exp(b)",
        "log(a/b) -> log(a) - log(b)",
        "log(z) -> -log(1/z)",
        "sqrt(z) -> z^(1/2)",
        "sqrt(z) -> z/sqrt(z)",
    ),
    "incomplete gammas": rules(
        "lowergamma(s, z) -> gamma(s) - uppergamma(s, z)",
        "uppergamma(s, z) -> gamma(s) - lowergamma(s, z)",
        "lowergamma(s, z) -> (lowergamma(s + 1, z) + z^s*exp(-z))/s",
        "uppergamma(s, z) -> (s - 1)*uppergamma(s - 1, z) + z^(s - 1)*exp(-z)",
    ),
    "Bessel and hypergeometric": rules(
        "besselk(v, z) -> besselk(-v, z)",
        "besselk(v, z) -> besselk(v - 2, z) + 2*(v - 1)/z*besselk(v - 1, z)",
        "besselk(v, z) -> z/(2*v)*(besselk(v + 1, z) - besselk(v - 1, z))",
        "besselk_inc(v, z, a, b) -> besselk_inc(-v, z, z^2/(4*b), z^2/(4*a))",
        "hyp2f1(a, b, c, z) -> (1 - z)^(c - a - b)*hyp2f1(c - a, c - b, c, z)",
        "hyp2f1(a, b, c, z) -> (1 - z)^(-a)*hyp2f1(a, c - b, c, z/(z - 1))",
    ),
    "erf, erfc and Phi": rules(
        "erf(z) -> 1 - erfc(z)",
        "erf(z) -> erfc(-z) - 1",
        "erf(z) -> 2*cdf(Normal(mean=0, sd=1), sqrt(2)*z) - 1",
    ),
    "means and sums": _mean_for_sum,
}
