import csv
import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from allokit_lab.cli import reproduce
from allokit_lab.cli.main import app
from allokit_lab.harness import journal, provenance, workers
from allokit_lab.report import front
from support.toy_paper import LABEL

TESTS = Path(__file__).parents[2]


class Lab:
    """The command, with two toy papers in place of the real ones."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "results"

    def run(self, *arguments, exit_code=0):
        (self.folder / "calls").write_text("")
        result = CliRunner().invoke(app, ["reproduce", "--out", str(self.out), *arguments])
        assert result.exit_code == exit_code, (result.output, result.exception)
        return " ".join(result.output.replace("│", " ").split())

    def calls(self):
        return sorted(map(int, (self.folder / "calls").read_text().split()))

    def text(self, name):
        return (self.out / name).read_text(encoding="utf-8")

    def files(self):
        paths = (p for p in self.out.rglob("*") if p.is_file() and ".cases" not in p.parts)
        return {path.relative_to(self.out).as_posix(): path.read_bytes() for path in paths}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(reproduce, "PAPERS", dict.fromkeys(["one", "two"], "support.toy_paper"))
    monkeypatch.setenv("ALLOKIT_TOY_FOLDER", str(tmp_path))
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=os.pathsep)
    return Lab(tmp_path)


@pytest.fixture
def change_code(monkeypatch):
    def change():
        for module in (journal, provenance, workers):
            monkeypatch.setattr(module, "code_version", lambda: "changed")

    return change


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
    assert "1 agree, 1 disagree, 1 not tested" in output
    assert f"disagrees: {LABEL}" in output
    shown = ["heads.csv", "heads.md", "heads.tex", "by-seed.png", "by-seed.pdf"]
    assert set(lab.files()) == {
        *("index.html", "README.md", "claims.csv", "manifest.json"),
        *(f"one/{name}" for name in [*shown, "section.json", "measurements.json"]),
    }
    claims = list(csv.DictReader(lab.text("claims.csv").splitlines()))
    assert ",".join(claims[0]) == "paper,claim,published,measured,rule,verdict,where,kind"
    assert [claim["verdict"] for claim in claims] == ["agrees", "disagrees", "not tested"]


def test_the_page_is_self_contained_and_opens_with_the_disagreements(lab):
    lab.run("one", "--full")
    page = lab.text("index.html")
    assert [source[:15] for source in re.findall(r'src="([^"]*)', page)] == ["data:image/png;"]
    assert "<script" not in page and "://" not in page
    assert page.index("✗ disagrees") < page.index("✓ agrees") < page.index("<figure")
    assert "<b>bold" not in page + lab.text("README.md")
    assert "&lt;b&gt;bold" in page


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


@pytest.fixture
def cluster(lab):
    """A scheduler, and two workers in processes of their own that nothing restarts."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(lab.folder)]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with distributed.Client(scheduler) as client:
                client.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_cluster_gives_the_serial_counts_also_when_a_worker_dies(lab, cluster, change_code):
    address, processes = cluster
    lab.run("one", "--seeds", "12")
    serial = lab.text("one/heads.csv")
    on_cluster = ["one", "--seeds", "12", "--fresh", "--scheduler", address]

    assert "parallel load" in lab.run(*on_cluster)
    assert lab.text("one/heads.csv") == serial

    (lab.folder / "die-5").touch()
    assert "12 solved" in lab.run(*on_cluster)
    assert lab.text("one/heads.csv") == serial
    assert {process.poll() for process in processes} == {None, 1}

    change_code()
    assert "install the same allokit" in lab.run(*on_cluster, exit_code=1)


def test_a_scheduler_that_does_not_answer_gets_a_message(lab, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "cannot reach" in lab.run("--scheduler", address, exit_code=1)
