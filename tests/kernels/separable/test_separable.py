"""`solve_separable` on worked cases. Random ones are in the differential test."""

import math
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import allokit as ak
from allokit import solve_separable

INF = math.inf
UNITS = ak.Quadratic([0.01, 0.02], [10, 12], [500, 50])


def wave(x, height):
    return height * math.sin(x) + 0.1 * x


def wave_slope(x, height):
    return height * math.cos(x) + 0.1


def test_all_in_one_channel_beats_the_even_split():
    result = solve_separable(ak.Hill([10, 10], 6, 3), 10, maximize=True)
    assert (result.status, result.x.tolist()) == ("optimal", [10, 0])
    assert result.objective == pytest.approx(8.223684)


def test_an_inner_optimum_has_equal_slopes_and_that_price():
    curves = ak.Hill([10, 4], [6, 2], [3, 1])
    result = solve_separable(curves, 10, maximize=True)
    assert result.objective == pytest.approx(9.112874)
    assert curves.derivative(result.x) == pytest.approx([result.price] * 2, rel=1e-12)


def test_a_unit_is_off_or_within_its_range():
    result = solve_separable(UNITS, 60, [50, 10], [200, 80], equality=True, optional=True)
    assert (result.objective, result.stats["on"].tolist()) == (842, [False, True])
    kept = solve_separable(UNITS, 60, [50, 10], [200, 80], equality=True, optional=[False, True])
    assert kept.x.tolist() == [60, 0]


def test_a_demand_between_the_ranges_is_infeasible():
    result = solve_separable(UNITS, 5, [50, 10], [200, 80], equality=True, optional=True)
    assert (result.status, result.x) == ("infeasible", None)
    assert (
        "20 short"
        in solve_separable(UNITS, 300, 0, [200, 80], equality=True, optional=True).message
    )


def test_decimals_count_as_typed():
    sizes = [0.1, 0.2, 0.25]
    result = solve_separable(ak.Linear(0, 1), 0.3, sizes, sizes, equality=True, optional=True)
    assert result.x.tolist() == [0.1, 0.2, 0]


def test_an_untaken_giant_hides_nothing():
    costs = ak.Linear(0, [1e14, 1.01, 1.0, 1.02])
    sizes = np.array([1e15, 1, 1, 1])
    result = solve_separable(costs, -1.5, sizes, sizes, usage=-1, optional=True, gap=0)
    assert (result.status, result.stats["on"].tolist()) == ("optimal", [False, True, True, False])


@pytest.mark.parametrize("solve", [ak.solve_convex, solve_separable])
@pytest.mark.parametrize("bounds", [{}, {"lower": [40, 0], "upper": [40, 100]}])
def test_one_point_is_a_variable_with_one_value(solve, bounds):
    lines = pickle.loads(pickle.dumps(ak.PiecewiseLinear([[40], [0, 100]], [[900], [0, 2000]])))
    result = solve(lines, 100, equality=True, **bounds)
    assert (result.objective, result.x.tolist()) == (2100, [40, 60])
    with pytest.raises(
        ak.InputError, match="variable 0 has one point, at x = 40, which is outside"
    ):
        solve(lines, 100, upper=30)


def test_a_convex_problem_goes_to_the_convex_solver():
    for optional in (False, True):
        result = solve_separable(ak.Quadratic([1, 2], -8), 3, optional=optional)
        assert (result.method, result.x.tolist()) == ("auto", [2, 1])


def test_the_convex_solver_takes_a_concave_part_and_names_this_one_for_the_rest():
    curves = ak.Hill([10, 4], [6, 2], [3, 1])
    result = ak.solve_convex(curves, 10, [5, 0], maximize=True)
    assert result.objective == pytest.approx(9.112874)
    with pytest.raises(ak.InputError, match=r"variable 0 is not concave.*solve_separable"):
        ak.solve_convex(curves, 10, maximize=True)


@pytest.mark.parametrize("spread", [0, 1e-3])
@pytest.mark.parametrize("size", [20, 400])
def test_equal_and_nearly_equal_curves_take_few_nodes(size, spread):
    near = 1 + spread * np.random.default_rng(0).random((3, size))
    hills = solve_separable(ak.Hill(*(near * [[10], [6], [3]])), 3.13 * size, maximize=True)
    costs = ak.Quadratic(*(near * [[0.01], [10], [500]]))
    units = solve_separable(costs, 71.3 * size, 50, 200, equality=True, optional=True)
    for result in (hills, units):
        assert result.gap <= 1e-6 and result.stats["nodes"] < 100


def test_equal_discounts_fill_all_but_one():
    result = solve_separable(ak.Power(np.ones(300), 0.5), 5030, upper=50, equality=True)
    assert result.objective == pytest.approx(100 * math.sqrt(50) + math.sqrt(30))
    assert result.stats["nodes"] < 50


def test_custom_is_proved_only_with_its_inflections():
    heights, x = [1.0, 1.5], np.linspace(0, 9, 90_001)
    best = (np.sin(x) + 1.5 * np.sin(9 - x)).max() + 0.9
    keywords = {"maximize": True, "equality": True}
    listed = ak.Custom(wave, wave_slope, [heights], inflections=[math.pi, 2 * math.pi, 99])
    proved = solve_separable(pickle.loads(pickle.dumps(listed)), 9, **keywords)
    sampled = solve_separable(ak.Custom(wave, wave_slope, [heights]), 9, **keywords)
    assert (proved.status, sampled.status, sampled.bound) == ("optimal", "approximate", None)
    assert [proved.objective, sampled.objective] == pytest.approx([best, best])
    for given in ([], [math.pi]):
        with pytest.raises(ak.InputError, match="has an inflection that is not listed"):
            solve_separable(ak.Custom(wave, wave_slope, [heights], given), 9, **keywords)


def test_variables_without_end_are_bounded_by_their_costs():
    """A unit with a fixed charge may sell at 11, or leave the demand to be bought at 14."""
    costs = ak.Quadratic([0.001, 0, 0], [10, 14, -11], [100, 0, 0])
    result = solve_separable(costs, 20, usage=[1, 1, -1], equality=True, optional=True)
    assert result.status == "optimal"
    assert result.x == pytest.approx([500, 0, 480])


@pytest.mark.parametrize(
    ("objective", "capacity", "usage"),
    [
        (ak.Quadratic([1, 0]), 1, [1, -1]),
        (ak.Exponential([1, 1], 9), 100, [1, -1]),
        (ak.Hill([1, 1], 1, 3), INF, 1),
        (ak.Hill([1, 1], 1, 3), 5, [1, 0]),
        (ak.Linear([2, -1], -5), 5, [1, -1]),
    ],
)
def test_a_gain_without_end_is_unbounded(objective, capacity, usage):
    result = solve_separable(objective, capacity, usage=usage, maximize=True, optional=True)
    assert (result.status, result.x) == ("unbounded", None)


def test_arguments_are_paired_by_label():
    costs = ak.Quadratic(pd.Series({"a": 0.01, "b": 0.02}), [10, 12], [500, 50])
    optional = pd.Series({"b": True, "a": False})
    assert solve_separable(costs, 60, 10, equality=True, optional=optional).x.tolist() == [60, 0]


def discounts(**keywords):
    scale, upper = np.random.default_rng(1).uniform([[5], [10]], [[15], [100]], (2, 1000))
    return solve_separable(
        ak.Power(scale, 0.5), upper.sum() / 2, 0, upper, equality=True, **keywords
    )


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"time_limit": 0}, "time_limit"),
        ({"memory_limit": 0}, "memory_limit"),
        ({"gap": 0.01}, "gap_reached"),
    ],
)
def test_a_limit_leaves_an_allocation_and_a_bound(limit, status):
    result = discounts(**limit)
    assert result.status == status
    assert result.bound < result.objective < 1.01 * result.bound


def test_ctrl_c_leaves_what_progress_last_saw():
    seen = []

    def press(progress):
        seen.append(progress)
        raise KeyboardInterrupt

    with pytest.raises(ak.Interrupted) as stopped:
        discounts(progress=press)
    assert (stopped.value.result.objective, stopped.value.result.bound) == (
        seen[0].objective,
        seen[0].bound,
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objective": ak.Hill(1, [1, 0], 2)}, "objective.half[1] is 0.0; it must be positive"),
        ({"objective": ak.Hill(1, 1, [2, -1])}, "objective.shape[1] is -1.0"),
        ({"objective": ak.Log([1, 1])}, "objective of variable 0 is -inf at x = 0"),
        ({"objective": [1, 2]}, "objective must be a family"),
        ({"lower": [0, -1]}, "variable 1 is not defined everywhere"),
        ({"optional": [1, 2]}, "optional[1] is 2; it must be True or False"),
        ({"optional": [True] * 3}, "optional has 3 values"),
        ({"usage": ak.Quadratic(1)}, "usage must be coefficients or Linear"),
        ({"gap": -1}, "gap must be at least 0"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ak.InputError, match=re.escape(message)):
        solve_separable(**{"objective": ak.Hill([1, 2], 1, 3), "capacity": 4} | change)
