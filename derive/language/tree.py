"""The syntax tree of an expression, kept as it was written: nothing is simplified or reordered.

Typed text and pasted LaTeX are both read into this tree, and both are written from it.

=========  ===============================  ====================================================
kind       text                             children
=========  ===============================  ====================================================
number     unsigned digits: `2`, `0.50`
name       the identifier (`pi`, `oo` too)
call       the function's name              its arguments
keyword    the keyword                      its value (only among the arguments of a call)
sum                                         two or more terms; a subtracted one is a `negative`
negative                                    the operand
product                                     two or more factors; a divisor is a `divisor`
divisor                                     the operand (only in a product, and never first)
power                                       base, exponent
compare    the operators, joined by spaces  the two or more sides of the chain
and, or                                     two or more tests
not                                         one test
=========  ===============================  ====================================================

Brackets leave no node: `a - (b + c)` is a sum whose second term is the negative of a sum.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Kind = Literal[
    "number", "name", "call", "keyword", "sum", "negative", "product", "divisor", "power", "compare", "and", "or", "not"
]
Path = tuple[int, ...]
"""The child indices that lead from the root to a node."""
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@dataclass(frozen=True)
class Node:
    kind: Kind
    text: str = ""
    children: tuple[Node, ...] = ()
    offset: int = field(default=0, compare=False)

    def walk(self) -> Iterator[tuple[Path, Node]]:
        """Every node with its path, in reading order."""
        stack: list[tuple[Path, Node]] = [((), self)]
        while stack:
            path, node = stack.pop()
            yield path, node
            stack.extend(((*path, i), child) for i, child in reversed(list(enumerate(node.children))))

    def at(self, path: Path) -> Node:
        node = self
        for index in path:
            node = node.children[index]
        return node

    def replaced(self, path: Path, new: Node) -> Node:
        """A copy with `new` at `path`."""
        if not path:
            return new
        children = list(self.children)
        children[path[0]] = children[path[0]].replaced(path[1:], new)
        return replace(self, children=tuple(children))

    def names(self) -> set[str]:
        return {node.text for _, node in self.walk() if node.kind == "name"}


def number(value: int | str) -> Node:
    return Node("number", str(value))


def name(text: str) -> Node:
    return Node("name", text)


def call(function: str, *arguments: Node) -> Node:
    return Node("call", function, arguments)


def negative(operand: Node) -> Node:
    return Node("negative", "", (operand,))


def divisor(operand: Node) -> Node:
    return Node("divisor", "", (operand,))


def power(base: Node, exponent: Node) -> Node:
    return Node("power", "", (base, exponent))


def total(*terms: Node) -> Node:
    """The sum of any number of terms."""
    if len(terms) < 2:
        return terms[0] if terms else number(0)
    return Node("sum", "", terms)


def product(*factors: Node) -> Node:
    """The product of any number of factors; a 1 goes before a leading divisor."""
    if not factors or factors[0].kind == "divisor":
        factors = (number(1), *factors)
    return factors[0] if len(factors) == 1 else Node("product", "", factors)
