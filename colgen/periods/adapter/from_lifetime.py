"""From a lifetime schedule to whole periods."""

import msgspec
import numpy as np

from colgen.checking.lifetime.result import verify
from colgen.documents.result import Result
from colgen.errors import InputError
from colgen.lifetime.conversion import to_options
from colgen.lifetime.solving import solve
from colgen.network.instance import Instance
from colgen.network.values import BATTERY
from colgen.periods.adapter.diving import Dive
from colgen.periods.adapter.ordering import order_runs
from colgen.periods.adapter.pricer import ShiftPricer
from colgen.periods.adapter.repair import polish, repair
from colgen.periods.model.problem import PeriodProblem
from colgen.periods.model.shifts import Shift
from colgen.periods.search import Clock, Effort, Search, Share
from pricing.support.deadline import Deadline

ROUGH_GAP, ROUGH_SECONDS = 0.05, 10.0  # enough for a schedule that only supplies the first configurations


def check_schedule(instance: Instance, schedule: Result) -> None:
    if not isinstance(schedule, Result):
        raise InputError("must be a lifetime result, from `solve` or `read_result`", "schedule")
    if not schedule.schedule:
        raise InputError(f"the result has no slots; its status is {schedule.status}", "schedule")
    if faults := verify(instance, schedule).faults:
        raise InputError(f"it is not a schedule of this network: {faults[0]}", "schedule")


def solve_lifetime(problem: PeriodProblem, clock: Clock, effort: Effort, seconds: float, gap: float) -> Result | None:
    """The continuous problem in whole periods. None means that Ctrl-C came before any result."""
    clock.load_engine()
    result, seconds = None, min(seconds, clock.remaining())
    if not clock.interrupted:
        with clock.leaving_interrupts():
            result = solve(
                in_whole_periods(problem), time_limit=seconds, gap=gap, threads=effort.threads, seed=effort.seed
            )
            clock.interrupted |= result.status == "interrupted"
    return result


def in_whole_periods(problem: PeriodProblem) -> Instance:
    """The instance with each battery cut to what a plan can spend on being awake. Its lifetime bounds every plan's."""
    instance, modes = problem.network.instance, problem.modes
    dearest = np.zeros(problem.sensors)
    np.maximum.at(dearest, modes.sensor, modes.maintenance * (problem.mode_uptime > 0))
    charge = np.minimum(problem.budget.battery - problem.energy.activation, problem.uptime * dearest) * (1 + 1e-9)
    charge = np.where(charge > 0, np.clip(charge, BATTERY.low, BATTERY.high), 0.0)
    sensors = (
        msgspec.structs.replace(sensor, battery=battery, mains=False)
        for sensor, battery in zip(instance.sensors, charge.tolist(), strict=True)
    )
    return instance.replace(sensors=tuple(sensors))


def rough_schedule(search: Search) -> Result | None:
    if search.deadline.expired():
        return None
    seconds = min(search.deadline.remaining() / 5, ROUGH_SECONDS)
    return solve_lifetime(search.problem, search.deadline, search.effort, seconds, ROUGH_GAP)


def finished_dive(search: Search, schedule: Result | None, deadline: Deadline) -> Dive:
    problem = search.problem
    pricer = ShiftPricer(problem, search.effort.seed)
    for shift in search.best.shifts if problem.model != "nakamura2" else ():
        pricer.add_shift(shift)
    slots = sorted(schedule.schedule if schedule else [], key=lambda slot: -slot.duration)
    pricer.add((to_options(problem.network, slot) for slot in slots if not deadline.expired()), deadline)
    dive = Dive(pricer)
    dive.run(deadline)
    return dive


def adapt(search: Search, schedule: Result | None, deadline: Deadline) -> None:
    """Offer the search the plans that come of a schedule, and polish the best."""
    if deadline.expired():
        return
    dive = finished_dive(search, schedule, Share(deadline, 0.6))
    search.offer(_in_sequence(dive, dive.taken, deadline), "diving")
    if not search.closed() and not deadline.expired():
        chosen = dive.choose(Share(deadline, 0.4, 10), search.effort.seed)
        search.offer(_in_sequence(dive, chosen, deadline), "integer choice")
    polish(search, deadline, np.random.default_rng(search.effort.seed))


def _in_sequence(dive: Dive, times: dict[int, int], deadline: Deadline) -> list[Shift]:
    """Covered periods come first, and each group is in an order that saves activations."""
    shifts = []
    for covered in (True, False):
        runs = [number for number in times if dive.runs[number].covered == covered]
        awake = np.zeros((len(runs), dive.problem.sensors), bool)
        for row, number in enumerate(runs):
            awake[row, dive.runs[number].sensors] = True
        for row in order_runs(awake):
            shifts += [dive.runs[runs[row]].shift] * times[runs[row]]
    return repair(dive.problem, shifts, deadline, fill=True)
