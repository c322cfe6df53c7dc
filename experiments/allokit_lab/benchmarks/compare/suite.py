"""What a suite provides, and the two kinds of case that it is made of."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from allokit_lab.benchmarks.compare.contest import Instance, contest
from allokit_lab.benchmarks.compare.processes import in_process
from allokit_lab.papers.paper import Case, Frames, Row
from allokit_lab.report.findings import Findings
from allokit_lab.report.output import ReportError

T = TypeVar("T")

# CP-SAT is usually the faster, so in a race it goes first.
AGAINST_BOTH = ("auto", "cp-sat", "highs")
_LIBRARIES = {"cp-sat": "ortools", "clarabel": "clarabel"}


@dataclass(frozen=True)
class Plan:
    """The settings of a run. `cap` is the most seconds that any one solve is given."""

    full: bool = False
    data: Path | None = None
    cap: float = math.inf
    out: Path = Path("results")

    def pick(self, default: T, full: T) -> T:
        return full if self.full else default

    def contest(
        self,
        experiment: str,
        name: str,
        make: Callable[[], Instance],
        solvers: Sequence[str],
        limit: float,
        *,
        stated: bool = True,
        race: bool = False,
        memory: bool = False,
        **noted: Any,
    ) -> Case:
        """`stated` says that the sample and the limit are those that the target states."""
        for solver in solvers:
            if solver in _LIBRARIES and not find_spec(_LIBRARIES[solver]):
                raise ReportError(f'this suite needs {_LIBRARIES[solver]}: pip install ".[bench]"')
        parameters = {
            "instance": name,
            "solvers": list(solvers),
            "limit": min(limit, self.cap),
            "race": race,
            "stated": stated and limit <= self.cap,
        }
        return Case(experiment, partial(_contest, make, memory), parameters | noted)


def _contest(
    make: Callable[[], Instance], memory: bool, solvers: list[str], limit: float, **given: Any
) -> list[Row]:
    return contest(make(), solvers, limit, race=given["race"], memory=memory)


def probe(experiment: str, measure: Callable[..., Row], **parameters: Any) -> Case:
    """A measurement of ours against a yardstick, both taken warm in the process of `auto`."""
    return Case(experiment, partial(_probe, measure), parameters)


def _probe(measure: Callable[..., Row], **parameters: Any) -> list[Row]:
    return [in_process("auto", partial(measure, **parameters))]


@dataclass(frozen=True)
class Suite:
    """`findings` draws on the frames alone, and never solves."""

    title: str
    summary: str
    cases: Callable[[Plan], list[Case]]
    findings: Callable[[Frames], Findings]
