import json
import os
from collections import Counter, namedtuple

import psutil
import pytest

from allokit_lab.cli import studies
from support import toy_paper

Turn = namedtuple("Turn", "sort seed process start end")


@pytest.fixture(autouse=True)
def shared(monkeypatch):
    monkeypatch.setattr(toy_paper, "PAPER", toy_paper.SHARED)
    monkeypatch.setattr(studies, "has_two_cores", lambda: True)


def turns(lab):
    log = lab.folder / "turns"
    lines = log.read_text().splitlines()
    log.unlink()
    return sorted((Turn(*json.loads(line)) for line in lines), key=lambda turn: turn.start)


def test_two_processes_give_the_serial_report_and_time_each_case_alone(lab):
    lab.run("--jobs", "1")
    serial = lab.files()
    assert {turn.process for turn in turns(lab)} == {os.getpid()}

    children = psutil.Process().children()
    assert lab.run("--fresh").count("10 solved, 0 kept") == 2
    assert set(psutil.Process().children()) <= set(children)
    for name in ("one/heads.csv", "two/heads.tex", "claims.csv", "index.html"):
        assert lab.files()[name] == serial[name]

    taken = turns(lab)
    together, alone = taken[:-10], taken[-10:]
    assert Counter(turn.sort for turn in together) == {"counted": 10, "timed": 2}
    assert len({turn.process for turn in together} - {os.getpid()}) == 2
    for place, turn in enumerate(alone, start=len(together)):
        assert turn.sort == "timed"
        assert turn.start >= max(earlier.end for earlier in taken[:place])


def test_a_case_that_dies_in_company_is_tried_alone_and_one_that_fails_is_named(lab):
    (lab.folder / "die-2").touch()
    assert "10 solved" in lab.run("one")
    assert not (lab.folder / "die-2").exists()

    (lab.folder / "turns").unlink()
    (lab.folder / "turns").mkdir()
    output = lab.run(exit_code=1)
    assert "Error: two: case coin" in output and "0 solved, 10 kept" in output
