"""`colgen.upgrade`: check the settings, search, and turn what was proved into a purchase."""

import math
from collections.abc import Callable, Sequence
from typing import get_args

import numpy as np
from msgspec.structs import replace

from colgen.advice.upgrade.catalogue import Catalogue
from colgen.advice.upgrade.longest import LongestSearch
from colgen.advice.upgrade.search import Found, Search, brief_seconds
from colgen.advice.upgrade.testbed import Settings
from colgen.advice.upgrade.trials import Trials
from colgen.argument_types import checked
from colgen.cores import default_threads
from colgen.documents.purchase import Backup, Cut, Purchase, Standing, Step, Survive
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.errors import InputError, SolverError
from colgen.files.offers.price_list import Offers, read_offers
from colgen.lifetime.checkpoints import checkpoints
from colgen.lifetime.solving import INTERPRETED_TIME_LIMIT, check_settings, solve
from colgen.lifetime.usage.caveats import with_warnings
from colgen.lifetime.usage.cycles import to_period, with_cycle
from colgen.lifetime.usage.durations import to_time
from colgen.lifetime.warmup import interpreted_first, warm_up_for
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from colgen.network.offers.records import Site
from colgen.network.validation.energy import without_effect
from colgen.network.validation.rules import rules_without_effect
from colgen.network.values import Allowed, shown
from colgen.version import __version__
from pricing.milp.backend import SolverUnavailable
from pricing.support.deadline import Deadline
from pricing.support.interpreter import NeedsCompiler, is_interpreting

GOAL = Allowed(1e-15, 1e15)
STEPS = Allowed(0, 100, whole=True)
# These are shares of the time that is left.
BRIEF_SHARE = 0.05  # for the lifetime before the purchase, and for that after it
SHARE_BESIDE_STEPS = 0.6  # for the goal itself, where a curve is wanted too
CURVE_BEYOND = 0.25  # of the way from the present lifetime to the goal
CURVE_GAP = 0.02
LONGEST_SOLVE = 0.3, 5  # where the goal is out of reach: a share of the time left, and at most so many brief solves
NOT_PROVED_LONGEST = "The longest lifetime is not proved: the list may give more, though not the goal."


@checked
def upgrade(
    instance: Instance | Site,
    *,
    goal: float | str,
    offers: Offers,
    survive: Survive | None = None,
    steps: int = 0,
    cycle: float | str | None = None,
    time_limit: float | None = None,
    gap: float = OPTIMALITY_GAP,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[Standing], None] | None = None,
    checkpoint: Callable[[Purchase], None] | None = None,
) -> Purchase:
    """Find the cheapest purchase with which the network lasts until the goal.

    Parameters
    ----------
    instance
        The network. To design one from nothing, give a `Site` without sensors, or read one with `read_site`.
    goal
        In the unit of a result's time, or as a text such as "3y".
    offers
        A price list: a file, a data frame, parsed JSON, what `read_offers` returns, or a list of `Offer`s or dicts.
    survive
        "sensor" or "sink": the goal must also be reached without any one of these, bought ones included.
    steps
        Price so many more goals, for the `curve` of price against lifetime.
    gap
        Stop once `1 - lower_bound / price` is this small.
    cycle, time_limit, threads, seed, progress, checkpoint
        As for `solve`.

    Returns
    -------
    Purchase
        The best one found, with a checked schedule and a proved bound on the price, however the run ends.
    """
    check_settings(time_limit=time_limit, gap=gap, threads=threads, seed=seed)
    STEPS.check(steps, "steps")
    if survive is not None and survive not in get_args(Survive):
        raise InputError(f"must be 'sensor' or 'sink', not {shown(survive)}", "survive")
    site, clock = Site(**instance.file_keys()), Deadline(time_limit)
    listed = read_offers(offers, site)
    catalogue = Catalogue(site, listed.offers, survive)
    time = to_time(goal, catalogue.whole.rates.time_unit, "goal", GOAL)
    period = to_period(cycle, catalogue.whole)
    threads = default_threads() if threads is None else int(threads)

    def attempt() -> Purchase:
        # Other threads would compile, and a general solver may run long without calling a kernel.
        briefly = is_interpreting()
        deadline = Deadline(min(clock.remaining(), INTERPRETED_TIME_LIMIT if briefly else math.inf))
        with deadline.catching_interrupts():
            run = _Run(catalogue, listed.currency, Settings(1 if briefly else threads, int(seed)), deadline, progress)
            purchase = _with_remarks(run.purchase(time, max(gap, OPTIMALITY_GAP), steps, checkpoint), period)
        if briefly and deadline.was_short and not deadline.interrupted:
            raise NeedsCompiler
        return purchase

    try:
        return interpreted_first(attempt, clock)
    except SolverUnavailable as error:
        raise SolverError(str(error)) from error


class _Run:
    def __init__(
        self,
        catalogue: Catalogue,
        currency: str,
        settings: Settings,
        deadline: Deadline,
        progress: Callable[[Standing], None] | None,
    ) -> None:
        self._catalogue, self._currency, self._settings = catalogue, currency, settings
        self._deadline, self._progress, self._trials = deadline, progress, Trials(catalogue, settings, deadline)
        self._brief = brief_seconds(catalogue)
        if catalogue.whole.traffic is not None:
            warm_up_for("traffic", deadline)
        self._before = 0.0, math.inf  # the lifetime with nothing bought, and its bound
        self._notes = _notes(catalogue)

    def purchase(self, goal: float, gap: float, steps: int, checkpoint: Callable[[Purchase], None] | None) -> Purchase:
        deadline = self._deadline
        deadline.reserve = min(BRIEF_SHARE * deadline.remaining(), self._brief)
        search = self._search(goal, deadline.share(SHARE_BESIDE_STEPS if steps else 1), gap)
        with checkpoints(search, self._document, checkpoint, lambda s: s.best and (s.best.price, s.lower_bound)):
            search.begin()
            self._before = self._present_lifetime()
            search.run()
        search.deadline, deadline.reserve = deadline, 0.0
        purchase = self._document(search)
        if search.status == "infeasible":
            purchase = self._with_longest(purchase, search.cuts)
        elif search.best and purchase.result:
            result = self._lengthened(purchase.instance, purchase.result)
            purchase = replace(purchase, result=result, lifetime=result.lifetime)
        curve = sorted([*self._curve(purchase, search, steps), _step(search, purchase.lifetime)], key=lambda s: s.goal)
        return replace(purchase, curve=curve, seconds=deadline.elapsed(), trials=self._trials.count)

    def _search(self, goal: float, deadline: Deadline, gap: float, cuts: Sequence[Cut] = ()) -> Search:
        supply = self._trials.supply(goal)
        return Search(supply, self._trials, deadline, gap=gap, seed=self._settings.seed, cuts=cuts, tell=self._tell)

    def _tell(self, search: Search) -> None:
        if self._progress is not None:
            figures = search.supply.goal, search.price, search.lower_bound
            try:
                self._progress(Standing(self._deadline.elapsed(), self._trials.count, *figures))
            except KeyboardInterrupt:  # lets a callback stop the run
                self._deadline.interrupt()

    def _solve(self, instance: Instance, deadline: Deadline, start: Result | None = None) -> Result:
        threads, seed = self._settings
        limit = deadline.remaining() if deadline.remaining() < math.inf else None
        return solve(instance, time_limit=limit, threads=threads, seed=seed, warm_start=start)

    def _present_lifetime(self) -> tuple[float, float]:
        if (instance := self._catalogue.instance(self._catalogue.nothing())) is None:
            return 0.0, 0.0
        result = self._solve(instance, self._deadline.share(BRIEF_SHARE, self._brief))
        return result.lifetime, result.upper_bound

    def _lengthened(self, instance: Instance, result: Result) -> Result:
        """A trial stops at the goal. A brief solve goes on from there."""
        if self._deadline.expired():
            return result
        longer = self._solve(
            instance, self._deadline.share(0.5, max(self._brief, self._deadline.elapsed() / 10)), result
        )
        return longer if longer.lifetime >= result.lifetime * (1 - 1e-12) else result

    def _document(self, search: Search) -> Purchase:
        catalogue, (lifetime_before, bound_before), best = self._catalogue, self._before, search.best
        result, backups = self._schedules(best) if best else (None, [])
        return Purchase(
            name=catalogue.site.name,
            status=search.status,
            goal=search.supply.goal,
            survive=catalogue.survive,
            price=search.price,
            lower_bound=search.lower_bound,
            gap=search.gap,
            currency=self._currency,
            bought=catalogue.bought(best.choice) if best else [],
            lifetime=result.lifetime if result else 0.0,
            time_unit=catalogue.whole.rates.time_unit,
            lifetime_before=lifetime_before,
            bound_before=bound_before,
            notes=self._notes,
            seconds=self._deadline.elapsed(),
            trials=self._trials.count,
            version=__version__,
            result=result,
            backups=backups,
            cuts=search.cuts if search.lower_bound else [],
            offers=tuple(catalogue.offers),
            network=catalogue.site,
        )

    def _schedules(self, found: Found) -> tuple[Result, list[Backup]]:
        catalogue, backups = self._catalogue, dict[int, Backup]()
        for lost, witness in found.witnesses.items():
            if lost is not None and found.choice[lost]:
                if id(witness) not in backups:
                    backups[id(witness)] = Backup([], witness.result())
                backups[id(witness)].lost.append(catalogue.ids[lost])
        return found.witnesses[None].result(), list(backups.values())

    def _with_longest(self, purchase: Purchase, cuts: list[Cut]) -> Purchase:
        catalogue, deadline = self._catalogue, self._deadline
        lifetime, found, is_proved = LongestSearch(
            catalogue,
            self._trials,
            deadline,
            lambda instance: self._solve(instance, deadline.share(LONGEST_SOLVE[0], LONGEST_SOLVE[1] * self._brief)),
            lambda goal: self._search(goal, deadline.share(0.5), 1.0, cuts),
            self._brief,
        ).below(purchase.goal)
        notes = [*purchase.notes, *[NOT_PROVED_LONGEST] * (not is_proved)]
        if found is None:
            return replace(purchase, notes=notes)
        result, backups = self._schedules(found)
        purchase = replace(purchase, lifetime=lifetime, longest=catalogue.bought(found.choice), notes=notes)
        return replace(purchase, result=self._lengthened(purchase.instance, result), backups=backups)

    def _curve(self, purchase: Purchase, main: Search, steps: int) -> list[Step]:
        """From the longest goal down. Each search starts from the cuts so far, and from a longer goal's purchase."""
        goals, curve, cuts, start = _other_goals(purchase, steps), [], main.cuts, None
        while goals and not self._deadline.expired():
            deadline = self._deadline.share(1 / len(goals), max(2 * self._brief, purchase.seconds))
            search = self._search(goal := goals.pop(), deadline, CURVE_GAP, cuts)
            if main.best and goal < purchase.goal and not (start and start.price < main.best.price):
                start = main.best
            search.begin(start.choice if start else None)
            search.run()
            cuts, start = search.cuts, search.best or start
            curve.append(_step(search, goal))
        return curve


def _other_goals(purchase: Purchase, steps: int) -> list[float]:
    """Evenly spaced, from what costs nothing to beyond the goal, or to the most that the list gives."""
    start = 0.0 if purchase.survive else purchase.lifetime_before
    if purchase.status == "infeasible":
        end = purchase.lifetime * (1 - OPTIMALITY_GAP)
    else:
        end = purchase.goal + CURVE_BEYOND * (purchase.goal - start) if start < purchase.goal else 2 * start
    goals = np.linspace(start, end, steps + 1)[1:].tolist() if start < end < math.inf else []
    return [goal for goal in goals if not math.isclose(goal, purchase.goal)]


def _with_remarks(purchase: Purchase, period: float | None) -> Purchase:
    if purchase.result is None:
        return purchase
    network = compile_network(purchase.instance)
    return replace(purchase, result=with_warnings(network, with_cycle(network, purchase.result, period)))


def _step(search: Search, lifetime: float) -> Step:
    """After a loss, the purchase is only known to last until the goal."""
    goal = search.supply.goal
    lifetime = goal if search.supply.catalogue.survive else lifetime
    return Step(goal, search.price, search.lower_bound, lifetime if search.best else 0.0)


def _notes(catalogue: Catalogue) -> list[str]:
    notes = []
    if catalogue.whole.sinks and not catalogue.site.sinks:
        notes.append("The network has no sink and the list offers some, so one must be bought.")
    return [*notes, *without_effect(catalogue.richest), *rules_without_effect(catalogue.richest)]
