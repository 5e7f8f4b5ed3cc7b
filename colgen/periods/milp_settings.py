"""The unit and the options with which a period program goes to the solver."""

from typing import Any

import numpy as np

from colgen.milp.model import Model, Program
from colgen.milp.solving import solve_milp
from colgen.periods.model.problem import PeriodProblem
from pricing.support.deadline import Deadline

HEURISTIC_GAP = 1e-4  # of a program that only serves a heuristic
# On small compact models, plain branching ends sooner than HiGHS's sub-MIPs, restarts and strong branching.
_HEURISTICS = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
PLAIN_BRANCHING: dict[str, Any] = {"mip_pscost_minreliable": 0, "mip_allow_restart": False} | {
    f"mip_heuristic_run_{name}": False for name in _HEURISTICS
}


def scaled(problem: PeriodProblem, model: Model) -> Program:
    program = model.program()
    return program._replace(cost=program.cost * problem.scale, offset=program.offset * problem.scale)


def solve_briefly(
    problem: PeriodProblem, model: Model, deadline: Deadline, nodes: int, **settings: Any
) -> np.ndarray | None:
    """The best point within a node limit, which unlike one on time gives the same answer on every machine."""
    limit = {"highs": PLAIN_BRANCHING | {"mip_max_nodes": nodes}, "gurobi": {"NodeLimit": nodes}}
    return solve_milp(scaled(problem, model), deadline, gap=HEURISTIC_GAP, options=limit, **settings).values
