"""P4 on larger problems: the ε stop, a coarser d, and descent-ascent against plain descent."""

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.struchenkov import sorted_options
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov import published
from allokit_lab.papers.struchenkov.published import EPSILON, LARGE_CAPACITY, LARGE_SIZES, P4_STEP
from allokit_lab.papers.struchenkov.runs import SPREAD_NOTE, Run, cases_of, counts, spread
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, new_figure

# The paper's two feasible cases at K = 20 both have R = 70·n.
GROWING = [Run("p4", groups, 20, 70 * groups) for groups in range(100, 600, 100)]
SMALL = [Run("p4", 50, 10, 2000), Run("p4", 40, 20, 2500)]
CLOSING = Run("p4", 400, 20, 28_000)
LARGE = [
    *(Run("p4", *size, LARGE_CAPACITY, gap=EPSILON) for size in LARGE_SIZES),
    Run("p4", *LARGE_SIZES[-1], 10 * LARGE_CAPACITY, gap=EPSILON, generator="sorted, up to 1,000"),
]


def cases(settings: Settings) -> list[Case]:
    runs = [
        *(run._replace(method=m) for run in SMALL for m in ("p4", "p4-descent", "p3")),
        *(run._replace(method=m) for run in GROWING for m in ("p4", "p4-descent", "auto")),
        *(run._replace(gap=EPSILON) for run in GROWING),
        CLOSING._replace(step=P4_STEP),
        *LARGE,
        *(run._replace(method="auto", gap=0.0) for run in LARGE),
    ]
    return [Case("closing", measure_closing), *cases_of("combined", runs, settings)]


def measure_closing() -> list[Row]:
    stats = CLOSING.solve(sorted_options(CLOSING.groups, CLOSING.options, 0)).stats
    return [{bound: [stats[f"{bound}0"], *stats[bound].tolist()] for bound in "EH"}]


def findings(frames: Frames) -> Findings:
    frame = frames["combined"]
    return Findings(
        [*_descent_claims(frame), *_shortcut_claims(frame), *_large_claims(frame)],
        [_growing(frame), _closing(frames["closing"]), _large(frame), _descent(frame)],
    )


def _ratio(frame: pd.DataFrame, run: Run, column: str, over: str = "p4") -> pd.Series:
    """Plain descent's figure over another program's, by seed."""
    descent, other = (run._replace(method=m).rows(frame)[column] for m in ("p4-descent", over))
    return (descent / other).dropna()


def _descent_claims(frame: pd.DataFrame) -> list[Claim]:
    links = pd.concat(_ratio(frame, run, "links") for run in SMALL + GROWING)
    times = pd.Series([_ratio(frame, run, "seconds").median() for run in SMALL + GROWING])
    over_p3 = pd.concat(_ratio(frame, run, "seconds", "p3") for run in SMALL)
    return [
        Claim(
            "Plain descent does more work than descent-ascent",
            "in all calculations",
            f"{spread(links, ',.1f')} times as many links walked",
            "it walks more links on every instance",
            bool((links > 1).all()),
        ),
        Claim(
            "Plain descent takes longer than descent-ascent",
            "in all calculations",
            f"{spread(times, '.2f')} times as long, over {len(times)} sizes",
            "the median ratio of times is above 1 at every size",
            bool((times > 1).all()),
            timed=True,
        ),
        Claim(
            "P4 with plain descent can be slower than P3",
            "in some calculations",
            f"{spread(over_p3, '.2f')} times P3's time",
            "it is slower on some instance with n of 40 or 50",
            bool((over_p3 > 1).any()),
            timed=True,
        ),
    ]


def _shortcut_claims(frame: pd.DataFrame) -> list[Claim]:
    exact = CLOSING.rows(frame).states.clip(lower=1)
    coarse = CLOSING._replace(step=P4_STEP).rows(frame).states / exact
    stopped = CLOSING._replace(gap=EPSILON).rows(frame).states / exact
    slowest = max(run._replace(gap=EPSILON).rows(frame).seconds.max() for run in GROWING)
    return [
        Claim(
            f"d = {P4_STEP:g} essentially reduces P4's states",
            "essentially decreases",
            f"{spread(coarse, '.3f')} of the exact run's sum",
            f"the median share is at most a half, at n = {CLOSING.groups}",
            bool(coarse.median() <= 0.5),
        ),
        Claim(
            f"Stopping at ε = {EPSILON:g} saves more than that d",
            "more promising",
            f"{spread(stopped, '.3f')} of the exact run's sum",
            f"the median share is at most a half and below that for d, at n = {CLOSING.groups}",
            bool(stopped.median() <= 0.5 and stopped.median() < coarse.median()),
        ),
        Claim(
            f"With ε = {EPSILON:g}, P4 is quick up to n = {GROWING[-1].groups}",
            f"at most {published.EPSILON_SECONDS} s",
            f"at most {slowest:.2g} s",
            "every run is within the paper's time",
            bool(slowest <= published.EPSILON_SECONDS),
            timed=True,
        ),
    ]


def _large_claims(frame: pd.DataFrame) -> list[Claim]:
    rows = [run.rows(frame) for run in LARGE]
    slowest = max(each.seconds.max() for each in rows)
    return [
        Claim(
            f"With ε = {EPSILON:g}, P4 stops within a few stages at n = 4,000 and 5,000",
            f"after stage {published.LARGE_STAGES}",
            "after stage " + ", ".join(spread(each.stages) for each in rows),
            "in each large case the median stage is no later than the paper's",
            all(each.stages.median() <= published.LARGE_STAGES for each in rows),
        ),
        Claim(
            "Those large problems take seconds at most",
            f"at most {published.LARGE_SECONDS} s",
            f"at most {slowest:.2g} s",
            "every run is within the paper's time",
            bool(slowest <= published.LARGE_SECONDS),
            timed=True,
        ),
    ]


def _size(run: Run) -> dict[str, object]:
    return {"n": run.groups, "K": run.options, "R": run.capacity}


def _growing(frame: pd.DataFrame) -> Table:
    rows = [
        _size(run)
        | counts(run.rows(frame), "P4 ")
        | counts(run._replace(gap=EPSILON).rows(frame), "With ε: ")
        | counts(run._replace(method="auto").rows(frame), "auto ")
        for run in GROWING
    ]
    caption = f"P4 run to its end, and stopped at ε = {EPSILON:g}. auto is exact. {SPREAD_NOTE}"
    return Table("growing-n", "P4 from n = 100 to 500", caption, pd.DataFrame(rows))


def _large(frame: pd.DataFrame) -> Table:
    rows = []
    for run in LARGE:
        p4, auto = run.rows(frame), run._replace(method="auto", gap=0.0).rows(frame)
        rows.append(
            _size(run)
            | {"Data": run.generator, "P4 stages": spread(p4.stages)}
            | counts(p4, "P4 ")
            | {"P4 relative error": spread((p4.objective / auto.objective - 1).round(12), ".1e")}
            | counts(auto, "auto ")
        )
    caption = (
        f"P4 stops at ε = {EPSILON:g}; auto runs to the proved optimum. The paper reports a stop "
        f"after stage {published.LARGE_STAGES} within {published.LARGE_SECONDS} s, and similar "
        f"results for data up to 1,000, where it gives no R. {SPREAD_NOTE}"
    )
    return Table("large", "The largest problems", caption, pd.DataFrame(rows))


def _descent(frame: pd.DataFrame) -> Table:
    rows = []
    for run in SMALL + GROWING:
        row = _size(run)
        for method, name in (("p4", "Descent-ascent"), ("p4-descent", "Descent")):
            ours = run._replace(method=method).rows(frame)
            row |= {f"{name} links": spread(ours.links), f"{name} T": spread(ours.seconds, ".2g")}
        rows.append(row)
    caption = (
        "The links of the hulls walked to find all bounds. Plain descent starts anew for each "
        f"state. On small problems our times are mostly a fixed cost for each stage. Only a full "
        f"run gives plain descent more than one seed above n = 200. {SPREAD_NOTE}"
    )
    return Table("descent", "Descent-ascent against descent", caption, pd.DataFrame(rows))


def _closing(frame: pd.DataFrame) -> Plot:
    record, bound = np.array(frame.E.iloc[0]), np.array(frame.H.iloc[0])
    stages, optimum = np.arange(len(record)), record[-1]
    figure, (bounds, gap) = new_figure(columns=2)
    for level, name, dashes in ((record, "record E", "-"), (bound, "lower bound H", "--")):
        bounds.step(stages, level - optimum, dashes, where="post", color=colour("p4"), label=name)
    bounds.set(xlabel="Stage", ylabel="Cost less the optimum")
    bounds.legend(frameon=False)
    relative = np.where(record > bound, 1 - bound / record, np.nan)
    gap.step(stages, relative, where="post", color=colour("p4"))
    gap.axhline(EPSILON, color=colour("paper"), linestyle=":", label="the paper's ε")
    gap.set(xlabel="Stage", ylabel="(E − H) / E", yscale="log")
    gap.legend(frameon=False)
    caption = (
        f"P4 at n = {CLOSING.groups}, K = {CLOSING.options}, R = {CLOSING.capacity:,}, seed 0."
    )
    return Plot("bounds-closing", "E and H closing", caption, figure)
