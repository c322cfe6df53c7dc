"""P4 on larger problems: growing n, a coarser d, and the stop at ε."""

from functools import partial

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov import published
from allokit_lab.papers.struchenkov.published import (
    EPSILON,
    LARGE_CAPACITY,
    LARGE_SIZES,
    P4_STEP,
)
from allokit_lab.papers.struchenkov.readings import (
    READINGS,
    UP_TO_1000,
    by_reading,
    judged,
    reading_style,
)
from allokit_lab.papers.struchenkov.runs import (
    Run,
    auto_beside,
    cases_of,
    in_each_reading,
    seconds_of,
    seeds_note,
    with_auto,
)
from allokit_lab.papers.summaries import power_of_ten, spread
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, new_figure

EPSILON_TEXT, P4_STEP_TEXT = f"ε = {power_of_ten(EPSILON)}", f"d = {power_of_ten(P4_STEP)}"
# The paper's two feasible cases at K = 20 both have R = 70·n.
GROWING = [Run("p4", groups, 20, 70 * groups) for groups in range(100, 600, 100)]
CLOSING = Run("p4", 400, 20, 28_000)
COARSE, STOPPED = CLOSING._replace(step=P4_STEP), CLOSING._replace(gap=EPSILON)
LARGE = [
    *(Run("p4", *size, LARGE_CAPACITY, gap=EPSILON) for size in LARGE_SIZES),
    Run("p4", *LARGE_SIZES[-1], 10 * LARGE_CAPACITY, gap=EPSILON, generator="sorted" + UP_TO_1000),
]


def cases(settings: Settings) -> list[Case]:
    runs = [*GROWING, *(run._replace(gap=EPSILON) for run in GROWING), COARSE, *LARGE]
    closing = [Case("closing", measure_closing, {"generator": name}, False) for name in READINGS]
    return closing + cases_of("combined", with_auto(in_each_reading(runs), settings), settings)


def measure_closing(generator: str) -> list[Row]:
    stats = CLOSING._replace(generator=generator).solver(0)().stats
    return [{bound: np.append(stats[f"{bound}0"], stats[bound]).round(6) for bound in "EH"}]


def findings(frames: Frames) -> Findings:
    frame = frames["combined"]
    return Findings(_claims(frame), [_growing(frame), _closing(frames["closing"]), _large(frame)])


def _claims(frame: pd.DataFrame) -> list[Claim]:
    judge = partial(judged, frame, evidence=("growing-n",))
    stopped = [run._replace(gap=EPSILON) for run in GROWING]
    return [
        judge(
            _falls_with_n,
            "A larger n need not mean more work for P4",
            "both more and less",
            f"on some seed, sum falls somewhere from n = {GROWING[0].groups} to "
            f"{GROWING[-1].groups}",
            where="Sections 6 and 7",
        ),
        judge(
            _coarse_saving,
            f"{P4_STEP_TEXT} essentially reduces P4's states",
            "essentially decreases",
            f"the median share of the exact run's sum is at most a half, at n = {CLOSING.groups}",
            brief=f"the saving from merging states within {power_of_ten(P4_STEP)}",
            note="A stage holds only some thousands of states, in the paper too, so few of them "
            "lie that close together in resource.",
        ),
        judge(
            _stopped_saving,
            f"Stopping at {EPSILON_TEXT} saves more than that d",
            "more promising",
            f"the median share is at most a half and below that for d, at n = {CLOSING.groups}",
            evidence=("growing-n", "bounds-closing"),
            brief="the saving from an early stop",
        ),
        judge(
            partial(_within, stopped, published.EPSILON_SECONDS),
            f"With {EPSILON_TEXT}, P4 is quick up to n = {GROWING[-1].groups}",
            f"at most {published.EPSILON_SECONDS} s",
            "every timed run is within the paper's time",
            "machine",
        ),
        judge(
            _large_stages,
            f"With {EPSILON_TEXT}, P4 stops within a few stages at n = 4,000 and 5,000",
            f"after stage {published.LARGE_STAGES}",
            "in each large case the median stage is no later than the paper's",
            evidence=("large",),
        ),
        judge(
            partial(_within, LARGE, published.LARGE_SECONDS),
            "Those large problems take seconds at most",
            f"at most {published.LARGE_SECONDS} s",
            "every timed run is within the paper's time",
            "machine",
            evidence=("large",),
        ),
    ]


def _falls_with_n(rows: pd.DataFrame) -> tuple[str, bool]:
    states = pd.concat([run.rows(rows).states for run in GROWING], axis=1, ignore_index=True)
    falls = (states.diff(axis=1) < 0).any(axis=1)
    return f"it falls on {falls.sum()} of {len(falls)} seeds", bool(falls.any())


def _share(run: Run, rows: pd.DataFrame) -> pd.Series:
    """Of the states that the exact run keeps, by seed."""
    exact = run._replace(step=0.0, gap=0.0).rows(rows).states
    return run.rows(rows).states / exact.clip(lower=1)


def _coarse_saving(rows: pd.DataFrame) -> tuple[str, bool]:
    share = _share(COARSE, rows)
    return f"{spread(share, '.3f')} of the exact run's", share.median() <= 0.5


def _stopped_saving(rows: pd.DataFrame) -> tuple[str, bool]:
    share = _share(STOPPED, rows)
    saves = share.median() <= 0.5 and share.median() < _share(COARSE, rows).median()
    return f"{spread(share, '.3f')} of the exact run's", saves


def _within(runs: list[Run], seconds: float, rows: pd.DataFrame) -> tuple[str, bool]:
    slowest = max(run.rows(rows).seconds.max() for run in runs)
    return f"at most {slowest:.2g} s", slowest <= seconds


def _large_stages(rows: pd.DataFrame) -> tuple[str, bool]:
    medians = [run.rows(rows).stages.median() for run in LARGE]
    measured = "after stage " + ", ".join(f"{median:g}" for median in medians)
    return measured, max(medians) <= published.LARGE_STAGES


def _growing(frame: pd.DataFrame) -> Table:
    rows = []
    for name, part in by_reading(frame).items():
        for run in GROWING:
            exact, stopped = run.rows(part), run._replace(gap=EPSILON).rows(part)
            coarse = _share(COARSE, part) if run == CLOSING else pd.Series()
            rows.append(
                {"Cost": READINGS[name], "n": run.groups, "sum": spread(exact.states)}
                | {"T": seconds_of(exact), "With ε: sum": spread(stopped.states)}
                | {"With ε: T": seconds_of(stopped), "With d: share of sum": spread(coarse, ".3f")}
                | auto_beside(run, part)
            )
    caption = (
        f"K = 20 and R = 70·n, as in the paper's two feasible cases. P4 is run to its end, stopped "
        f"at {EPSILON_TEXT}, and at one size run with {P4_STEP_TEXT}. {seeds_note(frame)}"
    )
    return Table("growing-n", "P4 from n = 100 to 500", caption, pd.DataFrame(rows))


def _large(frame: pd.DataFrame) -> Table:
    rows = []
    for name, part in by_reading(frame).items():
        for run in LARGE:
            p4, most = run.rows(part), 1000 if run.generator.endswith(UP_TO_1000) else 100
            rows.append(
                {"Cost": READINGS[name], "n": run.groups, "K": run.options, "R": run.capacity}
                | {"Data up to": most, "Stages": spread(p4.stages), "sum": spread(p4.states)}
                | {"T": seconds_of(p4)}
                | auto_beside(run, part)
            )
    caption = (
        f"P4 stops at {EPSILON_TEXT}. The paper reports a stop after stage "
        f"{published.LARGE_STAGES} within {published.LARGE_SECONDS} s, and similar results for "
        f"data up to 1,000, where it gives no R. {seeds_note(frame)}"
    )
    return Table("large", "The largest problems", caption, pd.DataFrame(rows))


def _closing(frame: pd.DataFrame) -> Plot:
    figure, (axes,) = new_figure()
    for name, rows in by_reading(frame).items():
        record, bound = np.array(rows.E.iloc[0]), np.array(rows.H.iloc[0])
        gap = np.where(record > bound, 1 - bound / record, np.nan)
        axes.step(np.arange(len(gap)), gap, where="post", **reading_style(name, marker=""))
    axes.axhline(EPSILON, color=colour("paper"), linestyle=":", label="the paper's ε")
    axes.set(xlabel="Stage", ylabel="(E − H) / E", yscale="log")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    caption = (
        "P4 stops where the gap between its record E and its lower bound H falls below ε. "
        f"n = {CLOSING.groups}, K = {CLOSING.options}, R = {CLOSING.capacity:,}, seed 0."
    )
    return Plot("bounds-closing", "When the stop at ε comes", caption, figure)
