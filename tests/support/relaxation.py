"""The anytime relaxation on its own, and its bound as a result without a schedule."""

from colgen import Result
from colgen.engine.incumbent import Incumbent
from colgen.lifetime.bounds.anytime import AnytimeRelaxation
from colgen.lifetime.bounds.certificate import to_certificate
from colgen.lifetime.run import Run
from colgen.network.compiled import compile_network
from pricing import presolve
from pricing.support.deadline import Deadline


class Relaxed:
    def __init__(self, instance):
        self.network = network = compile_network(instance)
        useful = presolve.without_useless_sensors(network.problem, network.battery > 0)
        useful = presolve.without_unreachable_demands(useful)
        self.applies = 0 <= useful.spare < useful.weight.sum()
        self.incumbent = Incumbent(network.battery, 0.0, Deadline())
        if self.applies:
            self.problem = presolve.without_dominated(presolve.without_repeated_demands(useful))
            self.relaxation = AnytimeRelaxation(Run(useful, self.incumbent, None, 1, 0, False), self.problem)

    def result(self, work):
        """After so much more work."""
        self.relaxation.advance(work)
        self.relaxation.offer()
        incumbent, ids = self.incumbent, self.network.instance.arrays.sensor_ids
        return Result(
            status="time_limit",
            lifetime=0.0,
            upper_bound=incumbent.upper_bound,
            gap=1.0,
            seconds=0.0,
            schedule=[],
            prices={name: float(price) for name, price in zip(ids, incumbent.prices, strict=False) if price},
            certificate=incumbent.certificate and to_certificate(self.network, incumbent.certificate),
            proof=incumbent.proof,
        )
