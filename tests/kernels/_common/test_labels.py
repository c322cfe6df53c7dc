"""pandas arguments are paired by label, in every entry point."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from pandas import DataFrame, MultiIndex, Series

import allokit
from allokit import Custom, LabelWarning, Linear, PiecewiseLinear, Quadratic

pytestmark = pytest.mark.filterwarnings("error::allokit.LabelWarning")


def turned(data):
    """The same data with every axis rotated: unlike a reversal, not its own inverse."""
    for axis, size in enumerate(data.shape):
        data = data.take(np.roll(np.arange(size), 1), axis=axis)
    return data


def abc(*numbers):
    return Series(numbers, index=list("abc"))


def test_items_are_paired_by_label():
    result = allokit.knapsack(Series({"a": 10, "b": 1}), Series({"b": 1, "a": 9}), 1)
    assert (result.objective, result.x.tolist()) == (1, [0, 1])


def test_resources_are_paired_by_label():
    usage = DataFrame({"kg": [1], "eur": [9]})
    assert allokit.knapsack([10], usage, Series({"eur": 2, "kg": 10})).objective == 0


def test_counts_and_minima_follow_the_labels_before_them():
    usage = DataFrame({"kg": abc(1, 2, 3), "eur": abc(3, 1, 0), "m": abc(0, 0, 1)})
    capacity, minimum = Series({"kg": 12, "eur": 7, "m": 9}), Series({"kg": 0, "eur": 0, "m": 2})
    result = allokit.knapsack(
        abc(9, 5, 1), turned(usage), capacity, minimum=minimum, max_count=turned(abc(1, 2, 3))
    )
    assert result.x.tolist() == [1, 2, 2]
    assert result.used.tolist() == [2, 11, 5]  # In the order of usage's columns.


def test_later_arguments_are_paired_when_the_first_has_no_labels():
    result = allokit.knapsack([1, 1, 1], abc(1, 1, 1), 9, max_count=turned(abc(1, 2, 3)))
    assert result.x.tolist() == [1, 2, 3]


VALUE = DataFrame([[0, 5, 6], [0, 2, 9], [0, 4, 5]], list("abc"), ["none", "some", "all"])
USAGE = DataFrame([[0, 1, 5], [0, 3, 4], [0, 2, 7]], list("abc"), ["none", "some", "all"])


def rows_of(frame):
    return Series({label: turned(row) for label, row in frame.iterrows()})


@pytest.mark.parametrize(
    ("value", "usage"),
    [
        (VALUE, turned(USAGE)),
        (VALUE, turned(rows_of(USAGE))),
        (VALUE, list(rows_of(USAGE))),
        ([row for _, row in VALUE.iterrows()], USAGE[["all", "none", "some"]]),
        ([row for _, row in VALUE.iterrows()], list(rows_of(USAGE))),
    ],
)
def test_groups_and_options_are_paired_by_label(value, usage):
    assert allokit.solve_discrete(value, usage, 7).x.tolist() == [1, 2, 1]
    assert allokit.frontier(value, usage, 9).at(7).x.tolist() == [1, 2, 1]
    assert allokit.solve_mixed(value, usage, 7, [0.1]).x.tolist() == [1, 2, 1, 0]


def test_each_group_may_order_its_resources_in_its_own_way():
    usage = [DataFrame({"kg": [0, 1], "eur": [0, 9]}), DataFrame({"eur": [0, 1], "kg": [0, 9]})]
    value, small = [[0, 5], [0, 3]], Series({"eur": 2, "kg": 10})
    assert allokit.solve_discrete(value, usage, small).x.tolist() == [0, 1]
    assert allokit.frontier(value, usage, [10, 10]).at(small).x.tolist() == [0, 1]


def test_tabulate_pairs_variables_and_resources():
    value = Series({"a": lambda x: x, "b": lambda x: 2 * x})
    usage = Series({"b": lambda x: Series({"kg": x, "eur": 0}), "a": lambda x: [x, 0]})
    values, usages = allokit.tabulate(
        value, usage, Series({"eur": 9, "kg": 2}), max_count=Series({"b": 5, "a": 1})
    )
    assert [table.tolist() for table in values] == [[0, 1], [0, 2, 4]]
    assert usages[1].tolist() == [[0, 0], [0, 1], [0, 2]]


def test_the_continuous_part_of_a_mixed_problem_is_paired():
    uses = DataFrame({"kg": abc(1, 0, 0), "eur": abc(0, 1, 0)})
    result = allokit.solve_mixed(
        [[0]],
        [[[0, 0]]],
        Series({"kg": 2, "eur": 3}),
        abc(1, 1, -1),
        turned(abc(0, 0, 4)),
        turned(abc(9, 9, 5)),
        continuous_usage=turned(uses),
    )
    assert result.stats["amounts"].tolist() == pytest.approx([2, 3, 4])


def test_convex_parameters_bounds_and_usage_are_paired():
    a, b, lower, upper, usage = np.array(
        [[1, 2, 3], [-9, -20, -5], [0, 0, 2], [1, 9, 9], [1, 2, 3]]
    )
    plain = allokit.solve_convex(Quadratic(a, b), 12, lower, upper, usage=usage)
    objective = Quadratic(abc(*a), turned(abc(*b)))
    for weights in (turned(abc(*usage)), Linear(turned(abc(*usage)))):
        bounds = turned(abc(*lower)), turned(abc(*upper))
        for family in (objective, pickle.loads(pickle.dumps(objective))):
            result = allokit.solve_convex(family, 12, *bounds, usage=weights)
            assert result.x.tolist() == plain.x.tolist()


def test_maximin_limits_bounds_and_masks_are_paired():
    result = allokit.solve_maximin(
        Linear(abc(1, 1, 1)),
        Series({"left": [0], "right": [1, 2]}),
        Series({"right": 7, "left": 2}),
        upper=turned(abc(9, 1, 9)),
        lexicographic=True,
    )
    assert result.x.tolist() == [2, 1, 6]
    mask = turned(abc(True, False, False))
    result = allokit.solve_maximin(Linear(abc(1, 2, 2)), [[0, 1, 2]], 3.5, integer=mask)
    assert result.x.tolist() == pytest.approx([2, 0.75, 0.75])


def lines(slopes):
    return Series({label: [0, slope] for label, slope in slopes.items()})


@pytest.mark.parametrize(
    "build",
    [
        lambda slope, zero: Linear(slope, turned(zero)),
        lambda slope, zero: PiecewiseLinear(lines(zero + 1), turned(lines(slope))),
        lambda slope, zero: Custom(
            lambda x, c, s: c + s * x, lambda x, c, s: s, [zero, turned(slope)]
        ),
    ],
)
def test_every_family_keeps_its_labels(build):
    family = build(abc(1, 2, 3), abc(0, 0, 0))
    assert family(turned(abc(1, 10, 100))).tolist() == [1, 20, 300]
    assert family._reordered(np.array([2, 0, 1]))(abc(1, 10, 100)).tolist() == [300, 1, 20]


def test_labels_of_several_levels_are_paired():
    value = Series([10, 1], MultiIndex.from_tuples([("x", 1), ("x", 2)]))
    assert allokit.knapsack(value, turned(value), 1).x.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (["a", "b"], None, "usage has the default labels 0..1"),
        (None, [1, 0], "value has the default labels 0..1"),
        (["a", "b"], ["b", "z"], "usage has 'z', which value lacks"),
        (["a", "b"], ["b", "b"], "usage repeats a label"),
    ],
)
def test_other_labels_are_paired_by_position_with_a_warning(first, second, cause):
    with pytest.warns(LabelWarning, match=cause) as caught:
        result = allokit.knapsack(Series([10, 1], first), Series([1, 9], second), 1)
    assert result.objective == 10
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("labels", [None, ["a", "a"]])
def test_equal_labels_need_no_warning(labels):
    assert allokit.knapsack(Series([10, 1], labels), Series([1, 9], labels), 1).objective == 10


def test_the_library_does_not_import_pandas():
    code = "import sys, allokit as a; [getattr(a, n) for n in dir(a)]; a.Linear([1]); "
    subprocess.run([sys.executable, "-c", code + "assert 'pandas' not in sys.modules"], check=True)
