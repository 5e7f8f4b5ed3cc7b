"""Find the figures in a file, and lay them out as one table with a row for each time.

PVGIS and NASA POWER put free text above and below their tables, and people write twelve months down or across.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from colgen.errors import InputError
from colgen.files.formats.contents import to_cell
from colgen.files.formats.record_tables import tables_in
from colgen.files.options import ReadOptions
from colgen.files.seasons.stamps import TIME_KEYS, month_named
from colgen.files.syntax.text import Exact
from colgen.files.tables.columns import Vocabulary, locate
from colgen.files.tables.margins import is_comment, is_rule
from colgen.files.tables.numerals import looks_measured
from colgen.files.tables.rows import SAMPLE, Grid, Row, split_text
from colgen.files.tables.table import Table, TableFinder, listed
from colgen.network.values import shown

PARTS = ("beam", "diffuse", "reflected")  # of the irradiance, where PVGIS is asked for its components
_UNIT = "(?:k?wh?m2(?:day|d|month|mo)?)?"
SEASONS = Vocabulary(
    {
        "date": ["date|datum|fecha|data"],
        "time": ["(?:local|utc)?(?:time|timestamp|datetime|periodstart)(?:utc|local)?"],
        "year": ["year|yr|jahr|annee|ano|anno"],
        "month": ["months?|mo|monat|mois|mes|mese"],
        "day": ["day|dy"],
        "day_of_year": ["doy|dayofyear"],
        "hour": ["hour|hr"],
        "minute": ["minute"],
        "length": ["length|duration"],
        # What a panel gives comes first, then the light on its plane, then that on level ground.
        "harvest": [
            "(?:harvest)?factor|harvest",
            "p|em",
            "him|poa(?:global)?|gti",
            "hioptm",
            f"g|hhm|ghi{_UNIT}|allskysfcswdwn|global(?:horizontal)?(?:irradiance|radiation)",
            f"(?:solar|mean|daily|monthly)?(?:irradiance|irradiation|insolation|radiation){_UNIT}",
        ],
        **dict(zip(PARTS, (["gb"], ["gd"], ["gr"]), strict=True)),
    },
    [("harvest",), ("beam",)],
    1,
    "--season-columns",
)
_TWELVE = list(range(1, 13))
_NASA_WEATHER = ("T2M", "WS", "RH2M", "QV2M", "PREC", "GWET")  # the usual choices at NASA POWER that are no light


def find_table(content: str | dict[str, Grid], options: ReadOptions) -> Table:
    """`content` is a text, or tables by name. The table has the columns of a time and of `harvest`, or its `PARTS`."""
    finder = TableFinder(SEASONS, options.season_columns, options)
    grids = {"": _split(content, finder)} if isinstance(content, str) else content
    ignored = options.ignore.among(list(grids)) if len(grids) > 1 else set()
    found = {name: _laid_out(grid, finder) for i, (name, grid) in enumerate(grids.items()) if i not in ignored}
    tables = {name: grid for name, grid in found.items() if grid}
    if len(tables) > 1:
        cause = f"{listed(map(shown, tables))} could each hold the seasons"
        raise InputError(f"{cause}; leave out the others with --ignore")
    if not tables:
        figures = sum(looks_measured(cell) for grid in grids.values() for row in grid.rows for cell in row.cells)
        wanted = "twelve monthly figures, or a table with titles such as time and irradiance"
        raise InputError(f"expected {wanted}, but there are {figures:,} numbers and no such titles")
    table = finder.titled(*tables.values())
    _choose_harvest(table)
    return table


def document_grids(document: Any, options: ReadOptions) -> dict[str, Grid]:
    """The tables of a JSON document that may hold the figures."""
    finder = TableFinder(SEASONS, options.season_columns, options)
    inner = document.get("properties") if isinstance(document, dict) else None
    if isinstance(inner, dict) and isinstance(inner.get("parameter"), dict):
        return {"": _nasa_grid(inner["parameter"])}
    if isinstance(document, dict):
        document = document.get("outputs", document.get("seasons", document))
    if not isinstance(document, dict | list):
        return {}
    if isinstance(document, list) and not any(isinstance(item, dict) for item in document):
        rows = [Row(f"[{i}]", list(map(to_cell, v if isinstance(v, list) else [v]))) for i, v in enumerate(document)]
        are_pairs = all(len(row.cells) == 2 and looks_measured(row.cells[0]) for row in rows)
        return {"": Grid([Row("", ["length", "factor"])] * are_pairs + rows, "")}
    return dict(tables_in(document, lambda cells: _is_header(cells, finder)))


def _nasa_grid(parameters: dict[str, Any]) -> Grid:
    """Each parameter has its values by time. ANN, or a thirteenth month, is the mean of a year."""
    columns = {name: values for name, values in parameters.items() if isinstance(values, dict)}
    times = [key for key in next(iter(columns.values()), {}) if key != "ANN" and key[4:] != "13"]
    rows = [Row(f"time {key}", [key, *(to_cell(values.get(key)) for values in columns.values())]) for key in times]
    return Grid([Row("the keys", ["month" if times and times[0].isalpha() else "time", *columns]), *rows], "")


def _split(text: str, finder: TableFinder) -> Grid:
    return split_text(text, lambda cells: _is_header(cells, finder) or bool(_month_columns(cells)), 1)


def _is_header(cells: Sequence[str], finder: TableFinder) -> bool:
    """A header has the title of a time, and another title."""
    if len(cells) < 2 or any(map(looks_measured, cells[:SAMPLE])) or any(map(month_named, cells[:SAMPLE])):
        return False
    if (names := [name for name in finder.named.values() if isinstance(name, str)]) and finder.is_header(cells):
        return all(locate(name, cells) for name in names)
    keys = [SEASONS.key_of(cell) for cell in cells[:SAMPLE] if cell]
    timed = [key in (*TIME_KEYS, "length") for key in keys]
    return (any(timed) or bool(finder.named.keys() & {*TIME_KEYS})) and not all(timed)


def _month_columns(cells: Sequence[str]) -> dict[int, int] | None:
    """By column, the month that it is titled with, if the row has all twelve."""
    months = {i: month for i, cell in enumerate(cells[:SAMPLE]) if (month := month_named(cell))}
    return months if sorted(months.values()) == _TWELVE else None


def _laid_out(grid: Grid, finder: TableFinder) -> Grid | None:
    rows = [row for row in grid.rows if not is_rule(row)]
    is_one_column = not grid.separator and all(len(row.cells) == 1 for row in rows)
    if is_one_column and not any(type(row.cells[0]) is Exact for row in rows):  # text that was pasted in
        grid = _split("\n".join(row.cells[0] for row in rows), finder)
        rows = grid.rows
    for at, row in enumerate(rows[:SAMPLE]):
        if months := _month_columns(row.cells):
            return grid._replace(rows=list(_from_across(row, rows[at + 1 :], months, finder)))
        if _is_header(row.cells, finder) and (body := _body(row, rows[at + 1 :], finder)):
            return grid._replace(rows=body)
    months_down = _twelve_figures([row for row in rows if not is_comment(row)], grid.separator, finder)
    return grid._replace(rows=months_down) if months_down else None


def _body(header: Row, rows: list[Row], finder: TableFinder) -> list[Row] | None:
    """The header with any units below it, and the rows from the first to the last that have a time."""
    columns = finder.titled(Grid([header, header], "")).columns
    column = min((index for key, index in columns.items() if key in (*TIME_KEYS, "length")), default=0)

    def has_time(row: Row) -> bool:
        cell = "".join(row.cells[column : column + 1])
        return len(row.cells) >= min(len(header.cells) - 1, 3) and bool(cell[:1].isdigit() or month_named(cell[:3]))

    rows = [row for row in rows if not is_comment(row) and row.cells != header.cells]
    first = next((i for i, row in enumerate(rows[:2]) if has_time(row)), None)
    if first is None or (first and _is_header(rows[0].cells, finder)):
        return None
    if first:
        if any(map(looks_measured, rows[0].cells)):  # no units, but data with a damaged time
            first = 0
        else:
            units = rows[0].cells + [""] * len(header.cells)
            cells = [f"{title} ({unit})" if unit else title for title, unit in zip(header.cells, units, strict=False)]
            header = Row(header.place, cells)
    last = next(i for i in reversed(range(len(rows))) if has_time(rows[i]))
    if with_figures := [row.place for row in rows[last + 1 :] if sum(map(looks_measured, row.cells)) > 0]:
        finder.notify(f"Skipped {listed(with_figures)} below the table.")
    return [header, *rows[first : last + 1]]


def _from_across(header: Row, rows: list[Row], months: dict[int, int], finder: TableFinder) -> Iterator[Row]:
    """A row holds a year's twelve months. Of several parameters, as NASA POWER lists them, one is taken."""
    year = next((i for i, title in enumerate(header.cells) if SEASONS.key_of(title) == "year"), None)
    rows = [row for row in rows if row.cells[0][:2] != "# " and sum(map(looks_measured, row.cells)) > 2]
    if not rows:
        raise InputError("there are no figures below the months", header.place)
    at = next((i for i, title in enumerate(header.cells[:3]) if title.upper() == "PARAMETER"), 0)  # after LAT and LON
    labels = [row.cells[at] if not looks_measured(row.cells[at]) and at not in months else "" for row in rows]
    names, wanted = list(dict.fromkeys(labels)), finder.named.get("harvest")
    found = locate(wanted, names) if isinstance(wanted, str) else SEASONS.match(names).get("harvest", [])
    if len(names) > 1 and len(found) != 1:
        cause = f"cannot tell which of {listed(map(shown, names))} holds the harvest"
        raise InputError(f"{cause}; name it as in --season-columns harvest={names[0]}", rows[0].place)
    name = names[found[0] if found else 0]
    yield Row(header.place, ["month", name or "figures", *["year"] * (year is not None)])
    for row in (row for row, label in zip(rows, labels, strict=True) if label == name):
        if len(row.cells) > len(header.cells) and any(row.cells[len(header.cells) :]):
            raise InputError(f"{len(row.cells)} cells where the header has {len(header.cells)}", row.place)
        cells = row.cells + [""] * len(header.cells)
        for i, month in months.items():
            yield Row(
                f"{row.place}, {header.cells[i]}", [str(month), cells[i], *([] if year is None else [cells[year]])]
            )


def _twelve_figures(rows: list[Row], separator: str, finder: TableFinder) -> list[Row] | None:
    """Without titles that are known: a row or a column of figures, perhaps beside the months' names or numbers."""

    def figures(row: Row) -> list[str]:
        return [cell for cell in row.cells if looks_measured(cell)]

    def is_counted(cells: list[str]) -> bool:
        return [cell.lstrip("0") for cell in cells] == list(map(str, _TWELVE))

    named = [row for row in rows if month_named(next(filter(None, row.cells), "")) and len(row.cells) > 1]
    filled = named if len(named) > 6 else [row for row in rows if figures(row)]
    if len(filled) > 12 and not named:  # titles and remarks may hold a year
        filled = [row for row in filled if len(figures(row)) == sum(map(bool, row.cells))]
    above = rows[rows.index(filled[0]) - 1] if filled and filled[0] is not rows[0] else Row("", [])
    title = " ".join(above.cells[-1:] if separator.strip(" ") or not separator else above.cells) or "figures"
    if len(named) > 6:
        cells = [row.cells[next(i for i, cell in enumerate(row.cells) if cell) :] for row in named]
        width = max(map(len, cells))
        titles = above.cells[1 - width :] if width > 2 and len(above.cells) >= width else [title] * (width - 1)
        return [Row(above.place, ["month", *titles]), *map(Row, (row.place for row in named), cells)]
    across = [row for row in filled if len(figures(row)) == 12]
    if len(across) == 1 + (len(across) == 2 and is_counted(figures(across[0]))) and len(filled) < 12:
        row = across[-1]
        title = title if looks_measured(row.cells[0]) else row.cells[0] or title
        entries = [(f"{row.place}, figure {number}", cell) for number, cell in enumerate(figures(row), 1)]
    elif len(filled) == 12 and is_counted([figures(row)[0] for row in filled]) and len(figures(filled[0])) == 2:
        entries = [(row.place, "".join(figures(row)[1:2])) for row in filled]
    elif len(filled) == 12 and all(len(figures(row)) == 1 for row in filled):
        entries = [(row.place, figures(row)[0]) for row in filled]
    elif len(filled) == 12 and separator == "," and all(len(row.cells) <= 2 for row in filled):
        entries = [(row.place, ",".join(row.cells)) for row in filled]  # one column, with decimal commas
    else:
        return None
    finder.notify("The figures have no months' names, and were taken to run from January to December.")
    months = [Row(place, [str(month), cell]) for month, (place, cell) in enumerate(entries, 1)]
    return [Row(above.place, ["month", "figures" if SEASONS.key_of(title) in TIME_KEYS else title]), *months]


def _choose_harvest(table: Table) -> None:
    """A column with an unknown title counts if it is the only one with figures."""
    if "harvest" in table.columns or table.columns.keys() >= set(PARTS):
        return
    free = [i for i in range(table.width) if i not in table.columns.values()]
    free = [i for i in free if any(map(looks_measured, table.column(i)[:SAMPLE]))]
    names = listed(map(table.title, free))
    if len(free) != 1:
        cause = f"cannot tell which of {names} holds the harvest" if free else "no column holds the irradiance"
        raise InputError(f"{cause}; name it as in --season-columns harvest={(free or [1])[0] + 1}")
    if table.titles[free[0]].upper().startswith(_NASA_WEATHER):
        raise InputError(f"{names} is no irradiance; ask for ALLSKY_SFC_SW_DWN, or give --season-columns harvest=...")
    table.columns["harvest"] = free[0]
