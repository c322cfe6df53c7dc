"""`auto` against enumeration, HiGHS and the papers' methods."""

import numpy as np
import pytest

from allokit import Status, solve_discrete
from allokit_lab.instances.blocks import block_angular
from support.discrete import KINDS, enumerate_all, highs_optimum, random_instance
from support.scale import generators


def random_minimum(rng, instance):
    """None, a wide or narrow window, or an equality that some allocation may meet."""
    sample = sum(usage[rng.integers(len(usage))] for usage in instance.usage)
    style = rng.integers(4, size=len(sample))
    if rng.random() < 0.5:
        return instance.capacity, None
    capacity = np.where(style >= 2, sample, instance.capacity)
    minimum = np.select([style == 0, style == 1, style == 2], [-np.inf, sample, sample], sample - 2)
    return np.where((style == 1) & (rng.random() < 0.5), np.inf, capacity), minimum


def random_call(rng, resources):
    instance = random_instance(rng, resources or rng.integers(2, 5), groups=7)
    capacity, minimum = random_minimum(rng, instance)
    arguments = (instance.value, instance.usage, capacity)
    return arguments, {"minimum": minimum, "maximize": bool(rng.integers(2))}


@pytest.mark.parametrize("resources", [1, None])
@pytest.mark.usefixtures("both_searches")
def test_the_optimum_is_that_of_enumeration(resources):
    for seed, rng in generators(400):
        arguments, keywords = random_call(rng, resources)
        allocations, values = enumerate_all(*arguments, **keywords)
        result = solve_discrete(*arguments, **keywords)
        if len(values) == 0:
            assert result.status == Status.INFEASIBLE, seed
            continue
        assert result.status == Status.OPTIMAL, seed
        assert result.objective == pytest.approx(values[0], abs=1e-9), seed
        assert (allocations == result.x).all(axis=1).any(), seed


@pytest.mark.parametrize("resources", [1, None])
def test_all_optima_neither_drops_nor_repeats_a_tie(resources):
    for seed, rng in generators(200):
        arguments, keywords = random_call(rng, resources)
        allocations, values = enumerate_all(*arguments, **keywords)
        if len(values):
            result = solve_discrete(*arguments, **keywords, all_optima=True)
            optima = allocations[np.abs(values - values[0]) < 1e-9]
            assert sorted(result.solutions.tolist()) == sorted(optima.tolist()), seed
            assert result.stats["complete"]


@pytest.mark.parametrize("resources", [1, None])
def test_top_lists_the_best_values_dominated_allocations_included(resources):
    for seed, rng in generators(200):
        arguments, keywords = random_call(rng, resources)
        allocations, values = enumerate_all(*arguments, **keywords)
        if len(values):
            top = int(rng.choice([2, 5, 30, 300]))
            result = solve_discrete(*arguments, **keywords, top=top)
            value_of = dict(zip(map(tuple, allocations.tolist()), values, strict=True))
            listed = [value_of.pop(tuple(row)) for row in result.solutions.tolist()]
            assert listed == pytest.approx(values[:top], abs=1e-9), seed
            assert (result.solutions[0] == result.x).all()


@pytest.mark.parametrize("kind", KINDS)
def test_one_resource_agrees_with_p2_on_hundreds_of_groups(kind):
    for seed, rng in generators(6):
        instance = random_instance(
            rng, groups=900 if kind != "real" else 150, options=12, kind=kind
        )
        ours, theirs = (solve_discrete(*instance, method=method) for method in ("auto", "p2"))
        assert ours.status == theirs.status, seed
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-12), seed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("both_searches")
def test_several_resources_agree_with_highs(kind):
    for seed, rng in generators(6):
        instance = random_instance(rng, rng.integers(2, 5), groups=20, options=5, kind=kind)
        result = solve_discrete(*instance, handover=False)
        assert result.objective == pytest.approx(highs_optimum(*instance), abs=1e-6), seed


@pytest.mark.parametrize("resources", [1, 2, 3])
@pytest.mark.usefixtures("both_searches")
def test_equal_groups_give_the_optimum_of_highs(resources):
    for seed, rng in generators(8):
        value, usage, capacity = random_instance(rng, resources, groups=3, options=4)
        copies = int(rng.integers(2, 60 if resources == 1 else 12))
        instance = (value * copies, usage * copies, np.round(capacity * copies * 0.97, 1))
        result = solve_discrete(*instance, handover=False)
        assert result.objective == pytest.approx(highs_optimum(*instance), abs=1e-6), seed


@pytest.mark.parametrize("resources", [1, 3])
@pytest.mark.usefixtures("both_searches")
def test_a_gap_is_kept_and_the_bound_is_true(resources):
    statuses = set()
    for seed, rng in generators(60):
        instance = random_instance(rng, resources, groups=25)
        maximize, gap = bool(rng.integers(2)), rng.choice([0.002, 0.02, 0.3])
        exact = solve_discrete(*instance, maximize=maximize)
        result = solve_discrete(*instance, maximize=maximize, gap=gap)
        statuses.add(result.status)
        if exact.x is not None:
            sign = 1 if maximize else -1
            assert sign * result.bound >= sign * exact.objective - 1e-9, seed
            assert result.gap <= gap, seed
    assert Status.GAP_REACHED in statuses


@pytest.mark.parametrize("split", [0, 3])
def test_fifty_shuffled_blocks_are_condensed_and_solved_exactly(split):
    problem = block_angular(50, split=split, shuffle=True)
    result = solve_discrete(*problem, handover=False)
    assert result.stats["blocks"] >= 44
    assert (result.status, result.objective) == (Status.OPTIMAL, highs_optimum(*problem))


@pytest.mark.usefixtures("both_searches")
def test_blocks_keep_a_minimum_on_the_coupling_resource():
    for seed, rng in generators(6):
        value, usage, capacity = block_angular(12, variables=4, seed=seed)
        minimum = np.full(len(capacity), -np.inf)
        minimum[0] = capacity[0] - rng.integers(0, 60)
        keywords = {"minimum": minimum, "maximize": seed % 2 == 0}
        result = solve_discrete(value, usage, capacity, **keywords, handover=False)
        assert result.objective == highs_optimum(value, usage, capacity, **keywords), seed
