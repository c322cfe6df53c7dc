"""HiGHS as a search that takes turns: named, checked, silent and stoppable."""

import threading

import numpy as np
import pytest

from allokit import Status, knapsack
from support.hard import hard_knapsack


@pytest.fixture(autouse=True)
def highs_first(monkeypatch):
    monkeypatch.setattr("allokit.discrete.mmkp.depth_first.MOST_GROUPS", 0)
    monkeypatch.setattr("allokit.discrete.mmkp.portfolio._Race._highs_share", lambda _: 1e6)


def problem(seed, scale=1):
    rng = np.random.default_rng(seed)
    usage = rng.integers(1, 1000, (30, 5))
    return (usage.mean(axis=1).round() + rng.integers(0, 500, 30)) * scale, usage, usage.sum(0) // 2


@pytest.mark.parametrize("scale", [1, 0.01, np.pi * 1e-9])
def test_a_handover_is_named_silent_and_gives_our_own_optimum(scale, capfd):
    ours, handed = (knapsack(*problem(2, scale), handover=flag) for flag in (False, True))
    assert (ours.method, handed.method) == ("auto", "auto+highs")
    assert (handed.status, handed.objective) == (Status.OPTIMAL, ours.objective)
    assert capfd.readouterr() == ("", "")


def test_what_passes_only_within_its_tolerances_proves_nothing():
    for seed in range(3):
        value, usage, _ = problem(seed)
        usage = 1 + usage * np.pi * 1e-10
        capacity = 15 + (usage - 1).sum(axis=0) / 2.5
        ours, handed = (knapsack(value, usage, capacity, handover=flag) for flag in (False, True))
        assert (handed.status, handed.objective) == (Status.OPTIMAL, ours.objective)
        assert (handed.x @ usage <= capacity).all()


def test_a_stopped_handover_leaves_a_bound_and_no_thread():
    result = knapsack(*hard_knapsack(10), time_limit=0.5)
    assert result.status == Status.TIME_LIMIT and result.objective < result.bound < np.inf
    for thread in threading.enumerate():
        if thread.name == "allokit-highs":
            thread.join(30)
            assert not thread.is_alive()
