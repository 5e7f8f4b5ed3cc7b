from typing import get_args

from colgen.documents import moves, plan, result
from colgen.documents.display.wording import STATUS_WORDS, gap_percent


def test_every_status_has_words():
    assert {*get_args(result.Status), *get_args(plan.PlanStatus), *get_args(moves.Status)} == STATUS_WORDS.keys()
    with_a_lifetime = set(get_args(result.Status)) - {"infeasible", "unbounded"}
    assert all(STATUS_WORDS[status].terminal for status in with_a_lifetime)


def test_rounding_errors_show_as_no_gap():
    assert [gap_percent(gap) for gap in (1e-12, 2e-6, 0.01234)] == ["0%", "0.0002%", "1.23%"]
    assert gap_percent(3e-7) == "0%"
