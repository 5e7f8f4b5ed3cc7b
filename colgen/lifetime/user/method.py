"""Run a user's whole heuristic, check its schedule independently, and score it against a proved bound."""

import contextlib
import copy
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from colgen.checking.lifetime.schedule import schedule_faults
from colgen.checking.scene import Scene
from colgen.documents.result import OPTIMALITY_GAP, Result, Round, Slot, heuristic_status, relative_gap
from colgen.errors import InputError, SolverError
from colgen.lifetime.usage.conversion import to_options
from colgen.lifetime.user.loading import blaming, load, name_of
from colgen.network.compiled import compile_network
from colgen.network.instance import Instance
from colgen.network.values import shown, suggestion
from pricing.support.deadline import Deadline

STEP = "your method"


class MethodParams(NamedTuple):
    overrun_factor: float = 1.1  # a schedule is refused if it comes after the time limit times this,
    overrun_seconds: float = 1  # plus this
    bound_seconds: tuple[float, float] = (1, 10)  # the bound to score it against gets the time limit, within these


PARAMS = MethodParams()


def to_method(given: Any, params: Mapping[str, Any], partly: bool = False) -> Callable[..., Any]:
    """With its parameters. A class of callable objects is built with them. If `partly`, more are still to come."""
    method = load(given) if isinstance(given, str) else given
    if not callable(method):
        raise InputError("a method must be a function of (instance, time_limit, seed)", name_of(given))
    known = parameters_of(method)
    for name in params:
        if known is not None and name not in known:
            advice = suggestion(name, known) or (f"; it takes {', '.join(known)}" if known else "")
            raise InputError(f"it has no parameter {shown(name)}{advice}", name_of(given))
    for each in () if partly else _own_parameters(method):
        if each.default is each.empty and each.kind is not each.VAR_KEYWORD and each.name not in params:
            raise InputError(f"it needs a parameter, as in --method-param {each.name}=1", name_of(given))
    if _makes_methods(method) and not partly:
        with blaming(f"the method {name_of(given)}"):
            return method(**params)
    return partial(method, **params)


def parameters_of(method: Any) -> list[str] | None:
    """The names of those beyond (instance, time_limit, seed), or None if it takes any."""
    own = _own_parameters(method)
    return None if any(each.kind is each.VAR_KEYWORD for each in own) else [each.name for each in own]


def _own_parameters(method: Any) -> list[inspect.Parameter]:
    try:
        listed = list(inspect.signature(method).parameters.values())
    except (TypeError, ValueError):  # compiled code may not tell
        return [inspect.Parameter("any", inspect.Parameter.VAR_KEYWORD)]
    in_order = [each for each in listed if each.kind <= each.POSITIONAL_OR_KEYWORD]
    by_name = [each for each in listed if each.kind >= each.KEYWORD_ONLY]
    return in_order[0 if _makes_methods(method) else 3 :] + by_name


def _makes_methods(method: Any) -> bool:
    return inspect.isclass(method) and any("__call__" in vars(base) for base in method.__mro__)


def run_method(
    given: Any,
    params: Mapping[str, Any],
    instance: Instance,
    time_limit: float | None,
    seed: int,
    prove: Callable[[float], Result],
    progress: Callable[[Round], None] | None,
    separator: Any = None,
) -> Result:
    """`prove` solves the instance within so many seconds. It starts once `progress` has heard of the one round."""
    method, who = to_method(given, params), f"the method {name_of(given)}"
    own, limit = copy.deepcopy(instance), math.inf if time_limit is None else float(time_limit)
    clock = Deadline()
    with clock.catching_interrupts(raising=True), blaming(who):
        answer = method(own, limit, seed)
        entries = list(answer) if isinstance(answer, Iterable) and not isinstance(answer, str | Mapping) else None
    seconds = clock.elapsed()
    if seconds > PARAMS.overrun_factor * limit + PARAMS.overrun_seconds:
        raise SolverError(f"{who} took {seconds:.3g} s, with a time limit of {limit:g} s")
    if entries is None:
        raise SolverError(f"{who} must return a list of (duration, {{sensor id: role index}}), not {shown(answer)}")
    slots = [_to_slot(entry, f"{who} gave an invalid schedule: slot {i}") for i, entry in enumerate(entries, 1)]
    slots = [slot for slot in slots if slot.duration != 0]
    lifetime = _checked_lifetime(instance, slots, who)
    if separator is not None:
        _check_by_separator(instance, slots, separator, who)
    if progress is not None:
        progress(Round(1, seconds, lifetime, math.inf, STEP))
    proved = prove(min(max(limit, PARAMS.bound_seconds[0]), PARAMS.bound_seconds[1]))
    if lifetime * (1 - OPTIMALITY_GAP) > proved.upper_bound:
        raise SolverError("internal error: a valid schedule outlasts the bound; please report it with the instance")
    bound = max(proved.upper_bound, lifetime)
    status = heuristic_status(lifetime, bound)
    return replace(
        proved,
        status="interrupted" if (status, proved.status) == ("feasible", "interrupted") else status,
        lifetime=lifetime,
        upper_bound=bound,
        gap=relative_gap(lifetime, bound),
        schedule=slots,
        repeats_from=None,
        seconds=seconds,
        method=name_of(given),
        solver_calls=0,
        phases={STEP: seconds, "bound for scoring": proved.seconds},
        rounds=[Round(1, seconds, lifetime, bound, STEP)],
    )


def _check_by_separator(instance: Instance, slots: list[Slot], given: Any, who: str) -> None:
    from colgen.lifetime.user.separator import UserSeparator

    network = compile_network(instance)
    with contextlib.closing(UserSeparator(given, network, Deadline())) as separator:
        for i, slot in enumerate(slots, 1):
            if separator(to_options(network, slot)):
                raise SolverError(f"{who} gave an invalid schedule: slot {i} breaks a rule of {name_of(given)}")


def _to_slot(entry: Any, place: str) -> Slot:
    """A copy in plain types, so that what is checked is what is kept."""
    if isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping):
        entry = Slot(entry[0], dict(entry[1]))
    if not isinstance(entry, Slot):
        raise SolverError(f"{place} must be (duration, {{sensor id: role index}}) or a Slot, not {shown(entry)}")
    try:
        return msgspec.convert(msgspec.to_builtins(entry, enc_hook=_plain), Slot)
    except (TypeError, msgspec.ValidationError) as error:
        raise SolverError(f"{place} needs a duration, ids as text and whole role indexes: {error}") from None


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else float(value)


def _checked_lifetime(instance: Instance, slots: list[Slot], who: str) -> float:
    """Infinite if the slots can be repeated for ever, on mains or harvest."""
    scene = Scene(instance)
    if faults := list(schedule_faults(scene, slots, repeated=False)):
        more = f" (and {len(faults) - 1:,} more)" if len(faults) > 1 else ""
        raise SolverError(f"{who} gave an invalid schedule: {faults[0]}{more}")
    total = sum((slot.duration for slot in slots), 0.0)
    may_repeat = 0 < total < math.inf and (not scene.required or math.inf in scene.battery or scene.harvest.any())
    return math.inf if may_repeat and not any(schedule_faults(scene, slots, repeated=True)) else total
