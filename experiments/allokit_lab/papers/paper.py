"""What a paper's module provides, as its `PAPER`."""

from collections.abc import Callable
from dataclasses import dataclass

from allokit_lab.harness.case import Case, Frames
from allokit_lab.report.findings import Findings


@dataclass(frozen=True)
class Settings:
    full: bool = False
    seeds: int = 5


@dataclass(frozen=True)
class Paper:
    """`findings` draws on the frames alone, and never solves."""

    title: str
    citation: str
    summary: str
    cases: Callable[[Settings], list[Case]]
    findings: Callable[[Frames], Findings]
