"""The seeded benchmarks whose curves are not convex."""

import numpy as np

from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.problems import Separable


def hill(variables: int, seed: int = 0) -> Benchmark:
    """S-shaped responses, and a budget that takes fewer than half of them past their bend."""
    drawn = np.random.default_rng(seed).uniform((5, 2, 1.5), (15, 10, 4), (variables, 3)).T.copy()
    parameters, budget = (
        dict(zip(("scale", "half", "shape"), drawn, strict=True)),
        0.6 * drawn[1].sum(),
    )
    bounds = np.zeros(variables), np.full(variables, budget)
    return Benchmark(Separable("Hill", parameters, float(budget), *bounds, maximize=True))


def units(variables: int, seed: int = 0) -> Benchmark:
    """Generators that are off or within a range, and a demand of 55% of what all can make."""
    spans = (0.001, 10, 100, 10, 20), (0.02, 30, 900, 100, 300)
    a, b, c, lower, width = np.random.default_rng(seed).uniform(*spans, (variables, 5)).T.copy()
    costs, demand = {"a": a, "b": b, "c": c}, float(0.55 * (lower + width).sum())
    problem = Separable(
        "Quadratic", costs, demand, lower, lower + width, equality=True, optional=True
    )
    return Benchmark(problem)


def lines(variables: int, seed: int = 0) -> Benchmark:
    """Rising lines through ten points each, with slopes in no order."""
    steps = np.random.default_rng(seed).uniform((1, 0), (5, 9), (variables, 9, 2))
    xs, ys = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0))).transpose(2, 0, 1).copy()
    bounds, budget = (xs[:, 0].copy(), xs[:, -1].copy()), float(0.4 * xs[:, -1].sum())
    return Benchmark(
        Separable("PiecewiseLinear", {"xs": xs, "ys": ys}, budget, *bounds, maximize=True)
    )
