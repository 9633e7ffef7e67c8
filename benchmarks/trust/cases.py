"""Seeded rewritings and typos of the corpus, each shown by the evaluator to be right or wrong."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Literal

from benchmarks.trust.evaluator import differ, equal
from benchmarks.trust.rewriting import REWRITINGS, Change
from benchmarks.trust.textbook import Entry
from benchmarks.trust.typesetting import Style
from benchmarks.trust.typos import FURTHER, KNOWN, UNKNOWN
from derive.language.parser import parse
from derive.language.tree import Node
from derive.language.writer import write

Group = Literal["textbook", "rewriting", "known", "further", "unknown"]
_PLAN: dict[Group, tuple[Mapping[str, Change], int]] = {
    "rewriting": (REWRITINGS, 330),
    "known": (KNOWN, 330),
    "further": (FURTHER, 36),
    "unknown": (UNKNOWN, 66),
}
_LONGEST, _TRIES = 900, 6


@dataclass(frozen=True)
class Case:
    entry: Entry
    group: Group
    kind: str
    key: Literal["printed", "latex"]
    text: str


def _changed(tree: Node, entry: Entry, change: Change, right: bool, rng: random.Random, seen: set[str]) -> Node | None:
    candidates = list(change(tree, entry, rng))
    for candidate in rng.sample(candidates, min(len(candidates), _TRIES)):
        text = write(candidate)
        if text in seen or text == write(tree) or len(text) > _LONGEST:
            continue
        if (equal if right else differ)(parse(text), entry.printed, entry.points):
            return parse(text)
    return None


def _stream(entries: Sequence[Entry], group: Group, kind: str, change: Change, seed: int) -> Iterator[Case]:
    """Cases of one kind, going round the formulas to which it applies. Half the rewritings are rewritten again."""
    rng, right = random.Random(f"{seed} {kind}"), group == "rewriting"
    seen: dict[str, set[str]] = {entry.name: set() for entry in entries}
    for entry in islice(cycle(rng.sample(list(entries), len(entries))), 8 * len(entries)):
        if (tree := _changed(entry.printed, entry, change, right, rng, seen[entry.name])) is None:
            continue
        seen[entry.name].add(write(tree))
        if right and rng.random() < 0.5:
            tree = _changed(tree, entry, rng.choice(list(REWRITINGS.values())[:7]), right, rng, set()) or tree
        if rng.random() < (0.5 if right else 0.25):
            style = Style.random(rng, {name: sample.failures for name, sample in entry.samples.items()})
            yield Case(entry, group, kind, "latex", style.latex(tree))
        else:
            yield Case(entry, group, kind, "printed", write(tree))


def _in_turn(streams: list[Iterator[Case]], taken: set[tuple[str, str]]) -> Iterator[Case]:
    while streams:
        stream = streams.pop(0)
        if (case := next((c for c in stream if (c.entry.name, c.text) not in taken), None)) is not None:
            taken.add((case.entry.name, case.text))
            yield case
            streams.append(stream)


def cases(entries: Sequence[Entry], seed: int, share: float = 1.0) -> list[Case]:
    """The kinds take turns, so a share of the cases covers them evenly."""
    order = random.Random(seed).sample(list(entries), round(share * len(entries)))
    found = [Case(entry, "textbook", "as in the corpus", "printed", entry.claim["printed"]) for entry in order]
    taken = {(entry.name, entry.claim["printed"]) for entry in entries}
    for group, (changes, count) in _PLAN.items():
        streams = [_stream(entries, group, kind, change, seed) for kind, change in changes.items()]
        found += islice(_in_turn(streams, taken), round(share * count))
    return found
