"""Numbers that a float cannot hold are refused wherever they enter."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import allokit
from allokit import InputError, Linear, PiecewiseLinear, Quadratic

SQUARES = Quadratic([1.0, 1.0])
VALUE, USAGE = [[0, 1], [0, 1]], [[0, 1], [0, 1]]
TWO = [[[0, 0], [1, 1]]] * 2
SAME = [lambda x: x] * 2

# Each takes a pair of numbers.
PAIRS = {
    "knapsack value": lambda p: allokit.knapsack(p, [1, 1], 1),
    "knapsack usage": lambda p: allokit.knapsack([1, 1], p, 1),
    "knapsack rows": lambda p: allokit.knapsack([1, 1], [p, [1.0, 1.0]], [1, 1]),
    "knapsack max_count": lambda p: allokit.knapsack([1, 1], [1, 1], 1, max_count=p),
    "discrete value": lambda p: allokit.solve_discrete([p, [0, 1]], USAGE, 1),
    "discrete usage": lambda p: allokit.solve_discrete(VALUE, [[p, p], [p, p]], [1, 1]),
    "discrete capacity": lambda p: allokit.solve_discrete(VALUE, TWO, p),
    "discrete minimum": lambda p: allokit.solve_discrete(VALUE, TWO, [2, 2], minimum=p),
    "frontier": lambda p: allokit.frontier(VALUE, [p, p], 1),
    "tabulate capacity": lambda p: allokit.tabulate(SAME, SAME, p),
    "tabulate usage": lambda p: allokit.tabulate(SAME, [lambda x: p] * 2, [1, 1], max_count=1),
    "mixed continuous": lambda p: allokit.solve_mixed(VALUE, USAGE, 1, p),
    "mixed usage": lambda p: allokit.solve_mixed(VALUE, TWO, [1, 1], [1], continuous_usage=[p]),
    "convex upper": lambda p: allokit.solve_convex(SQUARES, 1, upper=p),
    "convex usage": lambda p: allokit.solve_convex(SQUARES, 1, usage=p),
    "maximin limits": lambda p: allokit.solve_maximin(Linear(1), [[0], [1]], p),
    "maximin groups": lambda p: allokit.solve_maximin(Linear(1), [p, p], 1),
    "family": Linear,
    "curves": lambda p: PiecewiseLinear([0, 1], [p, p]),
}
BAD_PAIRS = {
    "large whole beside a float": [2**53 + 1, 0.5],
    "beyond int64": [2**63, -1],
    "large decimal": [Decimal(2**53 + 1), 1],
    "decimal beyond floats": [Decimal("1e400"), 1],
    "large fraction": [Fraction(10**400), 1],
    "signalling nan": [Decimal("sNaN"), 1],
    "masked": np.ma.array([0, 1], mask=[False, True]),
    "masked entry": [0, np.ma.masked],
}


@pytest.mark.filterwarnings("ignore:.*converting a masked element")
@pytest.mark.parametrize("call", PAIRS.values(), ids=PAIRS)
def test_numbers_that_floats_would_change_are_refused(call):
    for pair in BAD_PAIRS.values():
        with pytest.raises(InputError):
            call(pair)


NUMBERS = {
    "time_limit": lambda n: allokit.knapsack([1], [1], 1, time_limit=n),
    "memory_limit": lambda n: allokit.frontier(VALUE, USAGE, 1, memory_limit=n),
    "gap": lambda n: allokit.solve_mixed(VALUE, USAGE, 1, [1], gap=n),
    "capacity": lambda n: allokit.solve_discrete(VALUE, USAGE, n),
    "upper": lambda n: allokit.solve_maximin(Linear(1), [[0]], 1, upper=n),
    "convex capacity": lambda n: allokit.solve_convex(SQUARES, n),
}


@pytest.mark.parametrize("name", NUMBERS)
def test_a_single_number_beyond_floats_is_refused_by_name(name):
    for number in (10**400, 10**5000, Fraction(10**400), Decimal("1e400"), Decimal("sNaN")):
        with pytest.raises(InputError, match=name.split()[-1]):
            NUMBERS[name](number)


def test_the_error_names_row_and_column():
    rows = [np.ma.array([1.0, 1.0]), np.ma.array([1.0, 1.0], mask=[True, False])]
    with pytest.raises(InputError, match=r"usage\[1, 0\] is masked"):
        allokit.knapsack([1, 1], rows, [1, 1])
    frame = pd.DataFrame({"a": [0.5, 1.0], "b": [2**53 + 1, 1]})
    with pytest.raises(InputError, match=r"usage\[0, 1\] is 9007199254740993"):
        allokit.knapsack([1, 1], frame, [1, 1])
    with pytest.raises(InputError, match=r"value\[0, 1\] is 9007199254740993"):
        allokit.solve_discrete(frame, USAGE, 1)


def test_an_integer_column_keeps_exact_sums_beside_a_float_column():
    usage = pd.DataFrame({"a": [2**53, 1], "b": [0.5, 0.5]})
    with pytest.raises(InputError, match="can add up to more than 2"):
        allokit.knapsack([1, 1], usage, [2**53, 1])
    with pytest.raises(InputError, match="can add up to more than 2"):
        allokit.solve_discrete(VALUE, [usage, usage], [2**53, 1])


def test_times_are_not_numbers():
    with pytest.raises(InputError, match="not a real number"):
        allokit.knapsack([1, 1], np.array([1, 2], "timedelta64[ns]"), 1)


def test_large_floats_and_short_decimals_are_still_accepted():
    assert allokit.knapsack([1, 2], [1, 1e20], Decimal("1e19"), time_limit=10**20).objective == 1


NARROW = np.float32([0.1, 0.2])


@pytest.mark.parametrize(
    "usage",
    [
        pd.DataFrame({"a": NARROW, "b": [1.0, 1.0]}),
        pd.DataFrame({"a": NARROW, "b": np.float32([1 / 3, 1 / 7])}),
        pd.DataFrame({"a": pd.array(NARROW, "Float32"), "b": pd.array([1, 1], "Int64")}),
        [[NARROW[0], 1.0], [NARROW[1], 1.0]],
        [np.float32([0.1, 1]), np.array([0.2, 1])],
    ],
)
def test_float32_decimals_count_as_typed_beside_other_types(usage):
    assert allokit.knapsack([1, 2], usage, [0.3, 5]).objective == 3


def test_a_frame_of_options_is_judged_by_column():
    usage = pd.DataFrame({0: [0.0, 0.0], 1: NARROW})
    assert allokit.solve_discrete(VALUE, usage, 0.3).objective == 2
