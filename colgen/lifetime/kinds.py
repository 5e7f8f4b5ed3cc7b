"""The parts that each kind of network brings to a solve. Each is imported only when a network needs it."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from colgen.documents.result import Slot
from colgen.engine.loop import Pricer
from colgen.engine.run import Run, Task
from colgen.engine.schedule import NO_SCHEDULE, Schedule
from colgen.errors import InputError
from colgen.lifetime.bounds.weakest import Watchers
from colgen.lifetime.primal.greedy import try_greedy
from colgen.lifetime.usage.conversion import to_slots
from colgen.network.compiled import Network
from pricing.columns import Columns
from pricing.cover.subproblem import Covers
from pricing.milp.solvers import Solvers
from pricing.subproblem import ExactStage, Subproblem
from pricing.support.sparse import as_lists, empty_lists

if TYPE_CHECKING:
    from colgen.engine.stages import Stages
    from colgen.engine.tasks.generation import ColumnGeneration
    from colgen.lifetime.bounds.anytime import AnytimeRelaxation


class FocusSizes(NamedTuple):
    focus_from: float = 200  # demands; with fewer, a part is hardly cheaper than the whole
    focus_first_from: float = 1500  # with more, a greedy schedule that may fall short costs more than the part does


PARAMS = FocusSizes()


def subproblem_of(network: Network, seed: int = 0) -> Subproblem:
    if network.costs is None:
        return Covers(network.problem, seed)
    if not network.costs.clustered:
        from pricing.routes.subproblem import Routes

        return Routes(network.problem, network.costs, seed)
    from pricing.heads.subproblem import Heads

    return Heads(network.problem, network.costs, seed)


def with_any_stand_ins(network: Network) -> Network:
    if not network.instance.rule_keys():
        return network
    from colgen.lifetime.stand_ins import with_stand_ins

    return with_stand_ins(network)


def as_slots(network: Network, schedule: Schedule) -> tuple[list[Slot], Schedule]:
    """Also the columns of just these slots, since those that differ only in their flows become one."""
    if network.costs is None:
        return to_slots(network, schedule.columns.payload, schedule.durations), schedule
    from colgen.lifetime.usage.flow_slots import merged, to_flow_slots

    schedule = merged(network, network.costs, schedule)
    return to_flow_slots(network, network.costs, schedule), schedule


def from_slots(network: Network, whole: Subproblem, slots: Sequence[Slot]) -> Schedule:
    """Those that are valid in this network. They may overdraw its batteries."""
    from colgen.lifetime.stand_ins import WithStandIns
    from colgen.lifetime.usage.view import ScheduleView

    if not isinstance(network, WithStandIns):
        columns, durations = ScheduleView(network, slots).schedule
    elif network.costs is None:
        view = ScheduleView(network.real, slots)
        completed = [network.completed(view.options.of(i)) for i in range(len(slots))]
        columns, durations = whole.columns(as_lists(completed)), view.durations
    else:  # their flows would have to pass the stand-ins
        return NO_SCHEDULE
    return Schedule(columns, durations).select(np.flatnonzero(whole.valid(columns) & (columns.batteries.sizes() > 0)))


def choose_solver(network: Network, solvers: Solvers) -> None:
    """Flows are continuous, and have no lazy rows."""
    if network.instance.traffic is not None and solvers.automatic:
        solvers.name = "highs"
    elif network.instance.traffic is not None and solvers.name == "cp-sat":
        from colgen.milp.solving import NO_CP_SAT

        raise InputError(f"cp-sat cannot price flows: {NO_CP_SAT}. With traffic use auto, gurobi or scip")


def try_at_once(run: Run, watchers: Watchers, earlier_prices: np.ndarray) -> None:
    """What settles an easy network without a master: a greedy schedule, or where no sensor sleeps, an LP of flows."""
    if isinstance(run.subproblem, Covers):
        if not _can_focus(run, PARAMS.focus_first_from) or run.incumbent.deadline.expired():
            try_greedy(run, run.subproblem.heuristic, watchers)
        return
    if isinstance(_known(run).subproblem, Covers):
        return
    from colgen.engine.scheduler import run_tasks
    from colgen.lifetime.gathering.task import gathering_of
    from colgen.lifetime.warmup import warm_up_for

    if task := gathering_of(run, earlier_prices):
        run_tasks(run, task)
    if not (run.incumbent.done() and run.incumbent.lifetime):
        warm_up_for("traffic", run.incumbent.deadline)


def _known(run: Run) -> Run:
    """Under separators, the run with only the rows that are known by now. Its bounds hold, but not its columns."""
    if run.subproblem.problem.rules.complete:
        return run
    from pricing.lazy.subproblem import Lazy

    assert isinstance(run.subproblem, Lazy)
    return dataclasses.replace(run, subproblem=run.subproblem.known)


def try_parts(run: Run, capacity: np.ndarray, exact_stages: Callable[[Run], list[ExactStage]]) -> None:
    if isinstance(run.subproblem, Covers) and _can_focus(run, PARAMS.focus_from):
        from colgen.lifetime.primal.focus import focus

        focus(run, run.subproblem.heuristic, capacity, lambda part: stages_of(part, exact_stages(part), None))
        if not run.incumbent.has_taken("greedy"):
            try_greedy(run, run.subproblem.heuristic)


def _can_focus(run: Run, demands: float) -> bool:
    problem = run.subproblem.presolved
    is_plain = not problem.spare and not problem.has_rules
    return problem.demands >= demands and is_plain and run.incumbent.upper_bound < np.inf


def stages_of(run: Run, exact: list[ExactStage], first: Pricer | None) -> "Stages":
    from colgen.engine.stages import Stages
    from colgen.lifetime.bounds.relaxation import GrowingRelaxation

    known = _known(run)
    bounder = GrowingRelaxation(known, known.subproblem) if isinstance(known.subproblem, Covers) else None
    return Stages(run, exact, first=first, each_round=bounder.tighten if bounder else None)


def bounding_tasks(run: Run, generation: "ColumnGeneration") -> list[Task]:
    """With traffic the built-in search ignores detours, so it proves less than the relaxation does."""
    from colgen.engine.tasks.goal_search import GoalSearch

    relaxation, covers = relaxation_of(_known(run)), run.subproblem
    if not isinstance(covers, Covers) or covers.has_small_columns:
        return [relaxation]
    return [relaxation, GoalSearch(run, generation, covers.stage_apart, lambda: relaxation.settled)]


def relaxation_of(run: Run) -> "AnytimeRelaxation":
    from colgen.lifetime.bounds.anytime import AnytimeRelaxation

    if isinstance(run.subproblem, Covers):
        return AnytimeRelaxation(run)
    from colgen.lifetime.bounds.flow_shares import RoutedShares
    from colgen.lifetime.bounds.memberships import HeadShares, Memberships
    from pricing.traffic.subproblem import WithTraffic

    assert isinstance(run.subproblem, WithTraffic)
    graph = run.subproblem.graph
    if graph.clustered:
        return AnytimeRelaxation(run, functools.partial(HeadShares, graph), Memberships)
    return AnytimeRelaxation(run, functools.partial(RoutedShares, graph))


def textbook_start(run: Run, solvers: Solvers) -> tuple[ExactStage, Columns]:
    """The paper's pricing model and first column: everyone at full power, less those that cannot reach a sink.

    With traffic, which the paper lacks, they are our integer program and a greedy column. A separator's rows
    are added between solves.
    """
    subproblem, problem = run.subproblem, run.subproblem.problem
    if not problem.rules.complete:
        from pricing.lazy.subproblem import Lazy

        assert isinstance(subproblem, Lazy)
        stage = subproblem.stage(lambda known: _textbook_start(run, known, solvers)[0], is_last=True)
        return stage, _textbook_start(run, subproblem.known, solvers)[1]
    return _textbook_start(run, subproblem, solvers)


def _textbook_start(run: Run, subproblem: Subproblem, solvers: Solvers) -> tuple[ExactStage, Columns]:
    problem = subproblem.problem
    if isinstance(subproblem, Covers):
        from pricing.cover.exact.textbook import TextbookPricer

        strongest = np.lexsort((problem.senses.sizes(), problem.power, problem.sensor))[problem.first_option[1:] - 1]
        everyone = subproblem.columns(as_lists([strongest[problem.usable[strongest]]]))
        return subproblem.stage(TextbookPricer(problem, solvers)), everyone
    from colgen.lifetime.warmup import warm_up_for

    warm_up_for("traffic", run.incumbent.deadline)
    return subproblem.exact_stages(solvers, 1)[-1], subproblem.searcher(0).improve(run.even_prices(), empty_lists(1), 0)
