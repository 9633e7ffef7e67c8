"""Tree to text that parses back to the same tree."""

from __future__ import annotations

from derive.language.tree import Node

_BINDING = {"or": 0, "and": 1, "not": 2, "compare": 3, "sum": 4, "negative": 5, "product": 6, "power": 7}
_ATOM = 8


def _operand(node: Node, least: int) -> str:
    text = write(node)
    return text if _BINDING.get(node.kind, _ATOM) >= least else f"({text})"


def write(node: Node) -> str:
    """The tree in the expression language, with no more brackets than it needs."""
    children = node.children
    match node.kind:
        case "number" | "name":
            return node.text
        case "call":
            return f"{node.text}({', '.join(map(write, children))})"
        case "keyword":
            return f"{node.text}={write(children[0])}"
        case "sum":
            rest = (
                f" - {_operand(term.children[0], 6)}" if term.kind == "negative" else f" + {_operand(term, 6)}"
                for term in children[1:]
            )
            return _operand(children[0], 5) + "".join(rest)
        case "negative":
            return "-" + _operand(children[0], 6)
        case "product":
            rest = (write(factor) if factor.kind == "divisor" else "*" + _operand(factor, 7) for factor in children[1:])
            return _operand(children[0], 7) + "".join(rest)
        case "divisor":
            return "/" + _operand(children[0], 7)
        case "power":
            return f"{_operand(children[0], _ATOM)}^{_operand(children[1], _ATOM)}"
        case "compare":
            links = zip(node.text.split(), children[1:], strict=True)
            return _operand(children[0], 4) + "".join(f" {sign} {_operand(side, 4)}" for sign, side in links)
        case "not":
            return "not " + _operand(children[0], 2)
    return f" {node.kind} ".join(_operand(test, _BINDING[node.kind] + 1) for test in children)
