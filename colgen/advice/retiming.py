"""New durations by LP: for fewer slots, or for no short ones."""

import highspy
import numpy as np

from colgen.advice.draft import Draft
from pricing.deadline import Deadline

PRICING_ROUNDS = 3


class _Durations:
    """The longest schedule of some columns. Time is in `unit`s and charge in batteries, which keeps the LP scaled."""

    def __init__(self, draft: Draft, unit: float, deadline: Deadline) -> None:
        self.draft, self.unit, self.deadline = draft, unit, deadline
        self.columns: list[np.ndarray] = []
        self.per_battery = 1 / np.where(draft.battery > 0, draft.battery, np.inf)
        self.highs = highspy.Highs()
        for key, value in (("output_flag", False), ("presolve", "off"), ("primal_feasibility_tolerance", 1e-10)):
            self.highs.setOptionValue(key, value)
        count, nothing = draft.problem.sensors, np.zeros(0, np.int32)
        self.highs.addRows(count, np.full(count, -np.inf), np.ones(count), 0, nothing, nothing, np.zeros(0))
        for column in draft.columns:
            self.add(column)

    def add(self, column: np.ndarray) -> None:
        rows = self.draft.awake(column).astype(np.int32)
        drain = self.unit * self.draft.problem.power[column] * self.per_battery[rows]
        self.highs.addCol(-1.0, 0.0, np.inf, len(rows), rows, drain)
        self.columns.append(column)

    def limit(self, i: int, low: float, high: float) -> None:
        self.highs.changeColBounds(int(i), low / self.unit, high / self.unit)

    def solve(self) -> np.ndarray | None:
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + self.deadline.remaining())
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.maximum(self.highs.getSolution().col_value, 0) * self.unit

    def prices(self) -> np.ndarray:
        return np.abs(self.highs.getSolution().row_dual) * self.per_battery * self.unit


def drop_slots(draft: Draft, lifetime: float, deadline: Deadline) -> None:
    """Give up each slot, the shortest first, whose time the others can take over."""
    program, durations = _Durations(draft, lifetime, deadline), np.array(draft.durations)
    for i in np.argsort(durations, kind="stable"):
        if deadline.expired() or np.count_nonzero(durations) == 1:
            break
        program.limit(i, 0, 0)
        if not durations[i]:
            continue
        found = program.solve()
        if found is not None and found.sum() >= lifetime * (1 - 1e-11):
            found[found < 1e-13 * lifetime] = 0
            found *= lifetime / found.sum()
            if (draft.spending(program.columns, found.tolist()) <= draft.allowance).all():
                durations = found
                continue
        program.limit(i, 0, np.inf)
    _keep(draft, program.columns, durations, durations > 0)


def lengthen_slots(draft: Draft, shortest: float, deadline: Deadline) -> None:
    """Stretch or drop each short slot, whichever loses less, and make up for it with new configurations."""
    if min(draft.durations, default=shortest) >= shortest:
        return
    program = _Durations(draft, max(sum(draft.durations), shortest), deadline)
    durations = np.array(draft.durations)
    best, effort = np.where(durations >= shortest, durations, 0), 4 * len(durations) + 20
    while not deadline.expired():
        found = _solve_with_new_columns(program, shortest, PRICING_ROUNDS if effort > 0 else 0)
        if found is None:
            break
        short = np.flatnonzero((found > 1e-9 * shortest) & (found < shortest * (1 - 1e-10)))
        kept = np.where(found >= shortest * (1 - 1e-10), np.maximum(found, shortest), 0)
        if kept.sum() > best.sum() and (fitted := _fitted(draft, program.columns, kept, shortest)).sum() > best.sum():
            best = fitted
        if not len(short):
            break
        _stretch_or_drop(program, short[found[short].argmax()], shortest)
        effort -= 1
    _keep(draft, program.columns, best, best > 0)


def _solve_with_new_columns(program: _Durations, shortest: float, rounds: int) -> np.ndarray | None:
    draft, found = program.draft, program.solve()
    problem = draft.problem
    lasting = shortest * problem.power <= draft.battery[problem.sensor] * (1 + 1e-12)
    for _ in range(rounds):
        if found is None:
            break
        costs = problem.power * program.prices()[problem.sensor]
        # The small term spares the sensors that have no price yet.
        nudged = costs + 1e-3 * shortest * problem.power * program.per_battery[problem.sensor]
        known = {column.tobytes() for column in program.columns}
        columns = [
            np.sort(c).astype(np.int64) for c in draft.heuristic.cheap_columns(np.where(lasting, nudged, np.inf), 6)
        ]
        fresh = {c.tobytes(): c for c in columns if costs[c].sum() < 1 - 1e-6 and c.tobytes() not in known}
        if not fresh:
            break
        for column in fresh.values():
            program.add(column)
        found = program.solve()
    return found


def _stretch_or_drop(program: _Durations, i: int, shortest: float) -> None:
    def lifetime_within(low: float, high: float) -> float:
        program.limit(i, low, high)
        found = program.solve()
        return -1.0 if found is None else float(found.sum())

    # Dropping looks cheap while other short slots can stand in, so stretching gets the benefit of the doubt.
    if lifetime_within(0, 0) - 0.05 * shortest > lifetime_within(shortest, np.inf) or program.solve() is None:
        program.limit(i, 0, 0)


def _fitted(draft: Draft, columns: list[np.ndarray], durations: np.ndarray, shortest: float) -> np.ndarray:
    """Take the LP's tolerance out of the time beyond `shortest`. Where that is not enough, nothing is kept."""
    least = np.where(durations > 0, shortest, 0.0)
    for share in (1.0, 1 - 1e-9, 1 - 1e-6):
        trial = least + share * (durations - least)
        if (draft.spending(columns, trial.tolist()) <= draft.allowance).all():
            return trial
    return np.zeros(len(durations))


def _keep(draft: Draft, columns: list[np.ndarray], durations: np.ndarray, kept: np.ndarray) -> None:
    draft.columns, draft.durations = [columns[i] for i in np.flatnonzero(kept)], durations[kept].tolist()
