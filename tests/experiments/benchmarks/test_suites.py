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
from allokit_lab.benchmarks import choices, counters
from allokit_lab.benchmarks.purge import purge
from allokit_lab.benchmarks.suites import maximin, startup
from allokit_lab.benchmarks.workload import WrongAnswer
from support.discrete import highs_optimum
from support.scale import SCALE

WORKLOADS = counters.workloads()
SERIES = {name: one for name, one in vars(choices).items() if isinstance(one, choices.Series)}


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
    solve = workload.solve

    def solve_wrongly(instance):
        result = solve(instance)
        return dataclasses.replace(result, x=np.zeros_like(result.x))

    monkeypatch.setattr(workload, "solve", solve_wrongly)
    with pytest.raises(WrongAnswer):
        workload.setup(workload.sizes[0])


@pytest.mark.parametrize("name", SERIES)
def test_highs_confirms_the_optima(name):
    build, optima = SERIES[name]
    for size in sorted(optima)[: 2 if SCALE > 1 else 1]:
        value, usage, capacity, maximize = build(size)
        if value.ndim == 1:
            value, usage = (np.stack([0 * part, part], axis=1) for part in (value, usage))
        found = highs_optimum(value, usage, capacity, maximize=maximize)
        assert found == pytest.approx(optima[size], rel=choices.CLOSE)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"entry": "solve_nothing"}, NotImplementedError),
        ({"settings": {"method": "not-yet-written"}}, NotImplementedError),
        ({"solve": lambda *_: __import__("allokit.misspelt")}, ModuleNotFoundError),
        ({"solve": Mock(side_effect=NotImplementedError)}, RuntimeError),
        ({"settings": {"upper": math.nan}}, allokit.InputError),
    ],
)
def test_only_what_a_commit_lacks_is_skipped(change, error):
    workload = maximin.Auto()
    vars(workload).update(change)
    with pytest.raises(error) as raised:
        workload.setup(100)
    assert raised.type is error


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
