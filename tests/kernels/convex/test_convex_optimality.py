import numpy as np
import pytest
from scipy.optimize import linprog

import allokit as ak
from support.convex import (
    PAPER_METHODS,
    STRAIGHT,
    STRICT,
    assert_optimal,
    draw,
    random_family,
    random_problem,
)
from support.scale import generators


def assert_methods_agree(problem, seed):
    best = ak.solve_convex(**problem)
    for method in PAPER_METHODS:
        result = ak.solve_convex(**problem, method=method, seed=seed, closed_form=seed % 3 > 0)
        assert result.status == best.status, (seed, method)
        if best.x is not None:
            assert_optimal(result, **problem)
            assert result.x == pytest.approx(best.x, rel=1e-7, abs=1e-7), (seed, method)
    return best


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


@pytest.mark.parametrize(
    ("kind", "usage_kind"),
    [
        ("quadratic", "quadratic"),
        ("log", "powers"),
        ("linear", "quadratic"),
        ("mixed", "piecewise"),
    ],
)
def test_non_linear_usage_meets_the_optimality_conditions(kind, usage_kind):
    for seed, rng in generators(80):
        problem = random_problem(kind, rng, endless=False) | {"equality": False}
        lower, upper = problem["lower"], problem["upper"]
        usage = random_family(usage_kind, rng, len(lower), tied=seed % 2)
        capacity = usage(rng.uniform(lower, upper)).sum() + 1e-3
        problem |= {"usage": usage, "capacity": capacity}
        if seed % 3 == 0 and usage_kind == "quadratic":
            upper[0] = np.inf
        strict = usage_kind != "piecewise" and kind != "linear"
        result = assert_methods_agree(problem, seed) if strict else ak.solve_convex(**problem)
        assert_optimal(result, **problem)


@pytest.mark.parametrize("method", PAPER_METHODS)
@pytest.mark.parametrize("kind", ["quadratic", "log", "powers"])
def test_a_papers_method_finds_the_level_itself(method, kind):
    """The final blend would put a wrong level right, so it is checked apart."""
    checked = 0
    for seed, rng in generators(100):
        problem = random_problem(kind, rng, n=20)
        result = ak.solve_convex(**problem, method=method, closed_form=seed % 2 == 0)
        if "level_found" in result.stats and result.x is not None:
            inside = (result.x > problem["lower"] + 1e-6) & (result.x < problem["upper"] - 1e-6)
            if np.any(inside & (problem["usage"] != 0)):
                level = -result.price if problem["maximize"] else result.price
                assert result.stats["level_found"] == pytest.approx(level, rel=1e-9), seed
                checked += 1
    assert checked > 20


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
