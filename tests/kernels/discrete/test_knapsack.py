"""`knapsack` against enumeration, and on the inputs that break other solvers."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from allokit import InputError, Status, knapsack
from support.discrete import enumerate_all
from support.scale import generators

ONE_RESOURCE = ["auto", "p2", "p3", "p4", "p4-descent", "decision-state", "mmdp"]
SEVERAL = ["auto", "decision-state", "mmdp"]


@pytest.mark.parametrize("method", ONE_RESOURCE)
@pytest.mark.parametrize(
    ("value", "usage", "capacity", "max_count", "optimum"),
    [
        pytest.param([1, 1, 1], [0.1, 0.2, 0.25], 0.3, 1, 2, id="decimals"),
        pytest.param([1, 1, 1], [1e-10] * 3, 1e-10, 1, 1, id="tiny units"),
        pytest.param([1, 1], [5e9, 5e9 + 1], 1e10, 1, 1, id="huge units"),
        pytest.param([3, 4], [0, 2], 5, 1, 7, id="zero usage"),
        pytest.param([9, 4], [5, 2], 5, 1, 9, id="usage equals capacity"),
        pytest.param([-3, 4], [-2, 5], 3, 1, 1, id="negative numbers"),
        pytest.param([1, 4], [1, 3], 7.5, math.inf, 9, id="fractional capacity"),
    ],
)
def test_awkward_numbers_with_one_resource(method, value, usage, capacity, max_count, optimum):
    result = knapsack(value, usage, capacity, max_count=max_count, method=method)
    assert (result.status, result.objective) == (Status.OPTIMAL, optimum)


@pytest.mark.parametrize("method", SEVERAL)
@pytest.mark.parametrize(
    ("value", "usage", "capacity", "optimum"),
    [
        pytest.param([1] * 60, [(6, 1)] * 30 + [(1, 5)] * 30, (100, 90), 29, id="duplicates"),
        pytest.param([1000000, 1000020, 1000010], [(2, 3), (3, 2), (2, 3)], (3, 3), 1000020),
    ],
)
@pytest.mark.usefixtures("both_searches")
def test_awkward_numbers_with_several_resources(method, value, usage, capacity, optimum):
    result = knapsack(value, usage, capacity, method=method)
    assert (result.status, result.objective) == (Status.OPTIMAL, optimum)


def test_many_copies_of_equal_ratio_take_little_work():
    result = knapsack([1009, 1013], [1009, 1013], 5e6, max_count=5000)
    assert (result.status, result.objective) == (Status.OPTIMAL, 5_000_000)
    assert result.stats["work"] < 1e6


@pytest.mark.parametrize("method", ["auto", "decision-state"])
def test_all_optima_are_listed(method):
    result = knapsack([2, 2, 4], [(1, 2), (1, 1), (2, 3)], (2, 3), all_optima=True, method=method)
    assert sorted(result.solutions.tolist()) == [[0, 0, 1], [1, 1, 0]]


def test_ties_among_the_best_are_each_listed_once():
    value, usage = [5, 5, 5, 4], [(3, 1), (3, 1), (3, 1), (2, 1)]
    result = knapsack(value, usage, (6, 2), minimum=(None, 2), top=4)
    assert (result.solutions @ value).tolist() == [10, 10, 10, 9]
    assert len(np.unique(result.solutions, axis=0)) == 4


@pytest.mark.usefixtures("both_searches")
def test_a_minimum_makes_items_of_negative_value_worth_taking():
    result = knapsack([-1, -2, -2], [(2, 1), (2, 3), (3, 4)], (5, math.inf), minimum=(None, 5))
    assert result.objective == -3


@pytest.mark.parametrize("resources", [1, 2])
def test_astronomically_many_optima_stop_at_the_cap_and_say_so(resources):
    usage = np.ones((80, resources))
    result = knapsack(np.ones(80), usage, [40] * resources, all_optima=True, max_solutions=50)
    assert result.status == Status.OPTIMAL
    assert len(np.unique(result.solutions, axis=0)) == 50
    assert not result.stats["complete"]
    assert "more optima" in result.message


def random_items(rng, most_count):
    items, resources = rng.integers(1, 5), rng.choice([1, 1, 2, 3])
    low, unit = rng.choice([-4, 0, 1]), rng.choice([1, 10])
    value = rng.integers(low, 12, items) / unit
    usage = rng.integers(low, 12, (items, resources)) / unit
    counts = rng.integers(0, most_count ** min(1, 3 / items) + 1, items)
    sample = np.round(rng.integers(0, counts + 1) @ usage, 1)
    minimum = None if rng.random() < 0.6 else sample - rng.choice([0, 1, 5, math.inf], resources)
    capacity = sample + rng.choice([0, 0, 0.5, 3, -1], resources)
    keywords = {"minimum": minimum, "maximize": bool(rng.integers(4))}
    return value, usage, capacity, counts, keywords


def enumerate_counts(value, usage, capacity, counts, keywords):
    copies = [np.arange(count + 1) for count in counts]
    values = [v * c for v, c in zip(value, copies, strict=True)]
    usages = [np.outer(c, u) for u, c in zip(usage, copies, strict=True)]
    return enumerate_all(values, usages, capacity, **keywords)


@pytest.mark.usefixtures("both_searches")
def test_bounded_counts_give_the_optimum_of_enumeration():
    for seed, rng in generators(300):
        value, usage, capacity, counts, keywords = random_items(rng, 40)
        allocations, values = enumerate_counts(value, usage, capacity, counts, keywords)
        result = knapsack(value, usage, capacity, max_count=counts, **keywords)
        assert result.status == (Status.OPTIMAL if len(values) else Status.INFEASIBLE), seed
        if len(values):
            assert result.objective == pytest.approx(values[0], abs=1e-9), seed
            assert (allocations == result.x).all(axis=1).any(), seed


def test_copies_that_must_be_taken_give_the_best_values_of_enumeration():
    for seed, rng in generators(200):
        value, usage, capacity, counts, keywords = random_items(rng, 30)
        least, top = rng.integers(0, counts + 1) * rng.integers(2, size=len(counts)), 1 + seed % 3
        allocations, values = enumerate_counts(value, usage, capacity, counts, keywords)
        values = values[(allocations >= least).all(axis=1)] if len(values) else values
        keywords |= {"min_count": least, "max_count": counts, "top": top}
        result = knapsack(value, usage, capacity, **keywords)
        assert result.status == (Status.OPTIMAL if len(values) else Status.INFEASIBLE), seed
        if len(values):
            rows = result.x[None] if top == 1 else result.solutions
            assert (rows >= least).all() and result.objective == pytest.approx(values[0]), seed
            assert rows @ value == pytest.approx(values[:top], abs=1e-9), seed


def test_min_count_holds_among_equal_items_without_a_most_and_by_label():
    least = np.arange(40) >= 37
    result = knapsack(np.ones(40), np.ones((40, 2)), [5, 6], min_count=least)
    assert result.objective == 5 and result.x[37:].all()
    endless = knapsack([-1, 3], [-2, 2], 1, min_count=[5, 0], max_count=[5, math.inf])
    assert endless.x.tolist() == [5, 5]
    value, least = pd.Series({"a": 9, "b": 1}), pd.Series({"b": 1, "a": 0})
    assert knapsack(value, [1, 1], 1, min_count=least).x.tolist() == [0, 1]
    assert "1 short" in knapsack([1, 1], [1, 1], 1, min_count=1).message


def test_lists_of_counts_are_those_of_enumeration():
    for seed, rng in generators(120):
        value, usage, capacity, counts, keywords = random_items(rng, 24)
        allocations, values = enumerate_counts(value, usage, capacity, counts, keywords)
        if len(values) == 0:
            continue
        best = knapsack(value, usage, capacity, max_count=counts, **keywords, top=12).solutions
        assert len(np.unique(best, axis=0)) == len(best), seed
        assert best @ value == pytest.approx(values[:12], abs=1e-9), seed
        optima = allocations[np.abs(values - values[0]) < 1e-9]
        if len(optima) <= 300:
            listed = knapsack(value, usage, capacity, max_count=counts, **keywords, all_optima=True)
            assert sorted(listed.solutions.tolist()) == sorted(optima.tolist()), seed


@pytest.mark.parametrize("resources", [1, 2, 3])
def test_unbounded_counts_give_the_optimum_of_highs(resources):
    for seed, rng in generators(12):
        items = rng.integers(2, 14)
        usage = rng.integers(1, 200, (items, resources))
        value = usage.sum(axis=1) + rng.integers(0, rng.choice([2, 100]), items)
        capacity = rng.integers(1, 10 ** rng.integers(3, 6), resources)
        limit = LinearConstraint(usage.T, ub=capacity)
        # HiGHS is slow to prove some of these; stopped early, it still brackets the optimum.
        options = {"mip_rel_gap": 0, "node_limit": 2000}
        theirs = milp(-value, constraints=limit, integrality=1, bounds=Bounds(0), options=options)
        ours = knapsack(value, usage, capacity, max_count=math.inf, handover=False)
        assert ours.status == Status.OPTIMAL, seed
        assert (ours.x @ usage <= capacity).all(), seed
        assert value @ np.round(theirs.x) <= value @ ours.x <= 0.5 - theirs.mip_dual_bound, seed


@pytest.mark.parametrize(
    ("value", "usage"), [([1, 2], [0, 3]), ([1, 2], [-1, 3]), ([-1, 4], [-1, 3])]
)
def test_endless_gain_is_unbounded(value, usage):
    assert knapsack(value, usage, 5, max_count=math.inf).status == Status.UNBOUNDED


def test_items_that_make_room_for_each_other_at_a_loss_have_an_optimum():
    assert knapsack([-2, 4], [-1, 3], 5, max_count=math.inf).objective == 6


def test_no_items_is_worth_nothing():
    assert knapsack([], [], 1).objective == 0
    assert knapsack([], [], -1).status == Status.INFEASIBLE


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        (([2**62, 2**62], [1, 1], 2), {}, r"value\[0\].*2\*\*53"),
        (([2**53, 2**53], [1, 1], 2), {}, r"value can add up"),
        (([1, math.nan], [1, 1], 2), {}, r"value\[1\] is nan"),
        (([1, 1], [[1, 1], [1, math.inf]], [2, 2]), {}, r"usage\[1, 1\] is inf"),
        (([1, 1], [1], 2), {}, r"usage has shape \(1,\)"),
        (([[1, 1]], [1], 2), {}, r"value has shape"),
        (([1, 1], [1, 1], [2, 2]), {}, r"capacity has shape"),
        (([1, 1], [1, 1], 2), {"max_count": [1, 1.5]}, r"max_count\[1\] is 1.5"),
        (([1, 1], [1, 1], 2), {"max_count": -1}, r"max_count is -1"),
        (([1, 1], [1, 1], 2), {"min_count": [0, 2]}, r"min_count\[1\] is 2, above max_count,"),
        (([1, 1], [1, 1], 2), {"min_count": [0, 0.5]}, r"min_count\[1\] is 0.5"),
        (([1], [1], 2), {"min_count": math.inf, "max_count": math.inf}, r"min_count is inf"),
        (([1, 1], [1, 1], 2), {"min_count": [1]}, r"min_count has shape"),
        (([1, 1], [1, 1], 2), {"top": 2, "all_optima": True}, r"not both"),
        (([1, 1], [1, 1], 2), {"top": 2, "gap": 0.1}, r"gap must be 0"),
        (([1, 1], [1, 1], 2), {"colour": 1}, r"cannot honour colour"),
    ],
)
def test_bad_input_names_its_cause(arguments, keywords, words):
    with pytest.raises(InputError, match=words):
        knapsack(*arguments, **keywords)


def test_one_resource_as_a_table_gives_its_use_as_an_array():
    result = knapsack([90, 55, 70], np.array([[4], [2], [3]]), np.array([6]))
    assert (result.objective, result.used.tolist()) == (145, [6])
