import csv
import json
import sys

import pytest
from typer.testing import CliRunner

from allokit_lab.benchmarks.compare import suite
from allokit_lab.benchmarks.compare.suites import everyday, files, maximin, reproduce, startup
from allokit_lab.cli import compare, studies
from allokit_lab.cli.main import app
from allokit_lab.report.findings import Findings
from allokit_lab.report.section import Heading, write_section


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SIZES", (40, 400))
    monkeypatch.setattr(maximin, "SIZES", (20, 200))

    def run(*arguments, exit_code=0):
        result = CliRunner().invoke(app, ["compare", "--out", str(tmp_path / "out"), *arguments])
        assert result.exit_code == exit_code, (result.output, result.exception)
        return " ".join(result.output.replace("│", " ").split())

    return run


def targets(folder):
    with (folder / "out" / "targets.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_suite_replaces_only_its_own_part_and_resumes(run, tmp_path):
    assert "6 solved, 0 kept" in run("files")
    before = targets(tmp_path)
    assert {row["verdict"] for row in before} <= {"met", "missed"}
    run("maximin", "--time-limit", "20")
    after = targets(tmp_path)
    assert [row for row in after if row["suite"] == "files"] == before
    speed, answers = [row for row in after if row["suite"] == "maximin"][:2]
    assert (speed["verdict"], answers["verdict"]) == ("not measured", "met")
    assert "0 solved, 6 kept" in run("files")
    run("--redraw")
    assert targets(tmp_path) == after
    sections = json.loads((tmp_path / "out" / "manifest.json").read_text())["sections"]
    assert all("commit" in sections[f"compare/{name}"] for name in ("files", "maximin"))


def test_a_wrong_answer_on_a_public_set_misses_the_target_and_no_path_is_stored(run, tmp_path):
    (data := tmp_path / "data" / "jooken").mkdir(parents=True)
    for name in ("right.in", "beyond.in"):
        (data / name).write_text("3\n0 6 3\n1 5 2\n2 4 2\n4\n")
    (data / "optima.csv").write_text("file,optimum\nright.in,9\nbeyond.in,10\n")
    assert "missed: jooken: no answer of ours is wrong" in run("jooken", "--data", str(data.parent))
    assert targets(tmp_path)[0]["measured"].startswith("1 of 2: beyond")
    stored = (tmp_path / "out" / "compare" / "jooken" / "measurements.json").read_text()
    assert str(tmp_path) not in stored


def test_unasked_suites_run_only_with_what_they_need(run, tmp_path, monkeypatch):
    chosen = []
    monkeypatch.setattr(studies, "run_studies", lambda names, *_, **__: chosen.append(set(names)))
    run()
    (tmp_path / "orlib").mkdir()
    (tmp_path / "orlib" / "mknapcb3.txt").touch()
    run("--full", "--data", str(tmp_path))
    assert "convex" in chosen[0] and not {"jooken", "reproduce"} & chosen[0]
    assert chosen[1] == set(compare.SUITES) - {"mknapcb2", "mknapcb5", "mknapcb7"}


@pytest.mark.parametrize("name", compare.SUITES)
def test_every_suite_lists_its_cases(name, request, tmp_path):
    pytest.importorskip("ortools"), pytest.importorskip("clarabel")
    data = request.getfixturevalue("data_dir") if compare.SUITES[name].needs_data else None
    default, full = (
        compare._load(name, suite.Plan(full, data, out=tmp_path)).cases() for full in (False, True)
    )
    assert 0 < len(default) <= len(full)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nothing"], "not one of"),
        (["jooken"], "give --data"),
        (["--time-limit", "0"], "above 0"),
        (["--redraw"], "nothing to redraw"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(run, arguments, cause):
    assert cause in run(*arguments, exit_code=2)


def test_a_missing_set_or_peer_gets_a_message(run, tmp_path, monkeypatch):
    assert "cannot read the set jooken" in run("jooken", "--data", str(tmp_path), exit_code=1)
    monkeypatch.setattr(suite, "find_spec", lambda library: None)
    assert "needs ortools" in run("several-resources", exit_code=1)


def test_the_cost_of_reproduce_comes_from_a_run_and_from_the_full_runs_in_the_report(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr(reproduce, "_COMMAND", (sys.executable, "-c", "raise SystemExit(1)"))
    for name in "abcd":
        manifest = {"seconds": 400, "commit": None, "settings": {"full": True}}
        write_section(tmp_path / "out", Heading("paper", name, name, ""), Findings(), manifest)
    run("reproduce")
    cold, _, full = targets(tmp_path)
    assert cold["verdict"] == "missed" and cold["measured"].endswith("then it failed")
    assert (full["measured"], full["verdict"]) == ("1,600 s", "met")


def test_everyday_models_run_before_every_solver(run, tmp_path, monkeypatch):
    pytest.importorskip("ortools")
    monkeypatch.setattr(everyday, "KINDS", ["squad"])
    run("everyday")
    table = (tmp_path / "out" / "compare" / "everyday" / "everyday.csv").read_text("utf-8")
    assert "squad" in table and "wrong" not in table and "failed" not in table
    assert targets(tmp_path)[-1]["measured"] == "0 of 2"


def test_a_first_call_is_held_against_a_process_that_compiles_one_line(run, tmp_path, monkeypatch):
    monkeypatch.setattr(
        startup, "_process_seconds", lambda code, cache: 1 + 3 * ("knapsack" in code)
    )
    assert "missed: A first small knapsack" in run("startup")
    assert [row["verdict"] for row in targets(tmp_path)].count("met") == 3
