"""A mobility scenario whose optimum is known."""

import json

EXAMPLE = {
    "format": "colgen-mobility/1",
    "grid": [4, 4],
    "radio_range": 4,
    "sensing_range": 2,
    "sink": [0, 0],
    "nodes": [{"at": [0, 0]}, {"at": [2, 3], "mobile": True, "alpha": 0.5}],
    "traffic": [{"from": [2, 3], "to": [0, 0], "messages": 4000}],
}
# The mover must see (3, 0) and (0, 3), so (1, 1) is as near to the sink as it can come.
EXAMPLE_ENERGY = 0.5 * (4000 * 1024 * 100.2e-9 + 1000 * 100.5e-9)


def saved(tmp_path, **changes):
    (tmp_path / "scenario.json").write_text(json.dumps(EXAMPLE | changes))
    return str(tmp_path / "scenario.json")
