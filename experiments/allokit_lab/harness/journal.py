"""The finished cases of one section under the present code, from which a run resumes.

They lie in a folder that Git ignores, so a fresh clone measures everything for itself.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from filelock import FileLock, Timeout

from allokit_lab.harness.provenance import code_version
from allokit_lab.harness.workers import Finished
from allokit_lab.report.output import FORMAT_VERSION, ReportError, write_files

JOURNAL_FOLDER = ".cases"
# Another run holds a free lock for a moment when it looks for company.
LOCK_SECONDS = 0.5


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
        """Whether another run into the same results folder is under way."""
        locks = self._path.parent.glob("*.lock")
        return any(_is_held(lock) for lock in locks if lock.stem != self._path.stem)


@contextmanager
def open_journal(out: Path, name: str, fresh: bool = False) -> Iterator[Journal]:
    path = out / JOURNAL_FOLDER / f"{name}.jsonl"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(path.with_suffix(".lock")).acquire(LOCK_SECONDS)
    except Timeout:
        raise ReportError(f"another run is measuring {name} into {out}") from None
    with held:
        yield Journal(path, fresh)


def _is_held(lock: Path) -> bool:
    with suppress(Timeout), FileLock(lock, timeout=0):
        return False
    return True
