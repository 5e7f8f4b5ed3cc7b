"""How long a schedule that was planned without retries would last with them."""

import math
from typing import get_args

import numpy as np

from colgen.documents.result import Result
from colgen.engine.schedule import Schedule
from colgen.lifetime.usage.spending import budgets_of, mixes_in
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.arrays import LinkArrays, tabulate_links
from colgen.network.compiled import Network
from colgen.network.records import Retries
from pricing.support.sparse import Lists


def retry_lifetimes(network: Network, result: Result) -> dict[str, float | None]:
    """As `Result.with_retries`. The network has traffic and delivery rates, but no retries."""
    view = ScheduleView(network, result.schedule)
    next_hops = np.concatenate([view.next_hops(slot) for slot in range(len(view.slots))])
    found: dict[str, float | None] = {}
    for retries in get_args(Retries):
        links = tabulate_links(network.instance, retries)
        works = _are_links(links, view.senders, view.receivers)
        lifetime = min(float(_lifetime(network, result, _with_repeats(view, links))), result.lifetime) if works else 0.0
        if lifetime and not _are_links(links, view.awake.items, next_hops):  # a sensor without bits may have others
            from colgen.checking.lifetime.result import lasts, with_retries

            lifetime = lifetime if lasts(with_retries(network.instance, retries), result, min(lifetime / 2, 1)) else 0.0
        found[retries] = lifetime if lifetime < math.inf else None
    return found


def _are_links(links: LinkArrays, sender: np.ndarray, receiver: np.ndarray) -> bool:
    return bool(links.attempts_between(sender, receiver, math.inf).max(initial=1) < math.inf)


def _with_repeats(view: ScheduleView, links: LinkArrays) -> Schedule:
    assert view.costs
    (start, link), (columns, durations) = view.flows.links, view.schedule
    repeated = view.flows.bits * (links.attempts_between(view.senders, view.receivers, 1.0) - 1)
    is_sensor = view.receivers < view.network.problem.sensors
    receivers = np.where(is_sensor, view.receivers, view.senders)  # a sink pays nothing, so anyone may stand for it
    drain = columns.drain.copy()
    for sensors, cost in ((view.senders, view.sending), (receivers, view.costs.links.receiving[link])):
        drain += np.bincount(view.entries_of(Lists(start, sensors)), repeated * cost, len(drain))
    return Schedule(columns._replace(drain=drain), durations)


def _lifetime(network: Network, result: Result, schedule: Schedule) -> float:
    """Each slot keeps its share of the time, or with seasons its share of its mix."""
    if (endless := np.isinf(schedule.durations)).any():
        schedule = schedule._replace(durations=1.0 * endless)
    if not network.instance.is_seasonal:
        return budgets_of(network).lifetime_of(schedule)
    from colgen.lifetime.seasons.cells import cells_of
    from colgen.lifetime.seasons.incumbent import Mixes
    from colgen.lifetime.seasons.timeline import Timeline

    mixes = mixes_in(result.schedule)
    timeline = Timeline.of([result.schedule[mix.start].season or 0 for mix in mixes])
    by_mix = [schedule.select(np.arange(mix.start, mix.stop)) for mix in mixes]
    return Mixes(timeline._replace(repeats_from=result.repeats_from), by_mix).lifetime(cells_of(network))
