import io
import json
import math
import platform
import re
import subprocess

import pytest
import typer
from typer.testing import CliRunner

from allokit_lab.benchmarks.asv.history import history_findings
from allokit_lab.cli.main import app
from allokit_lab.report.output import ReportError

UNITS = {
    "maximin.Auto.time_solve": "seconds",
    "maximin.Auto.track_peak_memory": "bytes",
    "maximin.Auto.track_evaluations": "count",
    "maximin.AutoInteger.time_solve": "seconds",
}
TIME, MEMORY, WORK, OTHER_TIME = UNITS
SIZES = [["10", "1000"]]


def write_records(folder, commits, machine="small", version="1"):
    """`commits` maps a hash to each benchmark's values, in asv's format."""
    (folder / machine).mkdir(parents=True, exist_ok=True)
    known = {name: {"version": "1", "params": SIZES, "unit": unit} for name, unit in UNITS.items()}
    (folder / "benchmarks.json").write_text(json.dumps(known | {"version": 2}))
    (folder / machine / "machine.json").write_text("{}")
    for date, (commit, values) in enumerate(commits.items()):
        record = {
            "commit_hash": commit,
            "date": date,
            "python": "3.11",
            "params": {"machine": machine},
            "result_columns": ["result", "params", "version", "started_at"],
            "results": {name: [values[name], SIZES, version] for name in values},
        }
        (folder / machine / f"{commit[:8]}.json").write_text(json.dumps(record))


def shown(folder):
    return {item.name: item for item in history_findings(folder).tables_and_plots}


@pytest.fixture
def folder(tmp_path):
    skipped = [math.nan] * 2
    write_records(
        tmp_path / "asv",
        {
            "c": {TIME: [1e-3, 0.1], MEMORY: [1e3, 1e5], WORK: [0, 500], OTHER_TIME: skipped},
            "a": {TIME: [1.2e-3, 0.3], MEMORY: [1e3, 1e5], WORK: [0, 501], OTHER_TIME: [1, 2]},
            "b": {TIME: [1e-3, 0.15], MEMORY: [1e3, None], WORK: [0, 501], OTHER_TIME: [1, 2]},
        },
    )
    return tmp_path / "asv"


def test_changes_name_their_commit_and_leave_out_noise_and_skips(folder):
    changes = shown(folder)["changes"].frame
    assert changes[["Commit", "Since", "Measure", "Before", "After"]].to_numpy().tolist() == [
        ["a", "c", "evaluations", "500", "501"],
        ["a", "c", "time", "100 ms", "300 ms"],
        ["b", "a", "peak memory", "100 kB", "failed"],
        ["b", "a", "time", "300 ms", "150 ms"],
    ]


def test_the_plot_shows_the_largest_size_against_its_first_record(folder):
    figure = shown(folder)["maximin"].figure
    lines = {line.get_label(): line.get_xydata().tolist() for line in figure.axes[0].lines}
    assert lines["AutoInteger"] == [[1, 1], [2, 1]]
    assert [ratio for _, ratio in lines["Auto"]] == pytest.approx([1, 3, 1.5])
    figure.savefig(io.BytesIO())


def test_machines_are_kept_apart_and_retired_records_left_out(folder):
    write_records(folder, {"d": {TIME: [9, 9]}}, machine="large")
    write_records(folder, {"e": {TIME: [9, 9]}}, version="0")
    found = shown(folder)
    assert found["commits-small-python-3-11"].frame["Commit"].tolist() == ["c", "a", "b"]
    assert found["latest-large-python-3-11"].frame["Time"].tolist() == ["9 s", "9 s"]


def test_the_report_gets_the_section_even_with_nothing_changed_yet(tmp_path):
    write_records(tmp_path / "asv", {"a": {TIME: [1, 2], WORK: [0, 0]}})
    run = CliRunner().invoke(app, ["reproduce", "history", "--out", str(tmp_path)])
    assert run.exit_code == 0, run.output
    assert (tmp_path / "history" / "maximin.png").exists()


def test_a_damaged_or_empty_folder_is_named(folder, tmp_path):
    (folder / "small" / "a.json").write_text("{")
    with pytest.raises(ReportError, match=r"a\.json is no record"):
        history_findings(folder)
    with pytest.raises(ReportError, match="holds no records"):
        history_findings(tmp_path / "nothing")


@pytest.fixture
def commits(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run([*git, "init", "-q"], check=True)
    for subject in ("One", "Two", "Three"):
        subprocess.run([*git, "commit", "-q", "--allow-empty", "-m", subject], check=True)
    return subprocess.check_output([*git, "rev-list", "--reverse", "HEAD"], text=True).split()


def test_git_orders_the_commits_where_dates_mislead(tmp_path, commits):
    write_records(tmp_path / "asv", {commit: {TIME: [1, 2]} for commit in reversed(commits)})
    assert shown(tmp_path / "asv")["commits"].frame["Subject"].tolist() == [
        "One",
        "Two",
        "Three",
    ]


def test_a_commit_means_itself_and_a_range_all_within_it(commits):
    track = pytest.importorskip("allokit_lab.benchmarks.asv.track")
    assert track.resolve("HEAD~1") == [commits[1]]
    assert track.resolve("HEAD~2..HEAD") == commits[1:]
    with pytest.raises(typer.BadParameter, match="names no commit"):
        track.resolve("nowhere")


def test_the_machine_is_described_without_its_host(monkeypatch):
    track = pytest.importorskip("allokit_lab.benchmarks.asv.track")
    monkeypatch.setattr(track, "cpu_name", lambda: "Intel(R) Xeon(R) Gold 6148 CPU @ 2.40GHz")
    description = track.describe_machine("")
    assert description["machine"].startswith("intel-xeon-gold-6148-")
    assert not {platform.node(), *platform.release().split()} & {
        word for text in description.values() for word in text.split()
    }


@pytest.mark.parametrize(
    ("slowdowns", "exit_code"), [([2, 2, 2], 1), ([2, 2, 1], 0), ([1], 0), ([math.nan], 2)]
)
def test_the_gate_fails_for_what_stays_worse_or_if_all_was_skipped(
    tmp_path, monkeypatch, slowdowns, exit_code
):
    track, selections = pytest.importorskip("allokit_lab.benchmarks.asv.track"), []

    def run(config, after, before, factor, bench, **options):
        slowdown = slowdowns[len(selections)]
        selections.append(bench)
        same = [slowdown / slowdown] * 2
        records = {
            before: {TIME: [1, 1], OTHER_TIME: [1, 1]},
            after: {TIME: [same[0], slowdown], OTHER_TIME: same},
        }
        write_records(tmp_path / track.COMPARISON_RESULTS, records)
        return slowdown > factor

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(track.Config, "load", track.Config)
    monkeypatch.setattr(track.Continuous, "run", run)
    monkeypatch.setattr(track, "resolve", lambda name: [name])
    monkeypatch.setattr(track, "_options", lambda bench, machine: {"bench": None})
    assert CliRunner().invoke(track.app, ["compare", "a", "b"]).exit_code == exit_code
    assert len(selections) == len(slowdowns)
    for (pattern,) in selections[1:]:
        assert [name for name in UNITS if re.search(pattern, f"{name}(10)")] == [TIME]


def test_nothing_is_recorded_with_the_compiler_disabled(monkeypatch):
    track = pytest.importorskip("allokit_lab.benchmarks.asv.track")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    with pytest.raises(typer.BadParameter, match="NUMBA_DISABLE_JIT"):
        track._options("", "")
