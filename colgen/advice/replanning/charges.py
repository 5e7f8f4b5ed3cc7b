"""Measured charges: amounts or percentages, in a table or in a log."""

import math
import re
import string
from collections.abc import Sequence
from datetime import datetime

from colgen.advice.clock import Clock, zone_named
from colgen.advice.consistency import check_sensor_id
from colgen.advice.replanning.logs import TIME_NAMES, LogSettings, is_log, latest_rows
from colgen.argument_types import checked
from colgen.errors import InputError
from colgen.files.nodes.energy import FULLEST, full_percent
from colgen.files.notes import WARNING, Notify
from colgen.files.options import ColumnNames, Ignored, ReadOptions, Source
from colgen.files.sources import name_of, read_table
from colgen.files.syntax.text import naming, normalised, silent
from colgen.files.tables.cell_units import agreed_unit
from colgen.files.tables.columns import NODES, Vocabulary
from colgen.files.tables.header_units import bracketed, in_volts, split_title
from colgen.files.tables.numerals import Numerals
from colgen.files.tables.table import Table, TableFinder, listed
from colgen.files.workbooks.sheet import refuse_uncalculated
from colgen.lifetime.usage.durations import to_time
from colgen.network.instance import Instance
from colgen.network.units import PERCENT, SECONDS, Unit, check_measures, convert, known_unit, unit_named
from colgen.network.values import BATTERY, shown

_CELL_VOLTS = (0.8, 4.5)  # from a spent alkaline cell to a full lithium one
_NOT_MEASURED = ("nan", "unknown", "unavailable", "offline", "#n/a")
_NO_SIZE = "(?:(?=.*(?:remaining|residual|left))|(?!.*(?:cap|size|initial|nominal|rated|usable|full|total)))"
_BATTERY_NAMES = [
    "(?:measured|remaining)?(?:charge|remaining|left)(?:left|remaining)?@(?:charge|energy)",
    "(?:measured|remaining)?charge(?:left|remaining)?",
    NODES.names["battery"][0],
    f"{NODES.names['percent'][0]}|(?:level|remaining|left|)@share|percent(?:age)?|pct",
    *NODES.names["battery"][1:],
    f"{NODES.names['percent'][1]}|level",
]

CHARGES = Vocabulary(
    {
        "id": NODES.names["id"],
        # What a cell holds when full counts only if no column says what is left.
        "charge": [*(f"{_NO_SIZE}(?:{name})" for name in _BATTERY_NAMES), *_BATTERY_NAMES, "value|reading"],
        "percent": [],  # for the user to name
        **TIME_NAMES,
    },
    [("id", "charge")],
    1,
    "--charge-columns",
)


class Readings(dict[str, float | str]):
    """Charges by sensor id. `times` says when each was measured, where that is known, as the time since the start."""

    def __init__(self) -> None:
        super().__init__()
        self.times: dict[str, float] = {}


@checked
def read_charges(
    path: Source,
    instance: Instance,
    *,
    at: float | str | None = None,
    start: datetime | str | None = None,
    time_zone: str | None = None,
    columns: ColumnNames | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore: Sequence[str] = (),
    notify: Notify = silent,
) -> Readings:
    """Charges by sensor id, in the batteries' unit, for `replan`. A blank charge is not measured.

    The table may hold amounts or percentages. If it has times, each sensor's latest reading counts. `start` is when
    the schedule began: with it, readings after `at` are left out, and `replan` brings earlier ones forward.
    `time_zone` is that of times without an offset.
    """
    time_unit, zone = instance.rates.time_unit, None if time_zone is None else zone_named(time_zone)
    clock = None if start is None else Clock(start, time_zone, time_unit)
    elapsed = None if at is None else to_time(at, time_unit, "--at")
    settings = LogSettings(elapsed, time_unit, clock, zone, decimal, notify)
    with naming(name_of(path, "charges")):
        table = _table(path, columns, ReadOptions(encoding=encoding, ignore=Ignored(ignore), notify=notify))
        ids, places = list(map(str, table.cells("id"))), [row.place for row in table.rows]
        number = {name: i for i, name in enumerate(instance.arrays.sensor_ids)}
        rows = _rows_with_batteries(table, instance, notify)
        cells = ["" if i not in rows or c.lower() in _NOT_MEASURED else c for i, c in enumerate(table.cells("charge"))]
        numerals = Numerals({"battery": cells}, places, table.separator, decimal, notify)
        numbers = {row: value for row, value in enumerate(numerals.read("battery")) if value is not None}
        if not numbers:
            raise InputError("every charge is blank")
        unit = _unit(table, numerals.units.get("battery"), list(numbers.values()), instance, notify)
        readings, used = Readings(), list(numbers)
        if is_log(table):
            used, readings.times = latest_rows(table, numbers, settings)
        full = 100
        if unit == PERCENT:
            by_row = [numbers.get(row, 0) for row in range(len(ids))]
            full = full_percent(table, "charge", [value if value <= FULLEST else None for value in by_row], notify)
        for row in used:
            name, place = ids[row], places[row]
            check_sensor_id(name, number, place)
            charge = _amount(numbers[row] * (100 // full), unit, instance, number[name], place)
            if readings.setdefault(name, charge) != charge:
                cause = f"sensor {shown(name)} has two different charges"
                raise InputError(f"{cause}; keep one, or name a column of times, as in --charge-columns time=3", place)
        if blank := [shown(name) for name in dict.fromkeys(ids[row] for row in sorted(rows)) if name not in readings]:
            notify(f"{WARNING}No charge is given for {listed(blank)}, so the computed one stays.")
        return readings


def _table(path: Source, columns: ColumnNames | None, options: ReadOptions) -> Table:
    table = read_table(path, TableFinder(CHARGES, columns, options), options)
    if not table.columns and table.width == 2:
        table.columns = {"id": 0, "charge": 1}
    if "percent" in table.columns:
        table.columns["charge"] = table.columns["percent"]
    if not table.columns.keys() >= {"id", "charge"}:
        raise InputError("an id and a charge are needed; give --charge-columns, as in id=1,charge=2")
    refuse_uncalculated(table)
    if table.width > 2:
        options.notify(f"The charges are from {table.title('charge')}.")
    return table


def _rows_with_batteries(table: Table, instance: Instance, notify: Notify) -> set[int]:
    """Gateways report too. A log also goes on listing the nodes that have left the network."""
    ids = list(map(str, table.cells("id")))
    skipped = {*instance.arrays.sink_ids, *(sensor.id for sensor in instance.sensors if sensor.mains)} & set(ids)
    if skipped:
        notify(f"Skipped the rows of {listed(map(shown, sorted(skipped)))}, without a battery.")
    sensors = set(instance.arrays.sensor_ids)
    if is_log(table) and sensors & set(ids) and (unknown := set(ids) - sensors - skipped):
        notify(f"{WARNING}Skipped the rows of {listed(map(shown, sorted(unknown)))}, which the network does not have.")
        skipped |= unknown
    return {row for row, name in enumerate(ids) if name not in skipped}


def stated_charge(text: str, instance: Instance) -> tuple[str, float | str]:
    """The id and the charge of a text such as "s1=0.5" or "s1=900mAh". An id may itself hold an equals sign.

    A percentage stays a text, for `measured_charge`.
    """
    name, _, amount = text.rpartition("=")
    if not name:
        raise InputError(f"expected an id and a number, as in s1=0.5, not {text!r}", "--charge")
    number, unit = _parsed(amount, instance, "--charge")
    return name, amount if unit == PERCENT else _converted(number, unit, instance, "--charge")


def measured_charge(given: float | str, instance: Instance, sensor: int, place: str) -> float:
    """The charge in the batteries' unit, from a number or a text such as "900mAh" or "60%"."""
    number, unit = _parsed(given, instance, place) if isinstance(given, str) else (given, None)
    return _amount(number, unit, instance, sensor, place)


def _parsed(text: str, instance: Instance, place: str) -> tuple[float, Unit | None]:
    digits = text.rstrip(string.ascii_letters + "\u00b5\u03bc% ")
    try:
        number, symbol = float(digits), text[len(digits) :].strip()
    except ValueError:
        raise InputError(f"expected a number, as in s1=0.5 or s1=60%, not {shown(text)}", place) from None
    unit = None if not symbol else PERCENT if symbol == "%" else known_unit(symbol, "battery", place)
    if unit not in (None, PERCENT) and not (instance.units and instance.units.battery):
        raise InputError(f"{shown(text)} has a unit, but the batteries have none; give a bare number", place)
    return number, unit


def _converted(number: float, unit: Unit | None, instance: Instance, place: str) -> float:
    if unit is None or instance.units is None or instance.units.battery is None:
        return number
    return convert(number, unit, known_unit(instance.units.battery, "battery"), instance.units.voltage, place)


def _amount(number: float, unit: Unit | None, instance: Instance, sensor: int, place: str) -> float:
    """In the batteries' unit."""
    name = shown(instance.sensors[sensor].id)
    full, capacity = instance.full_batteries[sensor], instance.capacities[sensor]
    if instance.sensors[sensor].mains:
        raise InputError(f"sensor {name} is on mains and has no charge", place)
    BATTERY.check(number, f"{place}: the charge of {name}")
    if unit == PERCENT:
        if number > FULLEST:
            raise InputError(f"the charge of {name} cannot be {number:g}%", place)
        if number and not full:
            raise InputError(f"the network does not say what {name} holds when full; give an amount", place)
        return float(min(full * number / 100, full))
    if (number := _converted(number, unit, instance, place)) > capacity:
        raise InputError(f"the charge of {name} is above its capacity: {number:.12g} > {capacity:.12g}", place)
    return float(number)


def _unit(table: Table, in_cells: str | None, charges: list[float], instance: Instance, notify: Notify) -> Unit | None:
    title = table.heading("charge")
    if in_volts(title) or (in_cells or "").endswith("V"):
        cause = "volts do not say how much a battery holds; give charges in percent, or in the batteries' unit"
        raise InputError(cause, title or None)
    is_percent = "%" in title or "percent" in table.columns or unit_named(title) == PERCENT
    above = split_title(title)[1] or (PERCENT if is_percent else None)
    if not above and (word := bracketed(title)):
        cause = f"{shown(word)} is no unit of a battery, such as mAh, J or %"
        if word.lower().removesuffix("s") in SECONDS:
            raise InputError(cause, title)
        notify(f"{WARNING}{cause}, and is ignored.")
    unit = agreed_unit(above, in_cells, unit_named(in_cells or ""), "a battery", title or None)
    if unit is None:
        return _unit_of_bare(table, charges, instance, notify)
    if unit != PERCENT:
        check_measures(unit, "battery", title or None)
        if not (instance.units and instance.units.battery):
            taken = (
                f"the network's batteries were taken to be in {unit.symbol} too. If they are not, convert the charges"
            )
            notify(f"{WARNING}The charges are in {unit.symbol} and were not converted: {taken}.")
    return unit


def _unit_of_bare(table: Table, charges: list[float], instance: Instance, notify: Notify) -> Unit | None:
    """Numbers without a unit are amounts, unless their title says "level" and they are far from the batteries."""
    batteries = [full for full in instance.full_batteries.tolist() if 0 < full < math.inf]
    if not batteries:
        return None
    column, highest = table.columns["charge"] + 1, max(charges)
    is_above = highest > 2 * max(batteries) and not instance.rates.harvest.any()
    is_below = min(batteries) > FULLEST >= highest
    is_level = re.search("level|lvl|soc|stateofcharge", normalised(table.heading("charge")))
    if is_below and len(charges) > 1 and min(charges) >= _CELL_VOLTS[0] and 1 < highest <= _CELL_VOLTS[1]:
        notify(f"{WARNING}The charges were taken as amounts, but look like volts, which do not say what is left.")
    elif is_level and (is_above or is_below) and highest <= FULLEST and "charge" not in table.named:
        remedy = f"--charge-columns charge={column} reads amounts"
        notify(f"{WARNING}{table.title('charge')} was read as a percentage of a full battery; {remedy}.")
        return PERCENT
    elif is_above:
        notify(f"{WARNING}A charge of {highest:g} is far above the largest battery, {max(batteries):g}.")
    elif is_below:
        remedy = f"--charge-columns percent={column} reads percentages"
        notify(f"{WARNING}No charge is above {highest:g}. They were taken as amounts; {remedy}.")
    return None
