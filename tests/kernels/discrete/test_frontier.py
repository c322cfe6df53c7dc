import sys

import numpy as np
import pytest

from allokit import InputError, Interrupted, frontier, solve_discrete
from allokit.discrete.frontier import windows
from allokit_lab.instances.struchenkov import sorted_options
from support.discrete import enumerate_all, highs_optimum, random_instance
from support.scale import generators


@pytest.mark.parametrize("resources", [1, 2, 3])
@pytest.mark.parametrize("with_minimum", [False, True])
def test_every_capacity_agrees_with_enumeration(resources, with_minimum):
    for seed, rng in generators(120):
        value, usage, capacity = random_instance(rng, resources, groups=7)
        least = sum(u.min(axis=0) for u in usage)
        minimum = np.round(least + rng.random(resources) * (capacity - least), 1)
        settings = {"minimum": minimum if with_minimum else None, "maximize": seed % 2 == 0}
        points = frontier(value, usage, capacity, **settings)
        assert points.status == ("optimal" if len(points) else "infeasible")
        for cut in (0, 0.1, 0.3, 0.6):
            smaller = np.minimum(np.round(capacity - cut * (capacity - least), 1), capacity)
            _, totals = enumerate_all(value, usage, smaller, **settings)
            result = points.at(smaller)
            assert result.status == ("optimal" if len(totals) else "infeasible"), seed
            if len(totals):
                assert result.objective == pytest.approx(totals[0], abs=1e-9), seed
                assert (result.used <= smaller + 1e-9).all(), seed


@pytest.mark.parametrize("resources", [1, 3])
def test_points_are_attained_and_none_dominates_another(resources):
    for seed, rng in generators(60):
        points = frontier(*random_instance(rng, resources))
        rows = np.column_stack((-points.objective, points.used))
        assert (rows[:, None] <= rows + 1e-9).all(axis=2).sum() == len(points), seed
        assert (np.diff(points.objective) >= 0).all()
        for used, objective in zip(points.used, points.objective, strict=True):
            assert points.at(used).objective == pytest.approx(objective, abs=1e-9), seed


def test_long_lists_agree_with_other_solvers():
    tables = sorted_options(60, 10, 0)
    points = frontier(*tables, 4000, maximize=False)
    for capacity in (900, 2077, 4000):
        optimum = solve_discrete(*tables, capacity, maximize=False, method="p4").objective
        assert points.at(capacity).objective == pytest.approx(optimum)
    rng = np.random.default_rng(0)
    value, usage = rng.random((14, 4)), rng.random((14, 4, 2))
    points = frontier(value, usage, [8, 8])
    assert len(points) > 200
    assert points.at([6, 7]).objective == pytest.approx(highs_optimum(value, usage, [6, 7]))


@pytest.mark.parametrize("resources", [1, 2])
def test_a_limit_leaves_feasible_points(resources):
    value, usage = sorted_options(40, 10, 0)
    usage, capacity = np.dstack([usage] * resources), [2000] * resources
    points = frontier(value, usage, capacity, maximize=False, memory_limit=50_000)
    result = points.at(capacity)
    assert points.status == result.status == "memory_limit" and len(points) > 1
    assert result.objective == pytest.approx(points.objective[-1]) and (result.used <= 2000).all()


@pytest.mark.parametrize("resources", [1, 2])
def test_an_untaken_giant_does_not_widen_the_capacity(resources):
    value, usage = [[0, 1]] * 100 + [[0, -1e12]], np.array([[0, 0.01]] * 100 + [[0, -1e12]])
    points = frontier(value, np.dstack([usage] * resources), [0.5] * resources)
    assert points.objective[-51:].tolist() == list(range(51))
    assert points.at([0.25] * resources).objective == 25
    with pytest.raises(InputError, match="only up to"):
        points.at([0.52] * resources)


def test_a_long_list_is_thinned_once_the_time_is_up(monkeypatch):
    monkeypatch.setattr(sys.modules[frontier.__module__], "MOST_LATE_POINTS", 100)
    usage = np.random.default_rng(0).random((60, 1)) * [0, 1]
    assert len(frontier(usage[:10], usage[:10], np.inf)) == 2**10
    points = frontier(usage, usage, np.inf, time_limit=0.05)
    assert points.status == "time_limit" and 50 <= len(points) <= 100
    assert points.at(points.used[-1]).objective == pytest.approx(points.objective[-1])


@pytest.mark.parametrize("digits", [0, 1, 15])
@pytest.mark.parametrize("maximize", [True, False])
def test_windows_give_the_points_of_one_list_with_less_work(digits, maximize, monkeypatch):
    rng = np.random.default_rng(digits)
    value, usage = np.sort(rng.uniform(0, 100, (2, 150, 5))).round(digits)
    arguments = (value if maximize else 100 - value), usage, [np.inf, 7000][maximize]
    points = frontier(*arguments, maximize=maximize)
    monkeypatch.setattr(windows, "LEAST_GROUPS", np.inf)
    plain = frontier(*arguments, maximize=maximize)
    assert points.stats["windows"] > 5 and points.stats["work"] < plain.stats["states"].sum()
    assert points.used == pytest.approx(plain.used, rel=1e-13)
    assert points.objective == pytest.approx(plain.objective, rel=1e-13)
    for point in (0, -1, *rng.integers(len(points), size=20)):
        result = points.at(points.used[point])
        assert (result.used, result.objective) == (points.used[point], points.objective[point])


def test_a_limit_leaves_the_hull_for_the_windows_still_to_come():
    value, usage = np.sort(np.random.default_rng(0).uniform(1, 100, (2, 200, 5)))
    points = frontier(value, usage, 12_000, memory_limit=100_000)
    assert points.status == "memory_limit" and (np.diff(points.used) > 0).all()
    for capacity in (3500, 8000, 12_000):
        result, best = points.at(capacity), solve_discrete(value, usage, capacity).objective
        assert result.used <= capacity and 0.99 * best < result.objective <= best


def test_ctrl_c_hands_over_an_allocation():
    def interrupt(progress):
        raise KeyboardInterrupt

    with pytest.raises(Interrupted) as caught:
        frontier(*sorted_options(9, 4, 0), 500, progress=interrupt)
    assert caught.value.result.used <= 500


@pytest.mark.parametrize("capacity", [1, [1, 1]])
def test_no_groups_make_one_point(capacity):
    assert frontier([], [], capacity).objective.tolist() == [0]


def test_later_changes_to_the_input_do_not_reach_the_frontier():
    value, usage = sorted_options(5, 4, 0)
    points = frontier(value, usage, 300)
    value[:] = 0
    assert points.at(300).objective == pytest.approx(points.objective[-1])


def test_a_capacity_beyond_the_run_is_refused_and_one_too_small_is_explained():
    points = frontier([[1, 5], [2, 4]], [[1, 4], [1, 2]], 5)
    with pytest.raises(InputError, match="only up to 5"):
        points.at(6)
    assert "0.5 short" in points.at(1.5).message
