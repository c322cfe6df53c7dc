"""Czuchra's maximin paper: its worked example, its three theorems and its bounds on the work."""

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.czuchra import as_printed, continuous, example, growth
from allokit_lab.papers.paper import Paper, Settings
from allokit_lab.report.findings import Findings

_PARTS = (as_printed, continuous, growth)


def _cases(settings: Settings) -> list[Case]:
    return example.cases() + [case for part in _PARTS for case in part.cases(settings)]


def _findings(frames: Frames) -> Findings:
    return sum((part.findings(frames) for part in _PARTS), example.findings(frames))


PAPER = Paper(
    title="Czuchra: maximin allocation with several constraints",
    citation=(
        'W. Czuchra, "Maximin resource allocation problem with several constraints" '
        "(received 1988)."
    ),
    summary=(
        "Raise the least of N increasing functions, under R limits on sums over groups that may "
        "overlap. Algorithm 1 solves the continuous problem, and Algorithm 2 calls it repeatedly "
        "for integer and mixed ones. The paper gives one worked example and bounds on the work, "
        "but no measurements."
    ),
    cases=_cases,
    findings=_findings,
)
