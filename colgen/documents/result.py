"""What a solve returns."""

import math
from typing import Any, Literal

import msgspec

from colgen.documents.display.frames import schedule_frame
from colgen.documents.display.wording import (
    SHOWN,
    STATUS_WORDS,
    Summary,
    card_html,
    counted,
    duration_text,
    gap_percent,
    lifetime_text,
    printable,
    some_names,
    span,
)
from colgen.files.atomic import write_atomically
from colgen.files.syntax.text import FilePath, check_path
from colgen.network.records import Rule
from colgen.version import FIRST_VERSION

OPTIMALITY_GAP = 1e-6
PROVED = ("optimal", "infeasible", "unbounded")

Status = Literal["optimal", "feasible", "gap_limit", "time_limit", "interrupted", "stalled", "infeasible", "unbounded"]


class Slot(msgspec.Struct, frozen=True, omit_defaults=True):
    """A stretch of time with one configuration.

    `roles` maps each awake sensor's id to the index of its role. Where that role leaves a choice, `settings` holds
    the sensor's "bearing" (for `bearings`) and "range" (for `continuous`; the longest, if it senses several kinds).
    With traffic, `flows` holds [from id, to id, bits for each unit of time], and with clusters `heads` holds ids.
    With `active_sinks`, `sinks` holds the ids of the sinks in use. `parents` fixes, by id, the next hops of sensors
    that have no flows; without it they take the fewest hops.

    With seasons, the slots with the same `season` are a mix, in which each has its share of the time. It runs from
    the start of that season until the next mix begins. Seasons are counted from 0 at time 0, on through the years.
    """

    duration: float
    roles: dict[str, int]
    settings: dict[str, dict[str, float]] = {}
    flows: list[tuple[str, str, float]] | None = None
    heads: list[str] | None = None
    sinks: list[str] | None = None
    season: int | None = None
    parents: dict[str, str] | None = None


class Round(msgspec.Struct, frozen=True):
    """Both bounds after one round, and the step that the round took."""

    number: int
    seconds: float
    lifetime: float
    upper_bound: float
    step: str

    @property
    def gap(self) -> float:
        return relative_gap(self.lifetime, self.upper_bound)


class Diagnosis(msgspec.Struct, frozen=True):
    """Why no configuration exists. The lists hold ids."""

    reason: str
    out_of_range: list[str] = []  # targets that too few living sensors reach
    cut_off: list[str] = []  # targets that enough sensors reach, but too few with a path to a sink
    stranded_sensors: list[str] = []  # living sensors without a path to a sink
    rules: list[str] = []  # the places of rules that cannot all be kept, such as "rules[2]" or "conflict_range"


class RoundingCut(msgspec.Struct, frozen=True):
    """The rows of these targets, added up, divided and rounded up. A target may be listed several times."""

    targets: list[str]
    divisor: int
    multiplier: float


class Ceiling(msgspec.Struct, frozen=True, omit_defaults=True):
    """A multiplier on the `at_most` of the instance's rule with this index, or on `sensors` that all conflict."""

    multiplier: float
    rule: int | None = None
    sensors: list[str] = []


class Certificate(msgspec.Struct, frozen=True, omit_defaults=True):
    """Multipliers from which sums alone show that every configuration costs at least 1 under the result's prices.

    `multipliers` is by target id. `relays` holds potentials, by target id and then by sensor id. With cluster heads,
    `rebates` says by sensor id how much of its reward a member keeps.
    """

    multipliers: dict[str, float]
    relays: dict[str, dict[str, float]] = {}
    cuts: list[RoundingCut] = []
    rebates: dict[str, float] = {}
    ceilings: list[Ceiling] = []


class SeasonPrices(msgspec.Struct, frozen=True, omit_defaults=True):
    """Prices by sensor id, which hold from this season until the next prices begin.

    Under them every configuration costs at least `cost` per unit of time. A `certificate` is for `prices / cost`.
    """

    season: int
    prices: dict[str, float]
    cost: float
    certificate: Certificate | None = None


class Cycle(msgspec.Struct, frozen=True, omit_defaults=True):
    """The schedule is repeated at this period, in which each slot keeps its share of the time.

    `dips` says by id, deepest first, how far a battery falls below its mean course within one cycle, in `unit`.
    With a capacity, that includes the most that a full cell can lose. With seasons, each mix has cycles of its own.
    `longest` is the longest period at which no dip exceeds its sensor's battery, or None where any period will do.
    """

    period: float
    dips: dict[str, float]
    unit: str | None = None
    longest: float | None = None


class PricerUse(msgspec.Struct, frozen=True):
    """What a user's pricer did. Of the `columns` that it gave, the `improving` ones were valid and cost less than 1.

    `false_bounds` counts those of its bounds that a cheaper column happened to refute. `slots` counts the schedule's
    slots that are its columns; colgen's own pricers made the others.
    """

    name: str
    calls: int = 0
    seconds: float = 0.0
    columns: int = 0
    improving: int = 0
    invalid: int = 0
    false_bounds: int = 0
    slots: int | None = None


class ReadWith(msgspec.Struct, frozen=True):
    """The name of the network's file, and the flags that it was read with, as keywords of `colgen.read`.

    The paths in `targets` and `links` start from that file's folder.
    """

    file: str
    options: dict[str, Any]


class Result(msgspec.Struct, frozen=True, kw_only=True):
    """A feasible schedule and a proved bound on every schedule.

    Under `prices` every configuration costs at least 1 per unit of time, so the batteries' total worth bounds the
    lifetime. Infinite values (an unbounded lifetime, or no bound yet) are null in JSON.

    With `min_share`, a configuration's cost also has the `share_prices` of the targets that it leaves uncovered, less
    the sum of `share_price * (1 - min_share)` over all targets.

    Where seasons change the harvest, `season_prices` prove the bound in place of `prices`.
    """

    format: str = "colgen-result/1"
    name: str = ""
    status: Status
    lifetime: float
    upper_bound: float
    gap: float
    seconds: float
    schedule: list[Slot]
    prices: dict[str, float] = {}
    certificate: Certificate | None = None  # for a bound of the relaxation over all targets
    diagnosis: Diagnosis | None = None
    unreachable_area: float | None = None  # the share of an area's points that no sensor can reach
    method: str = ""
    solver: str = ""  # the exact pricer that stood by or ran last
    solver_calls: int = 0
    solver_seconds: float = 0.0  # in those calls
    proof: str = ""  # the step that gave `upper_bound`
    threads: int = 1
    seed: int = 0
    version: str = FIRST_VERSION
    notes: list[str] = []
    phases: dict[str, float] = {}  # seconds by phase
    rounds: list[Round] = []
    read_with: ReadWith | None = None
    time_unit: str | None = None  # "h" or "s" where the instance has units
    cycle: Cycle | None = None
    pricer: PricerUse | None = None
    warnings: list[str] = []  # what the model leaves out, where that changes the answer for this network
    rules: list[Rule] = []  # those that a separator added; the schedule keeps them, and the bound may rest on them
    share_prices: dict[str, float] = {}  # by target id
    season_prices: list[SeasonPrices] = []
    lowest_charges: dict[str, float] = {}  # with seasons, by sensor id; not of those on mains or left out
    repeats_from: int | None = None  # in an endless lifetime, the mixes from this season on are repeated for ever
    changes: list[str] | None = None  # after a replan: the sensors whose timetables differ from the old plan's
    old_lifetime: float | None = None  # beside `changes`: how long the old plan would still last; None for ever
    with_retries: dict[str, float | None] = {}  # by kind, if they were left out: the lifetime then; None for ever

    def __repr__(self) -> str:
        unit = self.time_unit
        bounds = f"lifetime {lifetime_text(self.lifetime, unit)}, upper bound {duration_text(self.upper_bound, unit)}"
        return f"<Result {self.status}: {bounds}, {len(self.schedule)} slots>"

    @property
    def cycle_period(self) -> float | None:
        return self.cycle.period if self.cycle else None

    def _repr_html_(self) -> str:
        slots = enumerate(self.schedule[: SHOWN.rows], 1)
        rows = [
            (i, duration_text(slot.duration, self.time_unit, 6), len(slot.roles), some_names(list(slot.roles)))
            for i, slot in slots
        ]
        headings = ("Slot", "Duration", "Awake", "Sensors")
        return card_html(self.name, summarise_result(self), headings, rows, len(self.schedule))

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()

    def save(self, path: FilePath) -> None:
        """Write the JSON that `read_result` opens, whole or not at all."""
        check_path(path)
        write_atomically(path, self.to_json() + "\n")

    def to_frame(self, library: Literal["pandas", "polars"] | None = None) -> Any:
        """A table with a row for each slot and awake sensor, from the first of these libraries that is installed."""
        return schedule_frame(self.schedule, library)


def relative_gap(lifetime: float, upper_bound: float) -> float:
    return 0.0 if lifetime >= upper_bound else 1 - lifetime / upper_bound


def heuristic_status(lifetime: float, upper_bound: float) -> Status:
    """Of a checked schedule that is set against another method's bound."""
    if upper_bound == 0:
        return "infeasible"
    if lifetime == math.inf:
        return "unbounded"
    return "optimal" if relative_gap(lifetime, upper_bound) <= OPTIMALITY_GAP else "feasible"


def pricer_phrase(use: PricerUse, slots: int) -> str:
    if not use.calls:
        return f"{printable(use.name)} was not needed"
    columns = f"{counted(use.columns, 'column')} ({use.improving:,} improving)"
    phrase = f"{printable(use.name)} gave {columns} in {counted(use.calls, 'call')} and {use.seconds:.3g} s"
    if use.slots is None or not slots:
        return phrase
    rest = ", and colgen's own pricers the rest" if use.slots < slots else ""
    return f"{phrase}; it made {use.slots:,} of {counted(slots, 'slot')}{rest}"


def cycle_sentence(cycle: Cycle, time_unit: str | None) -> str:
    repeated = f"Repeated every {duration_text(cycle.period, time_unit)}"
    if not cycle.dips:
        return f"{repeated}, no battery dips below its mean course."
    name = max(cycle.dips, key=cycle.dips.__getitem__)
    dip = f"{cycle.dips[name]:.4g} {cycle.unit or ''}".rstrip()
    sentence = f"{repeated}, the battery of {printable(name)} dips furthest below its mean course, by {dip}."
    if cycle.longest is not None and cycle.longest < cycle.period:
        longest = duration_text(cycle.longest, time_unit)
        sentence += f" A battery is too small for its dip in any cycle longer than {longest}."
    return sentence


def retries_phrase(result: Result) -> str:
    """What the schedule would last if lost packets were sent again. The result has `with_retries`."""
    one_way, acknowledged = (
        "for ever" if (time := result.with_retries.get(kind)) is None else duration_text(time, result.time_unit)
        for kind in ("one-way", "acknowledged")
    )
    shortened = ", with its slots shortened in proportion" * (len(result.schedule) > 1 and result.lifetime < math.inf)
    if result.with_retries.get("acknowledged") == 0:
        return f"it lasts {one_way} one-way{shortened}, and cannot run with acknowledgements"
    return f"it lasts {one_way} one-way and {acknowledged} acknowledged{shortened}"


def season_facts(result: Result) -> dict[str, str]:
    """Nothing, unless it has a schedule with seasons."""
    seasons = list(dict.fromkeys(str(slot.season) for slot in result.schedule if slot.season is not None))
    if not seasons:
        return {}
    mixes = f"{len(seasons):,} mixes, which begin in seasons {some_names(seasons)}"
    facts = {"Seasons": mixes if len(seasons) > 1 else "one mix for all of them"}
    if result.repeats_from is not None and len(seasons) > 1:
        facts["Seasons"] += f"; from season {result.repeats_from} on they repeat"
    return facts


def replan_facts(result: Result) -> dict[str, str]:
    """Nothing, unless it comes from a replan."""
    if result.changes is None:
        return {}
    names, lasts = [printable(name) for name in result.changes], result.old_lifetime
    changes = f"{counted(len(names), 'sensor')}: {some_names(names)}" if names else "none"
    old = f"would still last {'for ever' if lasts is None else duration_text(lasts, result.time_unit)}"
    return {"Changes": changes, "Old plan": "cannot go on" if lasts == 0 else old}


def summarise_result(result: Result) -> Summary:
    headline, proof = f"Lifetime {lifetime_text(result.lifetime, result.time_unit)}", STATUS_WORDS[result.status].page
    facts, remarks = {}, [*result.warnings, *result.notes]
    if result.status == "gap_limit":  # the limits of `tidy` leave this status too, where no gap was asked for
        proof = f"not proved optimal: {gap_percent(result.gap)} below the bound"
    if result.status == "infeasible":
        headline = "No schedule exists"
    elif result.status == "unbounded":
        headline = "Unbounded lifetime"
        if result.schedule and all(slot.duration < math.inf for slot in result.schedule):
            proof = "the harvest suffices"
    elif result.upper_bound < math.inf:
        facts = {"Upper bound": duration_text(result.upper_bound, result.time_unit), "Gap": gap_percent(result.gap)}
    else:
        facts = {"Upper bound": "none proved"}
    if result.schedule:
        facts |= {"Slots": f"{len(result.schedule):,}", "Awake": span([len(s.roles) for s in result.schedule])}
    elif result.status != "infeasible":
        headline = "No schedule found yet"
    if result.cycle is not None:
        remarks.append(cycle_sentence(result.cycle, result.time_unit))
    if why := result.diagnosis:
        lists = {"Out of range": why.out_of_range, "Cut off": why.cut_off, "No path to a sink": why.stranded_sensors}
        remarks += [why.reason, *(f"{label}: {some_names(ids)}." for label, ids in lists.items() if ids)]
    if result.unreachable_area:
        remarks.append(f"{100 * result.unreachable_area:.3g}% of the area's points are out of every sensor's reach.")
    if result.pricer is not None:
        facts["Pricer"] = pricer_phrase(result.pricer, len(result.schedule))
    facts |= {"With retries": retries_phrase(result)} if result.with_retries else {}
    facts |= season_facts(result) | replan_facts(result) if result.schedule else {}
    facts["Solved in"] = f"{result.seconds:.3g} s"
    return Summary(headline, proof, facts, remarks)
