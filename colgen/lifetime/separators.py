"""The subproblem of a network whose rules are found as they are needed: by its barriers, or by a user's separator."""

import numpy as np

from colgen.lifetime.usage.flow_slots import options_in
from colgen.lifetime.warmup import warm_up_for
from colgen.network.compiled import Network
from colgen.network.rules.detection import detection_weights
from pricing.lazy.subproblem import Findings, Lazy, Separator
from pricing.lazy.walks import Walks
from pricing.subproblem import Subproblem
from pricing.support.deadline import Deadline
from pricing.support.sparse import Lists, restrict


def walks_of(network: Network) -> list[Walks]:
    """One for each barrier."""
    instance, options, first, found = network.instance, network.options, 0, []
    for barrier, grid in zip(instance.barriers, instance.arrays.barriers, strict=True):
        assert options.guards is not None
        points = np.arange(sum(len(each.xyz) for each in instance.arrays.barriers))
        own = restrict(
            options.guards, np.ones(len(options.role), bool), (first <= points) & (points < first + len(grid.xyz))
        )
        senses, first = Lists(own.start, own.items - np.uint32(first)), first + len(grid.xyz)
        weights = detection_weights(instance, options, senses.owners(), grid.xyz[senses.items])
        found.append(Walks(grid.inside, grid.starts, grid.ends, senses, weights, barrier.degree))
    return found


def with_separators(network: Network, base: Subproblem, user: Separator | None, deadline: Deadline) -> Lazy:
    problem = base.problem._replace(rules=base.problem.rules._replace(complete=False))
    walks = walks_of(network)
    findings = Findings(
        problem.sensor, [*walks, *([user] if user else [])], lambda payload: options_in(network.costs, payload)
    )
    if not walks:
        return Lazy(base.within(problem), findings)
    from pricing.lazy.barriers import Barriers, with_first_walks
    from pricing.lazy.chains import Chains

    warm_up_for("barriers", deadline)
    barriers, charged = [Chains(each) for each in walks], network.battery > 0
    even_prices = np.where(charged, 1 / np.where(charged, network.battery, 1), 1.0)
    base = base.within(with_first_walks(problem, barriers, even_prices))
    return Barriers(base, findings, barriers, problem.demands > 0)
