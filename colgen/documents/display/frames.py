"""Schedules and summaries as pandas or polars tables. Neither library is a dependency."""

import importlib
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from colgen.errors import InputError

_LIBRARIES = ("pandas", "polars")


def to_frame(names: Sequence[str], rows: Sequence[Sequence[Any]], library: str | None) -> Any:
    if library not in (None, *_LIBRARIES):
        raise InputError(f"expected 'pandas' or 'polars', not {library!r}", "library")
    installed = [name for name in _LIBRARIES if library in (None, name) and find_spec(name)]
    if not installed:
        raise InputError(f"to_frame needs {library or 'pandas or polars'}: pip install {library or 'pandas'}")
    columns = {name: [row[i] for row in rows] for i, name in enumerate(names)}
    lenient = {"strict": False} if installed[0] == "polars" else {}  # a column may mix whole numbers and others
    return importlib.import_module(installed[0]).DataFrame(columns, **lenient)


def schedule_frame(schedule: Sequence[Any], library: str | None) -> Any:
    """Slots count from 1, as in the summaries. `bearing`, `range`, `head` and `season` appear where slots have them."""
    settings = sorted({key for slot in schedule for own in slot.settings.values() for key in own})
    has_heads = any(slot.heads is not None for slot in schedule)
    names = ["slot", "start", "end", "duration", "sensor", "role", *settings] + ["head"] * has_heads
    names += ["season"] * (has_seasons := any(slot.season is not None for slot in schedule))
    rows, start = [], 0.0
    for number, slot in enumerate(schedule, 1):
        end, heads = start + slot.duration, set(slot.heads or ())
        for sensor, role in slot.roles.items():
            chosen = [slot.settings.get(sensor, {}).get(key) for key in settings]
            rows.append([number, start, end, slot.duration, sensor, role, *chosen] + [sensor in heads] * has_heads)
            rows[-1] += [slot.season] * has_seasons
        start = end
    return to_frame(names, rows, library)
