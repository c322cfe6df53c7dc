import numpy as np
import pytest

import allokit as ak
from support.convex import (
    assert_optimal,
    draw,
    random_problem,
)
from support.scale import generators


@pytest.mark.parametrize("kind", ["quadratic", "mixed", "linear", "log", "powers", "piecewise"])
def test_problems_large_enough_to_be_sampled_are_solved_exactly(kind):
    for _, rng in generators(8):
        problem = random_problem(kind, rng, n=31_000, endless=kind == "quadratic")
        assert_optimal(ak.solve_convex(**problem), **problem)


@pytest.mark.parametrize("order", ["random", "sorted", "periodic"])
def test_auto_reads_a_large_problem_twice(order):
    rng, n = np.random.default_rng(0), 200_000
    a, b, usage, upper = (draw(rng, n, 1, 10, tied=False) for _ in range(4))
    b = {"random": b, "sorted": np.sort(b), "periodic": 1.0 + np.arange(n) % 64 / 7}[order]
    problem = {"objective": ak.Quadratic(a, -10 * b), "capacity": 10.0 * n, "upper": upper}
    result = ak.solve_convex(**problem, usage=usage)
    assert_optimal(result, **problem, usage=usage)
    assert result.stats["passes"] == 2
    assert result.stats["tabled"] < 0.15 * n


@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_narrow_bounds_cost_one_more_pass_and_not_a_large_table(share):
    rng, n = np.random.default_rng(0), 200_000
    a, b, usage, lower = rng.uniform(1, 10, (4, n))
    width = 0.01 * rng.random(n)
    problem = {"objective": ak.Quadratic(a, -20 * b), "lower": lower, "upper": lower + width}
    problem |= {"usage": usage, "capacity": usage @ (lower + share * width), "equality": True}
    result = ak.solve_convex(**problem)
    assert_optimal(result, **problem)
    assert result.stats["passes"] <= 4
    assert result.stats["tabled"] < 0.3 * n


def test_a_sample_that_misses_the_few_variables_that_matter_does_no_harm():
    for _, rng in generators(6):
        n = 40_000
        a = np.where(rng.random(n) < 1e-4, 1e-7, 1.0)
        upper = np.exp(rng.normal(0, 6, n))
        problem = {"objective": ak.Quadratic(a, -rng.random(n)), "upper": upper, "equality": True}
        problem["capacity"] = upper.sum() * 10 ** rng.uniform(-12, 0)
        assert_optimal(ak.solve_convex(**problem), **problem)
