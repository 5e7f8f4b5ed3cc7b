"""Searches that go on over several calls, and the task that sets their goals, against other ways to the optimum."""

import functools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import colgen
from colgen import Instance, Role, Sensor, Target
from colgen.engine import stages
from colgen.engine.tasks import goal_search
from colgen.lifetime import kinds
from pricing.cover.exact import branch_and_cut
from pricing.support.deadline import Deadline
from tests.support.runs import run_of, start_all_tasks_at_once


def scattered(sensors, seed):
    """Each sensor covers a few targets at random, which leaves the relaxation weak. Also the matrix of that."""
    rng = np.random.default_rng(seed)
    senses = rng.random((sensors, sensors)).argsort(axis=0) < 7  # so that no target is weaker than the others
    roles = [(Role(covers=tuple(f"t{t}" for t in np.flatnonzero(row)), power=1.0),) for row in senses]
    listed = [Sensor(f"s{i}", roles=own, battery=rng.uniform(1, 2)) for i, own in enumerate(roles)]
    return Instance(sensors=listed, targets=[Target(f"t{t}") for t in range(sensors)]), senses


@functools.cache
def priced(seed):
    """A network, prices, and the cost of its cheapest cover."""
    instance, senses = scattered(50, seed)
    prices = np.random.default_rng(seed).uniform(0.9, 1, 50)
    best = milp(prices, constraints=LinearConstraint(senses.T, lb=1), integrality=1, options={"mip_rel_gap": 0}).fun
    return instance, prices, best


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    monkeypatch.setattr(branch_and_cut, "PARAMS", branch_and_cut.PARAMS._replace(slice=20_000))


@pytest.mark.parametrize("share", [0.97, 1.2])
@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_is_asked_again_goes_on_and_keeps_a_true_bound(seed, share):
    instance, prices, best = priced(seed)
    stage, cutoff, bounds = run_of(instance)[1].subproblem.stage_apart(), share * best, [0.0]
    while bounds[-1] < cutoff * (1 - 1e-6):
        columns, _, cheapest = stage.price(prices, cutoff, Deadline(), 1e5 if len(bounds) > 1 else 1e6)
        cutoff = min(cutoff, columns.costs(prices).min(initial=np.inf) * (1 - 1e-7))
        bounds.append(cheapest)
    assert max(bounds) <= best * (1 + 1e-9)
    assert cutoff == pytest.approx(min(share, 1) * best, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_goals_move_the_bound_past_the_relaxation_and_never_past_the_optimum(seed, monkeypatch):
    instance, _ = scattered(35, seed)
    best = colgen.solve(instance, threads=1).lifetime
    start_all_tasks_at_once(monkeypatch)

    def never_settle(self, prices):
        self.put_off = True
        return stages.Offer(stages.NO_COLUMNS, "heuristic")

    def goals_alone(run, generation):
        return [goal_search.GoalSearch(run, generation, run.subproblem.stage_apart, lambda: True)]

    monkeypatch.setattr(stages.Stages, "_settle", never_settle)
    monkeypatch.setattr(stages.Stages, "_search_is_due", lambda _: False)
    monkeypatch.setattr(kinds, "stages_of", lambda run, exact, first: stages.Stages(run, exact))
    monkeypatch.setattr(kinds, "bounding_tasks", goals_alone)
    result = colgen.solve(instance, threads=1, gap=0.02)
    assert result.status in ("gap_limit", "optimal") and result.upper_bound >= best * (1 - 1e-7)
    assert result.proof == "search" and colgen.verify(instance, result, bound=True).bound_proved
