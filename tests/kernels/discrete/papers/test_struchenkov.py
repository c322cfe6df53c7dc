import numpy as np
import pytest
from scipy.optimize import linprog

from allokit import InputError, Interrupted, solve_discrete
from allokit.discrete.papers.struchenkov.relaxation import Relaxation
from allokit.discrete.pareto import single
from allokit_lab.instances.struchenkov import sorted_options
from support.discrete import enumerate_all, highs_optimum, random_instance
from support.scale import generators

EXACT = ["p2", "p3", "p4", "p4-descent"]
ALL = ["grid", "p1", *EXACT]


def cheapest(tables, capacity, method, **settings):
    return solve_discrete(*tables, capacity, maximize=False, method=method, **settings)


@pytest.mark.parametrize("method", ALL)
def test_agrees_with_enumeration_or_brackets_it(method):
    for seed, rng in generators(400):
        instance, sign = random_instance(rng, groups=7), (-1) ** seed
        _, totals = enumerate_all(*instance, maximize=sign > 0)
        result = solve_discrete(*instance, maximize=sign > 0, method=method)
        if not len(totals):
            assert result.status == "infeasible", seed
            continue
        assert result.used <= instance.capacity + 1e-9, seed
        if method in EXACT:
            assert result.status == "optimal", seed
            assert result.objective == pytest.approx(totals[0], abs=1e-9), seed
        else:
            assert result.status == "approximate", seed
            assert sign * result.bound >= sign * totals[0] - 1e-9, seed


@pytest.mark.parametrize("method", ["grid", "p1"])
def test_a_step_that_divides_the_data_loses_nothing(method):
    for seed, rng in generators(200):
        instance = random_instance(rng, kind=["decimal", "negative", "whole"][seed % 3])
        _, totals = enumerate_all(*instance)
        result = solve_discrete(*instance, method=method, step=0.1)
        assert result.objective == (pytest.approx(totals[0]) if len(totals) else None), seed


def test_exact_methods_agree_with_highs():
    for seed, rng in generators(6):
        instance = random_instance(rng, groups=30, options=8)
        optimum = highs_optimum(*instance)
        for method in EXACT:
            assert solve_discrete(*instance, method=method).objective == pytest.approx(optimum), (
                seed
            )


@pytest.mark.parametrize("method", EXACT)
def test_huge_penalties_do_not_hide_small_differences(method):
    for seed, rng in generators(150):
        value, usage = sorted_options(5, 4, seed)
        value[rng.random(5) < 0.6, 0] = 1e20
        usage[rng.random(5) < 0.3, -1] = 1e20
        capacity = usage[:, 0].sum() + rng.uniform(0, 250)
        optimum = enumerate_all(value, usage, capacity, maximize=False)[1][0]
        found = cheapest((value, usage), capacity, method).objective
        assert found == pytest.approx(optimum, rel=1e-12), seed


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize(
    ("value", "usage", "capacity", "optimum"),
    [
        ([1, 1, 1], [0.1, 0.2, 0.25], 0.3, 2),
        ([1, 1, 1], [1e-10] * 3, 1e-10, 1),
        ([1, 1], [5e9, 5e9 + 1], 1e10, 1),
        ([3, 4], [0, 2], 5, 7),
        ([3, 4], [0.7, 2.1], np.inf, 7),
        ([9, 4], [5, 2], 5, 9),
        ([-3, 4], [-2, 5], 3, 1),
        ([], [], 1, 0),
    ],
)
def test_inputs_that_break_other_solvers(method, value, usage, capacity, optimum):
    tables = [[0, v] for v in value], [[0, u] for u in usage]
    settings = {"step": 0.05} if method == "grid" and capacity == 0.3 else {}
    assert solve_discrete(*tables, capacity, method=method, **settings).objective == optimum


@pytest.mark.parametrize("method", ALL)
def test_units_do_not_change_the_choice(method):
    value, usage = sorted_options(12, 6, 1)
    x = cheapest((value, usage), 500, method).x
    for a, b in [(1e-9, 1e9), (1e9, 1e-9)]:
        assert np.array_equal(cheapest((a * value, b * usage), 500 * b, method).x, x)


def test_p2_keeps_exactly_the_pareto_states():
    value, usage = sorted_options(6, 4, 2)
    counts = cheapest((value, usage), np.inf, "p2").stats["states"]
    for stage in range(1, 7):
        choices, _ = enumerate_all(value[:stage], usage[:stage], np.inf, maximize=False)
        used = usage[np.arange(stage), choices].sum(axis=1)
        assert counts[stage - 1] == len(set(np.minimum.accumulate(used)))


def test_each_program_keeps_fewer_states_than_the_one_before():
    tables = sorted_options(25, 8, 0)
    p2, p3, p4 = (cheapest(tables, 1500, m).stats["states"].sum() for m in ("p2", "p3", "p4"))
    assert p4 < p3 < p2 < cheapest(tables, 1500, "p1", step=0.05).stats["states"].sum()


@pytest.mark.parametrize("method", ["p1", "p2", "p4"])
def test_a_stage_built_in_pieces_is_the_same(method, monkeypatch):
    tables = sorted_options(12, 6, 3)
    whole = cheapest(tables, 600, method, step=0.5)
    monkeypatch.setattr(single, "STATES_PER_PIECE", 3)
    pieces = cheapest(tables, 600, method, step=0.5)
    assert np.array_equal(whole.stats["states"], pieces.stats["states"])
    assert np.array_equal(whole.x, pieces.x)


def test_p4_closes_e_and_h_from_the_linear_programme():
    value, usage = sorted_options(60, 10, 0)
    result = cheapest((value, usage), 2500, "p4")
    stats, one_each = result.stats, np.kron(np.eye(60), np.ones(10))
    relaxed = linprog(value.ravel(), [usage.ravel()], [2500], one_each, np.ones(60))
    assert stats["H0"] == pytest.approx(relaxed.fun)
    assert len(stats["E"]) == len(stats["H"]) == len(stats["states"])
    assert (np.diff(stats["E"]) <= 0).all() and (np.diff(stats["H"]) >= 0).all()
    assert stats["H0"] < stats["H"][-1] == stats["E"][-1] == result.objective <= stats["E0"]


def test_skipping_hopeless_options_changes_no_count(monkeypatch):
    instances = [sorted_options(60, 10, seed) for seed in range(5)]
    skipping = [cheapest(tables, 2500, "p4").stats["states"].tolist() for tables in instances]
    monkeypatch.setattr(Relaxation, "least_losses", lambda self: np.zeros(len(self.place)))
    assert skipping == [cheapest(t, 2500, "p4").stats["states"].tolist() for t in instances]


def test_descent_ascent_walks_fewer_links_than_descent():
    both, descent = (cheapest(sorted_options(60, 10, 0), 2500, m) for m in ("p4", "p4-descent"))
    assert 0 < 5 * both.stats["links"] < descent.stats["links"]


def test_gap_stops_p4_early_with_a_true_bound():
    tables = sorted_options(400, 20, 0)
    exact, early = (cheapest(tables, 20_000, "p4", gap=gap) for gap in (0, 1e-5))
    assert early.status == "gap_reached" and early.gap <= 1e-5
    assert early.bound <= exact.objective <= early.objective
    assert len(early.stats["states"]) < len(exact.stats["states"])


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_a_limit_leaves_a_feasible_allocation_and_a_bound(method, limit):
    tables = sorted_options(60, 10, 0)
    result = cheapest(tables, 2500, method, **{limit: 0})
    assert result.status == limit and result.used <= 2500
    assert result.bound <= cheapest(tables, 2500, "p4").objective <= result.objective


def test_ctrl_c_inside_a_stage_keeps_an_allocation(monkeypatch):
    def interrupt(progress):
        raise KeyboardInterrupt

    monkeypatch.setattr(single, "STATES_PER_PIECE", 3)
    with pytest.raises(Interrupted) as caught:
        cheapest(sorted_options(20, 10, 0), 900, "p2", progress=interrupt)
    assert len(caught.value.result.stats["states"]) == 0 and caught.value.result.used <= 900


def test_a_grid_too_fine_for_memory_says_so():
    assert cheapest(sorted_options(5, 3, 0), 300, "grid", step=1e-300).status == "memory_limit"


@pytest.mark.parametrize("step", [0, -1, np.nan, np.inf, "1"])
def test_a_bad_step_is_refused(step):
    with pytest.raises(InputError, match="step"):
        cheapest(sorted_options(3, 3, 0), 300, "grid", step=step)


def test_p4_needs_no_stage_at_a_corner_of_the_continuous_problem():
    for seed, rng in generators(20):
        value, usage = sorted_options(50, 10, seed)
        corner = (value + rng.uniform(0.3, 3) * usage).argmin(axis=1)
        result = cheapest((value, usage), usage[np.arange(50), corner].sum(), "p4")
        assert np.array_equal(result.x, corner) and len(result.stats["states"]) == 0, seed
