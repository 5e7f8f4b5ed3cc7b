"""What `--seasons` gives an instance."""

import os
from dataclasses import replace

import numpy as np

from colgen.errors import InputError
from colgen.files.formats.contents import to_plain
from colgen.files.formats.frames import is_frame
from colgen.files.notes import about
from colgen.files.options import Draft, ReadOptions
from colgen.files.seasons.layouts import document_grids, find_table
from colgen.files.seasons.placing import Pairs, placed
from colgen.files.seasons.series import column_values, read_series
from colgen.files.seasons.stamps import TIME_KEYS
from colgen.files.sources import name_of, read_unparsed
from colgen.files.syntax.text import naming
from colgen.files.tables.header_units import bracketed
from colgen.files.tables.table import Table
from colgen.network import units, values
from colgen.network.records import Units


def set_seasons(draft: Draft, options: ReadOptions) -> None:
    """The draft has its units by now."""
    source, name = options.seasons, name_of(options.seasons, "seasons")
    own = replace(options, sheet=None, notify=about(name, options.notify))
    battery = (draft.keys.get("units") or Units()).battery
    unit_seconds = units.SECONDS[units.UNITS[battery].time_unit or "s"] if battery else None
    with naming(name):
        is_table = isinstance(source, str | os.PathLike) or is_frame(source)
        content, document = read_unparsed(source, own) if is_table else ("", to_plain(source))
        if document == []:
            draft.keys |= {"seasons": (), "harvest_series": ()}
            return
        table = find_table(content if document is None else document_grids(document, own), own)
        if "length" in table.columns and not table.columns.keys() & {*TIME_KEYS}:
            draft.keys |= {"seasons": _listed_seasons(table, unit_seconds, own), "harvest_series": ()}
            return
        series = read_series(table, own)
        if unit_seconds is None:
            cause = "months and hours need a unit of time, and this network's numbers are bare"
            raise InputError(f"{cause}; give units as in --units mAh,mA, or a table of length and factor")
        seasons, finer = placed(series, options.start_date, 60 / unit_seconds, own.notify)
    draft.keys |= {"seasons": seasons, "harvest_series": finer}


def _listed_seasons(table: Table, unit_seconds: int | None, options: ReadOptions) -> Pairs:
    """Lengths and factors count as they stand, like those in an instance."""
    if options.start_date is not None:
        raise InputError("these seasons have lengths and no dates, so they start with the first", "--start-date")
    lengths, factors = (column_values(table, key, options) for key in ("length", "harvest"))
    if stated := bracketed(table.heading("length")).lower():
        seconds = units.SECONDS.get(stated) or units.SECONDS.get(stated.removesuffix("s"))
        if not seconds or not unit_seconds:
            cause = "lengths are in s, min, h, days, weeks or years" if unit_seconds else "the network has no units"
            raise InputError(f"{cause}; correct this title", table.title("length"))
        lengths = lengths * seconds / unit_seconds
    for name, allowed, numbers in (
        ("length", values.SEASON_LENGTH, lengths),
        ("factor", values.SEASON_FACTOR, factors),
    ):
        for row, number in zip(table.rows, numbers.tolist(), strict=True):
            if fault := "is missing" if np.isnan(number) else allowed.fault(number):
                raise InputError(f"a season's {name} {fault}", row.place)
    return tuple(zip(lengths.tolist(), factors.tolist(), strict=True))
