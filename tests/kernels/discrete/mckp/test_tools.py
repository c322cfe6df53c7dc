"""Each tool for one resource is reached by the kind of input that it is for, and is right there."""

import math
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from scipy.sparse import csc_array

from allokit import InputError, Result, knapsack, solve_discrete
from allokit.discrete import quick
from allokit.discrete.mckp import solve as mckp
from allokit.discrete.mckp.core import CHANGE
from allokit.discrete.mckp.states import STATE, merge_kernel
from allokit_lab.instances.knapsacks import pisinger
from support.differential.model import ENDLESS, Model, groups_of_counts
from support.differential.oracle import feasible
from support.scale import generators


def optimum(value, usage, capacity, upper=1):
    lower = np.zeros(len(value), np.int64)
    tables = groups_of_counts(value, usage[:, None], lower, lower + upper)
    return feasible(Model(*tables, np.array([int(capacity)]), np.array([-ENDLESS]))).best()[0]


def solved(value, usage, capacity, upper=1, unit=1):
    """The counters of a solve whose answer is the oracle's."""
    result = knapsack(value / unit, usage / unit, capacity / unit, max_count=upper)
    assert result.status == "optimal" and result.x @ usage <= capacity
    assert result.x @ value == optimum(value, usage, capacity, upper)
    return result.stats


@pytest.fixture
def no_general_path(monkeypatch):
    monkeypatch.setattr("allokit.discrete.solve.solve_audited", None)


@pytest.mark.usefixtures("no_general_path")
@pytest.mark.parametrize("typed", [np.asarray, np.float64, np.int32, np.ndarray.tolist])
def test_a_small_call_is_one_kernel_and_builds_no_search(typed):
    value, usage = np.random.default_rng(0).integers(1, 1000, (2, 100))
    groups = value.reshape(20, 5), usage.reshape(20, 5)
    with mock.patch("allokit._common.search.Search.__init__", None):
        items = knapsack(typed(value), typed(usage), 20_000)
        options = solve_discrete(*map(typed, groups), 6000)
    assert items.objective == optimum(value, usage, 20_000)
    model = Model(value, usage[:, None], np.arange(0, 101, 5), np.array([6000]), np.array([0]))
    assert [options.objective] == feasible(model).best()


def test_the_short_way_gives_the_result_of_the_general_path():
    arguments = [90, 55, 70.5], [4, 2, 3], 6
    short, general = knapsack(*arguments), knapsack(*arguments, minimum=-math.inf)
    assert vars(short).keys() == Result.__dataclass_fields__.keys()
    assert short.stats.keys() >= general.stats.keys()
    for name in vars(short).keys() - {"seconds", "stats"}:
        assert type(getattr(short, name)) is type(getattr(general, name)), name
        assert np.array_equal(getattr(short, name), getattr(general, name)), name


@pytest.mark.parametrize(
    ("value", "words"),
    [([1, 2**53 + 1], r"value\[1\].*2\*\*53"), ([1, math.nan], r"value\[1\] is nan")],
)
def test_the_short_way_leaves_bad_arrays_to_be_named(value, words):
    with pytest.raises(InputError, match=words):
        knapsack(np.array(value), np.array([1, 1]), 1)


@pytest.mark.parametrize(("max_count", "best"), [(1, 145), (3, 165)])
def test_one_sparse_column_is_one_resource(max_count, best):
    usage = csc_array([[4], [2], [3]])
    assert knapsack([90, 55, 70], usage, 6, max_count=max_count).objective == best


def test_threads_do_not_share_a_workspace():
    problems = [pisinger("weakly-correlated", 2000, seed) for seed in range(40)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda problem: knapsack(*problem).objective, problems))
    assert together == [knapsack(*problem).objective for problem in problems]
    assert len(quick._idle) <= 4


@pytest.mark.parametrize("noise", [0, 4])
@pytest.mark.parametrize("charge", [200, -200])
def test_counting_items_ends_a_correlated_search(noise, charge):
    rng = np.random.default_rng(1)
    usage = rng.integers(300, 2000, 400)
    stats = solved(usage + charge + rng.integers(0, noise + 1, 400), usage, usage.sum() // 3)
    assert "count_bound" in stats and stats["work"] < 100_000


@pytest.mark.parametrize("unit", [1, 100])
def test_residues_end_a_search_of_round_prices(unit):
    price = np.random.default_rng(0).integers(2, 60, 300) * 50
    price[:3] += [7, 11, 22]
    stats = solved(price, price, price.sum() // 125 * 50 + 49, unit=unit)
    assert "residue_bound" in stats and stats["work"] < 50_000


@pytest.mark.parametrize("unit", [1, 100])
def test_a_bit_set_ends_a_subset_sum_that_no_bound_can(unit):
    rng = np.random.default_rng(0)
    price = 1000 * rng.integers(1, 30, 90) + rng.integers(0, 8, 90)
    assert "bit_set" in solved(price, price, price.sum() // 2000 * 1000 + 900, unit=unit)


def test_multiples_of_two_items_are_bundled():
    rng = np.random.default_rng(0)
    kind, times = rng.integers(2, size=1500), rng.integers(1, 11, 1500)
    value, usage = np.array([31, 17])[kind] * times, np.array([11, 7])[kind] * times
    assert solved(value, usage, usage.sum() // 3 + 1)["work"] < 30_000


def test_a_coarse_search_proves_sums_that_come_in_clusters():
    rng = np.random.default_rng(0)
    size = np.repeat(2 ** np.arange(8) + 3, 30)
    value, usage = 10**7 * size + rng.integers(1, 300, (2, len(size)))
    result = knapsack(value, usage, 10**7 * 500)
    # A size of 500 cannot fit, and below it the odd units of usage are free.
    assert (
        result.objective
        == 10**7 * 499 + optimum(value - 10**7 * size + 10**5 * size, size, 499) - 10**5 * 499
    )
    assert result.status == "optimal" and "resolution" in result.stats


def test_a_narrow_window_on_real_usage_is_walked_from_the_bound_down():
    rng = np.random.default_rng(0)
    # Ripples whose troughs lie far apart, so that the relaxation is weak.
    usage = np.arange(60) * rng.integers(300, 600, (5, 1)) + rng.integers(0, 50, (5, 60))
    cost = (8 * usage + 60_000 * np.abs(np.sin(usage / 4000))).astype(np.int64)
    limit = np.array([57_000])
    tables = cost.ravel(), usage.reshape(-1, 1), np.arange(0, 301, 60)
    model = Model(*tables, limit + 1, limit, False, math.pi, math.pi)
    with mock.patch.multiple(mckp, ATTEMPT_WORK=(1000, math.inf), NEAREST_WORK=0):
        result = solve_discrete(*model.groups(), **model.keywords())
    assert [-round(result.objective * math.pi)] == feasible(model).best()
    assert "walks" in result.stats


def test_of_two_uses_that_rounding_makes_one_the_better_state_stays():
    source = np.array([(0.3, 1, 1, -1), (0.1 + 0.2, 2, 2, -1)], STATE)
    change, out = np.array([(1000, 0, 0, 0, 1)], CHANGE), np.empty(4, STATE)
    parents = np.empty((3, 2), np.int64)
    size, _ = merge_kernel(source[:0], source, change, 0, 0.0, math.inf, False, out, parents, 0)
    assert out["extra"][size - 1] == 1000.3 and out["gain"][size - 1] == 2


def test_the_step_off_ends_an_unbounded_search():
    rng = np.random.default_rng(0)
    usage = np.sort(rng.choice(np.arange(20_000, 50_000), 500, replace=False))
    value = usage + np.sort(rng.integers(0, 3000, 500))
    with mock.patch.object(quick, "ATTEMPTS_BEFORE_STEP_OFF", 0):
        assert "step_off" in solved(value, usage, 170_001, upper=8)


def test_huge_counts_are_narrowed_to_a_few():
    for seed, rng in generators(40):
        usage = rng.integers(2, 30, 4)
        value, least = 3 * usage + rng.integers(0, 9, 4), None if seed % 2 else 10**12 + seed
        best = np.argmax(value / usage)
        # Beyond the product of two usages, more capacity goes to the best ratio alone.
        copies, rest = divmod(10**12 + seed - 2000, int(usage[best]))
        small = knapsack(value, usage, rest + 2000, max_count=2100, minimum=least and rest + 2000)
        result = knapsack(value, usage, 10**12 + seed, max_count=math.inf, minimum=least)
        assert result.status == small.status, seed
        if small.x is not None:
            assert result.objective == small.objective + copies * value[best], seed


def test_dominated_copies_get_no_bundles():
    with mock.patch.object(quick, "open_search", wraps=quick.open_search) as opened:
        result = knapsack([10, 19, 14], [10, 20, 15], 1005, max_count=math.inf)
    assert result.objective == 1004
    # 100 of the first in seven bundles, none of the second, and at most one of the third.
    assert len(opened.call_args.args[0]) == 8
