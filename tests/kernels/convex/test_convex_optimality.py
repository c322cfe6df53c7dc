import numpy as np
import pytest
from scipy.optimize import linprog

import allokit as ak
from support.convex import (
    STRAIGHT,
    STRICT,
    assert_methods_agree,
    assert_optimal,
    random_problem,
)
from support.scale import generators


@pytest.mark.parametrize("kind", STRICT)
def test_all_methods_agree_and_meet_the_optimality_conditions(kind):
    for seed, rng in generators(120):
        problem = random_problem(kind, rng)
        best = assert_methods_agree(problem, seed)
        if best.status == "unbounded":
            assert_a_wider_box_is_better(problem)
        else:
            assert_optimal(best, **problem)


def assert_a_wider_box_is_better(problem):
    """An unbounded problem's optimum within a box moves when the box grows."""
    xs = []
    for size in (40, 80):
        bounds = {name: np.clip(problem[name], -size, size) for name in ("lower", "upper")}
        xs.append(ak.solve_convex(**problem | bounds).x)
    assert np.abs(xs[1] - xs[0]).max() > 1


@pytest.mark.parametrize("kind", STRAIGHT)
def test_auto_takes_straight_terms(kind):
    for _, rng in generators(400):
        problem = random_problem(kind, rng)
        result = ak.solve_convex(**problem)
        if result.status == "unbounded":
            assert_a_wider_box_is_better(problem)
        else:
            assert_optimal(result, **problem)


def test_linear_problems_agree_with_highs():
    for seed, rng in generators(60):
        problem = random_problem("linear", rng) | {"maximize": False}
        result, n = ak.solve_convex(**problem), len(problem["lower"])
        side = "eq" if problem["equality"] else "ub"
        other = linprog(
            problem["objective"].derivative(0),
            **{f"A_{side}": [problem["usage"]], f"b_{side}": [problem["capacity"]]},
            bounds=np.column_stack([problem["lower"], problem["upper"]]),
        )
        assert (result.status == "optimal") == other.success, seed
        if other.success:
            assert result.objective == pytest.approx(other.fun + n), seed
