"""Lower bounds, and fairness in whole numbers. Random shares are in the differential test."""

import numpy as np
import pytest
from scipy import sparse

from allokit import Hill, InputError, Linear, Logistic, PiecewiseLinear, solve_maximin
from support.maximin import random_functions, random_limits
from support.scale import generators

FAIR = {"integer": True, "lexicographic": True}


def test_whole_shares_leave_nothing_over():
    arguments = Linear(1), [[0, 1, 2]], 11
    assert solve_maximin(*arguments, upper=[1, 11, 11], **FAIR).x.tolist() == [1, 5, 5]
    plain = solve_maximin(*arguments, upper=[1, 11, 11], integer=True)
    assert "leave 8 unused" in plain.message and "lexicographic" in plain.message
    assert "unused" not in solve_maximin(*arguments).message


def test_among_equals_a_unit_goes_where_it_lifts_most_and_then_to_the_first():
    assert solve_maximin(Linear([1, 3, 1, 1]), [range(4)], 2, **FAIR).x.tolist() == [1, 1, 0, 0]


def test_the_cheaper_of_two_equals_is_not_always_the_one_to_raise():
    result = solve_maximin(Linear([1, 5]), sparse.csr_array([[2, 3]]), 4, **FAIR)
    assert result.x.tolist() == [0, 1]


@pytest.mark.parametrize("units", [10**3 + 7, 10**6 + 7, 10**12 + 7])
def test_the_work_does_not_grow_with_the_units(units):
    size = 2000
    slopes = np.random.default_rng(0).uniform(1, 9, size)
    result = solve_maximin(Linear(slopes), [np.arange(size)], units, **FAIR)
    assert result.x.sum() == units
    assert (slopes * (result.x - 1)).max() <= result.objective
    assert result.stats["evaluations"] <= 30 * size


def test_units_that_floats_cannot_tell_apart_are_dealt_evenly():
    assert solve_maximin(Linear(1e-9, 1e12), [[0, 1]], 1001, **FAIR).x.tolist() == [501, 500]


@pytest.mark.parametrize(
    ("groups", "change", "message"),
    [
        ([[0, 1, 2], [0, 1], [1, 2]], {}, "groups 1 and 2 overlap"),
        (sparse.csr_array([[1, 2, 3], [1, 1, 0]]), {}, "overlap and have unequal coefficients"),
        ([[0, 1, 2]], {"integer": [True, True, False]}, "all variables to be integer, or none"),
        ([[0, 1, 2]], {"limits": 1e18}, r"would pass 2\*\*53"),
    ],
)
def test_what_is_hard_is_refused(groups, change, message):
    with pytest.raises(InputError, match=message):
        solve_maximin(Linear(1), groups, **{"limits": 7} | FAIR | change)


def test_a_group_without_a_limit_may_overlap():
    result = solve_maximin(Linear(1), [[0, 1], [1, 2]], [4, np.inf], upper=9, **FAIR)
    assert result.x.tolist() == [2, 2, 9]
    assert solve_maximin(Linear([1, 1]), [[0]], 4, **FAIR).status == "unbounded"


def test_lower_bounds_are_kept_or_named():
    result = solve_maximin(Linear(1), [[0, 1]], 8, lower=[6, 0])
    assert (result.x.tolist(), result.price.tolist()) == ([6, 2], [1])
    assert solve_maximin(Linear(1), [[0, 1]], 0.3, lower=[0.1, 0.2]).x == pytest.approx([0.1, 0.2])
    assert "limits[0] is 1 short" in solve_maximin(Linear(1), [[0, 1]], 8, lower=[6, 3]).message
    no_whole = solve_maximin(Linear(1), [[0, 1]], 8, lower=[0, 1.2], upper=1.8, integer=True)
    assert "upper[1] is 0.2 short" in no_whole.message
    with pytest.raises(InputError, match="cannot honour lower"):
        solve_maximin(Linear(1), [[0, 1]], 8, lower=1, method="czuchra")
    with pytest.raises(InputError, match=r"lower\[1\] is -inf"):
        solve_maximin(Linear(1), [[0, 1]], 8, lower=[0, -np.inf])


@pytest.mark.parametrize("mode", [{}, {"integer": True}, {"lexicographic": True}])
def test_a_lower_bound_of_either_sign_is_a_shift(mode):
    for seed, rng in generators(100):
        n = rng.integers(1, 12)
        family, problem = (
            random_functions("linear", rng, n).family,
            random_limits(rng, n, plain=seed % 2),
        )
        lower = rng.integers(-9, 9, n)
        moved = problem._replace(
            limits=problem.limits + problem.matrix @ lower, upper=problem.upper + lower
        )
        shifted = moved.solve(Linear(family.derivative(0), family(-lower)), lower=lower, **mode)
        assert shifted.x - lower == pytest.approx(problem.solve(family, **mode).x, abs=1e-11), seed


def test_a_function_need_only_rise_from_its_lower_bound():
    lines = PiecewiseLinear([[0, 2, 9], [3]], [[5, 0, 7], [8]])
    assert solve_maximin(lines, [[0, 1]], 8, lower=2).x.tolist() == [5, 3]
    with pytest.raises(InputError, match="variable 0 must be strictly increasing"):
        solve_maximin(lines, [[0, 1]], 8, lower=1)


@pytest.mark.parametrize(
    "curves", [Hill([10, 4], [6, 2], [3, 1]), Logistic([5, 4], [3, 6], [1, 2])]
)
def test_s_shaped_curves_meet_at_one_level(curves):
    result = solve_maximin(curves, [[0, 1]], 10)
    assert result.x.sum() == pytest.approx(10)
    assert curves(result.x) == pytest.approx([result.objective] * 2)


def test_a_decimal_floor_costs_no_whole_unit():
    keywords = {"lower": [0, 0.14], "integer": [True, False]}
    assert 1 + 0.14 > 1.14
    assert solve_maximin(Linear(1, [0, 9]), [[0, 1]], 1.14, **keywords).x.tolist() == [1, 0.14]
