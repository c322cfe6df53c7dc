"""Everyday models against HiGHS, and that each tool is reached by the kind that it is for."""

import numpy as np
import pytest
from scipy import optimize, sparse

from allokit import InputError, Status, knapsack, solve_discrete
from allokit_lab.instances.everyday import KINDS, everyday

# HiGHS is slow on the usual sizes, so these are smaller, and the others are halved.
SIZES = {
    "generalised-assignment": 30,
    "capital-budget": 12,
    "multiple-knapsack": 12,
    "payments": 10,
    "promotions": 30,
    "separate-budgets": 48,
    "many-sparse-limits": 30,
    "many-dense-limits": 20,
    "auction": 10,
    "set-partition": 150,
    "set-packing": 60,
    "exact-totals": 16,
    "valve-points": 2,
    "spend-it-all": 30,
    "product-mix": 8,
    "bond-ladder": 9,
}


def solve(model, **settings):
    counts = {"max_count": model.max_count} if model.value.ndim == 1 else {}
    solver = knapsack if counts else solve_discrete
    limits = {"minimum": model.minimum, "maximize": model.maximize}
    return solver(model.value, model.usage, model.capacity, **limits, **counts, **settings)


def highs(model, integrality=1):
    value = model.value.ravel()
    least = -np.inf if model.minimum is None else model.minimum
    rows = [(sparse.csr_array(model.usage.reshape(len(value), -1).T), least, model.capacity)]
    if model.value.ndim == 2:
        groups, options = model.value.shape
        rows.append((sparse.kron(sparse.eye(groups), np.ones((1, options))), 1, 1))
    found = optimize.milp(
        -value if model.maximize else value,
        constraints=[optimize.LinearConstraint(*row) for row in rows],
        integrality=integrality,
        bounds=optimize.Bounds(0, model.max_count),
        options={"mip_rel_gap": 0},
    )
    return value @ (found.x.round() if integrality else found.x)


@pytest.mark.parametrize("kind", KINDS)
def test_our_own_search_proves_the_optimum_of_highs(kind):
    model = everyday(kind, 1, SIZES.get(kind) or KINDS[kind].__defaults__[0] // 2)
    result = solve(model, handover=False)
    assert (result.status, result.method) == (Status.OPTIMAL, "auto")
    assert result.objective == pytest.approx(highs(model), rel=1e-9)


@pytest.mark.parametrize("kind", ["many-dense-limits", "many-sparse-limits", "set-cover", "diet"])
def test_there_is_an_allocation_before_the_first_look_at_the_clock(kind):
    assert solve(everyday(kind, 0), time_limit=0).x is not None


def test_cuts_and_neighbourhoods_join_a_long_search_whose_answer_repeats():
    model = everyday("generalised-assignment", 0)
    first, second = (solve(model, gap=0.004, handover=False) for _ in range(2))
    assert first.stats["cuts"] > 0 and first.stats["neighbourhoods"] > 0
    assert first.gap <= 0.004 and first.bound > highs(model, integrality=0) + 5
    assert (first.x == second.x).all() and first.stats["nodes"] == second.stats["nodes"]


@pytest.mark.parametrize("kind", ["multiple-knapsack", "payments"])
def test_bins_are_filled_without_branching(kind):
    result = solve(everyday(kind, 0), handover=False)
    assert result.status == Status.OPTIMAL and "nodes" not in result.stats


@pytest.mark.parametrize("seed", range(4))
def test_an_item_with_two_sizes_in_each_bin_may_take_the_smaller(seed):
    rng = np.random.default_rng(seed)
    small = rng.integers(5, 30, (70, 1))
    weight = small * [0, 1, 3, 1, 3]
    value = (small + rng.integers(0, 9, (70, 1))) * [0, 2, 3, 2, 3]
    usage = weight[:, :, None] * np.array([[0, 0], [1, 0], [1, 0], [0, 1], [0, 1]])
    model = everyday("multiple-knapsack")._replace(
        value=value, usage=usage, capacity=np.array([401, 333]), minimum=None
    )
    result = solve(model, handover=False)
    assert (result.status, result.objective) == (Status.OPTIMAL, highs(model))


def test_nearly_equal_items_are_branched_on_by_their_total():
    model = everyday("bond-ladder", 0)
    result = solve(model, handover=False, time_limit=60)
    assert result.status == Status.OPTIMAL and result.stats["nodes"] < 100_000
    assert 5 <= result.stats["totals"] <= len(model.capacity)


def test_items_that_differ_get_no_totals():
    assert "totals" not in solve(everyday("generalised-assignment", 0), gap=0.004).stats


def test_independent_parts_are_listed_apart_and_combined():
    model = everyday("separate-budgets", 0)
    listed = solve(model, top=20)
    values = listed.solutions @ model.value
    assert listed.stats["components"] > 1 and len(np.unique(listed.solutions, axis=0)) == 20
    assert (np.diff(values) <= 0).all() and (listed.solutions @ model.usage <= model.capacity).all()


def test_identical_groups_are_counted_not_told_apart():
    rng = np.random.default_rng(0)
    value, usage = rng.integers(1, 99, (3, 4)), rng.integers(1, 99, (3, 4, 3))
    capacity = 900 * usage.mean(axis=(0, 1)) + 0.5
    result = solve_discrete(np.tile(value, (300, 1)), np.tile(usage, (300, 1, 1)), capacity)
    rows = np.vstack((usage.reshape(12, 3).T, np.kron(np.eye(3), np.ones(4))))
    limits = np.r_[[-np.inf] * 3, [300] * 3], np.r_[capacity, [300] * 3]
    counted = optimize.milp(
        -value.ravel(), constraints=(rows, *limits), integrality=1, options={"mip_rel_gap": 0}
    )
    assert (result.status, result.objective) == (Status.OPTIMAL, round(-counted.fun))
    assert result.stats.get("nodes", 0) < 10_000


@pytest.mark.parametrize("least", [False, True])
def test_pricing_on_a_sample_gives_the_optimum_of_pricing_on_all(monkeypatch, least):
    model = everyday("promotions", 0, 4_000)
    if least:
        model = model._replace(capacity=np.full(3, np.inf), minimum=model.capacity, maximize=False)
    monkeypatch.setattr("allokit.discrete.mmkp.sampling.LEAST_GROUPS", 4_000)
    monkeypatch.setattr("allokit.discrete.mmkp.sampling.SAMPLE", 500)
    sampled = solve(model, gap=1e-5)
    monkeypatch.setattr("allokit.discrete.mmkp.sampling.LEAST_GROUPS", 10**9)
    whole = solve(model, gap=1e-5)
    assert sampled.stats["pricings"] > 1 and "pricings" not in whole.stats
    assert sampled.objective == pytest.approx(whole.objective, rel=1e-5)
    sign = -1 if least else 1
    assert sign * sampled.bound >= sign * whole.objective


def test_sparse_usage_is_never_made_dense():
    import tracemalloc

    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(10_000), 2), rng.integers(1000, size=20_000)
    usage = sparse.coo_array((rng.integers(1, 20, 20_000), places), (10_000, 1000))
    problem = rng.integers(1, 100, 10_000), usage, usage.sum(axis=0) * 0.9
    knapsack(*problem, gap=0.02, handover=False)
    tracemalloc.start()
    result = knapsack(*problem, gap=0.02, handover=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.gap <= 0.02 and (result.used == result.x @ usage).all()
    assert peak < 8 * 10_000 * 1000 / 2


@pytest.mark.parametrize("layout", [sparse.csr_array, sparse.csc_matrix, sparse.dok_array])
@pytest.mark.parametrize("keywords", [{}, {"max_count": np.inf}, {"method": "mmdp"}, {"top": 3}])
def test_every_sparse_layout_means_what_the_dense_table_does(layout, keywords):
    value, usage = [5, 4, 3, 7], np.array([[2, 0, 1], [0, 3, 1], [1, 1, 0], [4, 0, 2.5]])
    dense, thin = (
        knapsack(value, table, [6, 4, 4], **keywords) for table in (usage, layout(usage))
    )
    assert thin.objective == dense.objective and (thin.used == dense.used).all()


def test_a_bad_sparse_entry_is_named_by_its_row_and_column():
    with pytest.raises(InputError, match=r"usage\[2, 1\] is nan"):
        knapsack([1, 2, 3], sparse.csr_array([[1, 0], [0, 0], [0, np.nan]]), [1, 1])


@pytest.mark.parametrize("scale", [1e-290, 1e-25, 1e70])
def test_a_list_does_not_depend_on_the_scale_of_a_resource(scale):
    value, usage = np.array([14, 11]), np.array([[8, 7 * scale, 7], [-2, -3 * scale, 6]])
    limits = {"capacity": [20, 12 * scale, np.inf], "minimum": [None, 3 * scale, None]}
    listed = knapsack(value * 1e-30, usage, **limits, max_count=2, top=4)
    assert (listed.solutions @ value).tolist() == [50, 39, 25, 14]
