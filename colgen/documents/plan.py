"""What planning in periods returns."""

import math
import os
from typing import Literal

import msgspec

from colgen.argument_types import checked
from colgen.documents.display.wording import (
    SHOWN,
    STATUS_WORDS,
    Summary,
    card_html,
    counted,
    gap_percent,
    span,
)
from colgen.documents.energy import EnergyModel
from colgen.documents.result import ReadWith, Result, Slot
from colgen.errors import InputError
from colgen.version import FIRST_VERSION

FORMAT = "colgen-plan/1"

ModelName = Literal["static", "nakamura1", "nakamura2", "aguiar"]
PlanStatus = Literal["optimal", "feasible", "gap_limit", "time_limit", "interrupted", "infeasible"]


class Route(msgspec.Struct, frozen=True, omit_defaults=True):
    """The ids from a source to a sink, or the source alone where the network has no sinks.

    In Aguiar's model a sensor senses the phenomenon `kind` exactly when it is the source of such a route.
    """

    path: list[str]
    kind: str | None = None


class Period(msgspec.Struct, frozen=True, kw_only=True):
    """`roles` and `settings` are as in a schedule's slot. `unmet` says how many sensors each short point lacks."""

    roles: dict[str, int]
    settings: dict[str, dict[str, float]] = {}
    routes: list[Route]
    unmet: dict[str, int]
    covered: bool  # by the instance's coverage rule
    energy: float
    sinks: list[str] | None = None  # those in use, with `active_sinks`


class Spending(msgspec.Struct, frozen=True):
    """One sensor's energy over the plan, by cause, and its usable charge after each period (None on mains)."""

    activation: float
    maintenance: float
    reception: float
    transmission: float
    charge_left: list[float] | None


class Step(msgspec.Struct, frozen=True):
    """The best objective and the proved bound at one moment, and what the search was doing."""

    seconds: float
    objective: float
    lower_bound: float
    step: str


class Generation(msgspec.Struct, frozen=True):
    """One generation of Generate and Solve. Fitness is the objective, so less is better."""

    number: int
    seconds: float
    best: float
    mean: float
    solved: int  # reduced instances that went to the solver
    cached: int  # those that had been solved before


class Plan(msgspec.Struct, frozen=True, kw_only=True):
    """A feasible plan, the settings that it was made for, and a proved bound on the objective of every plan.

    `objective` is `energy` plus the penalties, and `gap` is `1 - lower_bound / objective`. A plan made with
    `periods="max"` has a `covered_periods_bound`; its `status` and `gap` then refer to the number of periods.
    """

    format: str = FORMAT
    name: str = ""
    status: PlanStatus
    objective: float
    lower_bound: float
    gap: float
    energy: float
    unmet_percent: float  # of all points, averaged over the periods
    awake: list[int]
    covered_periods: int
    covered_periods_bound: int | None = None
    seconds: float
    model: ModelName
    period_length: float
    energy_model: EnergyModel
    periods: list[Period]
    sensors: dict[str, Spending]  # those that are ever awake
    method: str = ""
    formulation: str = ""
    solver: str = ""
    threads: int = 1
    seed: int = 0
    version: str = FIRST_VERSION
    notes: list[str] = []
    steps: list[Step] = []
    generations: list[Generation] = []
    read_with: ReadWith | None = None
    max_awake_run: int | None = None
    max_watch_run: int | None = None
    found_by: str = ""  # the step of the method that made these periods

    def __repr__(self) -> str:
        bounds = f"objective {self.objective:.10g}, lower bound {self.lower_bound:.10g}"
        return f"<Plan {self.status}: {bounds}, {self.covered_periods} of {len(self.periods)} periods covered>"

    @property
    def covered_lifetime(self) -> float:
        return self.covered_periods * self.period_length

    def _repr_html_(self) -> str:
        periods = enumerate(self.periods[: SHOWN.rows], 1)
        rows = [(i, len(p.roles), len(p.unmet), "yes" if p.covered else "no", f"{p.energy:.6g}") for i, p in periods]
        headings = ("Period", "Awake", "Unmet points", "Covered", "Energy")
        return card_html(self.name, summarise_plan(self), headings, rows, len(self.periods))

    def to_json(self) -> str:
        return msgspec.json.encode(self).decode()

    def to_schedule(self) -> list[Slot]:
        """The covered periods as the slots of a lifetime schedule. Equal neighbours become one slot."""
        if self.model == "static":
            raise InputError("the static model ignores batteries and routes, so its plan is not a schedule", "model")
        slots: list[Slot] = []
        for period in (period for period in self.periods if period.covered):
            working = {name for route in period.routes for name in route.path}
            roles = {name: role for name, role in period.roles.items() if name in working}
            settings = {name: chosen for name, chosen in period.settings.items() if name in working}
            slot = Slot(self.period_length, roles, settings, sinks=period.sinks)
            if slots and (slots[-1].roles, slots[-1].settings, slots[-1].sinks) == (roles, settings, period.sinks):
                slot = msgspec.structs.replace(slot, duration=slots.pop().duration + self.period_length)
            slots.append(slot)
        return slots

    def to_result(self) -> Result:
        """That schedule as a lifetime result without a bound, to verify, draw or warm-start from."""
        schedule = self.to_schedule()
        return Result(
            name=self.name,
            status="stalled",
            lifetime=math.fsum(slot.duration for slot in schedule),
            upper_bound=math.inf,
            gap=1.0,
            seconds=self.seconds,
            schedule=schedule,
            method="from-periods",
            read_with=self.read_with,
        )


@checked
def read_plan(path: str | os.PathLike[str]) -> Plan:
    """Read a plan that `Plan.to_json` or `colgen periods -o` wrote."""
    from colgen.files.syntax.json_input import read_json

    return read_json(path, Plan, FORMAT)


def summarise_plan(plan: Plan) -> Summary:
    gap = gap_percent(plan.gap)
    if plan.covered_periods_bound is None:
        headline = f"Objective {plan.objective:.10g}"
        covered = f"{plan.covered_periods} of {len(plan.periods)}"
        facts = {"Lower bound": f"{plan.lower_bound:.10g}", "Gap": gap, "Periods covered": covered}
    else:  # the status is about the number of periods, not the objective
        headline = f"{counted(plan.covered_periods, 'period')} covered"
        facts = {"Upper bound": str(plan.covered_periods_bound), "Gap": gap}
    facts |= {"Energy": f"{plan.energy:.8g}", "Unmet": f"{plan.unmet_percent:.3g}%"}
    if plan.awake:
        facts["Awake"] = span(plan.awake)
    if plan.status == "infeasible":
        headline, facts = "No plan exists", {}
    facts |= {"Model": plan.model, "Solved in": f"{plan.seconds:.3g} s"}
    return Summary(headline, STATUS_WORDS[plan.status].page, facts, list(plan.notes))
