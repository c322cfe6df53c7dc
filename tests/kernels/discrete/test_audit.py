"""An option that is not taken changes nothing, however large it is."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import allokit


def test_an_untaken_option_does_not_widen_a_limit():
    result = allokit.knapsack([1] * 100 + [-1e12], [0.01] * 100 + [-1e12], 0.5)
    assert (result.status, result.objective) == ("optimal", 50)


def test_an_untaken_option_does_not_widen_the_tolerance():
    i = np.arange(96)
    value, usage = np.append((100 + i * 37 % 900) / 100, 1e14), np.append(1 + i * 7 % 29, 1e15)
    result = allokit.knapsack(value, usage, np.inf, minimum=136, maximize=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(9.85))


def test_a_giant_that_pays_is_still_taken():
    result = allokit.knapsack([1] * 100 + [-48], [0.01] * 100 + [-1e12], 0.5)
    assert (result.status, result.objective) == ("optimal", 52)


@pytest.mark.parametrize("method", ["p2", "p4", "decision-state", "mmdp"])
def test_the_papers_methods_are_audited_too(method):
    result = allokit.knapsack([1] * 20 + [-1e12], [0.01] * 20 + [-1e14], 0.1, method=method)
    assert (result.status, result.objective) == ("optimal", 10)


def test_only_a_giant_could_have_made_it_feasible():
    value, usage = [[0, 1], [0, 1]], [[[0.3, 0], [0.4, 0]], [[0, 0], [-1e15, 5]]]
    assert allokit.solve_discrete(value, usage, [0.25, 1]).status == "infeasible"


@pytest.mark.parametrize("seed", range(60))
def test_lists_with_giants_equal_enumeration_in_fractions(seed):
    rng = np.random.default_rng(seed)
    groups, resources, giant = 6, 1 + seed % 2, 10 ** int(rng.integers(11, 17))
    value, usage = rng.integers(1, 30, (groups, 3)), rng.integers(1, 30, (groups, 3, resources))
    for group in rng.choice(groups, 2, replace=False):
        value[group, 2], usage[group, 2, 0] = -giant, giant * rng.choice([-1, 1])
    capacity = usage[:, :2].mean(axis=1).sum(axis=0).astype(int)
    low = seed % 3 == 0
    worth = {
        x: Fraction(int(value[range(groups), x].sum()), 100)
        for x in itertools.product(*(np.flatnonzero(row > 0).tolist() for row in value))
        if ((usage[range(groups), x].sum(axis=0) - capacity) * (-1) ** low <= 0).all()
    }
    limits = {"capacity": capacity / 100}
    if low:
        limits = {"capacity": [np.inf] * resources, "minimum": capacity / 100}
    ranked = sorted(worth.values(), reverse=True)[:5]
    top = allokit.solve_discrete(value / 100, usage / 100, **limits, top=5)
    assert [worth[tuple(x)] for x in top.solutions[: len(ranked)].tolist()] == ranked
    optima = allokit.solve_discrete(value / 100, usage / 100, **limits, all_optima=True)
    expected = {x for x in worth if worth[x] == ranked[0]}
    assert set(map(tuple, optima.solutions.tolist())) == expected


def test_the_time_limit_covers_building_a_list():
    result = allokit.knapsack([1] * 20000, [1] * 20000, 10000, all_optima=True, time_limit=0.3)
    assert len(result.solutions) < 10_000
    assert result.status == "time_limit" and not result.stats["complete"]
    assert (result.solutions.sum(axis=1) == 10000).all()
