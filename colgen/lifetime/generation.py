"""Column generation, with pricing in stages from cheap to exact."""

import numpy as np

from colgen.engine.master import DenseMaster, Master, Scaling, Solution, with_columns
from colgen.lifetime.bounds.weakest import worth
from colgen.lifetime.pricers.exact import Prover
from colgen.lifetime.pricers.heuristic import Harvester
from colgen.lifetime.run import Run
from pricing.columns import Columns, joined
from pricing.heuristic.local_search import Heuristic

INEXACT = 3e-7  # a master's prices are worth its lifetime, or else rounding has spoilt its solution


def generate_columns(run: Run, heuristic: Heuristic, capacity: np.ndarray, columns: Columns) -> None:
    """Go on from `columns` until the ledger is done, or until rounding errors leave no way forward."""
    ledger, prover = run.ledger, Prover(run, heuristic, capacity)
    columns = prover.get_started(columns)
    if ledger.done() or not len(columns.items):
        return
    scaling = Scaling.of(heuristic.problem, run.battery, ledger.lifetime)
    master: Master = DenseMaster(heuristic.problem, scaling)
    with Harvester(run, heuristic, scaling) as harvester:
        while len(columns.items) and not ledger.done():
            with ledger.timing("master"):
                master, (timetable, prices) = _solve(master, run.checked(columns), run)
            if prices is None or ledger.done():
                return
            prover.tighten_relaxation(prices, master.scaling)
            if ledger.done():
                return
            with ledger.timing("heuristic pricing"):
                columns, step = harvester.harvest(master.columns, timetable, prices, prover.dearest_search), "heuristic"
            stuck = not len(columns.items)
            if stuck or prover.is_due():
                found, step = prover.price(prices, master.scaling, must_settle=stuck)
                columns = joined([columns, harvester.thin(found, prices)])
            ledger.end_round(step)


def _solve(master: Master, columns: Columns, run: Run) -> tuple[Master, Solution]:
    """HiGHS takes over where our simplex meets too many tight batteries, or numbers that it cannot handle."""
    master = with_columns(master, columns, run.battery)
    solution = master.solve(run.ledger.deadline)
    run.offer(solution.timetable)
    failed = solution.prices is None or worth(run.battery, solution.prices) > run.ledger.lifetime * (1 + INEXACT)
    if failed and isinstance(master, DenseMaster) and not run.ledger.done():
        from colgen.engine.highs import HighsMaster

        columns = joined([master.columns, run.ledger.timetable.columns])
        return _solve(HighsMaster(master.problem, master.scaling), columns, run)
    return master, solution
