"""The records of a price list, which mirror its JSON key for key, and of what is bought from it."""

from typing import Literal

from colgen.network.records import InstanceKeys, Link, Node, Record, Sensor, Sink

FORMAT = "colgen-offers/1"
PURCHASE_FORMAT = "colgen-purchase/1"

Kind = Literal["cell", "panel", "sensor", "sink"]


class Offer(Record, frozen=True, kw_only=True):
    """It adds `battery` or `harvest` to one of its `sensors`, once for each; or it adds one `sensor` or one `sink`.

    Without `sensors` it is for any sensor, new ones included. An amount may be a text with a unit, such as "2400mAh".
    Where the network lists its radio links, `links` has those of the new node.
    """

    name: str = ""
    price: float
    battery: float | str | None = None
    harvest: float | str | None = None
    sensors: tuple[str, ...] | None = None
    sensor: Sensor | None = None
    sink: Sink | None = None
    links: tuple[Link, ...] = ()

    @property
    def node(self) -> Node | None:
        return self.sensor or self.sink

    @property
    def kind(self) -> Kind:
        return "sensor" if self.sensor else "sink" if self.sink else "panel" if self.harvest else "cell"


class PriceList(Record, frozen=True, kw_only=True):
    """What can be bought. The `currency` only labels the prices."""

    currency: str = ""
    offers: tuple[Offer, ...]


class Item(Record, frozen=True, kw_only=True):
    """One thing bought, from the offer with this index. `id` is the new node's, or that of the sensor that gets it."""

    offer: int
    name: str
    kind: Kind
    id: str
    price: float


class Site(InstanceKeys, frozen=True, kw_only=True):
    """A network before a purchase. It has an instance's keys, but may still lack its sensors or its sinks."""

    sensors: tuple[Sensor, ...] = ()
