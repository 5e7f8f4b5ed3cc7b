"""What Hypothesis draws: networks, ways to solve them, and the thresholds past which rarer code runs."""

import contextlib
import math
import os
from unittest import mock

from hypothesis import HealthCheck, assume, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import colgen
from colgen.lifetime import fast
from colgen.lifetime.pricers import exact as prover
from colgen.lifetime.pricers import heuristic as harvest
from colgen.lifetime.primal import focus
from pricing.exact import branch_and_cut as search
from pricing.exact import model, tree
from tests.support.tiny import Draw, combinations

DRAWS = int(os.environ.get("COLGEN_DRAWS", 150))
MOST_COMBINATIONS = 1500

SCALES = st.sampled_from([None, None, (-2, 2), (-4, 4), (-8, 8), (-8, 8), (-15, -6), (6, 15)])
WAYS = [
    {"solver": "cp-sat"},
    {"solver": "cp-sat", "threads": 2},
    {"solver": "cp-sat", "solver_only": True},
    {"solver": "gurobi", "solver_only": True},
    {"solver": "cp-sat", "method": "textbook"},
    {"solver": "gurobi", "method": "textbook"},
]
THRESHOLDS = {
    (fast, "FOCUS_FROM"): [0],
    (fast, "FOCUS_FIRST_FROM"): [0],
    (focus, "FEWEST_ADDED"): [1],
    (focus, "LARGEST_SHARE"): [1.0],
    (focus, "WEAK"): [1.0],
    (harvest, "OVERLAP_FROM"): [0],
    (harvest, "RESERVE_FROM"): [math.inf],
    (prover, "GLANCE"): [1],
    (prover, "FULL_SEARCH"): [1],
    (prover, "LARGEST_RELAXATION"): [0],
    (model, "CUTS_KEPT"): [1],
    (search, "SHARE_FROM"): [0],
    (search, "SLICE"): [3000],
    (tree, "SPARE_CUTS"): [1],
    (tree, "DEEPEST"): [1],
}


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
    choices = {f"{module.__name__}.{name}": st.sampled_from(values) for (module, name), values in THRESHOLDS.items()}
    return st.fixed_dictionaries({}, optional=choices)


@contextlib.contextmanager
def lowered(chosen):
    with contextlib.ExitStack() as stack:
        for name, value in chosen.items():
            stack.enter_context(mock.patch(name, value))
        yield
