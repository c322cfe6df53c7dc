"""Every entry point against a dynamic program in whole numbers, at 100 to 3,000 items."""

import numpy as np
import pytest

from allokit import knapsack, solve_discrete
from support.differential import draw
from support.differential.check import Unproved, check_result
from support.differential.kinds import KINDS, SCHEDULE, run_case
from support.differential.oracle import feasible
from support.discrete import enumerate_all
from support.scale import SCALE, generators


@pytest.mark.parametrize("name", KINDS)
def test_answers_are_those_of_the_oracle(name):
    seeds, unproved = range((10 + 4 * SCHEDULE.count(name)) * SCALE), 0
    for seed in seeds:
        try:
            run_case(name, seed)
        except Unproved:
            unproved += 1
        except AssertionError as error:
            pytest.fail(f"tests/soak.py --kind {name} --seed {seed} --count 1: {error}")
    assert unproved <= len(seeds) // 10


def test_the_oracle_agrees_with_enumeration():
    for seed, rng in generators(150):
        model = draw.groups(rng, 14, resources=int(rng.integers(1, 3)))
        if abs(model.usage).max() * 14 < 2**53 and abs(model.value).max() * 14 < 2**53:
            tables = (np.split(table, model.start[1:-1]) for table in (model.value, model.usage))
            _, totals = enumerate_all(*tables, model.capacity, model.minimum, model.maximize)
            assert feasible(model, 5).best(5) == (model.sign * totals[:5]).tolist(), seed
            assert feasible(model).best() == (model.sign * totals[:1]).tolist(), seed


def test_an_answer_that_is_one_unit_short_is_caught():
    rng = np.random.default_rng(1)
    model = draw.with_limits(rng, *draw.table(rng, 200, 30, 1), np.arange(0, 201, 2), (1, 1), False)
    result, (best,) = solve_discrete(*model.groups(), **model.keywords()), feasible(model).best()
    check_result(model, result, [best])
    with pytest.raises(AssertionError):
        check_result(model, result, [best + 1])


def test_a_change_whose_reduced_cost_equals_the_gap_is_kept():
    for capacity in range(150, 250):
        best = 4 * (capacity // 3) + (capacity % 3 > 0)
        assert knapsack([4] * 96 + [1], [3] * 96 + [1], capacity).objective == best


@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("zero_one", 130078),
        ("options", 76856),
        ("bounded_counts", 190877),
        ("within_a_gap", 104132),
    ],
)
def test_a_giant_that_meets_a_real_minimum_hides_no_allocation(name, seed):
    run_case(name, seed)


@pytest.mark.parametrize(("name", "seed"), [("within_a_gap", 188482), ("dear_tools", 51498)])
def test_a_gap_is_not_measured_on_the_shifted_values_of_one_row(name, seed):
    run_case(name, seed)


@pytest.mark.parametrize("seed", [2530, 4199, 5439])
def test_a_gap_below_one_decimal_step_skips_no_better_value(seed):
    run_case("one_limit_among_idle_ones", seed)


def test_a_giant_that_is_left_out_loosens_nothing_beside_a_smaller_one_that_is_taken():
    run_case("zero_one", 252498)


def test_a_restart_that_a_common_divisor_settles_ends_the_search():
    run_case("bounded_counts", 574975)


def test_a_giant_does_not_leave_the_answer_outside_the_gap():
    run_case("within_a_gap", 72598)


@pytest.mark.parametrize("size", [4, 37, 500])
def test_a_giant_hides_no_fraction_among_whole_numbers(size):
    """Wherever the two stand, since vectorised sums take their terms in another order."""
    for place in range(1, min(size, 40)):
        value, usage = np.zeros((2, size))
        value[0], value[place], usage[0], usage[place] = 0.02, 1e15, 0.02, 1e15
        assert knapsack(value, usage, 0.03).objective == 0.02


@pytest.mark.parametrize("resources", [1, 2])
def test_decimals_that_cancel_tie_with_an_optimum_of_zeros(resources):
    value, usage = np.tile([-0.1, 0, 0.3], (4, 1)), np.tile([[-2, 0], [-1, 0], [2, 0]], (4, 1, 1))
    listed = solve_discrete(value, usage[..., :resources], [-4, 3][:resources], all_optima=True)
    assert len(listed.solutions) == 5
