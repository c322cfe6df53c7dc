import math

import numpy as np
import pytest

import allokit as ak
from support.convex import METHODS, assert_optimal
from support.scale import generators


def badly_scaled_problem(kind, rng):
    """Units from 1e-9 to 1e9, entries up to 14 orders apart, and bounds that stand for none."""
    n, orders = rng.choice([1, 2, 3, 5, 12, 40]), rng.choice([0.5, 3, 7])
    cost, length, resource = 10.0 ** rng.choice([-9, 0, 9], 3)
    a, b, start, width, weight, shift = 10.0 ** rng.uniform(-orders, orders, (6, n))
    offset = rng.choice([0, 1e8]) * length if kind == "quadratic" else 0.0
    lower = offset + length * start * rng.integers(0, 2, n)
    upper = lower + length * width
    usage = resource * weight * [1, -1, rng.choice([-1, 0, 1], n)][rng.integers(3)]
    capacity = math.fsum(usage * (lower + (upper - lower) * rng.uniform(0.001, 0.999, n)))
    curvature = cost * a / length**2 * rng.choice([1, 1, 1e-20], n)
    objective = {
        "quadratic": ak.Quadratic(curvature, -cost * b / length - 2 * curvature * offset),
        "sampling": ak.Power(cost * a, rng.choice([-3, -1, -0.1, 1.5, 6]), length * shift),
        "log": ak.Log(-cost * a, length * shift, 1e12),
        "exponential": ak.Exponential(cost * a, -rng.choice([1e-6, 1, 100]) / upper),
        "entropy": ak.Entropy(length * shift),
    }[kind]
    if kind in ("quadratic", "entropy") or np.all(usage > 0):
        upper[rng.random(n) < 0.3] = rng.choice([1e30, np.inf])
    names = ("objective", "capacity", "lower", "upper", "usage", "equality")
    values = (objective, capacity, lower, upper, usage, bool(rng.integers(2)))
    return dict(zip(names, values, strict=True))


@pytest.mark.parametrize("kind", ["quadratic", "sampling", "log", "exponential", "entropy"])
def test_badly_scaled_problems_meet_the_optimality_conditions(kind):
    for seed, rng in generators(100):
        problem = badly_scaled_problem(kind, rng)
        for method in ("auto", METHODS[1 + seed % 4]):
            assert_optimal(ak.solve_convex(**problem, method=method), **problem)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_change_the_allocation(method, integer):
    for seed, rng in generators(8):
        a, b, upper = rng.uniform(1, 10, (3, 6))
        usage = np.ones(6) if seed % 2 else rng.uniform(1, 3, 6)
        xs = [
            ak.solve_convex(
                ak.Quadratic(cost * a, -cost * 20 * b),
                resource * 13,
                upper=upper,
                usage=resource * usage,
                integer=integer,
                method=method,
            ).x
            for cost, resource in ((1, 1), (1e-9, 1e9), (1e9, 1e-9), (1e-9, 1e-9))
        ]
        assert np.allclose(xs, xs[0], rtol=1e-11, atol=1e-11), seed


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_papers_closed_form_is_not_spoilt_by_distant_bounds(method):
    result = ak.solve_convex(ak.Quadratic([1, 2], -9), 3, -1e30, 1e30, method=method)
    assert result.stats["level_found"] == pytest.approx(-5, rel=1e-14)
    assert "corrected" not in result.message
