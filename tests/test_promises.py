"""Programs and files from the first release keep working.

Everything in `released/` was written by commit eb106ad, and is never edited.
"""

import csv
import json
import pickle
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import allokit
from allokit_lab.cli.main import app
from allokit_lab.cli.solve_run import EXIT_CODES
from support import interface

ROOT = Path(__file__).parents[1]
STORED = Path(__file__).with_name("released")
RELEASED = json.loads((STORED / "interface.json").read_text("utf-8"))
# What the release took through **settings, and its manual lists.
SETTINGS = {"threads": "1", "handover": "True", "max_solutions": "10000"}


@pytest.mark.parametrize("name", RELEASED["callables"])
def test_a_released_name_takes_its_released_arguments(name):
    function, released = interface.callables()[name], RELEASED["callables"][name]
    if released is None:  # Not for callers to construct.
        assert isinstance(function, type)
        return
    now = interface.parameters(function)
    assert {p: now.get(p) for p in released} == released
    by_position = [p for p, (kind, _) in released.items() if kind == "POSITIONAL_OR_KEYWORD"]
    assert list(now)[: len(by_position)] == by_position
    assert all(now[p][1] is not None for p in now.keys() - released.keys())
    if "settings" in released:
        assert {p: now[p][1] for p in SETTINGS} == SETTINGS


def test_the_released_flags_stay_and_new_ones_are_optional():
    now = interface.commands()
    for command, flags in RELEASED["commands"].items():
        assert {flag: now[command].get(flag) for flag in flags} == flags, command
        assert not any(now[command][flag]["required"] for flag in now[command].keys() - flags)


def test_statuses_and_exit_codes_stay():
    assert {s.name: s.value for s in allokit.Status}.items() >= RELEASED["statuses"].items()
    assert EXIT_CODES.items() >= RELEASED["exit_codes"].items()
    assert CliRunner().invoke(app, ["solve", "discrete", "-", "--capacity", "1"], "").exit_code == 2
    assert issubclass(allokit.InputError, ValueError)
    assert issubclass(allokit.Interrupted, KeyboardInterrupt)


def test_the_make_targets_stay():
    targets = {line.partition(":")[0] for line in (ROOT / "Makefile").read_text().splitlines()}
    assert targets >= set(RELEASED["make_targets"])


def test_the_benchmarks_keep_their_names():
    for name in RELEASED["benchmarks"]:
        module, suite, method = name.split(".")
        suites = import_module(f"allokit_lab.benchmarks.asv.suites.{module}")
        assert callable(getattr(getattr(suites, suite), method)), name


VALUE, USAGE = [[3, 8, 9], [2, 6, 11], [1, 4, 5]], np.array([[1, 3, 5], [1, 2, 6], [0, 2, 3]])
TWO = np.stack((USAGE, 6 - USAGE), axis=2)
SQUARES, LINES = allokit.Quadratic([1.0, 2.0, 3.0], -20.0), allokit.Linear([1.0, 2.0, 3.0])
LISTS = "states bytes L UL LL comparisons feasible list_bytes state_width order folded"
PSI = (
    "evaluations lower_evaluations upper_evaluations comparisons maxima minima "
    "inverse_evaluations roots root_evaluations level_found"
)
MAXIMIN = "binding slack evaluations roots"


def discrete(usage=USAGE, capacity=7, **more):
    return lambda: allokit.solve_discrete(VALUE, usage, capacity, **more)


def convex(**more):
    return lambda: allokit.solve_convex(SQUARES, 7, upper=9, **more)


def maximin(**more):
    return lambda: allokit.solve_maximin(LINES, [[0, 1], [1, 2]], 4, **more)


COUNTERS = {
    "auto": (discrete(), "states work"),
    "auto, all optima": (discrete(all_optima=True), "complete"),
    "auto, two resources": (discrete(TWO, [7, 12]), "states work dive_work"),
    "knapsack": (lambda: allokit.knapsack([5, 4, 3], [4, 3, 2], 6), "states work"),
    "grid": (discrete(method="grid", step=1), "states bytes"),
    "p3": (discrete(method="p3"), "states bytes E0"),
    "p4": (discrete(method="p4"), "states E0 H0 E H links"),
    "decision-state": (
        discrete(method="decision-state", order="given", blocks=False),
        f"{LISTS} blocks fathomed",
    ),
    "mmdp": (discrete(method="mmdp"), LISTS),
    "mixed": (
        lambda: allokit.solve_mixed(VALUE, USAGE, 7, [1.0]),
        "options amounts entries continuous_solves",
    ),
    "convex": (convex(), "passes tabled steps"),
    "convex, integer": (convex(integer=True), "integer_passes"),
    "convex, integer with usage": (convex(integer=True, usage=[2, 3, 4]), "rounds options"),
    "dww": (convex(method="dww"), PSI),
    "maximin": (maximin(), f"{MAXIMIN} passes"),
    "lexicographic": (maximin(lexicographic=True), f"{MAXIMIN} visits"),
    "czuchra": (
        maximin(method="czuchra", trace=True),
        f"{MAXIMIN} trials additions comparisons relaxations trace",
    ),
}


@pytest.mark.parametrize("name", COUNTERS)
def test_the_documented_counters_stay(name):
    solve, keys = COUNTERS[name]
    assert set(keys.split()) - solve().stats.keys() == set()


def test_a_search_with_several_resources_keeps_its_counters():
    rng = np.random.default_rng(0)
    usage = rng.integers(1, 1000, (60, 5))
    value = usage.mean(axis=1).round() + rng.integers(0, 500, 60)
    stats = allokit.knapsack(value, usage, usage.sum(axis=0) // 2).stats
    assert stats.keys() >= {"bytes", "work", "dive_work", "rounds", "stored", "walkers"}


def test_a_pickled_result_and_families_open():
    stored = pickle.loads((STORED / "objects.pickle").read_bytes())
    result = stored["result"]
    assert type(result) is allokit.Result
    assert result.status is allokit.Status.OPTIMAL
    assert (result.objective, result.solutions.tolist()) == (145, [[1, 1, 0], [0, 1, 1]])
    assert "optimal, objective 145" in str(result)
    assert repr(result).startswith("Result(")  # Reads every field.
    for family, values in zip(stored["families"], stored["values"], strict=True):
        assert family(np.array([2.0, 2.0])).tolist() == pytest.approx(values, rel=1e-14)


def test_a_json_answer_has_the_released_fields_and_figures():
    released = json.loads((STORED / "answer.json").read_text("utf-8"))
    arguments = [
        "solve",
        "discrete",
        "-",
        "--capacity",
        "cost=4000",
        "--capacity",
        "staff=12",
        "--json",
    ]
    now = json.loads(
        CliRunner().invoke(app, arguments, (STORED / "answer.csv").read_bytes()).stdout
    )
    assert now.keys() >= released.keys()
    assert now["stats"].keys() >= released["stats"].keys()
    for field in released.keys() - {"seconds", "stats"}:
        assert now[field] == released[field], field


def test_a_report_is_redrawn_with_its_measurements_whole(tmp_path):
    with zipfile.ZipFile(STORED / "report.zip") as archive:
        archive.extractall(tmp_path)

    def contents():
        measured = [json.loads(p.read_bytes()) for p in sorted(tmp_path.rglob("measurements.json"))]
        tables = [(tmp_path / f"{name}.csv").read_text("utf-8") for name in ("claims", "targets")]
        rows = [list(csv.reader(table.splitlines())) for table in tables]
        return measured, json.loads((tmp_path / "manifest.json").read_bytes()), rows

    measured, manifest, tables = contents()
    for command in ("reproduce", "compare"):
        outcome = CliRunner().invoke(app, [command, "--redraw", "--out", str(tmp_path)])
        assert outcome.exit_code == 0, outcome.output
    measured_now, manifest_now, tables_now = contents()
    assert (len(measured), measured_now) == (2, measured)
    assert manifest_now["sections"] == manifest["sections"]
    for now, released in zip(tables_now, tables, strict=True):
        assert set(now[0]) >= set(released[0])
        assert len(now) >= len(released)
    assert (tmp_path / "index.html").exists()
