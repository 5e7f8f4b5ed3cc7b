"""What each option produces, and what a bit costs on each link."""

from typing import NamedTuple

import numpy as np


class Links(NamedTuple):
    """Links are in the order of their senders. A sensor has at most one to a sink: the cheapest that it reaches."""

    first: np.ndarray  # sensor s sends on the links from first[s] up to first[s + 1]
    sender: np.ndarray
    receiver: np.ndarray  # a sensor, or the number of sensors for any sink
    cost: np.ndarray  # to the sender, for each bit that arrives
    receiving: np.ndarray  # likewise to the receiver; 0 at a sink


class TrafficCosts(NamedTuple):
    """Costs are in the batteries' unit, for each bit or for each unit of time."""

    rate: np.ndarray  # by option
    links: Links
    sink: np.ndarray  # by sensor: which sink its link leads to, or -1
    aggregate: float
    head_power: float
    clustered: bool  # bits go through heads, and not along routes
