"""Condensing blocks keeps the optimum."""

import numpy as np
import pytest

from allokit._common.search import Search
from allokit.discrete.model.problem import read_problem
from allokit.discrete.presolve.blocks import condense
from allokit_lab.instances.blocks import block_angular, split_block_angular
from allokit_lab.instances.petersen import petersen
from support.blocks import random_blocks
from support.discrete import enumerate_all, highs_optimum
from support.scale import generators


def as_arguments(problem):
    cuts = problem.start[1:-1]
    value, usage = np.split(problem.value, cuts), np.split(problem.usage, cuts)
    return value, usage, problem.capacity, problem.minimum, problem.sign > 0


def condensed_form(instance, most_states=1e5, **limits):
    return condense(read_problem(*instance, None, True), Search(**limits), most_states)


def test_the_optimum_stays_and_every_allocation_expands_to_a_feasible_one():
    condensed_count = 0
    for seed, rng in generators(700):
        value, usage, capacity = random_blocks(rng)
        sample = sum(u[rng.integers(len(u))] for u in usage)
        style = rng.integers(6, size=len(capacity)) if seed % 2 else np.full(len(capacity), 5)
        minimum = np.select([style <= 1, style == 2], [sample, sample - 1], -np.inf)
        capacity = np.select([style == 0, style == 1], [sample, np.inf], capacity)
        arguments = (value, usage, capacity, minimum, seed % 3 > 0)
        problem = read_problem(*arguments)
        if (condensed := condense(problem, Search(), 1e5)) is None:
            continue
        condensed_count += 1
        choices, totals = enumerate_all(*as_arguments(condensed.problem))
        assert totals[:1] == pytest.approx(enumerate_all(*arguments)[1][:1], abs=1e-9), seed
        for x, total in zip(choices[:20], totals, strict=False):
            assert condensed.problem.fits(x) and problem.fits(condensed.expand(x)), seed
            assert problem.totals(condensed.expand(x))[0] == pytest.approx(total), seed
    assert condensed_count > 200


@pytest.mark.parametrize("generate", [block_angular, split_block_angular])
def test_only_the_coupling_resource_is_left(generate):
    instance = generate(8, shuffle=True)
    problem = condensed_form(instance).problem
    assert problem.resources == 1 and problem.groups <= 8
    assert highs_optimum(*as_arguments(problem)) == highs_optimum(*instance)


def test_independent_blocks_keep_one_entry_each():
    instance = block_angular(4, coupling=0)
    problem = condensed_form(instance).problem
    assert len(problem.value) == 4 and problem.value.sum() == highs_optimum(*instance)


def test_dense_usage_is_left_alone():
    assert condensed_form(petersen(1)) is None
    assert condensed_form(block_angular(1)) is None


def test_blocks_beyond_the_budget_are_left_alone():
    assert condensed_form(block_angular(4), memory_limit=2000) is None
    assert condensed_form(block_angular(4), most_states=100) is None
