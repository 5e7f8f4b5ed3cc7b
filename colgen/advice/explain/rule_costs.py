"""What each rule costs. Every figure comes from a solve without that rule."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec

from colgen.advice.variants import VariantSolver, found_lifetime
from colgen.documents.display.wording import counted
from colgen.documents.result import OPTIMALITY_GAP, Result
from colgen.network.instance import Instance
from colgen.network.restrictions import Restrictions


class RuleCostParams(NamedTuple):
    most_apart: int = 8  # more rules or barriers than this are lifted only together


PARAMS = RuleCostParams()


class RuleCost(msgspec.Struct, frozen=True):
    """What a solve found for the network without this rule, such as "rules[2]", or without all of "rules"."""

    rule: str
    status: str
    lifetime: float
    upper_bound: float


def rule_costs(instance: Instance, result: Result, solver: VariantSolver) -> Iterator[tuple[RuleCost, str]]:
    """Each with its sentence."""
    restrictions = Restrictions(instance, result.rules)
    for name, words, lifted in _groups(restrictions):
        if freer := restrictions.only([place for place in restrictions.places if place not in lifted]):
            found = solver.solve_briefly(freer, result, f"without {name}")
            yield RuleCost(name, found.status, found.lifetime, found.upper_bound), _sentence(words, result, found)


def _groups(restrictions: Restrictions) -> Iterator[tuple[str, str, set[str]]]:
    """A separator might refuse more once another rule is lifted, so beside one, only its own rules are."""
    if listed := restrictions.listed:
        yield "result.rules", f"the separator's {counted(len(listed), 'rule')}", set(listed)
        return
    groups = {"rules": set(restrictions.own), "barriers": set(restrictions.barriers)}
    many = {name: places for name, places in groups.items() if len(places) > PARAMS.most_apart}
    yield from ((name, f"all {len(places):,} {name}", places) for name, places in many.items())
    for place in restrictions.places:
        if not any(place in places for places in many.values()):
            yield place, restrictions.in_words(place), {place}


def _sentence(words: str, result: Result, found: Result) -> str:
    if found.upper_bound <= result.lifetime * (1 + 3 * OPTIMALITY_GAP):
        return f"Lifting {words}, and nothing else, gains nothing."
    lifetime = found_lifetime(found.status, found.lifetime, found.upper_bound, result.time_unit)
    if found.status == result.status == "optimal":
        return (
            f"Without {words}, the lifetime is {lifetime} ({100 * (found.lifetime / result.lifetime - 1):.3g}% more)."
        )
    return f"Without {words}, the lifetime is {lifetime}."
