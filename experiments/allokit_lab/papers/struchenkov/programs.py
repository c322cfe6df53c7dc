"""Table 1: the programs side by side, at n = 50 and K = 10."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov import published
from allokit_lab.papers.struchenkov.readings import READINGS, by_reading, judged
from allokit_lab.papers.struchenkov.runs import (
    LOST_NOTE,
    Run,
    cases_of,
    in_each_reading,
    medians,
    with_auto,
)
from allokit_lab.papers.summaries import agree, spread
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import label, line_style, new_figure

GROUPS, OPTIONS = 50, 10
CAPACITIES = (1000, 2000, 3000, 4000)
PROFILE_CAPACITY = 1000
RANKING = ("p4", "p3", "p2", "p1")


def _run(method: str, capacity: int) -> Run:
    return Run(method, GROUPS, OPTIONS, capacity, published.TABLE_1_STEP * (method == "p1"))


def cases(settings: Settings) -> list[Case]:
    runs = in_each_reading(_run(*pair) for pair in product(RANKING, CAPACITIES))
    if not settings.full:
        # P1 is dear, and which states can be reached hardly depends on their cost.
        runs = [
            run
            for run in runs
            if run.method != "p1" or run.generator == "sorted" or run.capacity == CAPACITIES[0]
        ]
    profiles = [Case("profile", measure_profile, {"generator": name}, False) for name in READINGS]
    return profiles + cases_of("table-1", with_auto(runs, settings), settings)


def measure_profile(generator: str) -> list[Row]:
    runs = (_run(method, PROFILE_CAPACITY)._replace(generator=generator) for method in RANKING)
    return [{"method": run.method, "by_stage": run.solver(0)().stats["states"]} for run in runs]


def findings(frames: Frames) -> Findings:
    return Findings(
        _claims(frames["table-1"]), [_table(frames["table-1"]), _profile(frames["profile"])]
    )


def _claims(frame: pd.DataFrame) -> list[Claim]:
    judge = partial(judged, frame, evidence=("table-1",))
    ranking = "P4 is the most promising, P1 hopeless", "the medians are in that order at every R"
    return [
        judge(
            _exactness,
            "Eliminating states loses no optimum",
            "proved",
            "P2, P3 and P4 agree to 12 digits on every instance of Table 1",
            "error",
            where="Sections 3 to 5",
            brief="the exactness of P2 to P4",
        ),
        judge(
            partial(_ranking, "states"),
            "The programs rank P4 < P3 < P2 < P1 in the states they keep",
            *ranking,
            where="Table 1; section 7",
            evidence=("table-1", "states-by-stage"),
            brief="P4's lead over the others",
        ),
        judge(
            partial(_ranking, "seconds"),
            "The programs rank P4 < P3 < P2 < P1 in the time they take",
            *ranking,
            "machine",
            where="Table 1; section 7",
        ),
        judge(
            _fall_of_p3,
            "P3's work falls suddenly as R grows",
            "a sudden reduction in time",
            "the median sum at the largest R is at most half its peak",
            "unstated",
            where="Table 1",
        ),
        judge(
            _early_end,
            f"At R = {published.EARLY_END_CAPACITY:,}, P4 can end well before the last stage",
            f"stage {published.EARLY_END_STAGE} of {GROUPS}, on one instance",
            "some seed ends no later than the paper's run",
            "unstated",
            where="Table 1",
        ),
        judge(
            _slowest_p4,
            "P4 solves Table 1's problems at once",
            f"under {published.TABLE_1_P4_SECONDS} s",
            "every timed run is under the paper's time",
            "machine",
            where="Table 1",
        ),
    ]


def _exactness(rows: pd.DataFrame) -> tuple[str, bool]:
    exact = rows[rows.method != "p1"]
    same = agree(exact.pivot(index=["capacity", "seed"], columns="method", values="objective"))
    return f"they agree on {same.sum()} of {len(same)} instances", bool(same.all())


def _ranking(column: str, rows: pd.DataFrame) -> tuple[str, bool]:
    typical = rows.pivot_table(column, "capacity", "method", "median")[list(RANKING)]
    in_order = ~(typical.diff(axis=1) <= 0).any(axis=1)
    ratios = typical.div(typical["p4"], axis=0).median()
    times = ", ".join(f"{label(method)} {ratios[method]:,.0f}" for method in RANKING[1:])
    measured = f"in order at {in_order.sum()} of {len(in_order)} values of R; times P4's: {times}"
    return measured, bool(in_order.all())


def _fall_of_p3(rows: pd.DataFrame) -> tuple[str, bool]:
    states = rows[rows.method == "p3"].groupby("capacity").states.median()
    share = states.iloc[-1] / states.max()
    return f"it ends at {share:.2f} of its peak, at R = {states.idxmax():,}", share <= 0.5


def _early_end(rows: pd.DataFrame) -> tuple[str, bool]:
    stages = _run("p4", published.EARLY_END_CAPACITY).rows(rows).stages
    return f"stage {spread(stages)}", stages.min() <= published.EARLY_END_STAGE


def _slowest_p4(rows: pd.DataFrame) -> tuple[str, bool]:
    slowest = rows[rows.method == "p4"].seconds.max()
    return f"at most {slowest:.2g} s", slowest < published.TABLE_1_P4_SECONDS


def _table(frame: pd.DataFrame) -> Table:
    methods = [method for method in (*reversed(RANKING), "auto") if (frame.method == method).any()]
    rows = []
    for capacity, method in product(CAPACITIES, methods):
        row: dict[str, object] = {"R": capacity, "Program": label(method)}
        for name, part in by_reading(frame).items():
            row |= medians(_run(method, capacity).rows(part), READINGS[name].capitalize())
        rows.append(row)
    seeds = frame.groupby("method").seed.nunique()
    return Table(
        "table-1",
        f"Table 1: calculations with n = {GROUPS} and K = {OPTIONS}",
        f"{LOST_NOTE} Medians over seeds, for each cost; T is in seconds. "
        f"P1 has d = {published.TABLE_1_STEP} and ran on "
        f"{seeds['p1']} of the {seeds['p2']} seeds; an empty cell is run only with --full. At this "
        "size our times are partly a fixed cost for each stage, so sum ranks the programs better."
        + " auto is this library's default method."
        * ("auto" in methods),
        pd.DataFrame(rows).convert_dtypes(),
        in_paper=True,
    )


def _profile(frame: pd.DataFrame) -> Plot:
    readings = by_reading(frame)
    figure, panels = new_figure(columns=len(readings))
    for axes, (name, rows) in zip(panels, readings.items(), strict=True):
        for turn, method in enumerate(reversed(RANKING)):
            counts = np.array(rows.by_stage[rows.method == method].iloc[0])
            # P3 runs along P2 for most of the way.
            style = line_style(method, markevery=(3 * turn, 6), linestyle=":" if turn == 2 else "-")
            axes.plot(1 + np.arange(len(counts)), np.where(counts > 0, counts, np.nan), **style)
        axes.set(xlabel="Stage", yscale="log", title=f"{READINGS[name]} cost")
        axes.sharey(panels[0])
    panels[0].set_ylabel("States kept")
    figure.legend(handles=panels[0].lines, loc="outside upper center", ncols=4, frameon=False)
    return Plot(
        "states-by-stage",
        "States at each stage",
        f"n = {GROUPS}, K = {OPTIONS}, R = {PROFILE_CAPACITY:,}, seed 0; P1 with d = "
        f"{published.TABLE_1_STEP}. A line ends where no state is left.",
        figure,
    )
