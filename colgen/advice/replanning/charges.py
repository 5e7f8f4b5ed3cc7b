"""A table of measured charges."""

import re
import string
from collections.abc import Sequence

from colgen.advice.consistency import check_sensor_id
from colgen.errors import InputError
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
from colgen.network.instance import Instance
from colgen.network.units import PERCENT, Unit, check_measures, convert, known_unit, unit_named
from colgen.network.values import BATTERY, shown

_CELL_VOLTS = (0.8, 4.5)  # from a spent alkaline cell to a full lithium one
_MOST_PERCENT = 105

CHARGES = Vocabulary(
    {
        "id": NODES.names["id"],
        "charge": [
            "(?:measured|remaining)?(?:charge|remaining|left)(?:left|remaining)?@(?:charge|energy)",
            NODES.names["battery"][0],
            "(?:measured|remaining)?charge(?:left|remaining)?",
            *NODES.names["battery"][1:],
            *NODES.names["percent"],
            "value|reading",
        ],
    },
    [("id", "charge")],
    1,
    "--charge-columns",
)


def read_charges(
    path: Source,
    instance: Instance,
    *,
    columns: ColumnNames | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore: Sequence[str] = (),
    notify: Notify = silent,
) -> dict[str, float]:
    """Charges by sensor id, in the batteries' unit, from any table. A blank charge is not measured."""
    with naming(name_of(path, "charges")):
        options = ReadOptions(encoding=encoding, ignore=Ignored(ignore), notify=notify)
        table = read_table(path, TableFinder(CHARGES, columns, options), options)
        if not table.columns and table.width == 2:
            table.columns = {"id": 0, "charge": 1}
        if table.columns.keys() != {"id", "charge"}:
            raise InputError("an id and a charge are needed; give --charge-columns, as in id=1,charge=2")
        refuse_uncalculated(table)
        title, places = table.heading("charge"), [row.place for row in table.rows]
        numerals = Numerals({"battery": table.cells("charge")}, places, table.separator, decimal, notify)
        numbers = numerals.read("battery")
        unit = _unit_of(title, numerals.units.get("battery"))
        if unit is None:
            _check_bare(table, [number for number in numbers if number is not None], instance, notify)
        if unit and not (instance.units and instance.units.battery):
            taken = (
                f"the network's batteries were taken to be in {unit.symbol} too. If they are not, convert the charges"
            )
            notify(f"{WARNING}The charges are in {unit.symbol} and were not converted: {taken}.")
        known = set(instance.arrays.sensor_ids)
        charges: dict[str, float] = {}
        for name, charge, place in zip(map(str, table.cells("id")), numbers, places, strict=True):
            if charge is None:
                continue
            check_sensor_id(name, known, place)
            BATTERY.check(charge, f"{place}: charge")
            charge = _converted(charge, unit, instance, title or None)
            if charges.setdefault(name, charge) != charge:
                raise InputError(f"sensor {shown(name)} has two different charges; keep one", place)
        if not charges:
            raise InputError("every charge is blank")
        if blank := [shown(name) for name in dict.fromkeys(map(str, table.cells("id"))) if name not in charges]:
            notify(f"{WARNING}No charge is given for {listed(blank)}, so the computed one stays.")
        return charges


def stated_charge(text: str, instance: Instance) -> tuple[str, float]:
    """The id and the charge of a text such as "s1=0.5" or "s1=900mAh". An id may itself hold an equals sign."""
    name, _, amount = text.rpartition("=")
    number = amount.rstrip(string.ascii_letters + "\u00b5\u03bc ")
    try:
        charge = float(number if name else "")
    except ValueError:
        raise InputError(f"expected an id and a number, as in s1=0.5, not {text!r}", "--charge") from None
    if not (symbol := amount[len(number) :].strip()):
        return name, charge
    unit = known_unit(symbol, "battery", "--charge")
    if not (instance.units and instance.units.battery):
        raise InputError(f"{shown(amount)} has a unit, but the batteries have none; give a bare number", "--charge")
    return name, _converted(charge, unit, instance, "--charge")


def _converted(charge: float, unit: Unit | None, instance: Instance, place: str | None) -> float:
    if unit is None or instance.units is None or instance.units.battery is None:
        return charge
    try:
        return convert(charge, unit, known_unit(instance.units.battery, "battery"), instance.units.voltage)
    except InputError as error:
        raise InputError(str(error), place) from None


def _unit_of(title: str, in_cells: str | None) -> Unit | None:
    above, within = split_title(title)[1], unit_named(in_cells or "")
    if in_volts(title) or (in_cells or "").endswith("V"):
        raise InputError(
            "volts do not say how much a battery holds; give charges in the batteries' unit", title or None
        )
    if PERCENT in (above, within) or "%" in title:
        raise InputError("charges must be in the unit of the batteries, not in percent", title or None)
    if not above and bracketed(title):
        raise InputError(f"{shown(bracketed(title))} is no unit of a battery, such as mAh or J", title)
    if unit := agreed_unit(above, in_cells, within, "a battery", title or None):
        check_measures(unit, "battery", title or None)
    return unit


def _check_bare(table: Table, charges: list[float], instance: Instance, notify: Notify) -> None:
    """Numbers without a unit may be volts or percentages, if they are far from what the batteries hold."""
    title, advice = table.heading("charge"), "if they are charges, give their unit in the title, as in charge (mAh)"
    batteries = [battery for battery in instance.arrays.battery.tolist() if 0 < battery < float("inf")]
    if not charges or not batteries:
        return
    is_level = re.search("level|lvl|soc|stateofcharge", normalised(title))
    if max(charges) > 2 * max(batteries) and not instance.rates.harvest.any():
        if is_level:
            raise InputError(f"these look like percentages; {advice}", title)
        notify(f"{WARNING}A charge of {max(charges):g} is far above the largest battery, {max(batteries):g}.")
    if min(batteries) <= _MOST_PERCENT or max(charges) > _MOST_PERCENT:
        return
    if len(charges) > 1 and _CELL_VOLTS[0] <= min(charges) <= max(charges) <= _CELL_VOLTS[1]:
        raise InputError(f"beside batteries of {min(batteries):g}, these look like volts; {advice}", title or None)
    if is_level or re.search("bat", normalised(title)):
        raise InputError(f"beside batteries of {min(batteries):g}, these look like percentages; {advice}", title)
    notify(f"{WARNING}No charge is above {max(charges):g}. They were taken as amounts, not as percentages.")
