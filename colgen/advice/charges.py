"""A table of measured charges."""

from colgen.errors import InputError
from colgen.files.options import Columns, ReadOptions
from colgen.files.sources import Sheets, read_content
from colgen.files.syntax.text import FilePath, Notify, naming, silent
from colgen.files.tables.columns import NODES, Vocabulary
from colgen.files.tables.numerals import Numerals
from colgen.files.tables.table import Table, TableFinder
from colgen.network.instance import Instance
from colgen.network.values import BATTERY, shown, suggestion

CHARGES = Vocabulary(
    {
        "id": NODES.names["id"],
        "charge": ["(?:measured|remaining)?charge(?:left|remaining)?(?:m?[aw]h|k?j)?", *NODES.names["battery"]],
    },
    [("id", "charge")],
    1,
    "--charge-columns",
)


def read_charges(
    path: FilePath,
    instance: Instance,
    *,
    columns: Columns | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    notify: Notify = silent,
) -> dict[str, float]:
    """Charges by sensor id, in the batteries' unit, from a text table or workbook. A blank charge is not measured."""
    with naming(path):
        content = read_content(path, ReadOptions(encoding=encoding, notify=notify))
        table = _table(content, TableFinder(CHARGES, columns, notify))
        if not table.columns and table.width == 2:
            table.columns = {"id": 0, "charge": 1}
        if table.columns.keys() != {"id", "charge"}:
            raise InputError("an id and a charge are needed; give --charge-columns, as in id=1,charge=2")
        cells, places = table.cells("charge"), [row.place for row in table.rows]
        if any("%" in text for text in (table.title(table.columns["charge"]), *cells)):
            raise InputError("charges must be in the unit of the batteries, not in percent")
        numbers = Numerals({"battery": cells}, places, table.separator, decimal, notify).read("battery")
        known = set(instance.arrays.sensor_ids)
        charges: dict[str, float] = {}
        for name, charge, place in zip(map(str, table.cells("id")), numbers, places, strict=True):
            if charge is None:
                continue
            if name not in known:
                raise InputError(f"no sensor has the id {shown(name)}{suggestion(name, known)}", place)
            BATTERY.check(charge, f"{place}: charge")
            if charges.setdefault(name, charge) != charge:
                raise InputError(f"sensor {shown(name)} has two different charges; keep one", place)
        if not charges:
            raise InputError("every charge is blank")
        return charges


def _table(content: str | Sheets, finder: TableFinder) -> Table:
    if isinstance(content, str):
        return finder.find(finder.split(content))
    grids = list(content.values())
    grids = [grid for grid in grids if any(finder.is_header(row.cells) for row in grid.rows[:20])] or grids
    if len(grids) != 1:
        raise InputError("exactly one sheet must hold ids and charges")
    return finder.find(grids[0])
