"""One benchmark before several solvers, each in its own process, and the check of each answer."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple, cast

from allokit_lab.benchmarks.benchmark import Benchmark, least_time
from allokit_lab.benchmarks.compare.solvers import WITH_HANDOVER, Answer
from allokit_lab.benchmarks.problems import Convex, Discrete, Maximin, Problem, Separable
from allokit_lab.harness.processes import WorkerLost, WorkerOverran, in_process
from allokit_lab.harness.timing import peak_bytes

# Each peer, and its module in `solvers`. Any other name is a method of ours.
NO_CUTS = "cp-sat-no-cuts"
PEERS = {"highs": "highs", "cp-sat": "cp_sat", NO_CUTS: "cp_sat_no_cuts", "clarabel": "conic"}
WARM_UP_SECONDS = 0.05
# A peer may overrun its limit, in presolve for one. Its process is ended this long after it.
GRACE_SECONDS = 20.0
_warmed: set[type] = set()


class Run(NamedTuple):
    answer: Answer
    seconds: float
    peak_bytes: int | None = None


def compare(
    benchmark: Benchmark,
    solvers: Sequence[str],
    limit: float,
    *,
    peer_limit: float = math.inf,
    race: bool = False,
    memory: bool = False,
) -> list[dict[str, Any]]:
    """One row a solver. In a `race`, a peer gets no longer than an earlier peer's proof took."""
    runs = {}
    peer_limit = left = min(limit, peer_limit)
    for solver in solvers:
        allowed = left if solver in PEERS else limit
        run = runs[solver] = _run(benchmark.problem, solver, allowed, memory)
        if solver in PEERS and run.answer.status == "time limit":
            runs[solver] = run._replace(seconds=allowed)
        elif race and solver in PEERS and run.answer.status == "proved":
            left = min(left, run.seconds)
    return judge(benchmark, runs, peer_limit)


def _run(problem: Problem, solver: str, limit: float, memory: bool) -> Run:
    # Our own methods keep to their limit, but may first have to compile.
    patience = 2 * limit + GRACE_SECONDS if solver in PEERS else None
    try:
        return in_process(solver, partial(_run_here, problem, solver, limit, memory), patience)
    except WorkerOverran:
        return Run(Answer("time limit", None), limit)
    except WorkerLost:
        return Run(Answer("failed", None), limit)


def _run_here(problem: Problem, solver: str, limit: float, memory: bool) -> Run:
    module = import_module(f"{__package__}.solvers.{PEERS.get(solver, 'ours')}")
    prepare = module.prepare if solver in PEERS else partial(module.prepare, method=solver)
    if type(problem) not in _warmed:
        prepare(problem, WARM_UP_SECONDS)()
        _warmed.add(type(problem))
    solve: Callable[[], Answer] = prepare(problem, limit)
    if memory:
        (answer, peak), seconds = least_time(partial(peak_bytes, solve))
    else:
        (answer, seconds), peak = least_time(solve), None
    if solver in PEERS and answer.x is not None:
        answer = answer._replace(x=_allocation(problem, answer.x))
    return Run(answer, seconds, peak)


def _allocation(problem: Problem, variables: Any) -> Any:
    """The allocation among a general solver's variables."""
    match problem:
        case Discrete():
            return problem.from_columns(variables)
        case Convex() | Separable():
            return variables[: len(problem.lower)]
        case Maximin():
            return variables[:-1]


def judge(benchmark: Benchmark, runs: dict[str, Run], limit: float) -> list[dict[str, Any]]:
    """Score every answer from the input, and hold its claim against all else that is known.

    An answer is wrong if it is infeasible, or if its proof or bound excludes a value that another
    solver reached or that is published. A peer that a race stopped early is `outrun`.
    """
    problem, tolerance = benchmark.problem, benchmark.problem.tolerance
    sign = 1 if problem.maximize else -1
    values = {s: None if r.answer.x is None else problem.score(r.answer.x) for s, r in runs.items()}
    known = [(value, tolerance) for value in values.values() if value is not None]
    for published in {benchmark.optimum, benchmark.reached} - {None}:
        known.append((cast(float, published), max(benchmark.within, tolerance)))

    def is_beaten(claimed: float | None) -> bool:
        return claimed is not None and any(
            sign * (value - claimed) > within * abs(value) for value, within in known
        )

    rows = []
    for solver, (answer, seconds, peak) in runs.items():
        value, proved = values[solver], answer.status == "proved"
        outcome: str = answer.status
        infeasible = value is None and (proved or answer.x is not None)
        if infeasible or is_beaten(value if proved else answer.bound):
            outcome = "wrong"
        elif outcome == "time limit" and solver in PEERS and seconds < limit:
            outcome = "outrun"
        row = {"solver": solver, "outcome": outcome, "seconds": seconds, "value": value}
        row |= {"published": benchmark.optimum, "peak_bytes": peak}
        if benchmark.reached is not None:
            row["reached"] = benchmark.reached
        if solver == WITH_HANDOVER:
            row["handed_over"] = answer.handed_over
        rows.append(row)
    return rows
