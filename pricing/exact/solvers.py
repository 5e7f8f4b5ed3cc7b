"""The general 0-1 solvers: which one to use, and exact pricing with them."""

import sys
from importlib.util import find_spec
from typing import Any

import numpy as np

from pricing.configurations import valid_columns
from pricing.exact.backend import Minimum, Mip, Separator, SolverUnavailable
from pricing.exact.model import Model
from pricing.pricer import Priced
from pricing.simplex.rows import Rows, no_rows
from pricing.support.deadline import Deadline
from pricing.support.sparse import as_lists, totals


def _has_gurobi() -> bool:
    """Without importing it, which would slow every start."""
    return sys.modules["gurobipy"] is not None if "gurobipy" in sys.modules else find_spec("gurobipy") is not None


class Solvers:
    """Builds models for the chosen solver. Under "auto" that is Gurobi until it refuses, and then CP-SAT."""

    def __init__(self, choice: str, threads: int, seed: int) -> None:
        self._may_fall_back, self._threads, self._seed = choice == "auto", threads, seed % 2_000_000_000
        self.name = choice if choice != "auto" else "gurobi" if _has_gurobi() else "cp-sat"
        self.notes: list[str] = []
        self.calls = 0
        self._model: tuple[Rows, Mip] | None = None
        self._environment: Any = None
        if choice == "gurobi":  # a missing licence is an error at once, not when the solver is first needed
            self._gurobi()

    def __enter__(self) -> "Solvers":
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def minimise(
        self, rows: Rows, cost: np.ndarray, cutoff: float, separator: Separator, deadline: Deadline
    ) -> Minimum:
        """The solver's model is reused for as long as `rows` is the same object."""
        self.calls += 1
        try:
            if self._model is None or self._model[0] is not rows:
                self._close_model()
                self._model = rows, self._build(rows, len(cost), deadline)
            minimum = self._model[1].minimise(cost, cutoff, separator, deadline)
            if any(cost @ x < minimum.bound * (1 - 1e-12) for x in minimum.points):
                raise SolverUnavailable(f"{self.name} returned a bound that its own solution refutes")
            return minimum
        except SolverUnavailable as error:
            if not self._may_fall_back or self.name != "gurobi":
                raise
            self._release()
            self.name = "cp-sat"
            self.notes.append(f"Switched to CP-SAT: {error}")
            return self.minimise(rows, cost, cutoff, separator, deadline)

    def _build(self, rows: Rows, variables: int, deadline: Deadline) -> Mip:
        if self.name == "gurobi":
            from pricing.exact.gurobi import GurobiMip

            return GurobiMip(self._gurobi(), rows, variables, self._threads, self._seed)
        from pricing.exact.cpsat import CpSatMip

        return CpSatMip(rows, variables, self._seed, deadline)

    def _gurobi(self) -> Any:
        from pricing.exact.gurobi import new_environment

        self._environment = self._environment or new_environment()
        return self._environment

    def _close_model(self) -> None:
        if self._model is not None:
            self._model[1].close()
            self._model = None

    def _release(self) -> None:
        self._close_model()
        if self._environment is not None:
            self._environment.dispose()
            self._environment = None


class SolverPricer:
    """Exact pricing by Gurobi or CP-SAT, on the shared model and its separator cuts."""

    def __init__(self, model: Model, solvers: Solvers) -> None:
        self.model, self.solvers = model, solvers

    @property
    def name(self) -> str:
        return self.solvers.name

    def price(self, costs: np.ndarray, cutoff: float, deadline: Deadline) -> Priced:
        program = self.model.program(costs, cutoff)

        def separator(x: np.ndarray) -> Rows:
            if valid_columns(self.model.problem, as_lists([program.column(x)]))[0]:
                return no_rows(0, 0)
            cuts, _ = program.cuts(x, 0.5)
            if not cuts.size():
                raise SolverUnavailable(f"{self.name} returned a point that breaks its model")
            return cuts

        rows, _ = program.new_rows()
        if len(program.live):
            points, bound = self.solvers.minimise(rows, program.cost, cutoff, separator, deadline)
        else:
            nothing = np.zeros(0)
            points, bound = ([], np.inf) if rows.size() or separator(nothing).size() else ([nothing], 0.0)
        columns = as_lists([program.column(x) for x in points])
        return Priced(columns, min(bound, program.floor, totals(columns, costs).min(initial=np.inf)))
