"""What a warm start has to offer."""

import math
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Result
from colgen.engine.incumbent import Timetable
from colgen.lifetime.conversion import to_options
from colgen.network.compiled import Network
from pricing.columns import as_columns, valid_columns
from pricing.problem import Problem
from pricing.support.sparse import select


class Saved(NamedTuple):
    timetable: Timetable  # the slots that are still configurations; they may overdraw today's batteries
    prices: np.ndarray  # they prove nothing until they have been priced again

    @staticmethod
    def of(result: Result, network: Network, problem: Problem) -> "Saved":
        slots = [slot for slot in result.schedule if 0 < slot.duration < math.inf]
        columns = as_columns([to_options(network, slot) for slot in slots])
        kept = np.flatnonzero(valid_columns(problem, columns) & (columns.sizes() > 0))
        durations = np.array([slot.duration for slot in slots], float)
        prices, numbers = np.zeros(problem.sensors), network.sensor_numbers
        for name, price in result.prices.items():
            if name in numbers and 0 < price < math.inf and network.battery[numbers[name]] < math.inf:
                prices[numbers[name]] = price
        return Saved(Timetable(select(columns, kept), durations[kept]), prices)
