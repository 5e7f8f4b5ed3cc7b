"""Why a network has no configuration."""

import numpy as np

from colgen.lifetime.result import Diagnosis
from colgen.network.compiled import Network
from pricing.presolve import hops_to_sink, sensors_in_reach
from pricing.sparse import restrict


def diagnose(network: Network) -> Diagnosis:
    problem, arrays = network.problem, network.instance.arrays
    alive = network.battery > 0
    connected = hops_to_sink(problem, alive) > 0

    def short_of(sensors: np.ndarray) -> np.ndarray:
        sensed_by = restrict(problem.sensed_by, np.ones(problem.demands, bool), sensors[problem.sensor])
        return sensors_in_reach(problem._replace(sensed_by=sensed_by)) < problem.degree

    out_of_range = short_of(alive)
    cut_off = short_of(connected) & ~out_of_range
    servable = problem.demands - int(out_of_range.sum() + cut_off.sum())
    if servable < arrays.required:
        reason = f"Only {servable} of the {problem.demands} targets can be served, and {arrays.required} must be."
    else:
        reason = "Enough targets can be served one by one, but no choice of one role per sensor serves them at once."
    return Diagnosis(
        reason=reason,
        out_of_range=[arrays.target_ids[t] for t in np.flatnonzero(out_of_range)],
        cut_off=[arrays.target_ids[t] for t in np.flatnonzero(cut_off)],
        stranded_sensors=[arrays.sensor_ids[s] for s in np.flatnonzero(alive & ~connected)],
    )
