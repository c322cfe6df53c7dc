"""The full run of eb106ad lacks the cases added since, and is drawn all the same."""

import json
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

from allokit_lab.cli.reproduce import PAPERS
from support.papers import check_structure, frames_of

STORED = Path(__file__).parents[2] / "released"


@pytest.mark.parametrize("name", PAPERS)
def test_what_was_not_measured_is_said_so_and_never_judged(name):
    with zipfile.ZipFile(STORED / ("report.zip" if name == "czuchra" else "papers.zip")) as archive:
        records = json.loads(archive.read(f"{name}/measurements.json"))["cases"]
    findings = import_module(PAPERS[name]).PAPER.findings(frames_of(records))
    check_structure(findings)
    parts = [part for claim in findings.claims for part in claim.readings or [claim]]
    assert {part.holds is None for part in parts} == {True, False}
    assert all((part.holds is None) == ("not measured" in part.measured) for part in parts)
    if name == "struchenkov":  # One reading cannot make a finding.
        assert "finding" not in {claim.kind for claim in findings.claims}
