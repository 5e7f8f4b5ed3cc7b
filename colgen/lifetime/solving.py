"""`colgen.solve`: check the settings, run a method, and turn what it proved into a result."""

import math
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real

import numpy as np

from colgen.cores import default_threads
from colgen.documents.result import OPTIMALITY_GAP, Result, Round, Status, relative_gap
from colgen.engine.incumbent import Ledger, Timetable
from colgen.errors import InputError, SolverError
from colgen.lifetime.checkpoints import checkpoints
from colgen.lifetime.conversion import to_slots
from colgen.lifetime.diagnosis import diagnose
from colgen.lifetime.fast import solve_fast
from colgen.lifetime.run import Run
from colgen.lifetime.warm_start import Saved
from colgen.lifetime.warmup import warm_up
from colgen.network.compiled import Network, compile_network
from colgen.network.instance import Instance
from pricing.columns import valid_columns
from pricing.exact.solvers import Solvers, SolverUnavailable
from pricing.presolve import without_hopeless_demands, without_useless_sensors
from pricing.support.deadline import Deadline
from pricing.support.sparse import empty_lists

SOLVERS = ("auto", "gurobi", "cp-sat")
METHODS = ("fast", "textbook")


def solve(
    instance: Instance,
    *,
    time_limit: float | None = None,
    gap: float = OPTIMALITY_GAP,
    solver: str = "auto",
    method: str = "fast",
    threads: int | None = None,
    seed: int = 0,
    warm_start: Result | None = None,
    solver_only: bool = False,
    progress: Callable[[Round], None] | None = None,
    checkpoint: Callable[[Result], None] | None = None,
) -> Result:
    """Find the schedule that keeps the targets covered and the awake sensors connected for longest.

    Parameters
    ----------
    time_limit
        Seconds, set-up included. Compiling the kernels, once for each installation, comes before the clock.
    gap
        Stop once `1 - lifetime / upper_bound` is this small. Values below 1e-6 count as 1e-6.
    solver
        The exact pricer: "gurobi", "cp-sat", or "auto" for Gurobi where its licence admits the model.
    method
        "fast", or "textbook" for the method of Castaño and others (2016) as printed.
    threads
        By default the cores, at most 4. The same seed and thread count give the same schedule.
    warm_start
        An earlier result, even of a changed network. Its slots that are still valid, and its prices, are reused.
    solver_only
        Leave all exact pricing to `solver`, without the built-in search. For comparing solvers.
    progress
        Called after each round.
    checkpoint
        Called every 20 s, in another thread, with the best result so far, if that has improved.

    Returns
    -------
    Result
        A checked schedule and a proved bound, however the run ends. An infeasible network is a result too.
    """
    _check_settings(instance, time_limit, gap, solver, method, threads, seed)
    threads, seed = default_threads() if threads is None else int(threads), int(seed)
    warm_up()
    ledger = Ledger(max(gap, OPTIMALITY_GAP), Deadline(time_limit), progress)
    try:
        with ledger.deadline.catching_interrupts(), Solvers(solver, threads, seed) as solvers:
            with ledger.timing("set-up"):
                network = compile_network(instance)
                problem = without_hopeless_demands(without_useless_sensors(network.problem, network.battery > 0))
            run = Run(problem, network.battery, ledger, solvers, threads, seed, solver_only)
            with checkpoints(ledger, lambda copy: _result(network, replace(run, ledger=copy), method), checkpoint):
                _apply(method, run, Saved.of(warm_start, network, problem) if warm_start else None)
            return _result(network, run, method)
    except SolverUnavailable as error:
        raise SolverError(str(error)) from error


def _check_settings(
    instance: Instance, time_limit: float | None, gap: float, solver: str, method: str, threads: int | None, seed: int
) -> None:
    if not isinstance(instance, Instance):
        raise TypeError(f"solve needs an Instance, not {type(instance).__name__}; colgen.read makes one from a file")
    for name, value, valid, wanted in (
        (
            "time limit",
            time_limit,
            time_limit is None or (isinstance(time_limit, Real) and time_limit >= 0),
            "0 or more",
        ),
        ("gap", gap, isinstance(gap, Real) and 0 <= gap < 1, "at least 0 and below 1"),
        ("solver", solver, solver in SOLVERS, "auto, gurobi or cp-sat"),
        ("method", method, method in METHODS, "fast or textbook"),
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


def _apply(method: str, run: Run, saved: Saved | None) -> None:
    ledger, problem = run.ledger, run.problem
    if saved is not None:
        run.offer(saved.timetable)
    try:
        if problem.spare < 0:
            ledger.upper_bound = 0.0
        elif problem.spare >= problem.weight.sum():  # nothing need be covered
            ledger.timetable, ledger.lifetime = Timetable(empty_lists(1), np.array([math.inf])), math.inf
        elif method == "fast":
            solve_fast(run, saved)
        else:
            from colgen.lifetime.textbook import solve_by_textbook

            solve_by_textbook(run, saved)
            if ledger.gap > ledger.wanted_gap:  # stopped early, perhaps before the method had any bound of its own
                run.offer_weakest(problem)
    except KeyboardInterrupt:
        if ledger.deadline.interrupted:  # the second Ctrl-C
            raise
        ledger.deadline.interrupted = True


def _status(ledger: Ledger) -> Status:
    if ledger.upper_bound == 0:
        return "infeasible"
    if ledger.lifetime == math.inf:
        return "unbounded"
    if ledger.gap <= OPTIMALITY_GAP:
        return "optimal"
    if ledger.deadline.interrupted:
        return "interrupted"
    if ledger.gap <= ledger.wanted_gap:
        return "gap_limit"
    return "time_limit" if ledger.deadline.expired() else "stalled"


def _check_answer(network: Network, ledger: Ledger) -> None:
    """Against the network as compiled, before any presolve."""
    timetable = ledger.timetable
    if not valid_columns(network.problem, timetable.columns).all():
        fault = "a slot is not a configuration"
    elif (timetable.spending(network.problem) > network.battery * (1 + 1e-10)).any():
        fault = "a battery is overdrawn"
    elif ledger.lifetime > ledger.upper_bound * (1 + 1e-7):
        fault = "the schedule outlasts the bound"
    else:
        return
    raise SolverError(f"internal error: {fault}; please report it with the instance and the output of `colgen doctor`")


def _result(network: Network, run: Run, method: str) -> Result:
    ledger, solvers = run.ledger, run.solvers
    with ledger.timing("checking"):
        _check_answer(network, ledger)
        schedule = to_slots(network, *ledger.timetable)
    status, upper_bound = _status(ledger), max(ledger.upper_bound, ledger.lifetime)
    if [(last.lifetime, last.upper_bound) for last in ledger.rounds[-1:]] != [(ledger.lifetime, upper_bound)]:
        ledger.end_round("last")
    names = network.instance.arrays.sensor_ids
    return Result(
        name=network.instance.name,
        status=status,
        lifetime=ledger.lifetime,
        upper_bound=upper_bound,
        gap=relative_gap(ledger.lifetime, upper_bound),
        schedule=schedule,
        prices={names[s]: float(ledger.prices[s]) for s in np.flatnonzero(ledger.prices).tolist()},
        diagnosis=diagnose(network, ledger.deadline) if status == "infeasible" else None,
        unreachable_area=network.unreachable_area(),
        method=method,
        solver=solvers.name,
        solver_calls=solvers.calls,
        proof=ledger.proof,
        threads=run.threads,
        seed=run.seed,
        notes=solvers.notes,
        phases=dict(ledger.phases),
        rounds=ledger.rounds,
        seconds=ledger.deadline.elapsed(),
    )
