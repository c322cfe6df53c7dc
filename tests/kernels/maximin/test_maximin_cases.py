import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from allokit import (
    Custom,
    Entropy,
    Exponential,
    InputError,
    Linear,
    Log,
    PiecewiseLinear,
    Power,
    Quadratic,
    solve_maximin,
)
from allokit_lab.instances.maximin import czuchra_example

both_methods = pytest.mark.parametrize("method", ["auto", "czuchra"])
CHAIN = [[0, 1], [1, 2]]


@both_methods
def test_the_papers_example(method):
    result = czuchra_example().solve(method=method)
    first = 5 * math.e / (1 + math.e) - 2  # f₁ = f₂ on x₁ + x₂ = 2
    np.testing.assert_allclose(result.x, [first, 2 - first, 0, 0], rtol=1e-14)
    assert result.stats["binding"].tolist() == [1]
    np.testing.assert_allclose(result.stats["slack"], [1, 0, 2 - first, first - 1], atol=1e-14)


@both_methods
def test_far_apart_weights(method):
    result = solve_maximin(Linear([1e-7, 1]), [[0, 1]], [8], method=method)
    assert result.objective == pytest.approx(8 / (1e7 + 1), rel=1e-14, abs=0)


def test_lexicographic_shares_out_what_is_left():
    result = solve_maximin(Linear(1), CHAIN, [2, 10], lexicographic=True)
    assert result.x.tolist() == [1, 1, 9]
    assert result.stats["binding"].tolist() == [0, 1]


@both_methods
def test_one_full_constraint_does_not_hold_back_variables_outside_it(method):
    result = solve_maximin(Linear([5, 3, 1], [2, 4, 3]), CHAIN, [1, 3], integer=True, method=method)
    assert (result.objective, result.x.tolist()) == (4, [1, 0, 1])


@both_methods
def test_an_integer_limit_binds_when_the_next_level_would_break_it(method):
    result = solve_maximin(Linear(1), CHAIN, [5, 9], integer=True, method=method)
    assert result.stats["binding"].tolist() == [0]
    assert result.price is None


@both_methods
@pytest.mark.parametrize("integer", [False, True, [True, False, True]])
def test_a_variable_in_no_group_gets_what_the_level_needs(method, integer):
    result = solve_maximin(Linear([1, 1, 0.5]), [[], [0, 1]], 4, integer=integer, method=method)
    assert result.x.tolist() == [2, 2, 4]


@both_methods
@pytest.mark.parametrize("integer", [False, True])
def test_without_any_limit_it_is_unbounded(method, integer):
    for groups, limits in (([], []), ([[0, 1]], math.inf)):
        result = solve_maximin(Linear([1, 2]), groups, limits, integer=integer, method=method)
        assert (result.status, result.x) == ("unbounded", None)


def test_lexicographic_is_unbounded_by_one_free_variable():
    result = solve_maximin(Linear([1, 1]), [[0]], 1, lexicographic=True)
    assert result.status == "unbounded"
    assert "variable 1" in result.message
    assert solve_maximin(Linear(1), [[0]], 1, upper=[5, 7], lexicographic=True).x.tolist() == [1, 7]


def test_a_free_variable_that_only_nears_its_best_has_no_optimum():
    result = solve_maximin(Exponential(-1, -1, [5, 1]), [[0]], 3)
    assert result.status == "unbounded"
    assert "variable 1" in result.message


def test_a_function_that_floats_cannot_tell_from_flat_still_has_an_optimum():
    result = solve_maximin(Exponential(-1, -1, 1), [[0, 1]], 1000)
    assert result.objective == pytest.approx(1, rel=1e-15)
    assert result.used <= 1000
    shared_out = solve_maximin(Exponential(-1, -1, 1), [[0, 1]], 1000, lexicographic=True)
    np.testing.assert_allclose(shared_out.x, [500, 500], rtol=1e-14)


@both_methods
def test_a_zero_limit_can_leave_the_level_at_minus_infinity(method):
    result = solve_maximin(Log(1), [[0], [1]], [0, 1], method=method)
    assert (result.status, result.objective, result.x[0]) == ("optimal", -math.inf, 0)


def test_a_negative_limit_is_infeasible():
    result = solve_maximin(Linear(1), CHAIN, [1, -0.5])
    assert result.status == "infeasible"
    assert "limits[1] is 0.5 short" in result.message


@pytest.mark.parametrize(
    ("row", "limit", "level"),
    [
        ([0.1, 0.2], 0.3, 1),
        ([0.1, 0], 0.3, 3),
        ([5e9, 5e9 + 1], 1e10, 0),
        ([1, 1], 2**53 - 1, 2**52 - 1),
    ],
)
def test_decimals_count_as_typed_and_whole_numbers_exactly(row, limit, level):
    matrix = sparse.csr_array([row])
    assert solve_maximin(Linear(1), matrix, limit, integer=True).objective == level


def test_a_function_need_only_rise_where_its_variable_can_go():
    hill = Quadratic(-1, 4)
    assert solve_maximin(hill, [[0, 1]], 2).objective == pytest.approx(3)
    assert solve_maximin(hill, [[0, 1]], 9, upper=2).objective == 4
    tent = PiecewiseLinear([-1, 0, 2, 3, 4], [9, 0, 4, 1, 0])
    assert solve_maximin(tent, [[0, 1]], 2).x.tolist() == [1, 1]


@pytest.mark.parametrize(
    "groups",
    [
        ((0, 1), (2, 1)),
        [{0, 1}, range(1, 3)],
        [np.array([0, 1], np.uint8), np.array([1, 2])],
        [pd.Series([0, 1], index=[7, 8]), [np.int32(1), 2]],
        np.array([[0, 1], [1, 2]], order="F"),
        {"a": [0, 1], "b": [1, 2]}.values(),
        sparse.csc_matrix([[True, True, False], [False, True, True]]),
        sparse.csr_array(([0.5, 1, 0.5, 0, 1, 1], [0, 1, 0, 2, 2, 1], [0, 4, 6])),
    ],
)
@both_methods
def test_every_way_to_write_the_groups_gives_one_answer(groups, method):
    stored = groups.data.copy() if sparse.issparse(groups) else None
    result = solve_maximin(Linear(1), groups, [4, 2], method=method)
    assert (result.x.tolist(), result.used.tolist()) == ([1, 1, 1], [2, 2])
    assert stored is None or np.array_equal(groups.data, stored)


@pytest.mark.parametrize(
    "tradeoff",
    [
        Linear([1, 0]),
        Linear([1, -2]),
        Quadratic([1, -1], 1),
        Quadratic(1, [0, -1]),
        Power(1, [1, -1]),
        Power(1, 2, [0, -1]),
        Log([1, -1], 1),
        Log(1, [1, -1]),
        Exponential(1, [1, -1]),
        PiecewiseLinear([0, 1, 2], [[0, 1, 2], [0, 1, 1]]),
    ],
)
def test_a_function_that_does_not_rise_is_named(tradeoff):
    with pytest.raises(InputError, match="variable 1 must be strictly increasing"):
        solve_maximin(tradeoff, [[0, 1]], 5)


def test_a_custom_function_that_does_not_rise_is_named():
    function, slope = (lambda x, a: a * x), (lambda x, a: a)
    for bad in (-1, 0):
        with pytest.raises(InputError, match="variable 1 must be strictly increasing"):
            solve_maximin(Custom(function, slope, [[1, bad]]), [[0, 1]], 5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tradeoff": Linear([0, 1, 1])}, "variable 0 must be strictly increasing"),
        ({"tradeoff": Entropy(1)}, "Entropy falls"),
        ({"tradeoff": Linear([1, math.nan, 1])}, "tradeoff.slope[1] is nan"),
        ({"tradeoff": [1, 2, 3]}, "tradeoff must be a family"),
        ({"tradeoff": Linear(1), "groups": [[], []]}, "there are no variables"),
        ({"groups": [[0, 1], [1, 3]]}, "groups[1][1] is 3, but the variables are numbered"),
        ({"groups": [[0, -1], [1, 2]]}, "groups[0][1] is -1"),
        ({"groups": [np.array([0]), np.array([2**32])]}, "groups[1][0] is 4294967296"),
        ({"groups": [[0, 1.5], [1, 2]]}, "groups[0][1] is 1.5, not an index"),
        ({"groups": [[0, 1], [2, 1, 2]]}, "groups[1][2] repeats variable 2"),
        ({"groups": [[True, False], [False, True]]}, "groups[0][0] is True, not an index"),
        ({"groups": np.eye(2)}, "as a sparse matrix"),
        ({"groups": [0, 1]}, "groups[0] is 0, not a sequence"),
        ({"groups": None}, "groups must be a list"),
        ({"groups": np.array(3)}, "groups must be a list"),
        ({"groups": sparse.csr_array([[1, 0, 0], [0, 1, -2]])}, "groups[1, 2] is -2.0"),
        ({"groups": sparse.eye_array(2)}, "groups has 2 columns, but there are 3"),
        ({"limits": [1]}, "limits has 1 values, but there are 2 groups"),
        ({"limits": [1, math.nan]}, "limits[1] is nan"),
        ({"upper": [1, 2]}, "upper has 2 values"),
        ({"integer": [0, 1, 2]}, "integer[2] is 2"),
        ({"integer": True, "limits": 1e18}, "would pass 2**53"),
        ({"integer": True, "lexicographic": True}, "NP-hard"),
        ({"tradeoff": Log([1, 1, 1, 1e-9], 1)}, "variable 3 needs too large an amount"),
        ({"method": "simplex"}, "method must be one of auto, czuchra"),
        ({"method": "czuchra", "upper": 1}, "cannot honour upper"),
        ({"method": "czuchra", "lexicographic": True}, "cannot honour lexicographic"),
        ({"method": "czuchra", "groups": 2 * sparse.eye_array(2, 3)}, "cannot honour coefficients"),
        ({"trace": True}, "cannot honour trace"),
    ],
)
def test_bad_input_is_named(change, message):
    arguments = {"tradeoff": Linear([1, 1, 1]), "groups": CHAIN, "limits": [2, 10]} | change
    with pytest.raises(InputError, match=re.escape(message)):
        solve_maximin(**arguments)


def test_a_zero_limit_is_priced_when_two_starts_differ_by_rounding():
    tradeoff = Log([0.5, 1, 1, 3], [0.5, 3, 3, 1], [0, -1, 0, 0.5])
    result = solve_maximin(tradeoff, [[1, 2, 3], [0, 3]], [0, 2])
    assert result.price == pytest.approx([1 / 3, 0])
