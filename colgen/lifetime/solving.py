"""`colgen.solve`: check the settings, run a method, and turn what it proved into a result."""

import contextlib
import math
import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from colgen.argument_types import checked
from colgen.cores import default_threads
from colgen.documents.result import OPTIMALITY_GAP, Result, Round
from colgen.engine.incumbent import Incumbent
from colgen.errors import InputError, SolverError
from colgen.lifetime import kinds
from colgen.lifetime.checkpoints import checkpoints
from colgen.lifetime.choices import METHODS, SOLVERS
from colgen.lifetime.driver import Method, WarmStart, optimise
from colgen.lifetime.results import to_result
from colgen.lifetime.usage.caveats import with_warnings
from colgen.lifetime.usage.cycles import to_period, with_cycle
from colgen.lifetime.usage.spending import budgets_of
from colgen.lifetime.user.loading import is_reference
from colgen.lifetime.user.protocol import Pricer
from colgen.lifetime.warmup import interpreted_first, warm_up
from colgen.milp.parameters import checked_parameters
from colgen.network.compiled import Network, compile_network
from colgen.network.instance import Instance
from pricing.milp.backend import SolverUnavailable
from pricing.milp.solvers import Solvers
from pricing.subproblem import Subproblem
from pricing.support.deadline import Deadline
from pricing.support.interpreter import NeedsCompiler, is_interpreting

if TYPE_CHECKING:
    from colgen.lifetime.user.pricer import UserPricer
    from colgen.lifetime.user.separator import UserSeparator
    from colgen.milp.pricing_dump import PricingDump

INTERPRETED_TIME_LIMIT = 5.0  # seconds; a general solver may run long without calling a kernel
NOTHING_DUMPED = "No pricing problem was dumped, since none went to the solver. Under --method textbook all do."


@checked
def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    gap: float = OPTIMALITY_GAP,
    solver: str = "auto",
    method: str | Callable[..., Any] = "fast",
    threads: int | None = None,
    seed: int = 0,
    warm_start: Result | None = None,
    solver_only: bool = False,
    solver_params: Mapping[str, bool | int | float | str] | None = None,
    dump_pricing: str | os.PathLike[str] | None = None,
    progress: Callable[[Round], None] | None = None,
    checkpoint: Callable[[Result], None] | None = None,
    cycle: float | str | None = None,
    pricer: Pricer | type | str | None = None,
    slot_search: bool = False,
    separator: Callable[..., Any] | str | None = None,
    method_params: Mapping[str, Any] | None = None,
) -> Result:
    """Find the schedule that keeps the targets covered and the awake sensors connected for longest.

    Parameters
    ----------
    time_limit
        Seconds, set-up included. Compiling the kernels, once for each installation, does not count.
    gap
        Stop once `1 - lifetime / upper_bound` is this small. Values below 1e-6 count as 1e-6.
    solver
        The exact pricer: "gurobi", "cp-sat", "scip", or "auto" for Gurobi where its licence admits the model.
    method
        "fast", or "textbook" for the method of Castaño and others (2016) as printed. Or a heuristic of your own, as a
        function of (instance, time_limit, seed) or its "module:name". Its schedule is checked, and scored against a
        bound that takes up to 10 s more.
    threads
        By default the cores, at most 4. The same seed and thread count give the same schedule.
    warm_start
        An earlier result, even of a changed network. Its slots that are still valid, and its prices, are reused.
    solver_only
        Leave all exact pricing to `solver`, without the built-in search. For comparing solvers.
    solver_params
        The named solver's own parameters, such as `{"Presolve": 0}` for Gurobi.
    dump_pricing
        A folder for each exact pricing problem, as MPS, with its optimum or bound. It implies `solver_only`.
    progress
        Called after each round.
    checkpoint
        Called every 20 s, in another thread, with the best result so far, if that has improved.
    cycle
        The period at which the schedule is to be repeated, in the result's unit of time or as a text such as "1d".
        The result's `cycle` then says how far each battery dips within one.
    pricer
        A `Pricer` of your own, its class, or the "module:Name" of either. It is asked first in each round.
    slot_search
        Run the built-in slot search beside your `pricer` too. Without a pricer it always runs.
    separator
        A function of your own, or its "module:name". It is given a configuration as {sensor id: role index}, and
        returns the `Rule`s that it breaks. They join the model, and the result lists them.
    method_params
        Further keywords for a `method` of your own.

    Returns
    -------
    Result
        A checked schedule and a proved bound, however the run ends. An infeasible network is a result too.
    """
    if not isinstance(instance, Instance):
        raise TypeError(f"solve needs an Instance, not {type(instance).__name__}; colgen.read makes one from a file")
    check_settings(time_limit, gap, threads, seed, solver, method)
    threads, seed = default_threads() if threads is None else int(threads), int(seed)
    period = to_period(cycle, instance)
    parameters = checked_parameters(solver, solver_params)
    if not isinstance(method, str) or is_reference(method):
        from colgen.lifetime.user.method import run_method

        if pricer is not None or dump_pricing is not None:
            raise InputError("a method of your own does no pricing, so it takes no pricer and dumps nothing")
        prove = partial(solve, instance, gap=gap, solver=solver, threads=threads, warm_start=warm_start)
        prove = partial(prove, solver_params=parameters, separator=separator, seed=seed)
        scored = run_method(
            method, method_params or {}, instance, time_limit, seed, lambda s: prove(time_limit=s), progress, separator
        )
        network = compile_network(instance)
        return with_warnings(network, with_cycle(network, scored, period))
    if method_params:
        raise InputError(f"they are for a method of your own, and {method} takes none", "method_params")
    user = None if pricer is None else _user_pricer(pricer, instance)
    dump = _dump(dump_pricing)
    if user or dump or separator is not None:  # what they do cannot be done twice
        warm_up()
    gap = max(gap, OPTIMALITY_GAP)

    def run(time_limit: float | None, threads: int) -> Result:
        deadline = Deadline(time_limit)
        solvers = Solvers(solver, threads, seed, parameters, dump.save if dump else None, gap)
        with deadline.catching_interrupts(), contextlib.closing(solvers), contextlib.ExitStack() as stack:
            network = kinds.with_any_stand_ins(compile_network(instance))
            whole, own = kinds.subproblem_of(network, seed), None
            if separator is not None:
                own = stack.enter_context(contextlib.closing(_user_separator(separator, network, deadline)))
            if own or instance.barriers:
                from colgen.lifetime.separators import with_separators

                whole = with_separators(network, whole, own, deadline)
            incumbent = _incumbent(network, gap, deadline, progress)
            incumbent.phases["set-up"] = deadline.elapsed()
            kinds.choose_solver(network, solvers)
            warm = _warm_start(warm_start, network, whole) if warm_start else WarmStart()
            how = Method(method, solvers, threads, seed, solver_only or bool(dump), user, slot_search or not user, warm)

            def result_of(incumbent: Incumbent) -> Result:
                rules = own.kept_by(incumbent.schedule.columns) if own else []
                return to_result(network, whole, incumbent, how, period, rules)

            with checkpoints(incumbent, result_of, checkpoint), _first_interrupt_stops(deadline):
                if instance.is_seasonal:
                    from colgen.lifetime.mixing.driver import optimise_seasons

                    optimise_seasons(network, whole, incumbent, how, warm_start.schedule if warm_start else [])
                else:
                    optimise(whole, network.alive, incumbent, how)
            result = result_of(incumbent)
            if dump and not dump.count:
                result.notes.append(NOTHING_DUMPED)
            return user.report_in(result, incumbent.schedule.columns) if user else result

    def attempt() -> Result:
        if not is_interpreting():
            return run(time_limit, threads)
        result = run(min(clock.remaining(), INTERPRETED_TIME_LIMIT), 1)  # other threads would compile
        if result.status == "time_limit":
            raise NeedsCompiler
        return result

    try:
        return interpreted_first(attempt, clock := Deadline(time_limit))
    except SolverUnavailable as error:
        raise SolverError(str(error)) from error


def _incumbent(network: Network, gap: float, deadline: Deadline, progress: Callable[[Round], None] | None) -> Incumbent:
    if not network.instance.is_seasonal:
        return Incumbent(budgets_of(network), gap, deadline, progress)
    from colgen.lifetime.seasons.cells import cells_of
    from colgen.lifetime.seasons.incumbent import SeasonIncumbent

    return SeasonIncumbent(cells_of(network), gap, deadline, progress)


def _user_pricer(pricer: Any, instance: Instance) -> "UserPricer":
    from colgen.lifetime.user.pricer import UserPricer

    return UserPricer(pricer, instance)


def _user_separator(separator: Any, network: Network, deadline: Deadline) -> "UserSeparator":
    from colgen.lifetime.user.separator import UserSeparator

    return UserSeparator(separator, network, deadline)


def check_settings(
    time_limit: float | None, gap: float, threads: int | None, seed: int, solver: str = "auto", method: Any = "fast"
) -> None:
    for name, value, valid, wanted in (
        (
            "time limit",
            time_limit,
            time_limit is None or (isinstance(time_limit, Real) and time_limit >= 0),
            "0 or more",
        ),
        ("gap", gap, isinstance(gap, Real) and 0 <= gap < 1, "at least 0 and below 1"),
        ("solver", solver, solver in SOLVERS, "auto, gurobi, cp-sat or scip"),
        (
            "method",
            method,
            method in METHODS or is_reference(method) or callable(method),
            "fast, textbook or module:function",
        ),
        (
            "thread count",
            threads,
            threads is None or (isinstance(threads, Integral) and 0 < threads <= 256),
            "1 to 256",
        ),
        ("seed", seed, isinstance(seed, Integral) and seed >= 0, "a whole number, 0 or more"),
    ):
        if not valid:
            raise InputError(f"the {name} must be {wanted}, not {value!r}")


def _dump(folder: str | os.PathLike[str] | None) -> "PricingDump | None":
    if folder is None:
        return None
    from colgen.milp.pricing_dump import PricingDump  # it loads HiGHS

    return PricingDump(folder)


def _warm_start(result: Result, network: Network, whole: Subproblem) -> WarmStart:
    prices, numbers = np.zeros(len(network.battery)), network.sensor_numbers
    for name, price in (result.season_prices[-1].prices if result.season_prices else result.prices).items():
        if name in numbers and 0 < price < math.inf and network.battery[numbers[name]] < math.inf:
            prices[numbers[name]] = price
    return WarmStart(
        kinds.from_slots(network, whole, [s for s in result.schedule if 0 < s.duration < math.inf]), prices
    )


@contextlib.contextmanager
def _first_interrupt_stops(deadline: Deadline) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        if deadline.interrupted:  # the second Ctrl-C
            raise
        deadline.interrupted = True
