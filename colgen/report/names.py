"""Ids that are short enough for a map, and still tell their nodes apart."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, takewhile

HEAD, TAIL = 5, 8  # the letters that a long id keeps at its ends,
BEFORE, AFTER = 3, 4  # and around a place where it differs from another
MOST_PLACES = 3


def short_names(names: Sequence[str], longest: int = 16) -> list[str]:
    """Different ids stay different. One that cannot be told apart in a few pieces stays whole."""
    kept = {name: {*range(HEAD), *range(len(name) - TAIL, len(name))} for name in names if len(name) > longest}
    for places in range(MOST_PLACES + 1):
        sharing = defaultdict(list)
        for name in dict.fromkeys(names):
            sharing[_pieces(name, kept[name]) if name in kept else name].append(name)
        if not (alike := [group for group in sharing.values() if len(group) > 1]) or places == MOST_PLACES:
            break
        for group in alike:
            first = sum(1 for _ in takewhile(lambda letters: len(set(letters)) == 1, zip(*group, strict=False)))
            for name in kept.keys() & group:
                kept[name].update(range(first - BEFORE, first + AFTER))
    short = {group[0]: text for text, group in sharing.items() if len(group) == 1}
    return [short.get(name, name) for name in names]


def _pieces(name: str, kept: set[int]) -> str:
    runs = groupby(range(len(name)), kept.__contains__)
    return "".join("".join(name[i] for i in run) if is_kept else "…" for is_kept, run in runs)
