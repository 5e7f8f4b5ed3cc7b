"""New durations by LP: for fewer slots, or for no short ones."""

import highspy
import numpy as np

from colgen.advice.tidy.working_schedule import Draft
from pricing.support.deadline import Deadline

PRICING_ROUNDS, NEW_COLUMNS = 3, 8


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
    misses = 0
    for i in np.argsort(durations, kind="stable"):
        if deadline.expired() or misses >= draft.patience or np.count_nonzero(durations) == 1:
            break
        program.limit(i, 0, 0)
        if not durations[i]:
            continue
        found = program.solve()
        if found is not None and found.sum() >= lifetime * (1 - 1e-11):
            found[found < 1e-13 * lifetime] = 0
            found *= lifetime / found.sum()
            if (draft.spending(program.columns, found.tolist()) <= draft.allowance).all():
                durations, misses = found, 0
                continue
        misses += 1
        program.limit(i, 0, np.inf)
    _keep(draft, program.columns, durations, durations > 0)


def lengthen_slots(draft: Draft, shortest: float, deadline: Deadline) -> None:
    """Dive: promise `shortest` to one slot after another, and fill the charge that is left with new configurations."""
    durations = np.array(draft.durations)
    dive, best = _Dive(draft, shortest, deadline), np.where(durations >= shortest, durations, 0)
    while not deadline.expired() and (found := dive.solve_with_new_columns()) is not None:
        long = found >= shortest * (1 - 1e-10)
        kept = _fitted(draft, dive.columns, np.where(long, np.maximum(found, shortest), 0), shortest)
        best = kept if kept.sum() > best.sum() else best
        short = [i for i in np.flatnonzero(~long & (found > 1e-9 * shortest)).tolist() if i not in dive.decided]
        if not short:
            break
        dive.decide(short[found[short].argmax()], found)
    _keep(draft, dive.columns, best, best > 0)


class _Dive(_Durations):
    def __init__(self, draft: Draft, shortest: float, deadline: Deadline) -> None:
        super().__init__(draft, max(sum(draft.durations), shortest), deadline)
        self.shortest, self.unpromised = shortest, draft.battery * (1 + 1e-12)
        self.decided: set[int] = set()
        self.known = {column.tobytes() for column in self.columns}
        self.drops_left = len(self.columns)
        self._drop_unaffordable()

    def solve_with_new_columns(self) -> np.ndarray | None:
        problem, found = self.draft.problem, self.solve()
        # A small extra cost spares the sensors that have no price yet.
        extra = np.where(self._affordable(), 1e-3 * problem.power * self.per_battery[problem.sensor], np.inf)
        for _ in range(PRICING_ROUNDS):
            if found is None:
                break
            costs, before = problem.power * self.prices()[problem.sensor], len(self.columns)
            for options in self.draft.heuristic.cheap_columns(costs + self.shortest * extra, NEW_COLUMNS):
                column = np.sort(options).astype(np.int64)
                if costs[column].sum() < 1 - 1e-6 and column.tobytes() not in self.known:
                    self.known.add(column.tobytes())
                    self.add(column)
            if len(self.columns) == before:
                break
            found = self.solve()
        return found

    def decide(self, i: int, found: np.ndarray) -> None:
        """Drop a short slot if that is free, and else stretch it. The long ones stay long."""
        if self.drops_left and found[i] < self.shortest / 2:
            self.limit(i, 0, 0)
            without = self.solve()
            if without is not None and without.sum() >= found.sum() * (1 - 1e-9):
                self.decided.add(i)
                self.drops_left -= 1
                return
        for chosen in [*np.flatnonzero(found >= self.shortest).tolist(), i]:
            column = self.columns[chosen]
            if chosen not in self.decided and self._affordable()[column].all():
                self.decided.add(chosen)
                self.limit(chosen, self.shortest, np.inf)
                self.unpromised[self.draft.awake(column)] -= self.shortest * self.draft.problem.power[column]
        self._drop_unaffordable()

    def _affordable(self) -> np.ndarray:
        return self.shortest * self.draft.problem.power <= self.unpromised[self.draft.problem.sensor]

    def _drop_unaffordable(self) -> None:
        affordable = self._affordable()
        for i, column in enumerate(self.columns):
            if i not in self.decided and not affordable[column].all():
                self.decided.add(i)
                self.limit(i, 0, 0)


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
