"""The finished cases of one section under the present code, from which a run resumes.

They lie in a folder that Git ignores, so a fresh clone measures everything for itself.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import psutil

from allokit_lab.report.output import FORMAT_VERSION, ReportError, write_files
from allokit_lab.sweeps.provenance import code_version
from allokit_lab.sweeps.workers import Finished

JOURNAL_FOLDER = ".cases"


class Journal:
    def __init__(self, path: Path, fresh: bool) -> None:
        self._path = path
        self._header = json.dumps({"format_version": FORMAT_VERSION, "code": code_version()})
        self.finished: dict[str, Finished] = {} if fresh else self._read()
        lines = [self._header, *(json.dumps(asdict(case)) for case in self.finished.values())]
        write_files(path.parent, {path.name: "\n".join(lines) + "\n", ".gitignore": "*\n"})

    def _read(self) -> dict[str, Finished]:
        lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        finished = {}
        if lines[:1] == [self._header.encode()]:
            for line in lines[1:]:
                with suppress(ValueError, TypeError):  # A killed run may leave half a line.
                    case = Finished(**json.loads(line))
                    finished[case.key] = case
        return finished

    def keep(self, case: Finished) -> None:
        self.finished[case.key] = case
        with self._path.open("a") as file:
            file.write(json.dumps(asdict(case)) + "\n")

    def has_company(self) -> bool:
        """Whether another run into the same results folder is under way on this machine."""
        return any(map(_is_another_run, self._path.parent.glob("*.running")))


@contextmanager
def open_journal(out: Path, name: str, fresh: bool = False) -> Iterator[Journal]:
    marker = out / JOURNAL_FOLDER / f"{name}.running"
    if _is_another_run(marker):
        raise ReportError(f"another run is measuring {name} into {out}")
    write_files(marker.parent, {marker.name: _identity(os.getpid())})
    try:
        yield Journal(marker.with_suffix(".jsonl"), fresh)
    finally:
        marker.unlink(missing_ok=True)


def _identity(pid: int) -> str:
    """With the start time, since a killed run's number may pass to another process."""
    return f"{pid} {psutil.Process(pid).create_time():.0f}"


def _is_another_run(marker: Path) -> bool:
    try:
        identity = marker.read_text()
        pid = int(identity.partition(" ")[0])
        alive = psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        return alive and pid != os.getpid() and identity == _identity(pid)
    except (OSError, ValueError, psutil.Error):
        return False
