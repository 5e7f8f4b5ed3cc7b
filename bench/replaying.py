"""The replay's rows of `python -m bench.field`: years by the hour, on made-up weather."""

import argparse
import math
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from msgspec.structs import replace

import colgen
from bench.table import FIRST_DRAW, THREADS, Row
from colgen.files.reading import amend

YEAR = 365 * 24
SLOTS = 300
IN_STEP = 2.5  # the most that twice the work may cost


def write_weather(path: Path, years: int) -> None:
    """Days are longer and brighter in summer, and each has its own clouds."""
    hour = np.arange(years * YEAR)
    height = -np.cos(2 * math.pi * hour / 24) - 0.4 * np.cos(2 * math.pi * hour / YEAR)
    light = 700 * height.clip(0) * np.random.default_rng(FIRST_DRAW).uniform(0.2, 1, len(hour) // 24).repeat(24)
    times = np.datetime64("2021-01-01T00") + hour
    path.write_text("time,ghi\n" + "".join(f"{t}:00,{value:.1f}\n" for t, value in zip(times, light, strict=True)))


@cache
def solved(sensors: int) -> tuple[colgen.Instance, colgen.Result]:
    instance = colgen.generate(sensors, seed=FIRST_DRAW)
    return instance, colgen.solve(instance, time_limit=3, threads=THREADS)


def seconds_to_replay(sensors: int, years: int, cycle: str | None) -> float:
    """With reading the series. The solve's slots are stretched over the years, and the cells fill and outlast them."""
    plain, result = solved(sensors)
    slots = [result.schedule[i % len(result.schedule)] for i in range(SLOTS)]
    slots = [replace(slot, duration=years * YEAR / SLOTS) for slot in slots]
    result = replace(result, schedule=slots, lifetime=years * YEAR)
    energy = {"units": "mAh,mA", "battery": years * YEAR, "capacity": "full", "harvest": 0.1, "sleep_power": 0.01}
    with tempfile.TemporaryDirectory() as folder:
        write_weather(weather := Path(folder) / "weather.csv", 3)
        started = time.perf_counter()
        replay = colgen.replay(amend(plain, seasons=weather, **energy), result, cycle=cycle)
    if replay.status != "completed" or "its series" not in replay.notes[0]:
        raise AssertionError(f"the replay did not do the whole work: {replay.cause} {replay.notes}")
    return time.perf_counter() - started


def replays(unit: float, args: argparse.Namespace) -> Iterator[Row]:
    seconds_to_replay(1000, 1, None)  # the first call imports the readers
    for cycle, how in ((None, f"{SLOTS} slots in order"), ("1d", f"a daily cycle of {SLOTS} slots")):
        seconds = seconds_to_replay(1000, 3, cycle)
        work = f"Replaying three years by the hour on 1,000 sensors, {how}"
        yield work, "1 U", f"{seconds:.2f} s, {seconds / unit:.2f} U", seconds <= unit
        ratios = [seconds_to_replay(*size, cycle) / seconds for size in ((2000, 3), (1000, 6))]
        measured = "{:.1f} and {:.1f} times as long".format(*ratios)
        yield "Twice the sensors, and twice the years", "In step", measured, max(ratios) <= IN_STEP
