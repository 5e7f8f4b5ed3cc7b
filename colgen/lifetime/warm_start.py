"""What a warm start has to offer."""

import math
from typing import NamedTuple

import numpy as np

from colgen.documents.result import Result
from colgen.engine.columns import Schedule
from colgen.lifetime.conversion import to_options
from colgen.lifetime.run import to_columns
from colgen.network.compiled import Network
from pricing.configurations import valid_columns
from pricing.problem import Problem
from pricing.support.sparse import as_lists, select


class WarmStart(NamedTuple):
    schedule: Schedule  # the slots that are still configurations; they may overdraw today's batteries
    prices: np.ndarray  # they prove nothing until they have been priced again

    @staticmethod
    def of(result: Result, network: Network, problem: Problem) -> "WarmStart":
        slots = [slot for slot in result.schedule if 0 < slot.duration < math.inf]
        columns = as_lists([to_options(network, slot) for slot in slots])
        kept = np.flatnonzero(valid_columns(problem, columns) & (columns.sizes() > 0))
        durations = np.array([slot.duration for slot in slots], float)
        prices, numbers = np.zeros(problem.sensors), network.sensor_numbers
        for name, price in result.prices.items():
            if name in numbers and 0 < price < math.inf and network.battery[numbers[name]] < math.inf:
                prices[numbers[name]] = price
        return WarmStart(Schedule(to_columns(problem, select(columns, kept)), durations[kept]), prices)
