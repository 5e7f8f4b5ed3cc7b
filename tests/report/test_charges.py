import numpy as np
import pytest

import colgen
from colgen.report.content.charges import season_bands
from colgen.report.content.loads import Loads
from colgen.report.content.names import short_names
from colgen.report.content.playback import Playback
from tests.report.cases import LONG, line_of_relays, solar, solved


@pytest.mark.parametrize("case", ["field", "traffic", "heads", "sleepy", "plan"])
def test_the_charges_are_those_of_a_replay(case):
    instance, result = solved(case)
    playback = Playback(instance, result)
    for time in playback.times[-1] * np.array([1, 2]) / 3:  # a plan is exact between its three periods
        theirs = colgen.replay(instance, result, until=time)
        ours = [np.interp(theirs.lifetime, *curve.T) for curve in playback.charges.curves]
        assert np.maximum(ours, 0) == pytest.approx(list(theirs.charge_left.values()), abs=1e-6 * max(ours))


def test_a_charge_stops_at_its_ceiling():
    assert Playback(*solved("solar")).charges.curves[0] == pytest.approx(np.array([[0, 3], [1, 4], [2, 4], [6, 0]]))


@pytest.mark.parametrize("case", ["seasons", "seasons-for-ever"])
def test_the_charges_follow_the_seasons_as_a_replay_in_short_cycles_does(case):
    instance, result = solved(case)
    playback = Playback(instance, result)
    for time in playback.times[-1] * np.array([0.1, 0.35, 0.6, 0.9]):
        theirs = colgen.replay(instance, result, until=time, cycle=1e-4)
        (ours,) = playback.charges.at(np.array([theirs.lifetime]))
        assert ours == pytest.approx(list(theirs.charge_left.values()), abs=1e-3)
    lowest = dict(zip(instance.arrays.sensor_ids, playback.charges.lowest, strict=True))
    assert {name: lowest[name] for name in result.lowest_charges} == pytest.approx(result.lowest_charges, abs=1e-9)


def test_too_many_seasons_are_joined_and_keep_their_light():
    edges, factors, joined = season_bands(solar(), 8e9, 100)
    assert joined and len(factors) <= 100
    assert factors @ np.diff(edges) == pytest.approx(8e9)


def test_smoothed_curves_keep_their_ends_and_stay_close(monkeypatch):
    instance, result = solved("field")
    exact, times = Playback(instance, result).charges, np.linspace(0, result.lifetime, 200)
    corners = sum(map(len, exact.curves)) - 60
    monkeypatch.setattr("colgen.report.content.charges.MOST_CORNERS", corners)
    smooth = Playback(instance, result).charges
    assert smooth.smoothed and sum(map(len, smooth.curves)) < corners + 60
    assert smooth.lowest == pytest.approx(exact.lowest)
    assert smooth.at(times[-1:]) == pytest.approx(exact.at(times[-1:]))
    most_power, grain = max(role.power for role in instance.roles), 2 * result.lifetime * 50 / corners
    assert abs(smooth.at(times) - exact.at(times)).max() <= most_power * grain / 4


@pytest.mark.parametrize(("retries", "attempts"), [(None, 1), ("one-way", 2), ("acknowledged", 2.5)])
def test_loads_count_the_retries(retries, attempts):
    instance = line_of_relays(retries)
    whole = Loads(Playback(instance, colgen.solve(instance, threads=1))).by_node([0])
    assert whole.mean_sent == pytest.approx(attempts * np.array([400, 300, 200, 100, 0]))
    assert whole.mean_received == pytest.approx(attempts * np.array([300, 200, 100, 0, 400]))


def test_without_traffic_a_load_counts_the_sensors_that_sense():
    playback = Playback(*solved("chain"))
    whole = Loads(playback).by_node([0, 1])
    assert whole.mean_received == pytest.approx([0, 4 / 6, 2 / 6, 1])
    assert whole.most_received.tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize(
    "names",
    [
        LONG,
        [f"campus-north/building-{b}/second-floor/room-{r:03}/temperature" for b in "ABC" for r in range(120)],
        [f"00:12:4b:00:{i:02x}:aa:bb:cc:dd" for i in range(256)],
    ],
)
def test_long_ids_become_short_and_stay_apart(names):
    short = short_names(names)
    assert len(set(short)) == len(names)
    assert all(len(text) < 0.7 * len(name) or len(text) <= 22 for text, name in zip(short, names, strict=True))


def test_long_ids_lose_what_they_all_share():
    names = [f"orchard-east/row-{row}/tree-{tree:02}/moisture" for row in range(3) for tree in range(12)]
    assert short_names([*names, "gate"])[-2:] == ["…row-2/tree-11…", "gate"]


def test_ids_that_cannot_be_shortened_stay_whole():
    names = ["a" * 40, "a" * 41, "a" * 42, "aaaaa…aaaaaaaa", "short"]
    assert len(set(short := short_names(names))) == 5 and short[3:] == names[3:]
