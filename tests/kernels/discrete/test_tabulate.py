import itertools
import math

import numpy as np
import pytest

from allokit import InputError, solve_discrete, tabulate
from support.scale import generators


def test_the_optimum_of_the_tables_is_that_of_the_functions():
    for seed, rng in generators(30):
        c, a, b = rng.uniform(1, 9, 3), rng.uniform(2, 5, (3, 2)), rng.uniform(3, 15, 2)
        tables = tabulate(
            lambda j, x, c=c: c[j] * math.sqrt(x), lambda j, x, a=a: a[j] * x + 1, b, variables=3
        )
        levels = np.array(list(itertools.product(range(9), repeat=3)))
        best = np.sqrt(levels[(levels @ a + 3 <= b).all(axis=1)]) @ c
        result = solve_discrete(*tables, b)
        assert result.objective == pytest.approx(best.max()) == np.sqrt(result.x) @ c, seed


def test_a_table_ends_at_the_first_limit_or_at_max_count():
    _, usage = tabulate([abs, abs], [[abs, np.square], [abs, abs]], [9, 9], max_count=[np.inf, 2])
    assert [table.tolist() for table in usage] == [
        [[0, 0], [1, 1], [2, 4], [3, 9]],
        [[0, 0], [1, 1], [2, 2]],
    ]


def test_decimals_count_as_typed():
    assert len(tabulate([abs], [lambda x: 0.1 * x], 0.3)[0][0]) == 4


def test_a_capacity_that_nothing_fits_leaves_the_solver_to_say_so():
    assert solve_discrete(*tabulate([abs], [lambda x: x + 2], 1), 1).status == "infeasible"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([abs], [lambda x: 0], 1), r"usage\[0\] passes no limit"),
        (([abs], [lambda x: -x], 1), r"usage\[0\] falls"),
        (([lambda x: math.nan], [abs], 1), r"value\[0\]\(0\) is nan"),
        (([abs], [abs], [1, 1]), "gives 1 numbers, not 2"),
        (([abs, abs], [abs], 1), "2 by value, 1 by usage"),
        (([abs], [3], 1), r"usage\[0\] must be a function"),
        ((max, max, 1), "give variables"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        tabulate(*arguments)
