"""Everyday models: the default call against HiGHS, beside our kernels alone and CP-SAT."""

from functools import partial
from statistics import geometric_mean
from typing import Any, cast

import numpy as np
import pandas as pd

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.compare.solvers import WITH_HANDOVER
from allokit_lab.benchmarks.compare.suite import Plan, Suite, alone
from allokit_lab.benchmarks.compare.tables import mark_meanings, time_cell
from allokit_lab.benchmarks.compare.targets import duration, figure, named, none_wrong, target
from allokit_lab.benchmarks.problems import CLOSE, Discrete
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.everyday import KINDS
from allokit_lab.report.findings import Claim, Findings, Table

# The kinds for which the mean and the shortfall were given targets. The others came later.
FIRST_KINDS = (
    "squad",
    "squad-with-roles",
    "promotions",
    "bit-widths",
    "set-cover",
    "multiple-knapsack",
    "generalised-assignment",
    "capital-budget",
    "dependencies",
    "separate-budgets",
    "payments",
    "spend-it-all",
    "valve-points",
    "diet",
)
LIMIT, SEEDS = 5, 3
SLOWER_BY, GRACE_SECONDS, ONE_LOSS_IN = 2, 0.05, 30
LEAST_MEAN, MOST_SHORTFALL = 10, 0.003
FIRST_LIMIT, MOST_FIRST_SECONDS = 0.02, 0.03
LOSS = (
    "a loss is a worse value than that of HiGHS, no proof where HiGHS has one, or a proof in over "
    f"{SLOWER_BY} times its time plus {duration(GRACE_SECONDS)}"
)


def first_allocation(kind: str) -> Row:
    problem = cast(Discrete, generated.everyday(kind).problem)
    equal = problem.columns().usage[:, problem.least == problem.capacity]
    result, seconds = timed(problem.call(time_limit=FIRST_LIMIT), at_least=2)
    found = problem.score(result.x) is not None
    return {"seconds": seconds, "found": found, "exact_sum": not np.isin(equal, (0, 1)).all()}


def _cases(plan: Plan) -> list[Case]:
    def run(kind: str, seed: int) -> Case:
        solvers = [WITH_HANDOVER, "highs", *(["auto", "cp-sat"] if seed == 0 else [])]
        return plan.compare(
            "runs",
            f"{kind}, seed {seed}",
            partial(generated.everyday, kind, seed=seed),
            solvers,
            plan.pick(1, LIMIT),
            stated=plan.full,
            race=True,
            kind=kind,
            seed=seed,
            maximize=generated.everyday(kind).problem.maximize,
        )

    return [
        *(run(kind, seed) for seed in range(plan.pick(1, SEEDS)) for kind in KINDS),
        *(alone("first", first_allocation, kind=kind) for kind in KINDS),
    ]


def against_highs(runs: pd.DataFrame, ours: str) -> pd.DataFrame:
    """One row for each instance that `ours` ran, with its shortfall from the best known value."""
    gain: Any = runs.value.astype(float) * np.where(runs.maximize, 1, -1)
    runs = runs.assign(gain=gain.fillna(-np.inf), best=gain.groupby(runs.instance).transform("max"))
    own = runs[runs.solver == ours].set_index("instance")
    peer = runs[runs.solver == "highs"].set_index("instance").loc[own.index]
    in_time = (own.outcome == "proved") & (own.seconds <= SLOWER_BY * peer.seconds + GRACE_SECONDS)
    worse = peer.gain - own.gain > CLOSE * peer.value.astype(float).abs().fillna(0)
    shortfall = ((own.best - own.gain) / own.best.abs()).mask(own.gain == own.best, 0)
    return own.assign(
        handed_over=own.handed_over.eq(True).astype(int),
        lost=worse | ((peer.outcome == "proved") & ~in_time),
        ratio=peer.seconds / own.seconds,
        shortfall=shortfall.fillna(np.inf),
    )


def _race_claims(default: pd.DataFrame, own: pd.DataFrame) -> list[Claim]:
    claim = partial(target, stated=default.stated.all())
    first, own_first = (rows[rows.kind.isin(FIRST_KINDS)] for rows in (default, own))
    mean, short = geometric_mean(first.ratio), own_first.shortfall > MOST_SHORTFALL
    return [
        claim(
            "Everyday models: the default call does not lose to HiGHS",
            f"at most one in {ONE_LOSS_IN}, for noise",
            f"lost {default.lost.sum()} of {len(default)}{named(default.kind[default.lost])}; "
            f"HiGHS did part of the work on {default.handed_over.sum()}",
            LOSS,
            ONE_LOSS_IN * default.lost.sum() <= len(default),
        ),
        claim(
            "Everyday models: the default call is faster than HiGHS",
            f"at least {LEAST_MEAN}× on the first {len(FIRST_KINDS)} kinds",
            f"{figure(mean)}× on those; {figure(geometric_mean(default.ratio))}× on all "
            f"{default.kind.nunique()} kinds",
            "the geometric mean of its time over ours; a stopped solver counts as the limit",
            mean >= LEAST_MEAN,
        ),
        claim(
            "Everyday models without handover: close to the best known value",
            f"within {MOST_SHORTFALL:.1%} on the first {len(FIRST_KINDS)} kinds",
            f"on {(~short).sum()} of those, and {(own.shortfall <= MOST_SHORTFALL).sum()} of all "
            f"{len(own)}" + "; short on" * bool(short.any()) + named(own_first.kind[short]),
            f"the value after {duration(own.limit.max())}, against the best of all four solvers",
            not short.any(),
        ),
    ]


def _first_claim(rows: pd.DataFrame) -> Claim:
    rows = rows[~rows.exact_sum]
    late = rows.kind[~rows.found | (rows.seconds > MOST_FIRST_SECONDS)]
    return target(
        f"Everyday models: a first allocation within {duration(FIRST_LIMIT)}",
        "every kind that has no equality on a sum",
        f"{len(rows) - len(late)} of {len(rows)}" + "; late on" * (not late.empty) + named(late),
        f"a call with that time limit returns a feasible one within {duration(MOST_FIRST_SECONDS)}",
        late.empty,
    )


def _table(runs: pd.DataFrame, default: pd.DataFrame, own: pd.DataFrame) -> Table:
    def times(solver: str) -> Any:
        rows = runs[(runs.solver == solver) & (runs.seed == 0)]
        return pd.Series(list(map(time_cell, rows.seconds, rows.outcome)), rows.kind)

    by_kind = default.groupby("kind", sort=False)
    shortfall = own.set_index("kind").shortfall
    columns = {
        "Default call, ms": times(WITH_HANDOVER),
        "No handover, ms": times("auto"),
        "No handover, short by": shortfall.map("{:.2%}".format).replace("inf%", "no allocation"),
        "HiGHS, ms": times("highs"),
        "CP-SAT, ms": times("cp-sat"),
        "HiGHS / default call": by_kind.ratio.agg(geometric_mean),
        "Handed over": by_kind.handed_over.sum(),
        "Lost": by_kind.lost.sum(),
    }
    caption = (
        f"Times are of seed 0, with a limit of {duration(runs.limit.max())}. The last three "
        f"columns are over {runs.seed.nunique()} seeds. Where a call is handed over, HiGHS does "
        f"part of its work. {mark_meanings(runs)}"
    )
    frame = pd.DataFrame(columns).reset_index(names="Kind")
    return Table("everyday", "Everyday models", caption.strip(), frame)


def _findings(frames: Frames) -> Findings:
    runs = frames["runs"]
    default, own = against_highs(runs, WITH_HANDOVER), against_highs(runs, "auto")
    claims = [
        *_race_claims(default, own),
        _first_claim(frames["first"]),
        none_wrong(runs, "Everyday models"),
    ]
    return Findings(claims, [_table(runs, default, own)])


EVERYDAY = Suite(
    "Everyday models",
    "Seeded models of the kinds that people write: covering, packing, assignment, counts, quotas, "
    "fixed charges and equalities. The default call may hand a search over to HiGHS.",
    _cases,
    _findings,
)
