import numpy as np
import pytest

import allokit
from allokit_lab.instances.maximin import random_maximin
from support.maximin import (
    Functions,
    assert_feasible,
    enumerated_optimum,
    held_back,
    highs_optimum,
    random_functions,
    random_limits,
)
from support.scale import SCALE, generators

KINDS = ["linear", "quadratic", "power", "log", "exponential", "piecewise", "custom"]
METHODS = ["auto", "czuchra"]


def with_methods(auto, czuchra):
    """Each pair compiles its own kernels, so only larger runs take them all."""
    if SCALE > 1:
        auto = czuchra = KINDS
    return [(kind, "auto") for kind in auto] + [(kind, "czuchra") for kind in czuchra]


@pytest.mark.parametrize(("kind", "method"), with_methods(KINDS, ["linear", "log", "custom"]))
def test_a_worst_off_variable_is_held_back(kind, method):
    for seed, rng in generators(150):
        n = rng.integers(1, 30)
        functions = random_functions(kind, rng, n)
        problem = random_limits(rng, n, plain=method == "czuchra" or seed % 2)
        result = problem.solve(functions.family, method=method)
        assert_feasible(result, functions, problem)
        worst_off = functions.values(result.x) <= result.objective + 1e-9
        assert np.any(worst_off & held_back(result.x, functions, problem)), seed


@pytest.mark.parametrize(("kind", "method"), with_methods(["linear", "piecewise"], ["linear"]))
def test_integer_optimum_agrees_with_enumeration(kind, method):
    for seed, rng in generators(200):
        n = rng.integers(1, 5)
        functions = random_functions(kind, rng, n)
        problem = random_limits(rng, n, plain=method == "czuchra" or seed % 2, most=6)
        result = problem.solve(functions.family, integer=True, method=method)
        assert_feasible(result, functions, problem)
        assert result.x.dtype == np.int64
        assert result.objective == pytest.approx(enumerated_optimum(functions, problem)), seed


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("integer_share", [0, 0.5])
def test_linear_optimum_agrees_with_highs(method, integer_share):
    for seed, rng in generators(80):
        n = rng.integers(1, 12)
        functions = random_functions("linear", rng, n)
        problem = random_limits(rng, n, plain=method == "czuchra", most=20)
        integer = rng.random(n) < integer_share
        result = problem.solve(functions.family, integer=integer, method=method)
        assert_feasible(result, functions, problem)
        assert np.all(result.x[integer] % 1 == 0)
        expected = highs_optimum(functions, problem, integer)
        assert result.objective == pytest.approx(expected, abs=1e-5), seed


@pytest.mark.parametrize("kind", KINDS if SCALE > 1 else ["linear", "piecewise"])
def test_lexicographic_holds_every_variable_at_a_bottleneck(kind):
    for seed, rng in generators(200):
        n = rng.integers(1, 40)
        functions = random_functions(kind, rng, n)
        problem = random_limits(rng, n, plain=seed % 2)
        result = problem.solve(functions.family, lexicographic=True)
        assert_feasible(result, functions, problem)
        assert held_back(result.x, functions, problem).all(), seed


@pytest.mark.parametrize("mode", [{}, {"integer": True}, {"lexicographic": True}])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_do_not_matter(mode, unit):
    for seed, rng in generators(40):
        n = rng.integers(1, 12)
        slope, start = rng.uniform(0.5, 2, n), rng.uniform(0, 3, n)
        problem = random_limits(rng, n, plain=False)
        plain = problem.solve(allokit.Linear(slope, start), **mode)
        rescaled = problem._replace(matrix=problem.matrix * unit, limits=problem.limits * unit)
        for other in (
            problem.solve(allokit.Linear(slope * unit, start * unit), **mode),
            rescaled.solve(allokit.Linear(slope, start), **mode),
        ):
            np.testing.assert_allclose(other.x, plain.x, atol=1e-12, err_msg=str(seed))


def test_price_is_the_gain_from_a_little_more():
    for seed, rng in generators(60):
        n = rng.integers(1, 8)
        family = random_functions("log", rng, n).family
        problem = random_limits(rng, n, plain=seed % 2)
        result = problem.solve(family)
        for r, more in enumerate(1e-7 * np.eye(len(problem.limits))):
            relaxed = problem._replace(limits=problem.limits + more).solve(family)
            gain = (relaxed.objective - result.objective) / 1e-7
            assert result.price[r] == pytest.approx(gain, abs=1e-4), seed


@pytest.mark.parametrize("mode", [{}, {"integer": True}, {"lexicographic": True}])
def test_work_is_linear_whatever_the_limits(mode):
    for variables in (1_000, 20_000):
        for share in (5, 5e9):
            result = random_maximin(variables, share=share).solve(**mode)
            most = 25 if "lexicographic" in mode else 3
            assert result.stats["evaluations"] <= most * 3 * variables


def test_auto_agrees_with_czuchra_where_it_only_samples_the_groups():
    for seed, _ in generators(10):
        instance = random_maximin(200, 300, seed=seed)
        for integer in (False, True, np.arange(200) % 2 == 0):
            auto, paper = (instance.solve(integer=integer, method=m).objective for m in METHODS)
            assert auto == pytest.approx(paper, rel=1e-13), seed


def test_lexicographic_fills_groups_where_floats_cannot_tell_levels_apart():
    for seed, rng in generators(100):
        n = rng.integers(1, 20)
        slope, start = rng.choice([1e-9, 1e-3, 1], n), 1e12 + rng.integers(0, 2, n)
        functions = Functions(allokit.Linear(slope, start), lambda x, a=slope, b=start: b + a * x)
        problem = random_limits(rng, n, plain=seed % 2)
        result = problem.solve(functions.family, lexicographic=True)
        assert_feasible(result, functions, problem)
        assert held_back(result.x, functions, problem, tie=np.spacing(1e12)).all(), seed
