"""The seeded benchmarks."""

from dataclasses import replace
from functools import partial

import numpy as np

from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.problems import Convex, Discrete, Floats, Maximin, OnWholeFrontier
from allokit_lab.instances import knapsacks
from allokit_lab.instances.blocks import block_angular
from allokit_lab.instances.convex import random_convex
from allokit_lab.instances.everyday import everyday as everyday_model
from allokit_lab.instances.maximin import random_maximin
from allokit_lab.instances.struchenkov import sorted_options


def struchenkov(groups: int, options: int = 20, budget: float = 50.0, seed: int = 0) -> Benchmark:
    """`budget` is the capacity for each group, whose options use from 1 to 100."""
    tables = sorted_options(groups, options, seed)
    return Benchmark(Discrete(*tables, budget * groups, maximize=False))


def pisinger(kind: str, items: int, largest: int = 1000, seed: int = 0) -> Benchmark:
    return Benchmark(Discrete(*knapsacks.pisinger(kind, items, seed, largest=largest), max_count=1))


def pisinger_as_recorded(kind: str, items: int, largest: int, seed: int = 0) -> Benchmark:
    made = knapsacks.pisinger_as_recorded(kind, items, seed, largest=largest)
    return Benchmark(Discrete(*made, max_count=1))


def whole_frontier(groups: int, options: int = 10, seed: int = 0) -> Benchmark:
    """Real values that rise with usage. The point that is read must be what `auto` finds."""
    value, usage = np.sort(np.random.default_rng(seed).uniform(1, 100, (2, groups, options)))
    arguments = value, usage, usage[:, -1].sum() / 2
    return Benchmark(OnWholeFrontier(*arguments), Discrete(*arguments).call()().objective)


def chu_beasley(items: int, tightness: float = 0.5, seed: int = 0) -> Benchmark:
    return Benchmark(Discrete(*knapsacks.chu_beasley(items, 5, tightness, seed), max_count=1))


def grouped(groups: int, options: int = 5, resources: int = 3) -> Benchmark:
    return Benchmark(Discrete(*knapsacks.grouped(groups, options, resources, seed=0)))


def everyday(kind: str, size: int | None = None, seed: int = 0) -> Benchmark:
    value, usage, capacity, minimum, maximize, max_count = everyday_model(kind, seed, size)
    max_count = max_count if value.ndim == 1 else None
    return Benchmark(Discrete(value, usage, capacity, max_count, maximize, minimum))


def blocks(count: int) -> Benchmark:
    return Benchmark(Discrete(*block_angular(count, variables=8)))


def convex(
    variables: int,
    kind: str = "quadratic",
    binding: str = "most",
    ordered: bool = False,
    seed: int = 0,
) -> Benchmark:
    made = random_convex(variables, kind=kind, binding=binding, ordered=ordered, seed=seed)
    problem = Convex.of(made)
    is_planted = partial(np.allclose, b=made.optimum, rtol=1e-7)
    return Benchmark(problem, problem.score(made.optimum), is_optimal=is_planted)


def projection(variables: int, seed: int = 0) -> Benchmark:
    """The point of the unit simplex that is nearest to a random one."""
    point = np.random.default_rng(seed).normal(size=variables)
    shift = ((np.sort(point)[::-1].cumsum() - 1) / np.arange(1, variables + 1)).max()
    problem = Convex("Quadratic", {"a": 0.5, "b": -point}, 1.0, 0.0, np.inf, equality=True)
    return Benchmark(problem, is_optimal=partial(np.allclose, b=(point - shift).clip(min=0)))


def integer_convex(variables: int) -> Benchmark:
    drawn = Convex.of(random_convex(variables, capped=False))
    lower = np.zeros(variables)
    problem = replace(drawn, capacity=3.0 * variables, lower=lower, usage=1.0, integer=True)
    return Benchmark(problem, is_optimal=problem.no_unit_is_better_used)


def maximin(
    variables: int, integer: bool = False, lexicographic: bool = False, seed: int = 0
) -> Benchmark:
    made, zero = random_maximin(variables, seed=seed), np.zeros(variables)
    slope, offset = made.tradeoff.derivative(zero), made.tradeoff(zero)
    problem = Maximin(slope, offset, made.groups, made.limits, integer, lexicographic)
    return Benchmark(problem, is_optimal=problem.is_optimal)


def whole_shares(variables: int, units: float = 1e12, seed: int = 0) -> Benchmark:
    """Whole units under one limit, shared as fairly as can be."""
    slope, offset = (
        np.random.default_rng(seed).uniform((0.5, 0), (2, 1000), (variables, 2)).T.copy()
    )

    def no_unit_is_better_used(x: Floats) -> bool:
        after_giving = (offset + slope * (x - 1))[x > 0].max()
        return x.sum() == units and after_giving <= (offset + slope * x).min() * (1 + 1e-14)

    problem = Maximin(slope, offset, [np.arange(variables)], np.array([units]), True, True)
    return Benchmark(problem, is_optimal=no_unit_is_better_used)
