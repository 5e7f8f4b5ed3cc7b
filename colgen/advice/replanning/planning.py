"""`colgen.replan`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from colgen.advice.replanning.choice import Choice
from colgen.advice.replanning.remainder import remainder
from colgen.advice.variants import start_clock
from colgen.argument_types import checked
from colgen.documents.result import Result
from colgen.lifetime.solving import solve
from colgen.network.instance import Instance
from colgen.network.records import Retries


@checked
def replan(
    instance: Instance,
    result: Result,
    at: float | str,
    failed: Iterable[str] = (),
    charges: Mapping[str, float | str] | None = None,
    *,
    links: Sequence[Any] | None = None,
    retries: Retries | None = None,
    max_changes: int | None = None,
    time_limit: float | None = None,
    **settings: Any,
) -> Result:
    """Solve for the time after `at`, and change no more sensors than that needs, or than `max_changes`.

    The new result counts time from `at` and belongs to `remaining_instance` of the same arguments. Its `changes` are
    the sensors whose timetables differ, and its `old_lifetime` is what the old plan would still last. Its bound holds
    for any number of changes. Other keywords go to `solve`.
    """
    clock = start_clock(time_limit)
    rest = remainder(instance, result, at, failed, charges, links, retries)
    settings = {"cycle": result.cycle_period} | settings | ({} if max_changes is None else {"checkpoint": None})
    choice = Choice(rest, max_changes, settings, clock)
    time_limit = None if time_limit is None else clock.remaining()
    return rest.noted(
        choice.chosen(solve(rest.instance, warm_start=rest.warm_start, time_limit=time_limit, **settings))
    )


@checked
def remaining_instance(
    instance: Instance,
    result: Result,
    at: float | str,
    failed: Iterable[str] = (),
    charges: Mapping[str, float | str] | None = None,
    *,
    links: Sequence[Any] | None = None,
    retries: Retries | None = None,
) -> Instance:
    """The network once the schedule has run until `at`, which may be a text such as "30d". Its seasons go on from then.

    `charges` gives measured charges by id, in place of the computed ones: numbers, texts such as "60%" or "900mAh",
    or what `read_charges` returns. `failed` sensors have none, and harvest nothing; where every sensor is always on,
    they are taken out, as failed sinks are. `links` and `retries` replace the network's from `at` on; a link that is
    given as a pair keeps its delivery rate. The rules that the result lists join the network's own.
    """
    return remainder(instance, result, at, failed, charges, links, retries).instance
