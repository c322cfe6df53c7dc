"""Algorithm 2 and MMDP on known answers, awkward input and limits."""

import numpy as np
import pytest

from allokit import InputError, Interrupted, Status, knapsack, solve_discrete
from allokit.discrete.papers.dharmadhikari import meter
from allokit_lab.instances.petersen import petersen

both = pytest.mark.parametrize("method", ["decision-state", "mmdp"])
OPTIMA = (4300, 4300, 5531.80971, 4300, 6690, 10000, 5900, 30690, 45810)
DUPLICATES = ([1] * 60, [(6, 1)] * 30 + [(1, 5)] * 30, (100, 90))


def zero_one(value, usage, capacity):
    usage = np.reshape(usage, (len(value), 1, -1))
    return np.outer(value, [0, 1]), usage * np.array([[0], [1]]), np.atleast_1d(capacity)


def explosive():
    rng = np.random.default_rng(0)
    usage = rng.uniform(1, 100, (60, 6))
    return zero_one(usage.sum(axis=1), usage, usage.sum(axis=0) / 2)


@both
@pytest.mark.parametrize("number", range(1, 10))
def test_the_nine_problems_have_their_optima(method, number):
    result = solve_discrete(*petersen(number), method=method)
    assert result.objective == pytest.approx(OPTIMA[number - 1], abs=1e-5)
    stats = result.stats
    assert len(stats["states"]) == 28 and stats["UL"] <= stats["L"] < stats["LL"]
    assert stats["comparisons"] > 0 and 0 < stats["list_bytes"] < stats["bytes"]


def test_variables_go_in_rising_peak_ratio():
    value, usage, capacity = petersen(5)
    order = solve_discrete(value, usage, capacity, method="decision-state").stats["order"]
    assert (order == np.argsort((usage[:, 1] / capacity).max(axis=1), kind="stable")).all()


def test_a_stage_that_adds_at_most_ten_entries_skips_elimination():
    # Taking an item only ever loses value, so all but one entry of each list are dominated.
    instance = zero_one([-1, -2, -4, -8, -16], [1] * 5, 9)
    stats = solve_discrete(*instance, method="decision-state").stats
    assert stats["states"].tolist() == [2, 4, 8, 16, 1]
    assert stats["feasible"].tolist() == [2, 4, 8, 16, 32]


@both
@pytest.mark.parametrize(
    ("value", "usage", "capacity", "optimum"),
    [
        ([1, 1, 1], [0.1, 0.2, 0.25], 0.3, 2),
        ([1, 1, 1], [1e-10] * 3, 1e-10, 1),
        ([1, 1], [5e9, 5e9 + 1], 1e10, 1),
        ([3, 4], [0, 2], 5, 7),
        ([9, 4], [5, 2], 5, 9),
        ([-3, 4], [-2, 5], 3, 1),
        (*DUPLICATES, 29),
        ([1000000, 1000020, 1000010], [(2, 3), (3, 2), (2, 3)], (3, 3), 1000020),
        ([3, 4], [(1, 0), (2, 1)], (np.inf, 0), 3),
        ([3, 4], [1, 2], np.inf, 7),
        ([3, 4], [1, 2], -np.inf, None),
        ([-1e15, 0.25, 0.5], [1, 1, 1], 1, 0.5),
    ],
)
def test_awkward_numbers_give_the_right_answer(method, value, usage, capacity, optimum):
    assert solve_discrete(*zero_one(value, usage, capacity), method=method).objective == optimum


@both
def test_no_groups_take_nothing(method):
    assert solve_discrete([], [], 1, method=method).objective == 0
    assert solve_discrete([], [], -1, method=method).status is Status.INFEASIBLE


def test_all_optima_of_a_knapsack_are_listed():
    usage = [(1, 2), (1, 1), (2, 3)]
    result = knapsack([2, 2, 4], usage, (2, 3), method="decision-state", all_optima=True)
    assert sorted(result.solutions.tolist()) == [[0, 0, 1], [1, 1, 0]]


def test_values_tie_up_to_rounding():
    instance = zero_one([0.1, 0.2, 0.3], [1, 2, 3], 3)
    assert len(solve_discrete(*instance, method="decision-state", all_optima=True).solutions) == 2


def test_astronomically_many_optima_stop_at_the_cap_with_short_lists():
    value, usage, capacity = zero_one(*DUPLICATES)
    result = solve_discrete(value, usage, capacity, method="decision-state", all_optima=True)
    assert len(np.unique(result.solutions, axis=0)) == 10_000 and not result.stats["complete"]
    assert (result.solutions.sum(axis=1) == 29).all()
    assert (result.solutions @ usage[:, 1] <= capacity).all()
    assert "max_solutions" in result.message and result.stats["L"] < 5000


@pytest.mark.parametrize(("cap", "complete"), [(3432, True), (3431, False)])
def test_the_cap_knows_whether_it_cut_the_list(cap, complete):
    instance = zero_one([1] * 14, [1] * 14, 7)
    result = solve_discrete(*instance, method="decision-state", all_optima=True, max_solutions=cap)
    assert len(np.unique(result.solutions, axis=0)) == cap and result.stats["complete"] == complete


@both
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"time_limit": 0}, Status.TIME_LIMIT), ({"memory_limit": 1e6}, Status.MEMORY_LIMIT)],
)
def test_a_limit_leaves_a_feasible_allocation_and_a_bound(method, limit, status):
    value, usage, capacity = explosive()
    result = solve_discrete(value, usage, capacity, method=method, **limit)
    assert result.status is status and (result.used <= capacity).all()
    assert 0 < result.objective <= capacity.sum() <= result.bound
    assert result.stats["bytes"] <= 1e6


@both
def test_ctrl_c_is_answered_inside_a_stage(method, monkeypatch):
    stages = []

    def interrupt_within_a_stage(self):
        stages.append(len(self.states))
        if stages.count(stages[-1]) > 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(meter.Meter, "checkpoint", interrupt_within_a_stage)
    with pytest.raises(Interrupted) as caught:
        solve_discrete(*explosive(), method=method)
    assert caught.value.result.objective > 0 and len(caught.value.result.stats["states"]) < 20


@both
def test_progress_reports_an_allocation_and_a_bound(method):
    reports = []
    solve_discrete(*petersen(6), method=method, progress=reports.append)
    assert reports[0].objective <= 10000 <= reports[0].bound


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": "best"}, "order must be one of"),
        ({"order": [0, 1]}, "all 28 groups"),
        ({"order": [0] * 28}, "leaves out group 1"),
        ({"bounds": True}, "bounds must be one of"),
        ({"bounds_from": 3}, "bounds_from needs bounds"),
        ({"bounds": "price", "bounds_from": 0}, "bounds_from must be"),
        ({"blocks": "yes"}, "blocks must be True or False"),
        ({"max_solutions": 0}, "max_solutions must be"),
        ({"top": 2}, "cannot honour top"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        solve_discrete(*petersen(1), method="decision-state", **settings)
