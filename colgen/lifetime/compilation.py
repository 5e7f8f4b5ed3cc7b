"""Calls that make every kernel compile. Run as a program, it does the half that a second core can take."""

import contextlib
import functools
import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

import colgen
from colgen.cores import available_cores
from colgen.engine.budgets import Budgets
from colgen.engine.incumbent import Incumbent
from colgen.engine.run import Run
from colgen.engine.schedule import Schedule
from colgen.engine.tasks.slots import SlotSearch
from colgen.lifetime.bounds.anytime import AnytimeRelaxation
from colgen.lifetime.bounds.weakest import quick_bound
from colgen.lifetime.gathering.acyclic import compile_flow_kernels
from colgen.lifetime.primal.greedy import greedy_schedule
from colgen.network.compiled import Network, compile_network
from colgen.network.generators import generate
from colgen.network.instance import Instance, Obstacle, Role
from colgen.network.records import Clusters, Traffic
from colgen.network.traffic import compile_traffic
from colgen.subprocesses import OBJECTS_BETWEEN_COLLECTIONS
from pricing.configurations import keep_rules, valid_columns
from pricing.cover.exact.bitsets import Enumeration
from pricing.cover.exact.model import Model
from pricing.cover.exact.root import Root
from pricing.cover.exact.tree import Tree
from pricing.cover.heuristic.local_search import Heuristic
from pricing.cover.subproblem import Covers
from pricing.presolve import without_dominated, without_repeated_demands
from pricing.subproblem import Subproblem
from pricing.support.deadline import Deadline
from pricing.support.jit import cache_folder
from pricing.support.sparse import as_lists, empty_lists, signatures


def _solver_kernels() -> None:
    """A second process compiles the exact kernels into the cache meanwhile."""
    with _second_process() if cache_folder() and available_cores() > 1 else contextlib.nullcontext():
        _heuristic_kernels()
        compile_flow_kernels()
    _exact_kernels()


@contextlib.contextmanager
def _second_process() -> Iterator[None]:
    """If it fails, nothing is lost: the caller compiles whatever is missing."""
    path = os.pathsep.join([str(Path(colgen.__file__).parents[1]), *filter(None, sys.path)])
    quiet = subprocess.DEVNULL
    try:
        command = [sys.executable, "-P", "-m", __name__]
        child = subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, env=os.environ | {"PYTHONPATH": path}
        )
    except (OSError, TypeError):
        yield
        return
    try:
        yield
        child.wait()
    finally:
        child.kill()
        child.wait()


def _network(obstacles: tuple[Obstacle, ...] = ()) -> Network:
    line = [(1, 0), (2, 0), (3, 0)]
    instance = Instance.from_arrays(line, line[1:], ranges=[0.5, 1], sinks=[(0, 0)], radio_range=1)
    return compile_network(instance.replace(obstacles=obstacles))


def _heuristic_kernels() -> None:
    network = _network((Obstacle(wall=((0, 1), (1, 1))),))
    problem = without_dominated(without_repeated_demands(network.problem))
    schedule = greedy_schedule(Heuristic(problem), network.battery, quick_bound(network), Deadline())
    valid_columns(problem, schedule.columns.payload)
    keep_rules(problem, empty_lists(1))
    schedule.columns.select(np.arange(1)).costs(network.battery)
    signatures(schedule.columns.payload)
    schedule.spending(problem.sensors)
    SlotSearch(_run(network, Covers(network.problem)), schedule).advance(1, 1, Executor())
    compile_network(generate(400, 400))  # enough pairs for the sorted search


def _exact_kernels() -> None:
    network = _network()
    problem = network.problem
    root = Root(Model(problem).program(problem.power, 10.0))
    root.solve(10.0, np.inf, Deadline())
    Tree(root.program, root.lp, root.first_cut, np.zeros((2 * problem.options, 2))).explore(10.0, 0)
    enumeration = Enumeration(problem)
    enumeration.price(problem.power, 10.0, Deadline())
    enumeration.improve(empty_lists(1), 0)
    AnytimeRelaxation(_run(network, Covers(network.problem))).advance(np.inf)


def _run(network: Network, subproblem: Subproblem) -> Run:
    budgets = Budgets(network.battery)
    return Run(subproblem, budgets, Incumbent(budgets, 0.0, Deadline()))


def _traffic_kernels() -> None:
    from colgen.lifetime.bounds.memberships import HeadShares, Memberships
    from pricing.heads.subproblem import BranchingStage, Heads
    from pricing.traffic.paths import grow_tree, new_paths

    line = Instance.from_arrays([(1, 0), (2, 0)], [(1, 0)], ranges=[2], sinks=[(0, 0)], radio_range=2)
    traffic, ones = Traffic(clusters=Clusters()), np.ones(2)
    network = compile_network(line.replace(roles=(Role(range=2, power=1, rate=1),), traffic=traffic, always_on=True))
    heads = Heads(network.problem, compile_traffic(network.instance, network.options, traffic)).within(network.problem)
    run = _run(network, heads)
    SlotSearch(run, Schedule(heads.searcher(0).improve(ones, empty_lists(1), 0), ones[:1])).advance(1, 1, Executor())
    grow_tree(heads.graph, np.zeros(2, np.int32), new_paths(heads.graph))
    heads.searcher(0).improve(ones, empty_lists(1), 1)
    BranchingStage(heads).price(ones, 1.0, Deadline(), 1)
    AnytimeRelaxation(run, functools.partial(HeadShares, heads.graph), Memberships).advance(np.inf)


def _barrier_kernels() -> None:
    from pricing.lazy.chains import Chains
    from pricing.lazy.walks import Walks

    cell, one_option = np.arange(5), as_lists([np.array([2])])
    Chains(Walks(np.ones((5, 1), bool), cell == 0, cell == 4, one_option, np.ones(1), 1)).level_walks(np.ones(1))


COMPILERS = {"solver": _solver_kernels, "traffic": _traffic_kernels, "barriers": _barrier_kernels}

if __name__ == "__main__":
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    _exact_kernels()
