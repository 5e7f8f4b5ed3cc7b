"""A schedule's stretches awake as arrays, by sensor and then by time. Large schedules have millions."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from colgen.advice.backups import NO_BACKUP, backup_parents
from colgen.advice.running_order import mixes_from
from colgen.documents.plan import Period, Plan, Route
from colgen.documents.result import Result, Slot
from colgen.errors import InputError
from colgen.lifetime.usage.view import ScheduleView
from colgen.network.compiled import Network
from pricing.support.sparse import INDEX, Lists, signatures, starts

MOST_REPEATED = 5_000_000  # rows and moments that cycles may add up to


class ShiftTerms(NamedTuple):
    """What a shift says beside its times and its next hop. What does not apply is None."""

    role: int
    range: float | None
    bearing: float | None
    flows: dict[str, float] | None = None
    head: bool | None = None
    routes: list[Route] | None = None


class Shifts(NamedTuple):
    times: list[float]
    terms: list[ShiftTerms]
    nodes: list[str | None]  # sensors, sinks, and last None
    first: np.ndarray  # by sensor, and one more: where its shifts begin
    rows: np.ndarray  # numbers among the above: start, end, terms, next hop and backup parent
    repetitions: dict[int, tuple[float, float]]  # if compact, by a shift's start: its cycle's period and repeats

    def by_sensor(self) -> Iterator[tuple[Any, Iterator[tuple[int, ...]]]]:
        for name, low, high in zip(self.nodes, self.first, self.first[1:], strict=False):
            yield name, zip(*self.rows[:, low:high].tolist(), strict=True)


def list_shifts(view: ScheduleView, result: Result, cycle: float | None, until: float | None, compact: bool) -> Shifts:
    """Each mix has cycles of its own, of which a `compact` list has the first.

    A schedule that repeats for ever is listed once, unless `until` says for how long.
    """
    ends, begins_at = np.unique(_rounded(np.append(0.0, view.durations.cumsum())), return_inverse=True)
    terms, chosen = _with_flows(view, _duty_terms(view))
    entries = _rows(view, begins_at, chosen, [view.next_hops(slot) for slot in range(len(view.slots))], backups=True)
    times, parts, repetitions, size = [0.0], [entries[:, :0]], dict[int, tuple[float, float]](), 0.0
    for slots, start in _mixes_run(result, until):
        if (first := begins_at[slots.start]) == (last := begins_at[slots.stop]):
            continue
        own = ends[first : last + 1] - ends[first]
        rows = _joined(entries[:, slice(*entries[1].searchsorted([first, last]))])
        rows[1:3] -= first
        span = result.lifetime if len(own) == len(ends) and result.repeats_from is None else own[-1]
        period = float(min(cycle or own[-1], span))
        end = period if compact else min(span, until - start if until else period if span == math.inf else span)
        size += (end / period if len(own) > 2 else 1) * (rows.shape[1] + len(own) - 1)
        if size > max(MOST_REPEATED, entries.shape[1] + len(ends)):
            cause = f"{(start + end) / period:,.0f} cycles or more make too long a timetable"
            advice = "write one with --compact or a few with --until, take a longer cycle, or tidy the schedule"
            raise InputError(f"{cause}; {advice}", "--cycle")
        if own[-1] < math.inf and (cycle or span == math.inf):
            own, rows = _repeated(own, rows, period, span, end)
        if compact:  # repetitions are found by a shift's start, so no two mixes may share an entry of `times`
            times += [start] * bool(start)
            repetitions |= dict.fromkeys(
                range(len(times) - 1, len(times) + len(own) - 2), (period, _repeats(span, period))
            )
        rows[1:3] += len(times) - 1
        parts.append(rows)
        times += (_rounded(start + own[1:]) if start else own[1:]).tolist()
    rows = parts[-1] if len(parts) <= 2 else _joined(np.hstack(parts))
    return _listed(view, np.array(times), terms, rows, until)._replace(repetitions=repetitions)


def _mixes_run(result: Result, until: float | None) -> Iterator[tuple[slice, float]]:
    """The slots of each mix, and when it begins."""
    last = -1
    for mix in mixes_from(result, 0.0, mixed=True):
        if mix.start >= until if until else mix.slots[0] <= last:
            return
        last = mix.slots[-1]
        yield slice(mix.slots[0], last + 1), float(f"{mix.start:.14g}")


def _repeats(span: float, period: float) -> float:
    """A whole number is written as one."""
    repeats = 1.0 if period == span else float(f"{span / period:.12g}")
    return int(repeats) if repeats.is_integer() else repeats


def list_plan_shifts(network: Network, plan: Plan, until: float | None) -> Shifts:
    """Every period is listed, covered or not, with the plan's own routes."""
    view = ScheduleView(
        network,
        [Slot(plan.period_length, period.roles, period.settings, sinks=period.sinks) for period in plan.periods],
    )
    node, number, chosen = {name: i for i, name in enumerate(view.node_ids)}, dict[tuple, int](), []
    for place, period in enumerate(plan.periods):
        own = defaultdict(list)
        for route in period.routes:
            own[route.path[0]].append((tuple(route.path), route.kind))
        keys = [(duty, *own[name]) for duty, name in zip(view.duty.of(place).tolist(), period.roles, strict=True)]
        chosen += [number.setdefault(key, len(number)) for key in keys]
    plain, ends = _duty_terms(view), np.arange(len(plan.periods) + 1)
    terms = [plain[duty]._replace(routes=[Route(list(path), kind) for path, kind in own]) for duty, *own in number]
    rows = _rows(view, ends, np.array(chosen), [_plan_hops(period, node) for period in plan.periods], backups=False)
    return _listed(view, _rounded(plan.period_length * ends), terms, _joined(rows), until)


def _plan_hops(period: Period, node: dict[str, int]) -> np.ndarray:
    """The first hop of a sensor's own route or, if it only relays, of a route that it carries."""
    hops = {a: node[b] for route in period.routes for a, b in pairwise(route.path)}
    hops |= {route.path[0]: node[route.path[1]] for route in reversed(period.routes) if len(route.path) > 1}
    return np.array([hops.get(name, -1) for name in period.roles], int)


def _listed(
    view: ScheduleView, times: np.ndarray, terms: list[ShiftTerms], rows: np.ndarray, until: float | None
) -> Shifts:
    if until is not None and until < times[-1]:
        times = np.append(times[times < until], until)
        rows = rows[:, rows[1] < len(times) - 1]
        rows[2] = np.minimum(rows[2], len(times) - 1)
    first = np.searchsorted(rows[0], np.arange(view.network.problem.sensors + 1))
    return Shifts(times.tolist(), terms, [*view.node_ids, None], first, rows[1:], {})


def _rounded(values: np.ndarray, digits: int = 14) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])  # 400, not 399.99999999999994


def _duty_terms(view: ScheduleView) -> list[ShiftTerms]:
    instance, terms = view.network.instance, []
    for (name, index, settings), is_head in zip(view.duties, view.is_head.tolist(), strict=True):
        role = instance.roles_of(instance.sensors[view.network.sensor_numbers[name]])[index]
        reach, bearing = settings.get("range", role.range), settings.get("bearing", role.bearing)
        terms.append(ShiftTerms(int(index), reach, bearing, head=is_head if view.has_heads else None))
    return terms


def _with_flows(view: ScheduleView, by_duty: list[ShiftTerms]) -> tuple[list[ShiftTerms], np.ndarray]:
    """The distinct terms, and which of them each entry has. Flows that agree to 12 digits count as the same."""
    if view.costs is None:
        return by_duty, view.duty.items
    links, nodes, duty = view.flows.links, view.node_ids, view.duty.items
    values, value = np.unique(view.flows.bits, return_inverse=True)
    bits, rounded = np.unique(_rounded(values, 12), return_inverse=True)
    distinct, flow = np.unique(rounded[value] * len(nodes) + view.receivers, return_inverse=True)
    entry = view.entries_of(Lists(links.start, view.costs.links.sender[links.items]))
    sent = Lists(starts(np.bincount(entry, minlength=len(duty))), flow[np.argsort(entry, kind="stable")].astype(INDEX))
    _, examples, chosen = np.unique(signatures(sent) + duty, return_index=True, return_inverse=True)
    named = list(zip([nodes[i] for i in distinct % len(nodes)], bits[distinct // len(nodes)].tolist(), strict=True))
    terms = []
    for example in examples.tolist():
        flows: dict[str, float] = {}
        for receiver, amount in sorted(named[i] for i in sent.of(example).tolist()):
            flows[receiver] = flows.get(receiver, 0.0) + amount
        terms.append(by_duty[duty[example]]._replace(flows=flows))
    return terms, chosen


def _rows(
    view: ScheduleView, begins_at: np.ndarray, terms: np.ndarray, hops: list[np.ndarray], *, backups: bool
) -> np.ndarray:
    """Rows of sensor, start, end, terms, next hop and backup. Slot i runs from `begins_at[i]` to `begins_at[i + 1]`."""
    slot, next_hop = view.awake.owners(), np.concatenate([np.zeros(0, int), *hops])
    none = np.full(len(slot), NO_BACKUP)
    rows = np.array([view.awake.items, begins_at[slot], begins_at[slot + 1], terms, next_hop, none], np.int32)
    if backups:
        order, stretch = np.argsort(rows[0], kind="stable"), np.empty(len(slot), np.int64)
        stretch[order] = _beginnings(rows.take(order, axis=1))[:-1].cumsum() - 1
        rows[5] = backup_parents(view, next_hop, stretch)[stretch]
    return rows[:, rows[1] < rows[2]]


def _beginnings(rows: np.ndarray) -> np.ndarray:
    """Whether each of the sorted rows begins a new shift. A last True ends the last shift."""
    begins = np.ones(rows.shape[1] + 1, bool)
    begins[1:-1] = (rows[1, 1:] != rows[2, :-1]) | (np.diff(rows[3]) != 0) | (np.diff(rows[4]) != 0)
    return begins


def _joined(rows: np.ndarray) -> np.ndarray:
    """Sort rows that are in order of time by sensor, and join those that go on without a change.

    A backup parent does not end a shift. It is dropped unless it stays the same.
    """
    rows = rows.take(np.argsort(rows[0], kind="stable"), axis=1)
    begins = _beginnings(rows)
    joined = rows[:, begins[:-1]]
    joined[2] = rows[2, begins[1:]]
    changes = np.flatnonzero(~begins[1:-1] & (np.diff(rows[5]) != 0))
    joined[5, np.flatnonzero(begins).searchsorted(changes, "right") - 1] = NO_BACKUP
    return joined


def _repeated(
    times: np.ndarray, rows: np.ndarray, period: float, span: float, end: float
) -> tuple[np.ndarray, np.ndarray]:
    """The cycles that begin before the `end`. The span's last one is shorter, so each slot gets its whole time."""
    if (slots := len(times) - 1) == 1:
        return _rounded(np.array([0.0, end])), rows
    count = max(1, math.ceil(end / period - 1e-9))
    starts = period * np.arange(count)
    moments = starts[:, None] + np.minimum(period, span - starts)[:, None] * (times[1:] / times[-1])
    repeats = np.tile(rows, count)
    repeats[1:3] += np.repeat(slots * np.arange(count, dtype=np.int32), rows.shape[1])
    times, place = np.unique(_rounded(np.append(0.0, moments)), return_inverse=True)
    repeats[1:3] = place[repeats[1:3]]
    return times, _joined(repeats[:, repeats[1] < repeats[2]])
