"""The one place where what a reader hands on becomes sensors, sinks, targets and the network's keys."""

from dataclasses import replace

from colgen.errors import InputError
from colgen.files.formats.contents import Contents, to_grid
from colgen.files.nodes.node_table import read_nodes
from colgen.files.options import Draft, Fence, ReadOptions
from colgen.files.settings import apply_settings, declared_units, for_tables, read_settings
from colgen.files.syntax.text import silent
from colgen.files.tables.columns import NODES
from colgen.files.tables.rows import Grid
from colgen.files.tables.table import Table, TableFinder
from colgen.files.workbooks.sheet import refuse_uncalculated
from colgen.network import limits

NO_POSITIONS = "this graph has no positions; give --watch-neighbours"


def to_draft(contents: Contents, finder: TableFinder, options: ReadOptions, unmarked: str) -> Draft:
    settings = read_settings(contents.settings, options, whole_network=unmarked == "sensor")
    if "units" in settings.keys:
        options = replace(options, bare_units=options.bare_units | declared_units(settings.keys["units"], options))
    draft, own = Draft(keys={"name": contents.name} if contents.name else {}), for_tables(settings, options)
    for grid, kind in sorted(contents.grids, key=lambda entry: entry[1] not in (None, "sensor")):
        table = _table(grid._replace(crs=grid.crs or settings.crs), contents, finder, options)
        try:
            part = read_nodes(table, own, kind or unmarked)
        except InputError:
            refuse_uncalculated(table)
            raise
        _add(part, draft)
        own = replace(own, frame=own.frame or part.frame)
    for name, grid in contents.lines:
        quiet = replace(own, columns=None, skip_unplaced=False, notify=silent)
        table = TableFinder(NODES, None, quiet).titled(grid._replace(crs=grid.crs or settings.crs))
        corners = read_nodes(table, quiet, "target")
        draft.fences.append(Fence(name, corners.targets))
        own = replace(own, frame=own.frame or corners.frame)
    apply_settings(settings, draft, options)
    if contents.links and unmarked == "sensor":
        limits.check_limit(len(contents.links), limits.MAX_LINKS, "radio links")
        both_ways = {} if settings.directed else {"directed": False}
        draft.links = to_grid([(place, both_ways | dict(link)) for place, link in contents.links])
        draft.listed_targets = {target.id for target in draft.targets}
    elif contents.is_graph and options.watch_neighbours:
        draft.keys["links"] = ()
    return draft


def _table(grid: Grid, contents: Contents, finder: TableFinder, options: ReadOptions) -> Table:
    if contents.is_graph and options.watch_neighbours:
        return finder.titled(grid)
    if contents.is_graph and not finder.named and not finder.is_header(grid.rows[0].cells):
        raise InputError(f"{NO_POSITIONS}, or name the attributes that hold them with --columns, as in x=a,y=b")
    return finder.find(grid)


def _add(part: Draft, draft: Draft) -> None:
    draft.sensors += part.sensors
    draft.sinks += part.sinks
    draft.targets += part.targets
    draft.unplaced |= part.unplaced
    draft.role_keys |= part.role_keys
    draft.full_batteries |= part.full_batteries
    draft.units = part.units | draft.units
    draft.remedies = part.remedies | draft.remedies
    draft.frame = draft.frame or part.frame
