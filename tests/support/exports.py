"""The optimum that a solver finds in an exported file."""

import highspy
import pytest


def optimum_of(path, solver):
    if solver == "gurobi":
        gurobipy = pytest.importorskip("gurobipy")
        with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.read(str(path), env) as model:
            model.optimize()
            return model.ObjVal
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return highs.getObjectiveValue()
