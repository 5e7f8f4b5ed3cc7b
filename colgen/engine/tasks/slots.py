"""Local search over a whole schedule of equal slots, whose number doubles as the search goes on.

Few slots are quick to make lean, and many can share the load evenly.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from colgen.engine.run import Run
from colgen.engine.schedule import Schedule
from colgen.engine.tasks.retiming import Retimed, retime
from pricing.loads import Loads, Sweep, new_loads
from pricing.subproblem import Searcher

FIRST_STREAM = 1000  # column generation, which runs beside this, has the lower ones


class SlotParams(NamedTuple):
    early_claim: float = 2.0
    first_slots: int = 8
    most_slots: int = 2048
    most_entries: int = 12_000_000  # awake sensors over all slots; the result must fit in memory
    # The depth is the number of sweeps over the first slots before their number doubles.
    depth: tuple[float, float] = (6, 16)  # its limits
    depth_work: float = 4.5e6  # between those, the sweeps take so much work for each slot
    depth_decay: float = 0.91  # at each doubling
    # One more slot in a typical option raises a sensor's price by about this, over the depth. Gentler prices make
    # leaner slots, but take more sweeps to even out the loads.
    sharpness: float = 0.45
    multiplier_step: float = 2.5  # raising the multipliers of overloaded sensors is worth several percent
    multipliers_from: int = 32  # slots; fewer give loads that are mostly noise
    temperature: float = 0.012
    cooling: float = 0.86  # at each doubling
    iterations: int = 300  # of a re-timing, which then lacks about 0.3% of the LP's optimum
    retiming_share: float = 0.12  # of the search's work, at most
    ripe_slots: int = 1024  # with fewer, loads are too coarse for the lifetime to say much
    harvest_margin: float = 0.99  # of the lifetime, at which the loads of those who live on harvest are exact
    batch_work: float = 2e7  # between two looks at the clock
    batch_share: float = 0.06  # of the slots, between two meetings of the threads; 0.25 loses over 1%


PARAMS = SlotParams()


class SlotSearch:
    name, early_claim = "slot search", PARAMS.early_claim

    def __init__(self, run: Run, start: Schedule, params: SlotParams | None = None) -> None:
        self._params, self._run, self._time = params or PARAMS, run, run.time
        self._scale, self._offset = run.budgets.loads(self._time)
        self._searcher, self._multiplier = run.subproblem.searcher(FIRST_STREAM), np.zeros(len(self._scale))
        self._rng, self._streams = np.random.default_rng(run.seed), [(self._searcher, new_loads(self._scale))]
        self.slots = np.zeros((self._params.first_slots, 0), np.int32)
        self.restart_from(start)
        self._waiting = np.zeros(0, np.int64)  # the slots that this sweep has not visited
        self._doublings = self._sweeps_at_size = self.sweeps = 0
        self._visit_work, self._work, self._next_retiming = self._params.batch_work, 0.0, 0.0

    def restart_from(self, schedule: Schedule) -> None:
        """Replace the slots, and keep what the multipliers have learnt."""
        count, problem = len(self.slots), self._run.subproblem.presolved
        if not len(slots := self._searcher.to_slots(schedule.sample(count).payload, self._scale)):
            self.slots = self.slots if self.slots.size else slots
            return
        self.slots = slots[np.arange(count) % len(slots)]
        columns = self._searcher.to_columns(self.slots)
        self._entries = len(columns.drain)
        self._load = (
            Schedule(columns, np.full(count, 1 / count)).spending(len(self._scale)) * self._scale + self._offset
        )
        loads = (problem.power * self._scale[problem.sensor])[problem.usable]
        loads = loads if loads.any() else np.append(columns.drain * self._scale[columns.batteries.items], 1e-300)
        self._typical_load = float(np.median(loads[loads > 0]))

    @property
    def ripe(self) -> bool:
        """Whether there are enough slots to judge the search by."""
        return len(self.slots) >= self._params.ripe_slots or not self._may_double()

    def schedule(self) -> Schedule:
        """The slots, with equal durations."""
        columns = self._searcher.to_columns(self.slots)
        self._entries, peak = len(columns.drain), self._load.max()
        return Schedule(columns, np.full(columns.size, (1 / peak if peak > 0 else self._time) / columns.size))

    def advance(self, work: float, threads: int, pool: Executor) -> tuple[float, Retimed | None]:
        """The work done by all threads, and now and then the slots with the best durations that are found."""
        done, deadline, params = self.sweep(work, threads, pool), self._run.incumbent.deadline, self._params
        self._work += done
        if self._work < self._next_retiming or deadline.expired():
            return done, None
        equal = self.schedule()
        durations = equal.durations * (self._time / equal.durations.sum())
        retimed = retime(Schedule(equal.columns, durations), self._run.budgets, params.iterations, deadline)
        self._next_retiming = self._work + retimed.work / params.retiming_share
        self._aim_at(params.harvest_margin * retimed.schedule.durations.sum())
        return done + retimed.work, retimed

    def sweep(self, work: float, threads: int, pool: Executor) -> float:
        done, deadline = 0.0, self._run.incumbent.deadline
        while done < work * threads and not deadline.expired():
            if not len(self._waiting):
                self._start_sweep()
            count = min(
                self._params.batch_work / self._visit_work,
                len(self.slots) * (self._params.batch_share / threads if threads > 1 else 1),
            )
            batch, self._waiting = np.split(self._waiting, [threads * max(int(count), 1)])
            done += self._improve(batch, min(threads, len(batch)), pool)
            self.sweeps += not len(self._waiting)
        return done

    def _aim_at(self, time: float) -> None:
        scale, offset = self._run.budgets.loads(time)
        rescaling = np.divide(scale, self._scale, out=np.ones(len(scale)), where=scale > 0)
        self._load = (self._load - self._offset) * rescaling + offset
        self._scale[:], self._offset, self._time = scale, offset, time

    def _may_double(self) -> bool:
        return 2 * len(self.slots) <= self._params.most_slots and 2 * self._entries <= self._params.most_entries

    def _start_sweep(self) -> None:
        params = self._params
        self._depth = np.clip(max(params.depth_work / self._visit_work, self._sweeps_at_size), *params.depth)
        if self._sweeps_at_size >= self._depth * params.depth_decay**self._doublings and self._may_double():
            self.slots, self._doublings, self._sweeps_at_size = np.tile(self.slots, (2, 1)), self._doublings + 1, 0
            self._entries *= 2
        self._sweeps_at_size += 1
        self._waiting = self._rng.permutation(len(self.slots))

    def _improve(self, batch: np.ndarray, threads: int, pool: Executor) -> float:
        """Each thread has its own slots, loads and random numbers, so the outcome does not depend on their timing."""
        slots, params = self.slots, self._params
        while len(self._streams) < threads:
            searcher = self._run.subproblem.searcher(FIRST_STREAM + len(self._streams))
            self._streams.append((searcher, new_loads(self._scale)))
        steepness = params.sharpness / self._depth * len(slots) / self._typical_load
        sweep = Sweep(
            share=1 / len(slots),
            steepness=steepness,
            highest=float((self._multiplier + steepness * self._load).max()),
            temperature=params.temperature * params.cooling**self._doublings,
            multiplier_step=params.multiplier_step * (len(slots) >= params.multipliers_from),
        )

        def visit(stream: tuple[Searcher, Loads], order: np.ndarray) -> int:
            searcher, loads = stream
            loads.load[:], loads.multiplier[:], before = self._load, self._multiplier, searcher.work
            searcher.sweep(slots, order, loads, sweep)
            return searcher.work - before

        streams, orders = self._streams[:threads], np.array_split(batch, threads)
        others = [pool.submit(visit, *each) for each in zip(streams[1:], orders[1:], strict=True)]
        work = float(visit(streams[0], orders[0]) + sum(other.result() for other in others))
        self._load = self._load + sum(loads.load - self._load for _, loads in streams)
        self._multiplier = np.maximum(
            self._multiplier + sum(loads.multiplier - self._multiplier for _, loads in streams), 0
        )
        self._visit_work = work / len(batch)
        return work
