"""What a suite provides, and how it makes its cases."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.compare.comparison import NO_CUTS, compare
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.processes import in_process
from allokit_lab.report.findings import Findings
from allokit_lab.report.output import ReportError

T = TypeVar("T")

# CP-SAT is usually the faster, so in a race it goes first.
AGAINST_BOTH = ("auto", "cp-sat", "highs")
ON_DENSE_LIMITS = ("auto", NO_CUTS, "highs")
_LIBRARIES = {"cp-sat": "ortools", NO_CUTS: "ortools", "clarabel": "clarabel"}


@dataclass(frozen=True)
class Plan:
    """The settings of a run. `cap` is the most seconds that any one solve is given."""

    full: bool = False
    data: Path | None = None
    cap: float = math.inf
    out: Path = Path("results")

    def pick(self, default: T, full: T) -> T:
        return full if self.full else default

    def compare(
        self,
        experiment: str,
        name: str,
        make: Callable[[], Benchmark],
        solvers: Sequence[str],
        limit: float,
        *,
        peer_limit: float = math.inf,
        stated: bool = True,
        race: bool = False,
        memory: bool = False,
        **noted: Any,
    ) -> Case:
        """`stated` says that the sample and the limit are those that the target states."""
        for solver in solvers:
            if solver in _LIBRARIES and not find_spec(_LIBRARIES[solver]):
                raise ReportError(f'this suite needs {_LIBRARIES[solver]}: pip install ".[bench]"')
        parameters: Row = {
            "instance": name,
            "solvers": list(solvers),
            "limit": min(limit, self.cap),
            "race": race,
            "stated": stated and limit <= self.cap,
        }
        if peer_limit < min(limit, self.cap):
            parameters["peer_limit"] = peer_limit
        return Case(experiment, partial(_compare, make, memory), parameters | noted)


def _compare(
    make: Callable[[], Benchmark], memory: bool, solvers: list[str], limit: float, **given: Any
) -> list[Row]:
    peer_limit = given.get("peer_limit", limit)
    return compare(make(), solvers, limit, peer_limit=peer_limit, race=given["race"], memory=memory)


def alone(experiment: str, measure: Callable[..., Row], **parameters: Any) -> Case:
    """A measurement without peers, taken in the process of `auto` with any yardstick of its own."""
    return Case(experiment, partial(_alone, measure), parameters)


def _alone(measure: Callable[..., Row], **parameters: Any) -> list[Row]:
    return [in_process("auto", partial(measure, **parameters))]


@dataclass(frozen=True)
class Suite:
    """`findings` draws on the frames alone, and never solves."""

    title: str
    summary: str
    cases: Callable[[Plan], list[Case]]
    findings: Callable[[Frames], Findings]
