"""What passes between a back end and its caller."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from colgen.milp.model import Floats, Program
from colgen.milp.scaling import scale_rows

Ending = Literal["closed", "infeasible", "stopped"]


class Task(NamedTuple):
    program: Program
    solver: str
    seconds: float
    gap: float
    threads: int
    seed: int
    start: Floats | None
    options: dict[str, float | str | bool]


class News(NamedTuple):
    """A proved bound, and perhaps a feasible point. The last news of a search has an ending."""

    bound: float = -math.inf
    values: Floats | None = None
    ending: Ending | None = None


# A back end calls this often, from its own thread, and stops when it returns True. It never raises.
Listener = Callable[[News], bool]


def run_back_end(task: Task, listen: Listener) -> None:
    if task.solver == "gurobi":
        from colgen.milp.gurobi import search
    else:
        from colgen.milp.highs import search
    listen(search(task._replace(program=scale_rows(task.program)), listen))
