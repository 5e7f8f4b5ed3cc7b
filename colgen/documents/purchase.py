"""What `upgrade` returns: the cheapest purchase that reaches a goal."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import msgspec

from colgen.argument_types import checked
from colgen.documents.display.wording import (
    SHOWN,
    STATUS_WORDS,
    Summary,
    card_html,
    duration_text,
    gap_percent,
    lifetime_text,
    printable,
    some_names,
)
from colgen.documents.result import OPTIMALITY_GAP, ReadWith, Result, Status, cycle_sentence
from colgen.documents.result_json import result_from_document
from colgen.files.atomic import write_atomically
from colgen.files.instance_json import plain_value
from colgen.files.syntax.json_input import load_json, objects_at, to_struct
from colgen.files.syntax.text import FilePath, check_path, naming
from colgen.network.instance import Instance
from colgen.network.offers.applying import upgraded
from colgen.network.offers.records import PURCHASE_FORMAT, Item, Offer, Site

UNBOUNDED_KEYS = ("lifetime", "lower_bound", "lifetime_before", "bound_before")

Survive = Literal["sensor", "sink"]


class SeasonCut(msgspec.Struct, frozen=True, omit_defaults=True):
    """From this season on, every configuration costs at least `cost` in a unit of time under these prices.

    The sensors that are `full` bring at most their capacity into it, and the others all that came in before.
    """

    season: int
    prices: dict[str, float]
    cost: float
    full: list[str] = []


class Cut(msgspec.Struct, frozen=True, omit_defaults=True):
    """Under these prices, by id, every configuration costs at least 1 in a unit of time. So budgets must pay for it.

    That holds in the network with every offered node but the `absent` ones and the `lost` one. A sink's price is for
    the time in which it is in use, and a target's share price for the time in which it is not covered. Where sensors
    are always on, only the network's own and the `present` ones need be awake.

    With `until`, the prices are those of `seasons`, and the budgets must have paid by that time.
    """

    prices: dict[str, float]
    share_prices: dict[str, float] = {}
    absent: list[str] = []
    present: list[str] = []
    lost: str | None = None
    seasons: list[SeasonCut] = []
    until: float | None = None


class Backup(msgspec.Struct, frozen=True):
    """A schedule that reaches the goal without any one of the `lost` nodes."""

    lost: list[str]
    result: Result


class Step(msgspec.Struct, frozen=True):
    """The least price found for a goal, or None, and a proved bound on it. That purchase lasts at least `lifetime`."""

    goal: float
    price: float | None
    lower_bound: float
    lifetime: float


class Standing(msgspec.Struct, frozen=True):
    """How a search stands, after so many trials of a purchase."""

    seconds: float
    trials: int
    goal: float
    price: float | None
    lower_bound: float


class Purchase(msgspec.Struct, frozen=True, kw_only=True):
    """What to buy, a proved bound on the price of any purchase that reaches the goal, and a schedule that does.

    Where nothing reaches the goal, `price` is None, `lifetime` is the most that the list can give, and the items of
    `longest` give it. Infinite values are null in JSON.
    """

    format: str = PURCHASE_FORMAT
    name: str = ""
    status: Status
    goal: float
    survive: Survive | None = None
    price: float | None
    lower_bound: float
    gap: float
    currency: str = ""
    bought: list[Item]
    lifetime: float
    time_unit: str | None = None
    lifetime_before: float = 0.0
    bound_before: float = math.inf
    longest: list[Item] = []
    curve: list[Step] = []  # by rising goal
    notes: list[str] = []
    seconds: float = 0.0
    trials: int = 0
    version: str = ""
    read_with: ReadWith | None = None
    result: Result | None = None  # of the upgraded network
    backups: list[Backup] = []
    cuts: list[Cut] = []  # on which `lower_bound` rests
    offers: tuple[Offer, ...]
    network: Site  # before the purchase

    @property
    def instance(self) -> Instance:
        """The upgraded network, to which `result` belongs."""
        return upgraded(self.network, self.offers, self.bought or self.longest)

    def __repr__(self) -> str:
        return f"<Purchase {self.status}: price {self.price}, lower bound {self.lower_bound}, {len(self.bought)} items>"

    def _repr_html_(self) -> str:
        rows = [(name, count, self.money(price), some_names(ids)) for name, count, price, ids in shopping_list(self)]
        headings = "Item", "Count", "Price", "For or at"
        return card_html(self.name, summarise_purchase(self), headings, rows[: SHOWN.rows], len(rows))

    def money(self, amount: float) -> str:
        cents = round(amount, 2)
        number = f"{cents:,.2f}".removesuffix(".00") if math.isclose(cents, amount) else f"{amount:,.8g}"
        is_sign = len(self.currency) == 1 and not self.currency.isalpha()
        return f"{printable(self.currency)}{number}" if is_sign else f"{number} {printable(self.currency)}".rstrip()

    def to_json(self) -> str:
        return msgspec.json.encode(self, enc_hook=plain_value).decode()

    def save(self, path: FilePath) -> None:
        """Write the JSON that `read_purchase` opens, whole or not at all."""
        check_path(path)
        write_atomically(path, self.to_json() + "\n")


def total_price(items: Sequence[Item]) -> float:
    """Without the rounding error that would turn 0.1 and 0.2 into more than 0.3."""
    return float(f"{math.fsum(item.price for item in items):.15g}")


def price_gap(price: float | None, lower_bound: float) -> float:
    if price is None:
        return 0.0 if lower_bound == math.inf else 1.0
    return 1 - lower_bound / price if lower_bound < price else 0.0


@checked
def read_purchase(path: FilePath) -> Purchase:
    """Read what `colgen upgrade -o` or `Purchase.save` wrote. `verify_purchase` says whether it is true."""
    with naming(path):
        return purchase_from_document(load_json(path))


def purchase_from_document(document: Any) -> Purchase:
    if isinstance(document, dict) and document.get("format") == PURCHASE_FORMAT:
        for entry in (document, *objects_at(document, "curve")):
            entry.update({key: math.inf for key in UNBOUNDED_KEYS if entry.get(key, 0) is None})
        for entry in (document, *objects_at(document, "backups")):
            if entry.get("result") is not None:
                entry["result"] = result_from_document(entry["result"])
    return to_struct(document, Purchase, PURCHASE_FORMAT)


def shopping_list(purchase: Purchase) -> list[tuple[str, int, float, list[str]]]:
    """For each name among what is bought, or else what lasts `longest`: the count, the total price and the ids."""
    by_name: dict[str, list[Item]] = {}
    for item in purchase.bought or purchase.longest:
        by_name.setdefault(item.name, []).append(item)
    return [(name, len(own), total_price(own), [item.id for item in own]) for name, own in by_name.items()]


def summarise_purchase(purchase: Purchase) -> Summary:
    unit, result = purchase.time_unit, purchase.result
    loss = f" after the loss of any one {purchase.survive}" if purchase.survive else ""
    goal, proof = f"{duration_text(purchase.goal, unit)}{loss}", STATUS_WORDS[purchase.status].page
    facts, remarks = {}, [*(result.warnings if result and purchase.price is not None else ()), *purchase.notes]
    if purchase.status == "infeasible":
        headline = f"Nothing on the list reaches {goal}"
        facts["Longest"] = lifetime_text(purchase.lifetime, unit) + loss
        facts["Longest"] += f", for {purchase.money(total_price(purchase.longest))}" if purchase.longest else ""
    elif purchase.price is None or result is None:
        headline = f"No purchase found yet that reaches {goal}"
    elif not purchase.bought:
        headline = f"Nothing need be bought to reach {goal}"
    else:
        headline = f"Price {purchase.money(purchase.price)} to reach {goal}"
    if purchase.status != "infeasible" and purchase.price != 0:
        gap = "" if purchase.price is None else f" (gap {gap_percent(purchase.gap)})"
        facts["Lower bound"] = purchase.money(purchase.lower_bound) + gap
    if purchase.price is not None and result is not None:
        facts["Lifetime"] = _found(result.lifetime, result.upper_bound, unit) + " with no loss" * bool(loss)
    if purchase.network.sensors and purchase.price != 0:
        facts["Before"] = _found(purchase.lifetime_before, purchase.bound_before, unit) + " with no loss" * bool(loss)
    if result is not None and result.cycle is not None and purchase.price is not None:
        facts["Cycle"] = cycle_sentence(result.cycle, unit)
    facts["Time"] = f"{purchase.seconds:.3g} s"
    return Summary(headline, proof, facts, remarks)


def _found(lifetime: float, bound: float, unit: str | None) -> str:
    if lifetime == math.inf:
        return "unbounded"
    return "at least " * (lifetime < bound * (1 - OPTIMALITY_GAP)) + lifetime_text(lifetime, unit)
