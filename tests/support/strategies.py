"""What Hypothesis draws: networks, ways to solve them, and the thresholds past which rarer code runs."""

import contextlib
import math
import os
import pkgutil
from unittest import mock

from hypothesis import HealthCheck, assume, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import colgen
from tests.support.tiny import Draw, combinations

USUAL_DRAWS = 90
DRAWS = int(os.environ.get("COLGEN_DRAWS", USUAL_DRAWS))
MOST_COMBINATIONS = 1500

SCALES = st.sampled_from([None, None, (-2, 2), (-4, 4), (-8, 8), (-8, 8), (-15, -6), (6, 15)])
WAYS = [
    {"solver": "cp-sat"},
    {"solver": "cp-sat", "threads": 2},
    {"solver": "cp-sat", "solver_only": True},
    {"solver": "gurobi", "solver_only": True},
    {"solver": "cp-sat", "method": "textbook"},
    {"solver": "gurobi", "method": "textbook"},
    {"solver": "scip", "solver_only": True},
    {"solver": "scip", "method": "textbook"},
]
THRESHOLDS = {
    "colgen.engine.pool.PARAMS": {"steady_from": math.inf, "entries": 10},
    "colgen.engine.simplex.PARAMS": {"spare_columns": 0},
    "colgen.lifetime.kinds.PARAMS": {"focus_from": 0, "focus_first_from": 0},
    "colgen.engine.scheduler.PARAMS": {"alone": 0},
    "colgen.lifetime.primal.focus.PARAMS": {"fewest_added": 1, "largest_share": 1.0, "weak": 1.0, "work": 0},
    "colgen.lifetime.bounds.relaxation.PARAMS": {"most_entries": 0},
    "colgen.engine.heuristic_pricing.PARAMS": {"overlap_from": 0, "early_rounds": 0, "share_from": 0},
    "colgen.engine.stages.PARAMS": {"brief_search": 1, "full_search": 1, "first_settling": 1},
    "colgen.engine.tasks.rough_generation.PARAMS": {"fewest_kept": 2},
    "colgen.engine.tasks.slots.PARAMS": {"ripe_slots": 0, "first_slots": 1, "most_slots": 16},
    "pricing.cover.exact.model.PARAMS": {"cuts_kept": 1},
    "pricing.cover.exact.branch_and_cut.PARAMS": {"share_from": 0, "slice": 3000},
    "pricing.cover.exact.tree.PARAMS": {"spare_cuts": 1, "deepest": 1},
}
EVERY_TASK_RUNS = {
    "colgen.engine.scheduler.PARAMS": {"slices": (1e6, 1e7), "most_converging": 0},
    "colgen.engine.tasks.schedule_task.PARAMS": {"feed_share": math.inf},
}


def seeds(count, first=0):
    """`count` of them in `make test`. COLGEN_DRAWS scales that."""
    return range(first, first + max(1, count * DRAWS // USUAL_DRAWS))


def seeded(share=1):
    """The same examples in every run. COLGEN_DRAWS sets how many."""
    quiet = list(HealthCheck)
    examples = max(3, DRAWS // share)
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=quiet)


@st.composite
def tiny_networks(draw):
    """Hypothesis's own numbers favour edge cases and shrink; evenly spread ones give more feasible networks."""
    source = draw(st.randoms(use_true_random=draw(st.integers(0, 4)) > 0))
    maker = Draw(source, draw(SCALES), sensors=(1, 7), abstract=0.35)
    for _ in range(4):
        with contextlib.suppress(colgen.InputError):  # such as an area that misses its grid
            instance = maker.instance("drawn")
            if combinations(instance) <= MOST_COMBINATIONS:
                return instance
    assume(False)


@st.composite
def larger_networks(draw):
    """Too large to enumerate, and small enough for every method."""
    source = draw(st.randoms(use_true_random=True))
    maker = Draw(source, draw(SCALES), sensors=(8, 24), abstract=0.2)
    try:
        instance = maker.instance("drawn")
    except colgen.InputError:
        assume(False)
    if maker.abstract:
        return instance
    more = [replace(maker.target(f"u{i}"), degree=None) for i in range(draw(st.integers(0, 12)))]
    return instance.replace(targets=(*instance.targets, *more))


def ways():
    return st.builds(lambda way, seed: {"threads": 1, "seed": seed} | way, st.sampled_from(WAYS), st.integers(0, 3))


def thresholds():
    def some_of(values):
        return st.fixed_dictionaries({}, optional={key: st.just(value) for key, value in values.items()})

    return st.fixed_dictionaries({name: some_of(values) for name, values in THRESHOLDS.items()})


@contextlib.contextmanager
def lowered(chosen):
    with contextlib.ExitStack() as stack:
        for name, values in [*chosen.items(), *EVERY_TASK_RUNS.items()]:
            stack.enter_context(mock.patch(name, pkgutil.resolve_name(name)._replace(**values)))
        yield
