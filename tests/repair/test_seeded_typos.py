"""Typos made in the text of right formulas, by a mutator that knows nothing of trees or of the search."""

import random
import re

import pytest

from derive.errors import InputError
from derive.language.parser import parse
from derive.language.writer import write

FORMULAS = [
    "exp(-a)*(1 - a/r)^(-r) - 1",
    "theta^2*(lambda^2*((r + 1)/r + delta*(delta - 2)) + (1 - delta)^2*(1 - 2*lambda))",
    "r^r*exp(a*(delta*(1 - lambda) - 1))/(r - a*lambda)^r - 1 + a*(1 - delta)*(1 - lambda)",
    "(1 - lambda)^2*(theta0^2 - 2*beta*theta0/(alpha - 1) + beta^2/((alpha - 1)*(alpha - 2)))"
    " + beta^2*lambda^2/(r*(alpha - 1)*(alpha - 2))",
    "2/gamma(n)*(n*t/theta)^(n/2)*besselk(n, 2*sqrt(n*t/theta)) - exp(-t/theta)",
    "theta^2*(n + 2)/((n - 1)*(n - 2))",
    "log(n) - digamma(n) + (n*lambda - 1)/(n - 1)",
    "theta*(sqrt(2/(n - 1))*gamma(n/2)/gamma((n - 1)/2) - 1)",
    "theta*(delta - 1)*(uppergamma(r, r*delta) - lowergamma(r + 1, r*t)/r)/gamma(r)",
    "n*(n + r - 1)*2*r^2/((r - 2)^2*(r - 4)*alpha)",
    "theta*sqrt(2/pi)*exp(-delta^2/2) + delta*theta*erf(delta/sqrt(2))",
    "(sum(x^2) + 2*beta)/(2*(n + alpha - 1)) + lambda*mean(x)",
]
SYMBOL = r"\b(?:n|r|a|t|lambda|delta|theta0?|alpha|beta)\b"
BRACKET = r"\([^()]*\)"


def _swap(match):
    return match[3] + match[2] + match[1]


TYPOS = {
    "sign": (r" [-+] |(?<=\()-", lambda match, rng: {" - ": " + ", " + ": " - ", "-": ""}[match[0]]),
    "symbol": (SYMBOL, lambda match, rng: rng.choice(["n", "r", "a", "t", "delta", "alpha", "theta"])),
    "constant": (r"\b\d\b", lambda match, rng: str(int(match[0]) + rng.choice([1, 2]))),
    "shift": (SYMBOL, lambda match, rng: f"({match[0]} {rng.choice('+-')} 1)"),
    "lost square": (r"\^2", lambda match, rng: ""),
    "added square": (SYMBOL + r"(?!\^)", lambda match, rng: match[0] + "^2"),
    "lost factor": (rf"(?<![\^/\w])(?:{SYMBOL}|2)\*", lambda match, rng: ""),
    "lost term": (rf" [-+] (?:{SYMBOL}|\d)(?=[ )]|$)", lambda match, rng: ""),
    "doubled factor": (rf"\*(?:{SYMBOL}|{BRACKET})(?!\^)", lambda match, rng: match[0] * 2),
    "slash": (r"[*/]", lambda match, rng: "*/"[match[0] == "*"]),
    "exchange": (rf"({SYMBOL}|\b\d)(/| - |\^)({SYMBOL}|\d)", lambda match, rng: _swap(match)),
    "lost brackets": (r"(?<!\w)" + BRACKET, lambda match, rng: match[0][1:-1]),
    "late bracket": (rf"\)( [-+] (?:{SYMBOL}|\d)(?=[ )]|$))", lambda match, rng: match[1] + ")"),
    "early bracket": (rf"( [-+] (?:{SYMBOL}|\d))\)", lambda match, rng: ")" + match[1]),
}


def misprint(text, kind, rng):
    pattern, change = TYPOS[kind]
    matches = list(re.finditer(pattern, text))
    if not matches:
        return text
    match = rng.choice(matches)
    return text[: match.start()] + change(match, rng) + text[match.end() :]


def misprints(referee, kinds, count, seed):
    """Pairs of a wrong print, with one typo of each of `kinds` (None for any), and its right formula."""
    rng = random.Random(seed)
    while count:
        printed = right = rng.choice(FORMULAS)
        for kind in kinds:
            previous, printed = printed, misprint(printed, kind or rng.choice(sorted(TYPOS)), rng)
            if referee.same(printed, previous) or printed == previous or referee.same(printed, right):
                break
        else:
            try:
                parse(printed)
            except InputError:
                continue
            count -= 1
            yield printed, right


@pytest.mark.parametrize("kind", TYPOS)
def test_one_typo_is_mended_by_one_edit(referee, kind):
    for printed, right in misprints(referee, [kind], 3, seed=kind):
        found = referee.repair(printed, right)
        assert found is not None, printed
        assert len(found.edits) == 1, printed
        assert parse(write(found.tree)) == found.tree
        assert referee.same(write(found.tree), right)
        assert found.before and all(parse(printed).at(path) for path in found.before)
        assert all(found.tree.at(path) for path in found.after)


def test_most_pairs_of_typos_are_mended(referee):
    found = [referee.repair(*pair) for pair in misprints(referee, [None, None], 10, seed=2)]
    assert sum(repair is not None for repair in found) >= 9


@pytest.mark.parametrize("index", [0, 5, 7, 9])
def test_an_unrelated_formula_is_not_mended(referee, index):
    assert referee.repair(FORMULAS[index], FORMULAS[index + 1]) is None
