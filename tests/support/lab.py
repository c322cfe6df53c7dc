"""`allokit reproduce` on toy papers."""

import os
from pathlib import Path

import pytest
from typer.testing import CliRunner

from allokit_lab.cli import reproduce
from allokit_lab.cli.main import app
from allokit_lab.harness import cluster, journal, provenance, study, workers

TESTS = Path(__file__).parents[1]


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
        for module in (cluster, journal, provenance, study, workers):
            monkeypatch.setattr(module, "code_version", lambda: "changed")

    return change
