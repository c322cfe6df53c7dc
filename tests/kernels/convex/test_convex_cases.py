import csv
import math

import numpy as np
import pandas as pd
import pytest

import allokit as ak
from support.convex import METHODS, assert_optimal

every_method = pytest.mark.parametrize("method", METHODS)
INF = math.inf


def nearest(point):
    return ak.Quadratic(1, -2 * np.asarray(point))


@every_method
def test_ties_at_a_cap(method):
    result = ak.solve_convex(nearest([0.5, 0.5, 0.1]), 1, 0, 0.4, equality=True, method=method)
    assert result.x == pytest.approx([0.4, 0.4, 0.2], rel=1e-14)


@every_method
def test_caps_too_low_are_infeasible_by_the_shortfall(method):
    result = ak.solve_convex(nearest([1, 1, 1]), 1, 0, 0.3, equality=True, method=method)
    assert (result.status, result.x) == ("infeasible", None)
    assert "0.1 short" in result.message


@every_method
def test_floors_too_high_are_infeasible_however_slightly(method):
    result = ak.solve_convex(nearest([1, 1]), 1e10, [5e9, 5e9 + 1], method=method)
    assert result.status == "infeasible"
    assert "1 short" in result.message


@every_method
@pytest.mark.parametrize("equality", [False, True])
def test_decimal_floors_fit_as_typed(method, equality):
    result = ak.solve_convex(nearest([1, 1]), 0.3, [0.1, 0.2], equality=equality, method=method)
    assert result.x.tolist() == [0.1, 0.2]


@every_method
def test_large_offsets_in_float32(method):
    point = np.array([1.4e8, 1.6e8], np.float32)
    assert ak.solve_convex(nearest(point), 1, equality=True, method=method).x.tolist() == [0, 1]


@every_method
def test_a_cap_does_not_lose_budget(method):
    cost = ak.Power([300**2, 100**2], -1)
    result = ak.solve_convex(cost, 20, upper=[3, 100], equality=True, method=method)
    assert result.x == pytest.approx([3, 17], rel=1e-14)
    assert result.price == pytest.approx(-(100**2) / 17**2)


@every_method
def test_whole_numbers(method):
    cost = ak.Power([1, 1, 1], -1)
    result = ak.solve_convex(cost, 10, 1, equality=True, integer=True, method=method)
    assert sorted(result.x.tolist()) == [3, 3, 4]


def test_linear_among_quadratic():
    result = ak.solve_convex(ak.Quadratic([0, 0.1], [20, 0]), 150, 0, 120, equality=True)
    assert result.x == pytest.approx([50, 100], rel=1e-14)
    assert result.price == pytest.approx(20, rel=1e-14)


@every_method
def test_level_on_a_breakpoint(method):
    rate = ak.Log(1, [2, 5, 7, 4])
    result = ak.solve_convex(rate, 10, maximize=True, equality=True, method=method)
    assert result.x == pytest.approx([5, 2, 0, 3], abs=1e-13)
    assert result.price == pytest.approx(1 / 7)


@every_method
def test_the_problem_that_bitran_hax_as_printed_gets_wrong(method):
    result = ak.solve_convex(nearest([12, 5]), 14, 2, [4, 3], usage=[2, 4], method=method)
    assert result.x == pytest.approx([3, 2])


@every_method
def test_a_limit_that_does_not_bind_has_no_price(method):
    result = ak.solve_convex(nearest([1, 5, -2]), 100, 0, 3, method=method)
    assert (result.x.tolist(), result.price, result.used) == ([1, 3, 0], 0, 4)
    assert "does not bind" in result.message
    assert ak.solve_convex(nearest([1, 5, -2]), INF, method=method).x.tolist() == [1, 5, 0]


@every_method
def test_with_all_at_bounds_the_price_is_that_of_the_next_unit(method):
    result = ak.solve_convex(nearest([9, 3, 1]), 2, 0, 2, method=method)
    assert (result.x.tolist(), result.price) == ([2, 0, 0], -6)


@every_method
def test_variables_that_cannot_move_are_solved(method):
    assert ak.solve_convex(nearest([9, 3]), 3, [1, 2], [1, 2], method=method).x.tolist() == [1, 2]


@every_method
def test_no_variables_are_solved(method):
    assert ak.solve_convex(nearest([]), 1, method=method).objective == 0
    assert ak.solve_convex(nearest([]), 1, equality=True, method=method).status == "infeasible"


@every_method
def test_usage_of_either_sign_without_any_bounds(method):
    result = ak.solve_convex(nearest([4, 1]), 1, -INF, INF, usage=[1, -1], method=method)
    assert result.x == pytest.approx([3, 2])


@every_method
def test_an_optimum_that_is_never_reached_is_unbounded(method):
    falling = ak.Power([1, 2], -1)
    assert ak.solve_convex(falling, 5, usage=[1, 0], method=method).status == "unbounded"
    assert ak.solve_convex(falling, 5, usage=[1, -1], method=method).status == "unbounded"
    assert ak.solve_convex(falling, INF, method=method).status == "unbounded"


def test_trading_one_linear_variable_for_a_cheaper_one_is_unbounded():
    assert ak.solve_convex(ak.Linear([1, 2]), 0, -INF, equality=True).status == "unbounded"
    assert ak.solve_convex(ak.Linear([2, 2]), 3, -INF, equality=True).objective == 6


@every_method
def test_a_capacity_that_forces_an_infinite_cost_is_infeasible(method):
    assert ak.solve_convex(ak.Power([1, 2], -1), 0, method=method).status == "infeasible"


@every_method
def test_the_nearest_point_in_a_ball(method):
    result = ak.solve_convex(nearest([6, -8]), 25, -INF, usage=ak.Quadratic(1), method=method)
    assert result.x == pytest.approx([3, -4], rel=1e-12)
    assert result.price == pytest.approx(-1, rel=1e-12)


@every_method
def test_a_custom_function_that_numba_cannot_compile_is_solved(method):
    centres = {0: 2.0, 1: -1.0, 2: 4.0}
    cost = ak.Custom(
        lambda x, k: math.cosh(x - centres[k]), lambda x, k: math.sinh(x - centres[k]), [[0, 1, 2]]
    )
    result = ak.solve_convex(cost, 2, -INF, method=method)
    assert not cost.compiled
    assert result.x == pytest.approx([1, -2, 3], rel=1e-12)


def test_the_published_dispatch_costs(data_dir):
    with (data_dir / "dispatch" / "optima.csv").open() as file:
        cases = list(csv.DictReader(file))
    assert len(cases) == 19
    for case in cases:
        units = pd.read_csv(data_dir / "dispatch" / f"{case['case']}.csv")
        cost = ak.Quadratic(units.c2, units.c1, units.c0)
        problem = (cost, float(case["demand_mw"]), units.pmin.to_numpy(), units.pmax.to_numpy())
        strict = ((units.c2 > 0) | (units.pmin == units.pmax)).all()
        for method in METHODS if strict else ["auto"]:
            result = ak.solve_convex(*problem, equality=True, method=method)
            assert_optimal(result, *problem, equality=True)
            assert float(f"{result.objective:.4e}") == float(case["published_dc_cost"]), case


def test_any_dtype_or_layout_gives_the_same_answer_and_is_left_unchanged():
    table = np.array([[1, -8, 3], [2, -12, 9], [1, -2, 4]])
    for columns in (table.T, table.T.astype(np.float32), table.T.astype(float), table.T.tolist()):
        a, b, upper = columns
        assert ak.solve_convex(ak.Quadratic(a, b), 5, 0, upper).x == pytest.approx(
            [8 / 3, 7 / 3, 0]
        )
        assert np.array_equal(columns, table.T)


@every_method
@pytest.mark.parametrize(
    ("objective", "keywords", "message"),
    [
        (ak.Quadratic([1, -1]), {}, "objective of variable 1 is not convex"),
        (ak.Quadratic([-1, 1]), {"maximize": True}, "variable 1 is not concave"),
        (ak.Power(1, [2, 0.5]), {}, "variable 1 is not convex"),
        (ak.Power([1, 1], 3), {"lower": [0, -1]}, "variable 1 is not convex"),
        (ak.Log([-1, 1]), {}, "variable 1 is not convex"),
        (ak.Exponential([1, -1], 1), {}, "variable 1 is not convex"),
        (ak.PiecewiseLinear([0, 1, 2], [[0, 1, 3], [0, 2, 3]]), {}, "variable 1 is not convex"),
        (ak.Log(-1, [1, -1]), {}, "variable 1 is not defined"),
        (ak.Entropy([1, 0]), {}, r"objective.reference\[1\]"),
        (ak.Quadratic(1, [1, np.nan]), {}, r"objective.b\[1\] is nan"),
        (ak.Quadratic(1, 0, [1, INF]), {}, r"objective.c\[1\] is inf"),
        (ak.Log(-1, 1, [1, np.nan]), {}, r"objective.offset\[1\] is nan"),
        (nearest([1, 1]), {"usage": ak.Quadratic([1, -1])}, "usage of variable 1 is not convex"),
        (nearest([1, 1]), {"usage": ak.Quadratic(1), "equality": True}, "needs linear usage"),
        (nearest([1, 1]), {"usage": [1, INF]}, r"usage\[1\] is inf"),
        (nearest([1, 1]), {"lower": [0, 2], "upper": 1}, r"lower\[1\] is 2.0, above upper\[1\]"),
        (nearest([1, 1]), {"upper": [1, np.nan]}, r"upper\[1\] is nan"),
        (nearest([1, 1]), {"upper": [1, 2, 3]}, "upper has 3 values, but objective has 2"),
        (nearest([1, 1]), {"capacity": np.nan}, "capacity must be a number"),
        (nearest([1, 1]), {"capacity": [1, 2]}, "capacity must be a number"),
        (nearest([1, 1]), {"integer": [True, False]}, "integer must be True or False"),
        (ak.Quadratic(1), {}, "number of variables is not known"),
        ([1, 2], {}, "objective must be a family"),
    ],
)
def test_bad_input_is_named(objective, keywords, message, method):
    with pytest.raises(ak.InputError, match=message):
        ak.solve_convex(objective, **{"capacity": 3, "method": method} | keywords)


def test_a_custom_function_that_is_not_convex_is_named():
    wave = ak.Custom(lambda x: math.cos(x), lambda x: -math.sin(x))
    with pytest.raises(ak.InputError, match="variable 1 is not convex"):
        ak.solve_convex(wave, 7, [2, 2], [4, 7])


def test_one_fault_in_a_large_problem_is_found():
    a = np.ones(100_001)
    a[77_777] = -1e-30
    with pytest.raises(ak.InputError, match="variable 77777 is not convex"):
        ak.solve_convex(ak.Quadratic(a, -1), 5)


def test_a_linear_term_that_frees_resource_without_end_is_blended_with_the_rest():
    cost = ak.Quadratic([0, 2], [-5, -2])
    result = ak.solve_convex(cost, 2, [0, 1], [INF, 4], usage=[-2, 2], equality=True)
    assert result.x == pytest.approx([0.75, 1.75])
