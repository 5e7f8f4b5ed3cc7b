"""Minimise a model within a deadline."""

import math
from collections.abc import Callable, Mapping
from queue import Empty, SimpleQueue
from typing import Literal, NamedTuple

import numpy as np

from colgen.errors import InputError, SolverError
from colgen.milp.isolation import Inbox, started
from colgen.milp.model import Floats, Model, Program
from colgen.milp.search import Ending, News, Task
from pricing.deadline import Deadline

SOLVERS = ("auto", "highs", "gurobi")
OPTIMALITY_GAP = 1e-6

Status = Literal["optimal", "gap_limit", "time_limit", "interrupted", "infeasible"]


class Solution(NamedTuple):
    """The best point found, if any, and a proved lower bound on every point. Integer variables are whole."""

    status: Status
    values: Floats | None
    objective: float  # infinite without a point
    bound: float
    solver: str


def solve_milp(
    model: Model | Program,
    deadline: Deadline | None = None,
    *,
    solver: str = "auto",
    gap: float = OPTIMALITY_GAP,
    threads: int = 1,
    seed: int = 0,
    start: Floats | None = None,
    progress: Callable[[float, float], None] | None = None,
    options: Mapping[str, Mapping[str, float | str | bool]] | None = None,
) -> Solution:
    """Minimise `model`. Several threads may call this at once.

    Parameters
    ----------
    deadline
        Ends the search. Call this inside `deadline.catching_interrupts()` to let Ctrl-C end it too.
    solver
        "auto" means HiGHS, which needs no licence.
    start
        A value for each variable. The solver fills in those that are NaN. A complete, feasible start is never lost.
    progress
        Called with the best objective and the bound whenever either improves, in the caller's thread.
    options
        A solver's own settings under its name, such as `{"highs": {"presolve": "off"}}`. A search that one of them
        ends early has the status "time_limit".
    """
    if solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}: choose from {', '.join(SOLVERS)}", "solver")
    solver = "highs" if solver == "auto" else solver
    program = model.program() if isinstance(model, Model) else model
    deadline = deadline or Deadline(None)
    best = _Best(program, progress)
    if start is not None and program.accepts(start):
        best.hear(News(values=start))
    if not len(program.cost):
        feasible = program.accepts(program.cost)
        best.hear(News(program.offset, program.cost, "closed") if feasible else News(math.inf, None, "infeasible"))
    elif not deadline.expired():
        own = dict((options or {}).get(solver, {}))
        # Half the gap leaves room for rounding the integers and for the solvers' differing definitions.
        task = Task(program, solver, deadline.remaining(), gap / 2, threads, seed % 2_000_000_000, start, own)
        _follow(task, deadline, best)
    return Solution(_status(best, deadline), best.values, best.objective, min(best.bound, best.objective), solver)


def milp_gap(objective: float, bound: float) -> float:
    """The share of `objective` that `bound` leaves open."""
    if bound >= objective:
        return 0.0
    return (objective - bound) / abs(objective) if 0 < abs(objective) < math.inf else math.inf


class _Best:
    """The best of all news so far."""

    def __init__(self, program: Program, progress: Callable[[float, float], None] | None) -> None:
        self.program, self.progress = program, progress
        self.values: Floats | None = None
        self.objective, self.bound = math.inf, -math.inf
        self.ending: Ending | None = None

    def hear(self, news: News) -> None:
        before = self.objective, self.bound
        self.ending = news.ending
        if news.ending == "infeasible" and self.values is not None:
            raise SolverError("the solver calls the model infeasible, though a feasible point is known")
        if news.values is not None:
            values = np.where(self.program.integer, np.round(news.values), news.values)
            if (objective := self.program.objective(values)) <= self.objective:
                self.values, self.objective = values, objective
        if news.bound < math.inf or news.ending == "infeasible":
            self.bound = max(self.bound, news.bound)
        if self.progress and (self.objective, self.bound) != before:
            self.progress(self.objective, min(self.bound, self.objective))


def _follow(task: Task, deadline: Deadline, best: _Best) -> None:
    inbox: Inbox = SimpleQueue()
    with started(task, inbox):
        while best.ending is None and not deadline.expired():
            try:
                message = inbox.get(timeout=0.05)
            except Empty:
                continue
            if isinstance(message, BaseException):
                if deadline.interrupted:  # a job scheduler signals the solver's process along with this one
                    break
                raise message
            best.hear(message)
    while best.ending is None and not inbox.empty():
        if isinstance(last_words := inbox.get(), News):
            best.hear(last_words)


def _status(best: _Best, deadline: Deadline) -> Status:
    if best.ending == "infeasible":
        return "infeasible"
    # Around zero no relative gap can close, so the solvers' absolute tolerance counts there.
    near_zero = best.ending == "closed" and max(abs(best.objective), abs(best.bound)) <= 1e-9
    if near_zero or (best.values is not None and milp_gap(best.objective, best.bound) <= OPTIMALITY_GAP):
        return "optimal"
    if best.ending == "closed":
        return "gap_limit"
    return "interrupted" if deadline.interrupted else "time_limit"
