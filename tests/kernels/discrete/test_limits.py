"""Time, memory, progress and Ctrl-C stop every method, and leave something true behind."""

import _thread
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from allokit import Interrupted, Status, knapsack
from support.hard import hard_knapsack

SEARCHES = [
    *[(method, 1) for method in ("auto", "p2", "p3", "p4", "p4-descent")],
    *[(method, 10) for method in ("auto", "decision-state", "mmdp")],
]
every_search = pytest.mark.parametrize(("method", "resources"), SEARCHES)


def assert_true_to_the_input(result, value, usage, capacity):
    if result.method.startswith("auto"):
        assert result.objective > 0.95 * result.bound
    if result.x is not None:
        assert result.objective == pytest.approx(value @ result.x)
        assert np.all(result.x @ usage <= capacity)
        assert result.bound is None or result.bound >= result.objective


@every_search
def test_the_time_limit_stops_a_search_that_reports_progress(method, resources):
    problem, reports = hard_knapsack(resources), []
    result = knapsack(*problem, method=method, time_limit=0.3, progress=reports.append)
    assert result.status == Status.TIME_LIMIT
    assert_true_to_the_input(result, *problem)
    values = [report.objective for report in reports if report.objective is not None]
    assert reports
    assert values == sorted(values)


@pytest.mark.parametrize(("method", "resources"), [s for s in SEARCHES if s != ("auto", 10)])
def test_the_memory_limit_stops_a_search(method, resources):
    problem = hard_knapsack(resources)
    result = knapsack(*problem, method=method, memory_limit=1e6)
    assert result.status == Status.MEMORY_LIMIT
    assert_true_to_the_input(result, *problem)


def test_several_resources_walk_more_when_they_may_store_less():
    rng = np.random.default_rng(0)
    usage = rng.integers(1, 1000, (60, 5))
    problem = (usage.mean(axis=1) + rng.uniform(0, 500, 60), usage, usage.sum(axis=0) // 2)
    free, tight = knapsack(*problem), knapsack(*problem, memory_limit=50_000)
    assert tight.status == Status.OPTIMAL
    assert tight.objective == free.objective
    assert tight.stats["bytes"] <= 50_000 < free.stats["bytes"]


@every_search
def test_ctrl_c_raises_with_the_best_so_far(method, resources):
    problem, timer = hard_knapsack(resources), threading.Timer(0.2, _thread.interrupt_main)
    knapsack(*problem, method=method, time_limit=0.3)
    timer.start()
    with pytest.raises(Interrupted) as caught:
        knapsack(*problem, method=method, time_limit=30)
    assert caught.value.result.status == Status.INTERRUPTED
    assert_true_to_the_input(caught.value.result, *problem)


UNDER_A_CAP = """
import resource, sys
import psutil
from allokit import knapsack
from support.hard import hard_knapsack

def solve(method, resources, **limits):
    return knapsack(*hard_knapsack(resources), method=method, **limits)

for search in {searches}:
    solve(*search, time_limit=0.2)
cap = psutil.Process().memory_info().vms + 100_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for search in {searches}:
    result = solve(*search, memory_limit=30e6, time_limit=1)
    print(result.status, result.stats.get("bytes", 0))
print(solve("auto", 1).status, 0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs an enforced limit on address space")
def test_searches_stop_cleanly_under_a_real_cap():
    paths = [str(Path(__file__).parents[2]), *sys.path]
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP.format(searches=SEARCHES)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()]
    assert all(status.endswith("_limit") and int(size) <= 30e6 for status, size in rows)
    assert rows[-1][0] == "memory_limit"


def test_threads_change_neither_the_answer_nor_the_work():
    rng = np.random.default_rng(1)
    usage = rng.integers(1, 1000, (60, 8))
    problem = (usage.sum(axis=1) // 8 + rng.integers(0, 300, 60), usage, usage.sum(axis=0) // 2)
    one, three = (
        knapsack(*problem, threads=threads, memory_limit=200_000, handover=False)
        for threads in (1, 3)
    )
    assert one.stats["walkers"] > 1
    assert (one.x == three.x).all()
    assert one.stats["work"] == three.stats["work"]
