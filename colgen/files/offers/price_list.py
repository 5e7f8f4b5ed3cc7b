"""A price list from a file or from memory, in a network's units and checked against it."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec

from colgen.argument_types import checked
from colgen.errors import InputError
from colgen.files.amounts import parsed_amount
from colgen.files.formats.frames import is_frame
from colgen.files.notes import WARNING, Default, Notify, about
from colgen.files.options import ColumnNames, Ignored, ReadOptions, Source
from colgen.files.sources import document_or_table, name_of
from colgen.files.syntax.json_input import list_at, load_json, objects_at, refuse_non_finite, to_struct
from colgen.files.syntax.text import FilePath, naming, silent
from colgen.files.tables.table import Table, TableFinder
from colgen.network.instance import Instance
from colgen.network.offers.applying import upgraded
from colgen.network.offers.records import FORMAT, PURCHASE_FORMAT, Item, Offer, PriceList
from colgen.network.offers.validation import checked_offers
from colgen.network.records import InstanceKeys
from colgen.network.values import check_list, shown

Offers = Source | PriceList | Mapping[str, Any] | Iterable[Offer | dict[str, Any]]


@checked
def read_offers(
    offers: Offers,
    site: InstanceKeys,
    *,
    columns: ColumnNames | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore: Sequence[str] = (),
    notify: Notify = silent,
) -> PriceList:
    """The price list in a file, a data frame or parsed JSON, with its amounts in the network's units.

    The keywords are as for `read`. `docs/upgrade.md` has the columns.
    """
    if not (isinstance(offers, str | os.PathLike) or is_frame(offers)):
        return _finished(_from_memory(offers), site, notify)
    from colgen.files.offers.offer_table import OFFERS, offers_in

    source: Any = offers
    name = name_of(source, "offers")
    options = ReadOptions(encoding=encoding, decimal=decimal, ignore=Ignored(ignore), notify=about(name, notify))
    with naming(name):
        found = document_or_table(source, _is_price_list, TableFinder(OFFERS, columns, options), options)
        if isinstance(found, Table):
            return _finished(offers_in(found, site, options), site, options.notify, [row.place for row in found.rows])
        if columns is not None:
            raise InputError("--offer-columns is for tables")
        return _finished(_from_document(found), site, options.notify)


def _from_memory(given: Any) -> PriceList:
    """A whole list or its offers, each as a record or as its JSON would be parsed."""
    if isinstance(given, PriceList):
        return given
    document = dict(given) if isinstance(given, Mapping) else {"offers": list(given)}
    if isinstance(offers := document.get("offers"), list | tuple):
        document["offers"] = [copy.deepcopy(offer) if isinstance(offer, dict) else offer for offer in offers]
    return _from_document(document)


def _is_price_list(document: Any) -> bool:
    """Flat records of another program's are a table."""
    if not isinstance(document, dict):
        return False
    is_nested = any(
        isinstance(value, dict | list) for offer in objects_at(document, "offers") for value in offer.values()
    )
    return is_nested or str(document.get("format")).startswith("colgen")


def _from_document(document: dict[str, Any]) -> PriceList:
    """People number their nodes, and 7 can only mean the id "7"."""
    refuse_non_finite(document)
    for offer in objects_at(document, "offers"):
        for node in (offer.get("sensor"), offer.get("sink")):
            if isinstance(node, dict) and type(node.get("id")) is int:
                node["id"] = str(node["id"])
        for ids, count in ((list_at(offer, "sensors"), None), *((link, 2) for link in list_at(offer, "links"))):
            if isinstance(ids, list):
                ids[:count] = [str(name) if type(name) is int else name for name in ids[:count]]
    return to_struct(document, PriceList, FORMAT)


def _finished(listed: PriceList, site: InstanceKeys, notify: Notify, places: Sequence[str] = ()) -> PriceList:
    check_list(listed.offers, Offer, "offers")
    bare = [_with_bare_amounts(offer, site, f"offers[{i}]") for i, offer in enumerate(listed.offers)]
    offers = checked_offers(site, bare, places)
    if not site.sinks and not any(offer.sink for offer in offers):
        notify(Default.of("--sink", "connectivity is not required", "no sink, so no need to connect"))
    on_mains = {s.id for s in (*site.sensors, *(offer.sensor for offer in offers if offer.sensor)) if s.mains}
    if named := sorted({name for offer in offers for name in offer.sensors or () if name in on_mains}):
        notify(f"{WARNING}A sensor on mains needs no cell or panel, so none is bought for {shown(named[0])}.")
    return PriceList(currency=listed.currency, offers=offers)


def _with_bare_amounts(offer: Offer, site: InstanceKeys, place: str) -> Offer:
    from colgen.files.offers.offer_amounts import in_network_units

    bare = {}
    for key in ("battery", "harvest"):
        if isinstance(text := getattr(offer, key), str):
            bare[key] = in_network_units(*parsed_amount(text, key, f"{place}.{key}"), key, site, f"{place}.{key}")
    return msgspec.structs.replace(offer, **bare) if bare else offer


class _Bought(msgspec.Struct):
    offers: tuple[Offer, ...]
    bought: list[Item]
    longest: list[Item] = []


def with_bought(site: InstanceKeys, path: FilePath) -> Instance:
    """The network with the items of a saved purchase."""
    with naming(path):
        saved = to_struct(load_json(path), _Bought, PURCHASE_FORMAT)
        offers, items = read_offers(saved.offers, site).offers, saved.bought or saved.longest
        if unknown := [item.offer for item in items if not 0 <= item.offer < len(offers)]:
            raise InputError(f"an item is from offer {unknown[0]}, which the list does not have")
        return upgraded(site, offers, items)
