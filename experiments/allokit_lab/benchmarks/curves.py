"""The seeded benchmarks whose curves are not convex."""

from functools import partial

import numpy as np
from scipy import optimize

from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.problems import Floats, Separable

GRID = 65


def _checked(problem: Separable) -> Benchmark:
    return Benchmark(problem, is_optimal=partial(_is_near_the_dual_bound, problem))


def _is_near_the_dual_bound(problem: Separable, x: Floats) -> bool:
    """Necessary for an optimum: under one limit the duality gap is at most one curve's range.

    The bound is taken on a grid, where it is no higher than on the whole curves.
    """
    sign, grid = (1 if problem.maximize else -1), np.linspace(problem.lower, problem.upper, GRID)
    gains = sign * np.array([problem.values(points) for points in grid])
    if problem.optional:
        grid, gains = np.vstack((grid, 0 * x)), np.vstack((gains, 0 * x))
    steepest = float(np.abs(gains).max() / np.diff(grid[:2], axis=0).min())
    dual = optimize.minimize_scalar(
        lambda price: (gains - price * grid).max(axis=0).sum() + price * problem.capacity,
        bounds=(-steepest * problem.equality, steepest),
        options={"xatol": 1e-12 * steepest},
    )
    value = problem.score(x)
    return value is not None and bool(sign * value >= dual.fun - np.ptp(gains, axis=0).max())


def hill(variables: int, seed: int = 0) -> Benchmark:
    """S-shaped responses, and a budget that takes fewer than half of them past their bend."""
    drawn = np.random.default_rng(seed).uniform((5, 2, 1.5), (15, 10, 4), (variables, 3)).T.copy()
    parameters, budget = (
        dict(zip(("scale", "half", "shape"), drawn, strict=True)),
        0.6 * drawn[1].sum(),
    )
    bounds = np.zeros(variables), np.full(variables, budget)
    return _checked(Separable("Hill", parameters, float(budget), *bounds, maximize=True))


def units(variables: int, seed: int = 0) -> Benchmark:
    """Generators that are off or within a range, and a demand of 55% of what all can make."""
    spans = (0.001, 10, 100, 10, 20), (0.02, 30, 900, 100, 300)
    a, b, c, lower, width = np.random.default_rng(seed).uniform(*spans, (variables, 5)).T.copy()
    costs, demand = {"a": a, "b": b, "c": c}, float(0.55 * (lower + width).sum())
    problem = Separable(
        "Quadratic", costs, demand, lower, lower + width, equality=True, optional=True
    )
    return _checked(problem)


def lines(variables: int, seed: int = 0) -> Benchmark:
    """Rising lines through ten points each, with slopes in no order."""
    steps = np.random.default_rng(seed).uniform((1, 0), (5, 9), (variables, 9, 2))
    xs, ys = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0))).transpose(2, 0, 1).copy()
    bounds, budget = (xs[:, 0].copy(), xs[:, -1].copy()), float(0.4 * xs[:, -1].sum())
    return _checked(
        Separable("PiecewiseLinear", {"xs": xs, "ys": ys}, budget, *bounds, maximize=True)
    )
