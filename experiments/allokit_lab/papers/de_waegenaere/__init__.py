"""De Waegenaere and Wielhouwer's counts for four convex allocation algorithms."""

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.de_waegenaere import (
    comparison,
    equations,
    printed,
    proposition,
    runs,
    speed,
)
from allokit_lab.papers.paper import Paper, Settings
from allokit_lab.report.findings import Findings

_PARTS = (printed, proposition, equations, speed)


def _cases(settings: Settings) -> list[Case]:
    return [case for part in (runs, *_PARTS) for case in part.cases(settings)]


def _findings(frames: Frames) -> Findings:
    return sum((part.findings(frames) for part in _PARTS), comparison.findings(frames))


PAPER = Paper(
    title="De Waegenaere and Wielhouwer: partial ranking for convex allocation",
    citation=(
        "A. De Waegenaere and J. L. Wielhouwer, A Partial Ranking Algorithm for Resource "
        "Allocation Problems, CentER Discussion Paper 2001-40, 2001."
    ),
    summary=(
        "Minimise a sum of convex costs under one resource limit and bounds. The paper's algorithm "
        "DW-W learns which bounds bind by evaluating the capacity left, Ψ, at the bounds of random "
        "variables, and then finds one root. The paper compares it with Zipkin's, Bitran and "
        "Hax's, and Nielsen and Zenios's by counting operations, and reports no experiment. "
        "The instances are therefore ours: several kinds of cost, each with about 10 % (few) or "
        "90 % (most) of the variables at a bound."
    ),
    cases=_cases,
    findings=_findings,
)
