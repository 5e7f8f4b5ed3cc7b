"""The prices and the amounts in a price list, as plain numbers in one currency and in the network's units."""

import re

from colgen.errors import InputError
from colgen.files.amounts import MEASURES
from colgen.files.notes import WARNING
from colgen.files.options import ReadOptions
from colgen.files.syntax.text import Exact
from colgen.files.tables.header_units import bracketed, length_unit, mean_rate, split_title
from colgen.files.tables.numerals import BLANKS, Numbers, Numerals
from colgen.files.tables.table import Table
from colgen.network import units
from colgen.network.records import InstanceKeys
from colgen.network.units import Unit
from colgen.network.values import shown

# By column, the keyword of `read` whose unit it has.
AMOUNT_COLUMNS = {key: key for key in ("battery", "harvest", "sleep_power", "radio_range")}
AMOUNT_COLUMNS |= {"power": "powers", "range": "ranges"}

CODES = (
    "aud|brl|cad|chf|cny|czk|dkk|eur|euros?|gbp|hkd|huf|inr|jpy|krw|mxn|nok|nzd|pln|rub|sek|sgd|try|usd|dollars?|zar"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[¢£¥₠-⃀]|zł|Kč|(?i:{CODES}|kr\.?|s?fr\.?|rs\.?|ft)|[A-Z]{{3}})"
_PRICE = re.compile(rf"([-+]?)\s*({_CURRENCY})?\s*([-+]?[\d.,].*?)(?:[.,][-–—]+)?\s*({_CURRENCY})?")
_IN_TITLE = re.compile(rf"[A-Z]{{0,2}}\$|[¢£¥₠-⃀]|zł|(?<![a-zA-Z])(?i:{CODES})$|(?<=[(\[]){_CURRENCY}(?=[)\]])")
_SIGNS = {"€": "EUR", "£": "GBP", "$": "USD", "US$": "USD", "¥": "JPY", "₹": "INR", "EURO": "EUR", "DOLLAR": "USD"}
_AMOUNT = re.compile(r"\+?\s*(.*?[\d.])\s*([^\W\d_]\D*|%)")


def in_network_units(number: float, unit: Unit | None, keyword: str, site: InstanceKeys, place: str) -> float:
    if unit is None:
        return number
    measure = MEASURES[keyword]
    is_geographic = any(node.lat is not None for node in (*site.sensors, *site.sinks, *site.targets))
    wanted = getattr(site.units, measure, None) or ("m" if measure == "length" and is_geographic else None)
    if wanted is None and unit == units.METRE:
        return number
    if wanted is None:
        cause = f"this is in {unit.symbol}, but the network's {measure} has no unit"
        raise InputError(f"{cause}; give a bare number, or give the network units, as with --units mAh,mA,m", place)
    voltage = site.units.voltage if site.units else None
    return units.convert(number, unit, units.known_unit(wanted, measure, f"units.{measure}"), voltage, place)


def read_numbers(table: Table, site: InstanceKeys, options: ReadOptions) -> tuple[Numbers, str]:
    """The price and each amount, by column, and the currency. Each cell may have a unit of its own."""
    places = [row.place for row in table.rows]
    prices, currency = _without_currency(table, options)
    split = {key: [_split(cell) for cell in table.cells(key)] for key in AMOUNT_COLUMNS if key in table.columns}
    digits = {key: [number for number, _ in cells] for key, cells in split.items()} | {"price": prices}
    # Coordinates show the decimal mark too.
    digits |= {key: table.cells(key) for key in ("x", "y") if key in table.columns}
    numerals = Numerals(digits, places, table.separator, options.decimal, options.notify)
    numbers: Numbers = {key: numerals.read(key) for key in ("price", *split)}
    for key, cells in split.items():
        above, keyword = _title_unit(table, key), AMOUNT_COLUMNS[key]
        given = [i for i, number in enumerate(numbers[key]) if number is not None]
        bare = [i for i in given if not above and not cells[i][1] and numbers[key][i]]
        if bare and any(symbol for _, symbol in cells):
            raise InputError(f"{key} has no unit here, but has one in other rows; give each its own", places[bare[0]])
        if bare and (own := getattr(site.units, MEASURES[keyword], None)):
            options.notify(f"{table.title(key)} has no unit, and was taken to be in {own} like the network's.")
        for i in given:
            place = f"{places[i]}: {key}"
            unit = units.amount_unit(cells[i][1], MEASURES[keyword], place) if cells[i][1] else above
            numbers[key][i] = in_network_units(numbers[key][i], unit, keyword, site, place)
    return numbers, currency


def _split(cell: str) -> tuple[str, str]:
    found = _AMOUNT.fullmatch(cell[:200])
    return (type(cell)(found[1]), found[2]) if found else (cell, "")


def _title_unit(table: Table, key: str) -> Unit | None:
    title, measure = table.heading(key), MEASURES[AMOUNT_COLUMNS[key]]
    unit = length_unit(title) if measure == "length" else mean_rate(title) or split_title(title)[1]
    if unit is None and bracketed(title):
        return units.amount_unit(bracketed(title), measure, table.title(key))
    if unit:
        units.check_measures(unit, measure, table.title(key))
    return unit


def _without_currency(table: Table, options: ReadOptions) -> tuple[list[str], str]:
    """The prices' digits. A currency may stand in the title, beside a number, or in a column of its own."""
    in_title = _IN_TITLE.search(table.heading("price"))
    named = [(in_title[0], table.title("price"))] if in_title else []
    if "currency" in table.columns:
        cells = zip(table.cells("currency"), table.rows, strict=True)
        named += [(cell, row.place) for cell, row in cells if cell.lower() not in BLANKS]
    digits = []
    for cell, row in zip(table.cells("price"), table.rows, strict=True):
        found = _PRICE.fullmatch(cell[:200])
        digits.append(Exact("0") if cell.lower() == "free" else type(cell)(found[1] + found[3]) if found else cell)
        named += [(sign, row.place) for sign in (found.group(2, 4) if found else ()) if sign]
    for sign, place in named:
        if not _are_alike(sign, named[0][0]):
            cause = f"this price is in {shown(sign)}, but {named[0][1]} has {shown(named[0][0])}"
            raise InputError(f"{cause}; give all prices in one currency", place)
    if not named and bracketed(table.heading("price")):
        options.notify(f"{WARNING}The prices count as they stand, whatever {table.title('price')} says in brackets.")
    currency = named[0][0] if named else ""
    return digits, currency.upper() if re.fullmatch("[a-z]{3}", currency) else currency


def _are_alike(one: str, other: str) -> bool:
    """Many currencies are written with a bare dollar sign."""
    codes = {_SIGNS.get(sign.upper().removesuffix("S"), sign.upper().rstrip(".")) for sign in (one, other)}
    return len(codes) == 1 or ("$" in (one, other) and all(code.endswith(("D", "$")) for code in codes))
