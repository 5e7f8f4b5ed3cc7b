"""Tidying when its usual search finds nothing, or has no time."""

from pathlib import Path

import pytest
from msgspec.structs import replace

import colgen
from colgen.advice.tidy.passes import OUT_OF_TIME, UNCHECKED
from tests.support.claims import solved_as
from tests.support.strategies import seeds

NETWORKS = Path(__file__).with_name("networks")


def test_a_slot_that_was_not_the_longest_may_last_longest_alone():
    instance = colgen.read(NETWORKS / "min-slot.json")
    tidied = colgen.tidy(instance, colgen.read_result(NETWORKS / "min-slot-result.json"), min_slot=1.7)
    assert [slot.duration for slot in tidied.schedule] == [pytest.approx(1.891, abs=1e-3)]
    assert colgen.verify(instance, tidied).faults == []


@pytest.mark.parametrize("seed", seeds(20))
def test_without_any_time_the_result_is_valid_and_meets_its_limits(seed, monkeypatch):
    instance, result = solved_as(seed, 40, "optimal")
    monkeypatch.setattr("colgen.checking.clock.GRACE_SECONDS", -1)
    same = colgen.tidy(instance, result, time_limit=0)
    assert (same.schedule, same.notes[-2:]) == (result.schedule, [OUT_OF_TIME, UNCHECKED])
    shortest = max(slot.duration for slot in result.schedule) / 100
    try:
        few = colgen.tidy(instance, result, max_slots=1, min_slot=shortest, time_limit=0)
    except colgen.InputError as error:
        assert "before the search was stopped" in str(error) and instance.rates.harvest.any()
        return
    assert colgen.verify(instance, few).faults == []
    assert len(few.schedule) == 1 and few.schedule[0].duration >= shortest


def test_a_warning_about_the_old_order_of_slots_goes():
    instance = colgen.read(NETWORKS / "early.json")
    tidied = colgen.tidy(instance, replace(result := colgen.solve(instance), warnings=["stale"]), max_slots=1)
    assert "stale" not in tidied.warnings and len(tidied.schedule) == 1 < len(result.schedule)
