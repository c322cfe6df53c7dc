"""Dharmadhikari's decision-state paper: its two tables, and its sections 7 to 10."""

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.dharmadhikari import (
    blocks,
    bounds,
    decimals,
    mixed,
    nine,
    optima,
    ordering,
    printed,
    storage,
)
from allokit_lab.papers.paper import Paper, Settings
from allokit_lab.report.findings import Findings

_PARTS = (printed, optima, ordering, decimals, blocks, mixed, bounds)


def _cases(settings: Settings) -> list[Case]:
    return [case for part in (nine, *_PARTS) for case in part.cases(settings)]


def _findings(frames: Frames) -> Findings:
    return sum((part.findings(frames) for part in (nine, storage, *_PARTS)), Findings())


PAPER = Paper(
    title="Dharmadhikari: the decision-state method",
    citation=(
        'V. K. Dharmadhikari, "The Decision-State Method: Convergence Proof, Special Applications, '
        'and Computational Experience", NBER Working Paper 94 (1975).'
    ),
    summary=(
        "Pick a whole number for each variable under several resource limits. Algorithm 2 keeps "
        "only the undominated entries of each stage, each with its decisions, and so finds every "
        "optimum. The paper sets it against Morin and Marsten's MMDP on nine problems; our MMDP "
        "is a reconstruction from this paper's account of it. Its later sections, on real-valued "
        "data, blocks, mixed problems and bounds, give no figures."
    ),
    cases=_cases,
    findings=_findings,
)
