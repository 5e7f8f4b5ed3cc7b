"""Who must change: the sensors whose timetables differ between two plans.

A timetable says when a sensor is awake, with which role and settings, whether it is a head, and what share of its
bits goes to each parent. A sensor that only has more or fewer bits to pass on does not change.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeVar

from colgen.advice.running_order import Mix
from colgen.documents.result import Slot
from colgen.lifetime.usage.view import ScheduleView

SAME_SHARE = 1e-7
SAME_TIME = 1e-8  # as a share of the time since the replan, or of a cycle

Parents = dict[str, dict[str, float]]  # by sensor and then by parent: the share of its bits
Part = TypeVar("Part")


def parents_in(view: ScheduleView, slot: int) -> Parents:
    """The parents of every awake sensor. One without bits has the parent that it would send to."""
    ids, flows = view.node_ids, view.slots[slot].flows or ()
    sent: defaultdict[str, float] = defaultdict(float)
    for sender, _, bits in flows:
        sent[sender] += bits
    hops = zip(view.awake.of(slot).tolist(), view.next_hops(slot).tolist(), strict=True)
    parents: Parents = {ids[s]: {} if sent.get(ids[s]) else {ids[hop]: 1.0} for s, hop in hops if hop >= 0}
    for sender, receiver, bits in flows:
        if bits > 0:
            parents[sender][receiver] = parents[sender].get(receiver, 0.0) + bits / sent[sender]
    return parents


def with_other_duties(old: Slot, new: Slot) -> set[str]:
    found = {name for name, _ in old.roles.items() ^ new.roles.items()} | ({*(old.heads or ())} ^ {*(new.heads or ())})
    return found | {name for name in (*old.settings, *new.settings) if old.settings.get(name) != new.settings.get(name)}


def with_other_parents(old: Parents, new: Parents, slot: Slot) -> set[str]:
    """`slot` is the new one. For a sensor that sends nothing in it, any of its old parents will do."""
    sending = {sender for sender, _, _ in slot.flows or ()}

    def is_kept(name: str) -> bool:
        before, now = old[name], new[name]
        if name not in sending:
            return now.keys() <= before.keys()
        return before.keys() == now.keys() and all(abs(before[p] - now[p]) <= SAME_SHARE for p in now)

    return {name for name in old.keys() & new.keys() if not is_kept(name)}


def slots_together(old: Iterable[Mix], new: Iterable[Mix], until: float, in_step: bool) -> set[tuple[int, int]]:
    """The pairs of slots that run at the same time. Unless the cycles are `in_step`, any two of two mixes may."""
    pairs: set[tuple[int, int]] = set()
    for before, now in _overlapping(((m.end, m) for m in old), ((m.end, m) for m in new), until, 0.0):
        if in_step:
            in_cycle = (zip(itertools.accumulate(m.shares), m.slots, strict=True) for m in (before, now))
            pairs.update(_overlapping(next(in_cycle), next(in_cycle), math.inf, 1.0))
        else:
            pairs.update(itertools.product(before.slots, now.slots))
    return pairs


def _overlapping(
    first: Iterator[tuple[float, Part]], second: Iterator[tuple[float, Part]], until: float, scale: float
) -> Iterator[tuple[Part, Part]]:
    """Both list their parts in order, each with its end. An overlap that is only rounding does not count."""
    start, one, other = 0.0, next(first, None), next(second, None)
    while one and other and start < until:
        end = min(one[0], other[0], until)
        if end - start > SAME_TIME * max(start, scale):
            yield one[1], other[1]
        start = end
        one, other = next(first, None) if one[0] == end else one, next(second, None) if other[0] == end else other
