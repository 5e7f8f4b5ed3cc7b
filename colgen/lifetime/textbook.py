"""The method of Castaño, Velasco, Rossi and Sevaux (2016) as printed: one optimal column an iteration."""

import math

import numpy as np

from colgen.engine.highs import HighsMaster
from colgen.engine.master import Master, Scaling, with_columns
from colgen.lifetime.run import CUTOFF, Run
from colgen.lifetime.warm_start import Saved
from pricing.columns import Columns, as_columns, joined
from pricing.exact.textbook import TextbookPricer
from pricing.problem import Problem


def solve_by_textbook(run: Run, saved: Saved | None) -> None:
    ledger, pricer = run.ledger, TextbookPricer(run.problem, run.solvers)
    with ledger.timing("exact pricing"):
        if (run.battery == math.inf).any():
            run.bound_or_run_for_ever(pricer)
        if ledger.gap == 0:
            return
        columns = run.checked(_everyone_at_full_power(run.problem))
        if not len(columns.items):
            columns = run.any_column(pricer)
    if not len(columns.items):
        return
    run.offer(run.longest_alone(columns.of(0)))
    if saved is not None:
        columns = joined([columns, saved.timetable.columns])
    master: Master = HighsMaster(run.problem, Scaling.of(run.problem, run.battery, ledger.lifetime))
    while len(columns.items) and not ledger.done():
        with ledger.timing("master"):
            master = with_columns(master, columns, run.battery)
            timetable, prices = master.solve(ledger.deadline)
            run.offer(timetable)
        if prices is None:
            return
        with ledger.timing("exact pricing"):
            columns, cheapest = pricer.price(run.costs(prices), CUTOFF, ledger.deadline)
        ledger.offer_bound(prices, run.battery, cheapest, pricer.name)
        ledger.end_round(pricer.name)
        columns = run.unseen(run.checked(columns), prices)


def _everyone_at_full_power(problem: Problem) -> Columns:
    """The paper's first column, less the sensors that cannot reach a sink."""
    strongest = np.lexsort((problem.senses.sizes(), problem.power, problem.sensor))[problem.first_option[1:] - 1]
    return as_columns([strongest[problem.usable[strongest]]])
