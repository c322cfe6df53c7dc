import itertools
import math

import numpy as np
import pytest

import allokit as ak
from support.convex import METHODS, STRICT, draw, random_family, random_problem
from support.scale import generators


def best_by_enumeration(objective, capacity, lower, upper, usage, maximize, equality):
    usage = usage if isinstance(usage, ak.Family) else ak.Linear(usage)
    ranges = [
        range(math.ceil(low), math.floor(high) + 1) for low, high in zip(lower, upper, strict=True)
    ]
    points = np.array(list(itertools.product(*ranges)), int).reshape(-1, len(lower))
    amounts = range(points.max(initial=0) + 1)
    values, uses = (
        np.array([family(np.full(len(lower), x)) for x in amounts])[points, range(len(lower))].sum(
            1
        )
        for family in (objective, usage)
    )
    fits = np.abs(uses - capacity) < 1e-9 if equality else uses < capacity + 1e-9
    return (max if maximize else min)(values[fits], default=None)


def assert_matches_enumeration(problem, seed, method="auto"):
    result, best = (
        ak.solve_convex(**problem, integer=True, method=method),
        best_by_enumeration(**problem),
    )
    assert result.status == ("infeasible" if best is None else "optimal"), seed
    if best is not None:
        assert result.x.dtype == np.int64
        assert np.all((problem["lower"] <= result.x) & (result.x <= problem["upper"])), seed
        assert result.used <= problem["capacity"] + 1e-9, seed
        assert result.objective == pytest.approx(best, rel=1e-12, abs=1e-12), seed


@pytest.mark.parametrize("kind", ["quadratic", "mixed", "linear", "powers", "log", "piecewise"])
def test_whole_numbers_with_linear_usage_match_enumeration(kind):
    for seed, rng in generators(150):
        problem = random_problem(kind, rng, n=int(rng.integers(1, 5)), endless=False)
        problem["upper"] = problem["upper"] + rng.integers(0, 2) * 7
        assert_matches_enumeration(problem, seed, METHODS[seed % 5] if kind in STRICT else "auto")


def test_whole_numbers_with_non_linear_usage_match_enumeration():
    for seed, rng in generators(100):
        problem = random_problem("mixed", rng, n=3, endless=False) | {"equality": False}
        upper = problem["upper"] + 9
        usage = random_family("quadratic", rng, 3, tied=seed % 2)
        capacity = usage(rng.uniform(problem["lower"], upper)).sum()
        assert_matches_enumeration(
            problem | {"upper": upper, "usage": usage, "capacity": capacity}, seed
        )


def test_decimal_usage_counts_as_typed():
    result = ak.solve_convex(
        ak.Linear([1, 2.5]), 0.3, usage=[0.1, 0.2], maximize=True, integer=True
    )
    assert result.x.tolist() == [1, 1]


@pytest.mark.parametrize("capacity", [10**3, 10**6, 10**9, 10**12, 10**15])
def test_unit_usage_takes_few_passes_whatever_the_capacity(capacity):
    a = draw(np.random.default_rng(0), 200, 1, 50, tied=True).astype(int)
    result = ak.solve_convex(ak.Quadratic(a), capacity, equality=True, integer=True)
    assert result.x.sum() == capacity
    # No unit costs more than any other would: exact, in integers.
    assert (a * (2 * result.x - 1)).max() <= (a * (2 * result.x + 1)).min()
    assert result.stats["integer_passes"] < 70


def test_wide_bounds_do_not_widen_the_table_of_options():
    a, usage = np.array([1, 2, 3]), np.array([3, 5, 7])
    result = ak.solve_convex(ak.Quadratic(a), 10**6 + 1, usage=usage, equality=True, integer=True)
    near = result.x + np.array(list(itertools.product(range(-15, 16), repeat=3)))
    assert result.objective == (a * near[near @ usage == 10**6 + 1] ** 2).sum(axis=1).min()
    assert result.stats["options"] < 200


def test_a_linear_term_without_bounds_does_not_widen_the_table_either():
    value, usage = np.random.default_rng(0).uniform(1, 10, (2, 50))
    result = ak.solve_convex(ak.Linear(value), 1e9, usage=usage, maximize=True, integer=True)
    assert result.status == "optimal"
    assert (value * (1e9 // usage)).max() <= result.objective <= 1e9 * (value / usage).max()
    assert result.stats["options"] < 1000


def test_the_price_is_what_one_more_unit_brings():
    cost = ak.Power([5, 3, 8], -1)
    this, more = (ak.solve_convex(cost, capacity, 1, integer=True) for capacity in (11, 12))
    assert this.price == pytest.approx(more.objective - this.objective)


def test_a_capacity_that_no_whole_numbers_meet_is_infeasible():
    cost = ak.Quadratic([1, 1])
    for capacity, usage in ((2.5, 1), (7, [2, 4]), (7, [3, 5])):
        result = ak.solve_convex(cost, capacity, usage=usage, equality=True, integer=True)
        assert result.status == "infeasible"


def hard_problem():
    """A subset sum of real numbers, which no bound prunes."""
    usage = np.random.default_rng(0).uniform(1, 2, 80)
    return ak.Linear(usage), usage.sum() / 2, 0, 1, {"usage": usage, "maximize": True}


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"gap": 1e-4}, "gap_reached"),
        ({"time_limit": 0}, "time_limit"),
        ({"memory_limit": 0}, "memory_limit"),
        ({"memory_limit": 1e5}, "memory_limit"),
    ],
)
def test_a_limit_leaves_an_allocation_and_a_bound(limit, status):
    *arguments, keywords = hard_problem()
    result = ak.solve_convex(*arguments, integer=True, **keywords, **limit)
    assert result.status == status and result.used <= arguments[1]
    assert result.objective < result.bound == pytest.approx(arguments[1])
    assert result.gap <= limit.get("gap", 0.05)


def test_ctrl_c_leaves_an_allocation(monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("allokit._common.search.Search.checkpoint", interrupt)
    *arguments, keywords = hard_problem()
    with pytest.raises(ak.Interrupted) as caught:
        ak.solve_convex(*arguments, integer=True, **keywords)
    assert caught.value.result.x @ keywords["usage"] <= arguments[1]


@pytest.mark.parametrize("name", ["gap", "time_limit", "memory_limit"])
def test_a_bad_limit_is_named_in_the_continuous_case_too(name):
    with pytest.raises(ak.InputError, match=name):
        ak.solve_convex(ak.Quadratic([1, 1]), 1, **{name: -1})


@pytest.mark.parametrize("giant", [1e13, -1e13])
def test_a_giant_that_cannot_be_taken_does_not_hide_the_common_unit(giant):
    rng = np.random.default_rng(0)
    usage, costs = np.append(giant, rng.integers(1, 30, 130)) / math.pi, rng.uniform(-40, 9, 131)
    costs[0], capacity = -4e13, 2984 / math.pi
    keywords = {"equality": True, "integer": True}
    result = ak.solve_convex(ak.Quadratic(0, costs), capacity, 0, 4, usage=usage, **keywords)
    rest = ak.solve_convex(ak.Quadratic(0, costs[1:]), capacity, 0, 4, usage=usage[1:], **keywords)
    assert (result.status, result.x[0]) == ("optimal", 0)
    assert result.objective == pytest.approx(rest.objective)
