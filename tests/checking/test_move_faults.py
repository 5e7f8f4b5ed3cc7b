"""The checker of moves names each fault."""

import msgspec
import pytest

from colgen.checking.moves.result import verify_moves
from colgen.documents.moves import Move
from colgen.documents.scenario import read_scenario
from colgen.mobility.solving import solve_mobility
from tests.support.scenarios import EXAMPLE, EXAMPLE_ENERGY, saved


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"moves": [Move((0, 0), (1, 0), 0)]}, "no mobile node"),
        ({"moves": [Move((2, 3), (4, 0), 0)]}, "leaves the grid"),
        ({"moves": [Move((2, 3), (0, 0), 0)]}, "2 nodes end in"),
        ({"moves": [Move((2, 3), (3, 3), 0)]}, "beyond radio range"),
        ({"moves": [Move((2, 3), (0, 1), 0)]}, "(3, 0) has 0 nodes"),
        ({"energy": EXAMPLE_ENERGY * 0.999999}, "energy is stated"),
        ({"lower_bound": 0.1}, "the status is optimal"),
        ({"status": "infeasible", "energy": None, "moves": []}, "starting cells keep every rule"),
    ],
)
def test_verification_catches_tampering(tmp_path, changes, message):
    scenario = read_scenario(saved(tmp_path, nodes=[*EXAMPLE["nodes"], {"at": [0, 3]}], degree=int("has" in message)))
    result = msgspec.structs.replace(solve_mobility(scenario), **changes)
    assert message in "\n".join(verify_moves(scenario, result))
