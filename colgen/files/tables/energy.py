"""A table's batteries and powers, in units that make battery over power a time."""

from colgen.errors import InputError
from colgen.files.options import ReadOptions
from colgen.files.tables.header_units import amount_per_time, split_title
from colgen.files.tables.table import Table
from colgen.network import units
from colgen.network.from_arrays import disc_roles
from colgen.network.instance import Role
from colgen.network.units import PERCENT, Unit

Numbers = dict[str, list[float | None]]
_TIMES = {"h": "hours", "s": "seconds"}


def stated_units(table: Table, in_cells: dict[str, str]) -> dict[str, Unit]:
    found = {}
    for key in table.columns.keys() & {"battery", "percent", "power"}:
        above = split_title(_title(table, key))[1]
        within = units.unit_named(in_cells.get(key, ""))
        place = table.title(table.columns[key])
        if key in in_cells and (within is None or above not in (None, within)):
            expected = f"the title says {above.symbol}" if above else f"that is no unit of a {key}"
            raise InputError(f"the cells are in {in_cells[key]}, but {expected}", place)
        if unit := above or within:
            found[key] = unit
            try:
                _check(key, unit)
            except InputError as error:
                raise InputError(f"{error.cause}; correct it, or give --columns {key}=-", place) from None
    return found


def _check(key: str, unit: Unit) -> None:
    if key == "power":
        units.check_power_unit(unit)
    elif key == "percent" and unit != PERCENT:
        raise InputError(f"a percentage cannot be in {unit.symbol}")
    elif unit != PERCENT:
        units.check_battery_unit(unit)


def _title(table: Table, key: str) -> str:
    return table.header[table.columns[key]] if table.header and key in table.columns else ""


def apply_percentages(table: Table, numbers: Numbers, sensors: list[int], options: ReadOptions) -> None:
    """Make batteries of percentages. A full battery is the row's own, or `--battery`, or else 100."""
    if "percent" not in numbers:
        return
    percents, title = numbers.pop("percent"), table.title(table.columns["percent"])
    given = [value for value in percents if value is not None]
    full = 100
    # A spreadsheet shows 50% but holds 0.5.
    if given and max(given) <= 1 and not any("%" in cell for cell in table.cells("percent")):
        options.notify(f"No value of {title} is above 1, so 1 was taken to be a full battery.")
        full = 1
    if "battery" in numbers:
        options.notify(f"Each battery is {table.title(table.columns['battery'])} times the share in {title}.")
    elif options.battery is not None:
        options.notify(f"{title} is a percent of a full battery, which holds --battery {options.battery:g}.")
    else:
        options.notify(f"The unit of {title} is a percent of a full battery; --battery says what a full one holds.")
    capacities = numbers.get("battery")
    batteries = numbers["battery"] = list(capacities or [None] * len(percents))
    for i in sensors:
        own, percent = batteries[i], percents[i]
        capacity = own if own is not None else options.battery
        if capacity is None and capacities is not None:
            cause = "the battery that the percentage refers to is missing; fill it in, or give --battery"
            raise InputError(cause, table.rows[i].place)
        batteries[i] = (100 if capacity is None else float(capacity)) * (full if percent is None else percent) / full


def power_scale(table: Table, stated: dict[str, Unit], options: ReadOptions) -> float:
    """What the powers are multiplied by. Batteries keep their numbers, since replanning asks for them again."""
    battery, power = stated.get("battery"), stated.get("power")
    if battery and power:
        try:
            scale = units.drain(battery, power)
        except InputError as error:
            advice = "convert one column (Wh = Ah × V, W = A × V), or give --columns power=-"
            raise InputError(f"{error.cause}; {advice}") from None
        time = battery.time_unit or "s"
        converted = "" if scale == 1 else f", converted to {battery.symbol}/{time}"
        both = f"Batteries are in {battery.symbol} and powers in {power.symbol}{converted}"
        options.notify(f"{both}, so times are in {_TIMES[time]}.")
        return scale
    if battery and (amount := amount_per_time(_title(table, "power"))):
        title = table.title(table.columns["power"])
        if amount.quantity != battery.quantity:
            raise InputError(f"batteries in {battery.symbol} cannot be divided by this; convert one column", title)
        options.notify(f"Batteries are in {battery.symbol}, and times in the unit of time of {title}.")
        return amount.size / battery.size
    if battery:
        time = battery.time_unit or "s"
        matching = f"{battery.symbol}/{time}" if time == "s" else battery.symbol.removesuffix("h")
        options.notify(f"Batteries are in {battery.symbol}: times are in {_TIMES[time]} if powers are in {matching}.")
    elif power:
        options.notify(f"Powers are in {power.symbol}: times are in hours if batteries are in {power.symbol}h.")
    return 1


def own_roles(
    table: Table, numbers: Numbers, sensors: list[int], scale: float, options: ReadOptions
) -> dict[int, tuple[Role, ...]]:
    """By row, the roles of the sensors whose range or power a column gives."""
    powers = numbers.get("power")
    if "range" in numbers:
        if powers is None:
            options.notify("No power column: power is (range / largest range)^2.")
        costs = None if powers is None else [_power(table, powers, i) * scale for i in sensors]
        roles = disc_roles([numbers["range"][i] or 0 for i in sensors], costs)
        return {i: (role,) for i, role in zip(sensors, roles, strict=True)}
    if powers is None or options.ranges is None:
        return {}
    shared = disc_roles(options.ranges, options.powers)
    largest = max(shared, key=lambda role: role.longest_range).power
    title = table.title(table.columns["power"])
    if len(shared) > 1:
        shares = ", ".join(f"{role.power / largest:.4g}" for role in shared)
        rule = "(range / largest range)^2" if options.powers is None else "the proportions of --powers"
        options.notify(f"{title} is the power at the largest range. By {rule}, the roles take {shares} times that.")
    elif options.powers is not None:
        options.notify(f"--powers applies only where {title} is blank.")
    default = None if options.powers is None else largest
    own = {i: _power(table, powers, i, default) * scale for i in sensors}
    return {i: tuple(Role(range=r.range, power=own[i] * (r.power / largest)) for r in shared) for i in sensors}


def _power(table: Table, powers: list[float | None], i: int, default: float | None = None) -> float:
    if (power := powers[i] or default) is None:
        cause = "power is missing; fill it in, or ignore the column with --columns power=-"
        raise InputError(cause, table.rows[i].place)
    return power
