import numpy as np
import pytest
from scipy.optimize import linprog

from pricing.simplex.dual import CUT_OFF, SOLVED, optimise_until
from pricing.simplex.lp import new_lp, with_rows
from pricing.simplex.rows import append, lagrangian_bound, no_rows, with_room
from pricing.support.deadline import Deadline
from pricing.support.sparse import from_pairs


def add(rows, matrix, need):
    rows = with_room(rows, len(matrix), matrix.size)
    append(rows, from_pairs(*matrix.nonzero(), len(matrix)), matrix[matrix != 0], need)
    return rows


def random_rows(rng, count, variables):
    matrix = rng.integers(-1, 4, (count, variables)) * (rng.random((count, variables)) < 0.3) * 1.0
    return matrix, rng.integers(-1, 3, count) * 1.0


def assert_agrees_with_highs(lp, matrix, need):
    expected = linprog(lp.cost, -matrix, -need, bounds=np.column_stack([lp.lower, lp.upper]))
    status = optimise_until(lp, 1000.0, np.inf, Deadline())
    bound = lagrangian_bound(lp.rows, lp.point.dual, lp.cost, lp.lower, lp.upper, np.empty(len(lp.cost)))
    if expected.status == 2:
        assert status == CUT_OFF
        assert bound > 1000
    else:
        assert status == SOLVED
        assert bound == pytest.approx(expected.fun, abs=1e-7)
        assert lp.cost @ lp.point.x == pytest.approx(expected.fun, abs=1e-7)
        assert (matrix @ lp.point.x >= need - 1e-7).all()


@pytest.mark.parametrize("metric", [0.0, 1.0])
@pytest.mark.parametrize("seed", range(25))
def test_stays_right_as_rows_are_added_and_bounds_change(seed, metric):
    rng = np.random.default_rng(seed)
    matrix, need = random_rows(rng, 20, 40)
    lp = new_lp(add(no_rows(0, 0), matrix, need), rng.random(40), np.ones(40), metric)
    for _ in range(5):
        assert_agrees_with_highs(lp, matrix, need)
        more, more_need = random_rows(rng, 5, 40)
        lp = with_rows(lp, add(lp.rows, more, more_need), np.arange(len(matrix)))
        matrix, need = np.vstack([matrix, more]), np.concatenate([need, more_need])
        lp.lower[:], lp.upper[:] = 0, 1
        fixed = rng.choice(40, 6, replace=False)
        lp.lower[fixed] = lp.upper[fixed] = rng.integers(2, size=6)


def test_recovers_from_a_ruined_inverse():
    rng = np.random.default_rng(0)
    matrix, need = rng.random((30, 40)), np.ones(30)
    lp = new_lp(add(no_rows(0, 0), matrix, need), 1 + rng.random(40) / 10, np.ones(40))
    assert_agrees_with_highs(lp, matrix, need)
    assert lp.basis.size[0] > 3
    lp.basis.inverse[:] = rng.random(lp.basis.inverse.shape)
    lp.point.x[lp.basis.variables[0]] += 0.1
    assert_agrees_with_highs(lp, matrix, need)
