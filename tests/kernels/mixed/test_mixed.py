from functools import partial

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

from allokit import InputError, Log, Quadratic, solve_convex, solve_mixed
from allokit_lab.instances.struchenkov import sorted_options
from support.discrete import enumerate_all, random_instance
from support.scale import generators


def by_highs(value, usage, capacity, minimum, slope, rows, lower, upper, sign):
    options = sum(map(len, value))
    one_each = block_diag(*[np.ones(len(v)) for v in value], np.zeros((0, len(slope))))
    solve = partial(
        milp,
        -sign * np.concatenate([*value, slope]),
        constraints=[
            LinearConstraint(one_each, 1, 1),
            LinearConstraint(np.concatenate([*usage, rows]).T, minimum, capacity),
        ],
        integrality=[1] * options + [0] * len(slope),
        bounds=Bounds([0] * options + list(lower), [1] * options + list(upper)),
    )
    # Now and then HiGHS fails on an equality; presolve rescues some of those.
    for presolve in (False, True):
        solved = solve(options={"mip_rel_gap": 0, "presolve": presolve})
        if solved.status == 0:
            return -sign * solved.fun
    return "solve error" if solved.status == 4 else None


@pytest.mark.parametrize("resources", [1, 3])
def test_a_linear_part_agrees_with_highs_in_any_units(resources):
    for seed, rng in generators(100):
        value, usage, capacity = random_instance(rng, resources)
        slope, rows = rng.integers(-3, 6, 3), rng.integers(-2, 5, (3, resources))
        lower = rng.integers(-1, 2, 3)
        upper, sign = lower + rng.integers(0, 9, 3), (-1) ** seed
        minimum = capacity - rng.choice([0, 2, np.inf, np.inf], resources)
        optimum = by_highs(value, usage, capacity, minimum, slope, rows, lower, upper, sign)
        if optimum == "solve error":
            continue
        a, b = [(1, 1), (1e-9, 1e9), (1e9, 1e-9)][seed % 3]
        result = solve_mixed(
            [a * v for v in value],
            [b * u for u in usage],
            b * capacity,
            a * slope,
            lower,
            upper,
            continuous_usage=b * rows,
            minimum=b * minimum,
            maximize=sign > 0,
        )
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed
        if optimum is not None:
            assert result.objective / a == pytest.approx(optimum, abs=1e-4), seed
            used = result.used / b
            assert ((minimum - 1e-10 <= used) & (used <= capacity + 1e-10)).all(), seed


@pytest.mark.parametrize("continuous_usage", [np.array([1.0, 2.0]), Quadratic([1.0, 0.5], 0.5)])
def test_a_convex_part_agrees_with_enumeration(continuous_usage):
    for seed, rng in generators(60):
        value, usage, (capacity,) = random_instance(rng, groups=4)
        family, bounds = Quadratic(rng.uniform(0.1, 2, 2), -rng.uniform(0, 20, 2)), (0.5, 9)
        totals = []
        for x, total in zip(*enumerate_all(value, usage, np.inf), strict=True):
            room = round(capacity - sum(u[k, 0] for u, k in zip(usage, x, strict=True)), 12)
            rest = solve_convex(family, room, *bounds, usage=continuous_usage).objective
            totals += [] if rest is None else [total + rest]
        result = solve_mixed(
            value,
            usage,
            capacity,
            family,
            *bounds,
            continuous_usage=continuous_usage,
            maximize=False,
        )
        assert result.objective == (pytest.approx(min(totals)) if totals else None), seed


def test_few_entries_need_a_continuous_solve():
    cost, usage = sorted_options(30, 8, 0)
    result = solve_mixed(cost, usage, 1800, Quadratic([0.01, 0.02], -4), maximize=False)
    assert result.stats["continuous_solves"] < 25 and result.stats["entries"] > 1000
    assert np.array_equal(result.x, np.r_[result.stats["options"], result.stats["amounts"]])


@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_a_limit_leaves_an_allocation_and_a_bound(limit):
    arguments = (*sorted_options(30, 8, 0), 1800, [-1.0])
    result = solve_mixed(*arguments, maximize=False, **{limit: 0})
    assert result.status == limit and result.used <= 1800 + 1e-9
    assert result.bound <= solve_mixed(*arguments, maximize=False).objective <= result.objective


def test_decimals_count_as_typed():
    result = solve_mixed([[0, 5]], [[0, 0.1]], 0.3, [1], lower=0.2)
    assert result.objective == pytest.approx(5.2)


def test_unbounded_and_infeasible_are_statuses():
    assert solve_mixed([[1]], [[1]], 5, [1], continuous_usage=0).status == "unbounded"
    assert solve_mixed([[1]], [[1]], np.inf, [1]).status == "unbounded"
    assert "2 short" in solve_mixed([[1]], [[1]], 5, [1], lower=6).message


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"continuous": [1, np.nan]}, r"continuous\[1\] is nan"),
        ({"continuous": [1, 1], "upper": [1, 2, 3]}, "upper has 3 values"),
        ({"continuous": [1], "lower": 2, "upper": 1}, r"lower\[0\]"),
        ({"continuous": [1], "continuous_usage": [[1, 1]]}, r"shape \(variables, 1\)"),
        ({"continuous": Log([1], 1), "minimum": 1}, "one finite limit"),
        ({"continuous": Quadratic([1.0])}, "in the continuous part"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        solve_mixed([[1, 2]], [[1, 2]], 5, **settings)


@pytest.mark.parametrize("continuous", [[1, 1, 1], Quadratic([-1, -1, -1])])
def test_least_uses_that_cancel_as_typed_fit_in_nothing(continuous):
    usage, lower = [0.1, 0.2, 0.3], [1, 1, -1]
    result = solve_mixed([[0]], [[0]], 0, continuous, lower, 5, continuous_usage=usage)
    assert result.x == pytest.approx([0, *lower])


def test_small_coefficients_beside_large_ones_are_not_dropped():
    assert solve_mixed([[0, 100]], [[0, 1e10]], 1e10 + 1, [1.0], upper=3).objective == 101
    result = solve_mixed([[0, 5e9]], [[0, 4e9]], 1e10, [1, 2], upper=[np.inf, 7])
    assert result.objective == 11_000_000_007


@pytest.mark.parametrize("giant", [1e9, 1e12, 1e15])
@pytest.mark.parametrize("continuous", [[0.5], Quadratic([-1.0], 1.0)])
def test_a_giant_that_is_not_taken_changes_nothing(giant, continuous):
    value, usage = [[0, 1]] * 60, [[0, 0.01]] * 60
    plain = solve_mixed(value, usage, 0.505, continuous, upper=1)
    result = solve_mixed([*value, [0, -giant]], [*usage, [0, -giant]], 0.505, continuous, upper=1)
    assert result.objective == pytest.approx(plain.objective, rel=1e-14)


def test_limits_that_repeat_each_other_as_typed_leave_a_choice():
    rows, limits = [[0.1, 0.3], [0.7, 2.1]], [0.7, 2.1]
    for slope, best in (([1, 1], 7), ([1, 9], 9)):
        result = solve_mixed(
            [[0]], [[[0, 0]]], limits, slope, continuous_usage=rows, minimum=limits
        )
        assert result.objective == pytest.approx(best)


def test_many_limits_are_checked_without_exact_pivots(monkeypatch):
    rng = np.random.default_rng(0)
    value, usage = rng.uniform(0, 9, (3, 3)), rng.uniform(0, 9, (3, 3, 20))
    slope, rows, capacity = rng.uniform(1, 2, 40), rng.uniform(0, 1, (40, 20)), np.full(20, 26.0)
    solve = partial(solve_mixed, value, usage, capacity, slope, 0.1, 2, continuous_usage=rows)
    with monkeypatch.context() as patch:
        patch.delattr("allokit.mixed.linear.Simplex")
        checked = solve()
    monkeypatch.setattr("allokit.mixed.linear.MOST_EXACT_LIMITS", 20)
    assert checked.objective == pytest.approx(solve().objective, rel=1e-14)


@pytest.mark.parametrize("verdict", [None, (np.zeros(2), np.zeros(1))])
def test_a_false_verdict_of_highs_is_not_passed_on(monkeypatch, verdict):
    monkeypatch.setattr("allokit.mixed.linear._highs", lambda *_: verdict)
    monkeypatch.setattr("allokit.mixed.linear.MOST_EXACT_LIMITS", 0)
    assert solve_mixed([[0, 5]], [[0, 4]], 10, [1, 2], upper=[np.inf, 3]).objective == 14


def test_an_allocation_that_does_not_fit_is_never_returned(monkeypatch):
    monkeypatch.setattr("allokit.mixed.join.allowance_of", lambda terms, _: 0 * terms[0] + 1.0)
    with pytest.raises(ArithmeticError, match="breaks a limit"):
        solve_mixed([[0, 5]], [[0, 4]], 4.5, [1], lower=1)
