"""A table's batteries, powers, sleep and harvest, and the units that it states for them."""

import re
from typing import Any

import numpy as np

from colgen.errors import InputError
from colgen.files.amounts import converted
from colgen.files.notes import WARNING, Default, Notify
from colgen.files.options import ReadOptions
from colgen.files.syntax.text import normalised
from colgen.files.tables.cell_units import agreed_unit
from colgen.files.tables.columns import names_capacity
from colgen.files.tables.header_units import amount_per_time, bracketed, in_volts, mean_rate, split_title
from colgen.files.tables.numerals import BLANKS, Numbers, looks_measured, rough, unit_in
from colgen.files.tables.table import Table, listed
from colgen.files.tables.unused import is_something_else
from colgen.network import units
from colgen.network.from_arrays import disc_roles
from colgen.network.instance import Role
from colgen.network.units import PERCENT, Unit
from colgen.network.values import shown

RATES = ("sleep_power", "harvest")
FULLEST = 105  # percent: some devices report 101 while they charge, and gauges overshoot a little
DEFAULT_POWER = "(range / largest range)^2"
_MOST_VOLTS = 5  # or bars


def is_rate(table: Table, key: str) -> bool:
    """Whether a column of sleep or harvest is a current or a power. It may be a time, a crop or a day's total."""
    title = table.heading(key)
    unit = split_title(title)[1]
    per_something = "/" in title and "j/s" not in title.lower()
    if mean_rate(title) or (unit and unit.quantity in ("current", "power") and not per_something):
        return True
    if unit or amount_per_time(title):
        cause = "it must be a current, a power, or an amount for each time, such as mAh/day"
        raise InputError(f"{cause}; correct it, or {table.remedy(key)}", table.title(key))
    if key in table.named or any(map(unit_in, table.cells(key))):
        return True
    return not re.search(r"[(\[]", title) and bool(re.search("power|current|draw|consum|harvest", normalised(title)))


def find_capacity(table: Table) -> None:
    """A column that is titled capacity is the most that a cell holds, if another gives the charge at the start."""
    if "battery" not in table.columns or table.named.keys() & {"battery", "capacity"}:
        return
    others = {index for key, index in table.columns.items() if key != "battery"}
    free = [(i, title) for i, title in enumerate(table.titles) if i not in others]
    sizes = [i for i, title in free if names_capacity(title) and not is_something_else(title)]
    charges = [i for i, title in free if i not in sizes and table.vocabulary.key_of(title) == "battery"]
    sizes, charges = ([i for i in each if any(map(looks_measured, table.column(i)))] for each in (sizes, charges))
    if len(sizes) != 1 or len(charges) != 1:
        return
    size_unit, charge_unit = (split_title(table.titles[i])[1] for i in (*sizes, *charges))
    if size_unit and charge_unit and size_unit.quantity != charge_unit.quantity:  # one battery, stated in two ways
        return
    most, least = ([rough(cell) or 0 for cell in table.column(i) if looks_measured(cell)] for i in (*charges, *sizes))
    if size_unit and not charge_unit and max(most) <= FULLEST < min(least):
        ways = f"--columns percent={charges[0] + 1} if so, or battery={charges[0] + 1},capacity={sizes[0] + 1} if not"
        raise InputError(f"{table.title(charges[0])} has no unit, and may be in percent of the capacity; give {ways}")
    table.columns |= {"battery": charges[0], "capacity": sizes[0]}


def tell_shares_from_amounts(table: Table, options: ReadOptions) -> None:
    """A battery's "level" without a unit is a percentage if the size of a full one is known, and else an amount."""
    for key in ("percent", "battery"):
        if key not in table.columns or key in table.named or not table.header:
            continue
        index = table.columns[key]
        if key == "battery" and options.battery is None:
            continue
        sizes = [size for size in map(rough, table.cells(key)) if size is not None]
        if not sizes or split_title(table.titles[index])[1] or "stateofcharge" in normalised(table.heading(key)):
            continue
        has_capacity = key == "percent" and "battery" in table.columns
        if key == "battery":
            is_whole = not any(cell.lower() in BLANKS for cell in table.cells(key))
            is_whole &= "energy" not in normalised(table.heading(key))
            unsure = is_whole and "percent" not in table.columns and max(sizes) <= FULLEST < (options.battery or 0)
        elif not has_capacity and (options.battery is None or max(sizes) > FULLEST):
            table.columns["battery"], unsure = table.columns.pop(key), False
        else:
            unsure = 1 < max(sizes) <= _MOST_VOLTS or max(sizes) > FULLEST
        if unsure:
            ways = f"--columns percent={index + 1} if so, or battery={index + 1} if it holds amounts"
            cause = f"{table.title(index)} has no unit, and may be in percent of a full battery"
            raise InputError(f"{cause}; give {ways}, or {table.remedy(key)}")


def stated_units(table: Table, in_cells: dict[str, str], options: ReadOptions) -> dict[str, Unit]:
    found: dict[str, Unit] = {}
    for key in sorted(table.columns.keys() & {"battery", "capacity", "percent", "power", *RATES}):
        title, place = table.heading(key), table.title(key)
        above = split_title(title)[1] or (mean_rate(title) if key in RATES else None)
        within = units.unit_named(in_cells.get(key, "")) or mean_rate(in_cells.get(key, ""))
        try:
            if in_volts(title) or in_cells.get(key, "").endswith("V"):
                raise InputError("it is in volts, which do not say how much a battery holds or a sensor draws")
            if unit := agreed_unit(above, in_cells.get(key), within, f"a {key}"):
                found[key] = unit
                if key == "percent" and unit != PERCENT:
                    raise InputError(f"a percentage cannot be in {unit.symbol}")
                if key in ("capacity", "power", *RATES) or unit != PERCENT:
                    units.check_measures(unit, "battery" if key in ("battery", "capacity") else "power")
            elif bracketed(title) and not amount_per_time(title) and key not in table.named:
                cause = f"{shown(bracketed(title))} is not a unit that colgen knows"
                if options.stated.keys() - {"ranges", "radio_range", "spacing"} or "battery" in options.bare_units:
                    raise InputError(cause)
                options.notify(f"{WARNING}{place}: {cause}, so the numbers count as they stand.")
        except InputError as error:
            raise InputError(f"{error.cause}; correct it, or {table.remedy(key)}", place) from None
    return found


def full_percent(table: Table, key: str, percents: list[float | None], notify: Notify) -> int:
    """What stands for a full battery in a column of percentages: 100, or 1."""
    title, given = table.title(key), [value for value in percents if value is not None]
    if over := [table.rows[i].place for i, value in enumerate(percents) if value is not None and value > 100]:
        notify(f"{title} is above 100 in {listed(over)}, as on a device that is charging: that is full.")
    # A spreadsheet shows 50% but holds 0.5.
    if given and max(given) <= 1 and not any("%" in cell for cell in table.cells(key)):
        notify(f"{WARNING}No value of {title} is above 1, so 1 was taken to be a full battery.")
        return 1
    return 100


def apply_percentages(table: Table, numbers: Numbers, sensors: list[int], options: ReadOptions) -> dict[int, float]:
    """Make batteries of percentages. Gives by row a full battery: the row's own, or `--battery`, or else 100."""
    if "percent" not in numbers:
        return {}
    percents, title = numbers.pop("percent"), table.title("percent")
    full = full_percent(table, "percent", percents, options.notify)
    if "battery" in numbers:
        options.notify(f"Each battery is {table.title('battery')} times the share in {title}.")
    elif options.battery is not None:
        options.notify(f"{title} is a percent of a full battery, which holds --battery {options.battery:g}.")
    elif "battery" in options.bare_units:
        raise InputError("a percentage needs the size of a full battery; give --battery", title)
    else:
        options.notify(f"The unit of {title} is a percent of a full battery; --battery says what a full one holds.")
    capacities, sizes = numbers.get("battery"), {}
    batteries = numbers["battery"] = list(capacities or [None] * len(percents))
    for i in sensors:
        own, percent = batteries[i], percents[i]
        capacity = own if own is not None else options.battery
        if capacity is None and capacities is not None:
            cause = "the battery that the percentage refers to is missing; fill it in, or give --battery"
            raise InputError(cause, table.rows[i].place)
        filled = full if percent is None else min(percent, full)
        sizes[i] = 100 if capacity is None else float(capacity)
        batteries[i] = min(sizes[i] * filled / full, sizes[i])
    return sizes


def in_column_units(options: ReadOptions, stated: dict[str, Unit]) -> ReadOptions:
    """With the options that fill a column's blanks, or become a row's roles, in the table's units."""
    for key, column, of in (("battery", "battery", "battery"), ("powers", "power", "power")):
        options = converted(options, key, stated.get(column) or options.bare_units.get(of))
    return converted(options, "ranges", stated.get("length") or options.bare_units.get("length"))


def power_scale(table: Table, stated: dict[str, Unit], options: ReadOptions) -> float:
    """What powers in mAh/day or the like are multiplied by, to count in days. Beside other rates they are a current."""
    battery, title = stated.get("battery"), table.heading("power")
    if "power" in stated or not (amount := amount_per_time(title)):
        return 1
    has_rates = any(key in table.columns or getattr(options, key) for key in RATES)
    if has_rates or options.stated or options.bare_units or options.voltage:
        if not (rate := mean_rate(title)):
            raise InputError("this time has no fixed length; state the powers in mA, mW or mAh/day", shown(title))
        stated["power"] = rate
        return 1
    if battery is None:
        return 1
    title = table.title("power")
    if amount.quantity != battery.quantity:
        raise InputError(f"batteries in {battery.symbol} cannot be divided by this; convert one column", title)
    options.notify(f"Batteries are in {battery.symbol}, and times in the unit of time of {title}.")
    del stated["battery"]
    return amount.size / battery.size


def draft_units(numbers: Numbers, stated: dict[str, Unit], options: ReadOptions) -> dict[str, Unit]:
    """What the sensors' numbers are in, by the keyword of `read`. Those made from an option are in its unit."""
    made = {
        "battery": "percent" in numbers and "battery" not in numbers,
        "powers": "range" in numbers and "power" not in numbers,
    }
    found = {key: options.stated[key] for key in made if made[key] and key in options.stated}
    return found | {
        {"power": "powers", "rate": "rates"}.get(key, key): unit for key, unit in stated.items() if key != "percent"
    }


def own_roles(
    table: Table, numbers: Numbers, sensors: list[int], scale: float, options: ReadOptions
) -> dict[int, tuple[Role, ...]]:
    """By row, the roles of the sensors whose range or power a column gives."""
    powers = numbers.get("power")
    if "range" in numbers:
        costs: Any = None if powers is None else [_power(table, powers, i) * scale for i in sensors]
        if powers is None and options.powers is not None:  # a preset's
            costs = np.repeat(options.powers, len(sensors))
        elif powers is None:
            options.notify(Default.of("power column", f"power is {DEFAULT_POWER}", f"power {DEFAULT_POWER}"))
        roles = disc_roles([numbers["range"][i] or 0 for i in sensors], costs)
        return {i: (role,) for i, role in zip(sensors, roles, strict=True)}
    if powers is None or (options.ranges is None and not options.always_on):
        return {}
    if options.ranges is None or (
        options.powers is None and not np.any(options.ranges) and np.size(options.ranges) == 1
    ):
        shared = disc_roles([0], [1] if options.powers is None else options.powers)  # sensors only send and relay
    else:
        shared = disc_roles(options.ranges, options.powers)
    largest = max(shared, key=lambda role: role.longest_range).power
    if not largest and len(shared) > 1:
        raise InputError("the power at the largest range is 0, so it gives no proportions for a column", "--powers")
    title = table.title("power")
    if len(shared) > 1:
        shares = ", ".join(f"{role.power / largest:.4g}" for role in shared)
        rule = DEFAULT_POWER if options.powers is None else "the proportions of --powers"
        options.notify(f"{title} is the power at the largest range. By {rule}, the roles take {shares} times that.")
    elif options.powers is not None:
        options.notify(f"--powers applies only where {title} is blank.")
    default = None if options.powers is None else largest
    own = {i: _power(table, powers, i, default) * scale for i in sensors}
    parts = [(role.range, role.power / largest if largest else 1) for role in shared]
    return {i: tuple(Role(range=reach, power=own[i] * share) for reach, share in parts) for i in sensors}


def _power(table: Table, powers: list[float | None], i: int, default: float | None = None) -> float:
    if (power := default if powers[i] is None else powers[i]) is None:
        raise InputError(f"power is missing; fill it in, or {table.remedy('power')}", table.rows[i].place)
    return power
