"""`top` with `differ`. Random models are checked against enumeration in the differential test."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from allokit import InputError, Interrupted, knapsack, solve_discrete
from allokit._common import search
from allokit.discrete import distance
from support.differential.apart import check_list

VALUE, COST = [9, 8, 7, 3, 2, 1], [1] * 6
TWO = np.c_[COST, VALUE[::-1]]


def test_a_swap_is_two_changes():
    assert knapsack(VALUE, COST, 2, minimum=2, top=2, differ=2).solutions[1].tolist() == [
        1,
        0,
        1,
        0,
        0,
        0,
    ]
    assert knapsack(VALUE, COST, 2, minimum=2, top=2, differ=3).solutions[1].tolist() == [
        0,
        0,
        1,
        1,
        0,
        0,
    ]


def test_many_copies_of_one_item_are_one_change():
    result = knapsack([10, 6, 1], [5, 4, 1], 5000, max_count=np.inf, top=2, differ=3)
    assert result.solutions.tolist() == [[1000, 0, 0], [999, 1, 1]]


def test_a_list_that_runs_out_is_complete_and_says_so():
    result = solve_discrete([[1, 2], [1, 2]], [[0, 0], [0, 0]], 1, top=5, differ=2)
    assert (result.status, result.solutions.tolist()) == ("optimal", [[1, 1], [0, 0]])
    assert result.stats["complete"] and "No other allocation" in result.message
    assert len(knapsack(VALUE, COST, 2, top=3, differ=7).solutions) == 1


def test_squads_are_those_that_highs_finds_one_after_another():
    rng = np.random.default_rng(0)
    salary = rng.integers(40, 131, 80)
    points = np.round(salary * rng.uniform(0.8, 2, 80))
    usage = np.c_[salary, np.eye(4)[rng.integers(4, size=80)], np.eye(8)[rng.integers(8, size=80)]]
    high, low = np.r_[1000, 2, 5, 5, 3, [3] * 8], np.r_[0, 2, 5, 5, 3, [0] * 8]
    squads = knapsack(points, usage, high, minimum=low, top=4, differ=5).solutions
    limits = [LinearConstraint(usage.T, low, high)]
    for squad in squads:
        exact = {"integrality": 1, "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
        assert squad @ points == round(-milp(-points, constraints=limits, **exact).fun)
        assert all((c.lb <= c.A @ squad).all() and (c.A @ squad <= c.ub).all() for c in limits)
        limits.append(LinearConstraint(1 - 2 * squad, lb=5 - squad.sum()))


@pytest.mark.parametrize(
    "stop", [search.Stop(search.Status.TIME_LIMIT), MemoryError, KeyboardInterrupt]
)
def test_a_stop_keeps_what_is_proved(monkeypatch, stop):
    def away_from(self, earlier, *more):
        if len(earlier) == 2:
            raise stop
        return usual(self, earlier, *more)

    whole, usual = knapsack(VALUE, TWO, [3, 9], top=4, differ=3), distance.ItemsApart.away_from
    monkeypatch.setattr(distance.ItemsApart, "away_from", away_from)
    try:
        result = knapsack(VALUE, TWO, [3, 9], top=4, differ=3)
    except Interrupted as interrupted:
        result = interrupted.result
    assert result.status in ("time_limit", "memory_limit", "interrupted")
    assert result.solutions.tolist() == whole.solutions[:2].tolist()
    assert (result.objective, result.bound, result.stats["complete"]) == (24, 24, False)
    assert "2 of the 4" in result.message


def test_a_spent_time_limit_ends_the_list():
    result = knapsack(VALUE, TWO, [3, 9], top=4, differ=3, time_limit=0)
    assert result.status == "time_limit" and not result.stats.get("complete")


def test_progress_goes_on_showing_the_best(monkeypatch):
    monkeypatch.setattr(search, "PROGRESS_INTERVAL", 0.0)
    reports = []
    knapsack(VALUE, TWO, [3, 9], top=4, differ=3, progress=reports.append)
    assert [(r.objective, r.bound) for r in reports[-3:]] == [(24, 24)] * 3


def test_other_outcomes_keep_their_status():
    assert knapsack([1, 1], [0, 1], 1, max_count=np.inf, top=2, differ=2).status == "unbounded"
    assert "short" in knapsack([1, 1], [1, 1], -1, top=2, differ=2).message
    assert knapsack(VALUE, COST, 2, differ=3).solutions is None


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"top": 2, "differ": 0}, "differ must be a whole number"),
        ({"top": 2, "differ": 1.5}, "differ must be a whole number"),
        ({"all_optima": True, "differ": 2}, "not with all_optima"),
        ({"top": 2, "differ": 2, "method": "p2"}, "cannot honour"),
    ],
)
def test_what_cannot_be_honoured_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        knapsack(VALUE, COST, 2, **keywords)


def test_the_check_catches_a_list_that_is_too_alike():
    result = knapsack([3, 2, 1], [1, 1, 1], 1, top=2)
    with pytest.raises(AssertionError, match="too near"):
        check_list(result, np.eye(3), np.array([3, 2, 1]), top=2, differ=3)


def test_one_resource_takes_what_it_can_from_one_plain_list():
    value, usage = np.random.default_rng(0).integers(1, 1000, (2, 40))
    plain = knapsack(value, usage, 9000, top=3, differ=3)
    limited = knapsack(value, np.c_[usage, usage], [9000, 9000], top=3, differ=3)
    assert (plain.stats["solves"], limited.stats["solves"]) == (2, 3)
    assert (plain.solutions @ value == limited.solutions @ value).all()
