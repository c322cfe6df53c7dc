import dataclasses
import math
import subprocess
import sys
from textwrap import dedent
from unittest.mock import Mock

import numpy as np
import pytest

import allokit
from allokit.convex.solve import METHODS as CONVEX_METHODS
from allokit.discrete.methods import METHODS as DISCRETE_METHODS
from allokit.maximin.solve import METHODS as MAXIMIN_METHODS
from allokit_lab.benchmarks.asv import counters
from allokit_lab.benchmarks.asv.purge import purge
from allokit_lab.benchmarks.asv.suites import maximin, startup
from allokit_lab.benchmarks.asv.workload import WrongAnswer
from allokit_lab.benchmarks.compare.solvers import highs
from allokit_lab.benchmarks.problems import Maximin
from support.scale import SCALE

WORKLOADS = counters.workloads()
SERIES = {
    id(one.optima): name
    for name, one in reversed(WORKLOADS.items())
    if one.optima and one.entry != "solve_mixed"
}


@pytest.mark.parametrize("name", WORKLOADS)
def test_a_benchmark_runs_and_does_no_more_work_than_recorded(name):
    workload = WORKLOADS[name]()
    objections = counters.objections(
        counters.measure(workload), counters.read_record().get(name, {})
    )
    assert not objections, "if this is intended, run `make bench-counters` and commit the record"
    workload.time_solve(workload.sizes[0])
    assert workload.track_peak_memory(workload.sizes[0]) > 0
    assert all(getattr(workload, f"track_{c}")(workload.sizes[0]) > 0 for c in workload.counters)


def test_only_growth_or_a_missing_figure_is_an_objection():
    assert not counters.objections({"states": 5, "roots": 1}, {"states": 5, "roots": 2})
    for counts in ({"states": 6}, {"states": math.nan}, {}, {"states": 5, "roots": 1}):
        assert len(counters.objections(counts, {"states": 5})) == 1


def test_every_method_and_entry_point_has_a_benchmark_and_a_record():
    covered = {(one.entry, one.settings.get("method", "auto")) for one in WORKLOADS.values()}
    offered = {
        "solve_discrete": DISCRETE_METHODS,
        "solve_convex": CONVEX_METHODS,
        "solve_maximin": MAXIMIN_METHODS,
    } | {entry: ["auto"] for entry in ("knapsack", "frontier", "solve_mixed")}
    assert covered >= {(entry, method) for entry in offered for method in offered[entry]}
    assert counters.read_record().keys() == WORKLOADS.keys()


@pytest.mark.parametrize("name", WORKLOADS)
def test_setup_refuses_a_wrong_answer(name, monkeypatch):
    workload = WORKLOADS[name]()
    first_result = workload._first_result

    def wrong_result():
        result = first_result()
        return dataclasses.replace(result, x=np.zeros_like(result.x))

    monkeypatch.setattr(workload, "_first_result", wrong_result)
    with pytest.raises(WrongAnswer):
        workload.setup(workload.sizes[0])


@pytest.mark.parametrize("name", SERIES.values())
def test_highs_confirms_the_optima(name):
    workload = WORKLOADS[name]()
    for size in sorted(workload.optima)[: 2 if SCALE > 1 else 1]:
        problem = workload.benchmark(size).problem
        found = problem.score(problem.from_columns(highs.prepare(problem, 60)().x))
        assert found == pytest.approx(workload.optima[size], rel=1e-9)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"entry": "solve_nothing"}, NotImplementedError),
        ({"settings": {"method": "not-yet-written"}}, NotImplementedError),
        ({"settings": {"upper": math.nan}}, allokit.InputError),
    ],
)
def test_only_what_a_commit_lacks_is_skipped(change, error):
    workload = maximin.Auto()
    vars(workload).update(change)
    with pytest.raises(error) as raised:
        workload.setup(100)
    assert raised.type is error


def test_numbas_not_implemented_is_no_skip(monkeypatch):
    monkeypatch.setattr(Maximin, "call", lambda _: Mock(side_effect=NotImplementedError))
    with pytest.raises(RuntimeError, match="solve_maximin failed"):
        maximin.Auto().setup(100)


def run_timed_code(code, setup=""):
    """As asv's `timeraw_` does; returns how many kernels were compiled, not loaded."""
    counting = "import numba.core.event as e; seen = e.RecordingListener()\n"
    counting += "e.register('numba:compile', seen)"
    script = "\n".join([dedent(setup), counting, code, "print(len(seen.buffer))"])
    return int(subprocess.check_output([sys.executable, "-c", script]))


def test_a_first_call_compiles_when_cold_and_not_when_warm():
    suite = startup.FirstCall()
    for entry in startup.FIRST_CALLS:
        suite.setup(entry)
    assert run_timed_code(suite.timeraw_warm("solve_maximin")) == 0
    assert run_timed_code(*suite.timeraw_cold("solve_maximin")) > 0


def test_importing_compiles_nothing():
    suite = startup.Import()
    for name in suite.params[0]:
        suite.setup(name)
        assert run_timed_code(suite.timeraw_import(name)) == 0


def test_uninstalling_leaves_no_compiled_kernel(tmp_path):
    for folder in ("allokit/maximin/__pycache__", "numba"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "kernel.nbi").touch()
    purge(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["numba"]
