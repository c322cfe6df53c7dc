import csv
import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from allokit_lab.harness import journal, provenance
from allokit_lab.report import front
from support.lab import TESTS
from support.toy_paper import LABEL


def test_help_loads_neither_numba_nor_pandas():
    script = (
        "import sys; from allokit_lab.cli.main import app\n"
        "for command in [], ['compare'], ['reproduce']:\n"
        "    app([*command, '--help'], standalone_mode=False)\n"
        "sys.exit(bool({'numba', 'pandas'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "--scheduler" in done.stdout


def test_a_run_writes_tables_plots_and_computed_verdicts(lab):
    output = lab.run("one", "--full")
    assert "1 finding, 1 reproduced, 1 untested" in output
    assert f"We measure otherwise: {LABEL}" in output
    shown = ["heads.csv", "heads.md", "heads.tex", "by-seed.png", "by-seed.pdf"]
    assert set(lab.files()) == {
        *("index.html", "README.md", "claims.csv", "manifest.json"),
        *(f"one/{name}" for name in [*shown, "section.json", "measurements.json"]),
        *("one/index.html", "one/README.md"),
    }
    claims = list(csv.DictReader(lab.text("claims.csv").splitlines()))
    assert ",".join(claims[0]) == "paper,claim,published,measured,rule,verdict,where,kind"
    assert [claim["verdict"] for claim in claims] == ["agrees", "disagrees", "not tested"]


def test_the_manifest_describes_the_run_but_names_no_path_or_host(lab):
    lab.run("one", "--seeds", "3")
    run = json.loads(lab.text("manifest.json"))["sections"]["one"]
    assert run["seeds"] == [0, 1, 2] and not run["parallel"]
    assert run["cpu"] == [provenance.cpu_name()] and "numba" in run["versions"]
    everything = b"".join(lab.files().values()).decode()
    assert str(lab.folder) not in everything and str(TESTS.parent) not in everything
    assert f'"{socket.gethostname()}"' not in everything


def test_a_run_needs_no_git(lab, monkeypatch):
    monkeypatch.setenv("PATH", "")
    lab.run("one")
    assert json.loads(lab.text("manifest.json"))["sections"]["one"]["commit"] is None


def test_running_one_paper_leaves_the_others_in_place(lab):
    lab.run("one")
    before = {name: content for name, content in lab.files().items() if name.startswith("one/")}
    lab.run("two", "--seeds", "2")
    assert before.items() <= lab.files().items()
    assert {line[:3] for line in lab.text("claims.csv").splitlines()[1:]} == {"one", "two"}


def test_a_section_finished_while_the_pages_are_written_still_appears(lab, monkeypatch):
    lab.run()
    aside = (lab.out / "two").rename(lab.folder / "aside")
    write = front.write_files

    def write_late(*arguments):
        if aside.exists():
            aside.rename(lab.out / "two")
        write(*arguments)

    monkeypatch.setattr(front, "write_files", write_late)
    lab.run("one")
    assert "\ntwo," in lab.text("claims.csv")


def test_an_interrupted_run_writes_no_report_and_resumes(lab):
    (lab.folder / "interrupt-3").touch()
    assert "resumes" in lab.run("one", exit_code=130)
    assert lab.files() == {}
    with (lab.out / ".cases" / "one.jsonl").open("a") as kept:
        kept.write('{"key": "half a li')
    assert "2 solved, 3 kept" in lab.run("one")
    assert lab.calls() == [3, 4]
    resumed = lab.files()
    lab.run("one", "--fresh")
    assert lab.calls() == [0, 1, 2, 3, 4]
    assert lab.files() == resumed


def test_changed_code_solves_again_and_drops_the_stale_cases(lab, change_code):
    lab.run("one")
    change_code()
    lab.run("one", "--seeds", "2")
    assert lab.calls() == [0, 1]
    assert len(lab.text(".cases/one.jsonl").splitlines()) == 1 + 2


def test_redraw_solves_nothing_and_keeps_the_manifest_after_the_code_changed(lab, change_code):
    lab.run("one", "--full")
    before = lab.files()
    (lab.out / "one" / "by-seed.png").unlink()
    (lab.out / ".cases" / "one.jsonl").unlink()
    change_code()
    lab.run("--redraw")
    assert lab.calls() == []
    assert lab.files() == before


def test_tables_and_plots_that_are_gone_are_removed_but_not_a_persons_own_files(lab):
    lab.run("one", "--full")
    (lab.out / "one" / "mine.txt").touch()
    lab.run("one")
    assert "one/by-seed.png" not in lab.files() and "one/mine.txt" in lab.files()


def test_a_failing_case_is_named_and_the_other_papers_still_run(lab):
    (lab.folder / "fail-1").touch()
    output = lab.run(exit_code=1)
    assert '"seed": 1' in output and "ZeroDivisionError" in output
    assert not (lab.out / "one").exists() and (lab.out / "two" / "heads.csv").exists()


def test_a_full_disk_leaves_the_earlier_report_whole(lab, monkeypatch):
    lab.run("one")
    before, write = lab.files(), Path.write_bytes

    def write_until_full(path, content):
        if "heads.tex" in path.name:
            raise OSError("No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_until_full)
    assert "No space left" in lab.run("one", "--seeds", "2", exit_code=1)
    assert lab.files() == before


def test_another_format_version_is_refused(lab):
    lab.run("one")
    stored = lab.text("one/measurements.json").replace('"format_version": 1', '"format_version": 9')
    (lab.out / "one" / "measurements.json").write_text(stored)
    assert "format version 9" in lab.run("--redraw", exit_code=1)


def test_a_persons_file_in_the_place_of_a_page_stays(lab):
    lab.run("one")
    (lab.out / "one" / "README.md").write_text("mine")
    assert "so it stays" in lab.run("--redraw")
    assert lab.text("one/README.md") == "mine"


def test_a_foreign_readme_is_never_overwritten(lab):
    lab.out.mkdir()
    (lab.out / "README.md").write_text("mine")
    assert "would be overwritten" in lab.run(exit_code=1)
    assert lab.files() == {"README.md": b"mine"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["three"], "not one of one, two"),
        (["--seeds", "0"], "--seeds"),
        (["--wait", "5"], "workers of --scheduler"),
        (["--redraw"], "nothing to redraw"),
        (["--redraw", "--full"], "cannot honour --full"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(lab, arguments, cause):
    assert cause in lab.run(*arguments, exit_code=2)
    assert not lab.out.exists()


def test_local_jobs_give_the_serial_counts_and_mark_the_times(lab):
    lab.run("one")
    serial = lab.text("one/heads.csv")
    assert "parallel load" not in lab.text("index.html")
    lab.run("one", "--fresh", "--jobs", "2")
    assert lab.text("one/heads.csv") == serial
    assert lab.text("claims.csv").count("parallel load") == 1
    assert all("parallel load" in lab.text(name) for name in ("index.html", "one/heads.tex"))


def test_a_second_run_marks_times_and_may_not_take_the_same_paper(lab):
    with journal.open_journal(lab.out, "two"):
        assert "parallel load" in lab.run("one")
        assert "another run is measuring two" in lab.run("two", exit_code=1)
    assert "parallel load" not in lab.run("two")
