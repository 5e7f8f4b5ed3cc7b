"""Ids that are short enough for a map, and still tell their nodes apart."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, takewhile

HEAD, TAIL = 5, 8  # the letters that a long id keeps at its ends,
BEFORE, AFTER = 3, 4  # and around a place where it differs from another
MOST_PLACES = 3
# Of what all long ids share, so much stays beside the part in which they differ: "row-" and "0" in "row-07".
_LEADING_WORD = re.compile(r"([^\W_]{0,6}[\W_])?[^\W_]{0,6}\Z")
_REST_OF_WORD = re.compile(r"[^\W_]{0,4}")


def short_names(names: Sequence[str], longest: int = 16) -> list[str]:
    """Different ids stay different. One that cannot be told apart in a few pieces stays whole."""
    kept = _telling_parts([name for name in dict.fromkeys(names) if len(name) > longest], longest)
    for places in range(MOST_PLACES + 1):
        sharing = defaultdict(list)
        for name in dict.fromkeys(names):
            sharing[_pieces(name, kept[name]) if name in kept else name].append(name)
        if not (alike := [group for group in sharing.values() if len(group) > 1]) or places == MOST_PLACES:
            break
        for group in alike:
            first = len(_shared_start(group))
            for name in kept.keys() & group:
                kept[name].update(range(first - BEFORE, first + AFTER))
    short = {group[0]: text for text, group in sharing.items() if len(group) == 1}
    return [short.get(name, name) for name in names]


def _telling_parts(names: list[str], longest: int) -> dict[str, set[int]]:
    """The letters to keep: those between the start and the end that all share, or else the two ends of these."""
    start = end = ""
    if len(names) > 1:
        start = _shared_start(names)
        end = _shared_start([name[len(start) :][::-1] for name in names])[::-1]
    first, dropped = len(_LEADING_WORD.sub("", start)), len(_REST_OF_WORD.sub("", end, count=1))
    parts = {name: range(first, len(name) - dropped) for name in names}
    return {name: set(own) if len(own) <= longest else {*own[:HEAD], *own[-TAIL:]} for name, own in parts.items()}


def _shared_start(names: Sequence[str]) -> str:
    return "".join(same[0] for same in takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False)))


def _pieces(name: str, kept: set[int]) -> str:
    runs = groupby(range(len(name)), kept.__contains__)
    return "".join("".join(name[i] for i in run) if is_kept else "…" for is_kept, run in runs)
