"""A purchase on the page: its shopping list, its price against the lifetime, and its places on the map."""

from html import escape
from typing import Any

import msgspec
import numpy as np

from colgen.checking.purchases.purchase import verify_purchase
from colgen.documents.purchase import Purchase, shopping_list, summarise_purchase
from colgen.errors import InputError
from colgen.files.instance_json import plain_value
from colgen.network.instance import Instance
from colgen.network.records import InstanceKeys
from colgen.report.content.playback import Playback, axis_unit
from colgen.report.content.prices import price_steps
from colgen.report.page.sections import Section, figures, paragraphs, place_button, table, verdict
from colgen.report.palette import BLUE, ORANGE


def is_upgraded(instance: Instance, purchase: Purchase) -> bool:
    """Whether this is the network that the purchase makes."""
    if not all(0 <= item.offer < len(purchase.offers) for item in purchase.bought or purchase.longest):
        raise InputError("the purchase has an item from an offer that its price list lacks")
    return purchase.result is not None and _essence(instance) == _essence(purchase.instance)


def _essence(network: InstanceKeys) -> Any:
    keys = network.file_keys() | {"name": "", "meta": None}
    return msgspec.json.decode(msgspec.json.encode(keys, enc_hook=plain_value))


def purchase_section(playback: Playback, purchase: Purchase) -> Section:
    summary, is_bought = summarise_purchase(purchase), is_upgraded(playback.instance, purchase)
    if not is_bought and _essence(playback.instance) != _essence(purchase.network):
        raise InputError("the purchase is for another network; give the one that was upgraded, or the one that it made")
    # The check of "infeasible" is a whole proof. The page takes that as stated, as it does every bound.
    if purchase.status != "infeasible" and (faults := verify_purchase(purchase.network, purchase).faults):
        raise InputError(f"the purchase does not hold: {faults[0]}")
    facts = {key: text for key, text in summary.facts.items() if key != "Time"}
    content = verdict(summary, purchase.status) + figures(facts)
    rows = [
        [escape(name), f"{count:,}", escape(purchase.money(price)), " ".join(_named(playback, each) for each in ids)]
        for name, count, price, ids in shopping_list(purchase)
    ]
    if rows:
        content += table(["Item" if purchase.bought else "For the longest life", "Count", "Price", "For or at"], rows)
    content += paragraphs(remark for remark in summary.remarks if remark not in playback.summary.remarks)
    if rows:
        shown = f"The rest of this page shows the network {'with' if is_bought else 'without'} these items."
        content += paragraphs([shown], quiet=True)
    return Section("purchase", "What to buy", content, _chart(purchase), {"Purchase": summary.headline})


def _named(playback: Playback, name: str) -> str:
    place = playback.node_number.get(name)
    return f"<span>{escape(name)}</span>" if place is None else place_button(playback, place)


def _chart(purchase: Purchase) -> dict[str, Any] | None:
    if len(purchase.curve) < 2:
        return None
    unit, size = axis_unit(purchase.goal, purchase.time_unit)
    found, bounds = price_steps(purchase, size)
    curves = []
    for points, look in (
        (found, {"label": "cheapest found", "tint": BLUE, "steps": "before"}),
        (bounds, {"label": "lower bound", "tint": ORANGE, "steps": "after", "dashed": True}),
    ):
        curves.append({"xs": [time for time, _ in points], "ys": [price for _, price in points], **look})
    loss = f" after the loss of any one {purchase.survive}" if purchase.survive else ""
    up = f"Price in {purchase.currency}" if purchase.currency else "Price"
    return {"across": f"Lifetime{loss}" + f" in {unit}" * bool(unit), "up": up, "curves": curves}


def purchase_marks(playback: Playback, purchase: Purchase) -> dict[str, np.ndarray]:
    """By id, where something is bought. A new node that the network lacks stands where it was offered."""
    marks, layout = {}, playback.layout
    for item in purchase.bought or purchase.longest:
        if item.id in playback.node_number:
            marks[item.id] = layout.nodes[playback.node_number[item.id]]
        elif layout.to_scale and (node := purchase.offers[item.offer].node):
            x, y = (node.x, node.y) if node.lat is None else (node.lon, node.lat)
            if x is not None and y is not None:
                marks[item.id] = playback.instance.arrays.on_plane([(x, y)])[0]
    return marks
