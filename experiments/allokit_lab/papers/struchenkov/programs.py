"""Table 1: the programs side by side, at n = 50 and K = 10."""

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.struchenkov import sorted_options
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov import published
from allokit_lab.papers.struchenkov.runs import (
    LOST_NOTE,
    SPREAD_NOTE,
    Run,
    cases_of,
    counts,
    spread,
)
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import label, line_style, new_figure

GROUPS, OPTIONS = 50, 10
CAPACITIES = (1000, 2000, 3000, 4000)
PROFILE_CAPACITY = 1000
RANKING = ("p4", "p3", "p2", "p1")
METHODS = (*reversed(RANKING), "auto")


def _run(method: str, capacity: int) -> Run:
    return Run(method, GROUPS, OPTIONS, capacity, published.TABLE_1_STEP * (method == "p1"))


def cases(settings: Settings) -> list[Case]:
    runs = [_run(method, capacity) for method in METHODS for capacity in CAPACITIES]
    return [Case("profile", measure_profile), *cases_of("table-1", runs, settings)]


def measure_profile() -> list[Row]:
    tables = sorted_options(GROUPS, OPTIONS, 0)
    return [
        {"method": method, "by_stage": _run(method, PROFILE_CAPACITY).solve(tables).stats["states"]}
        for method in reversed(RANKING)
    ]


def findings(frames: Frames) -> Findings:
    frame = frames["table-1"]
    claims = [
        _exactness(frame),
        _ranking(frame, "states", "keep"),
        _ranking(frame, "seconds", "take"),
        *_details(frame),
    ]
    return Findings(claims, [_table(frame), _profile(frames["profile"])])


def _exactness(frame: pd.DataFrame) -> Claim:
    exact = frame[frame.method != "p1"].groupby(["capacity", "seed"]).objective
    agreeing = np.isclose(exact.min(), exact.max(), rtol=1e-12, atol=0)
    return Claim(
        "Eliminating states loses no optimum",
        "proved",
        f"P2, P3, P4 and auto agree on {agreeing.sum()} of {len(agreeing)} instances",
        "they agree to 12 digits on every instance of Table 1",
        bool(agreeing.all()),
    )


def _ranking(frame: pd.DataFrame, column: str, verb: str) -> Claim:
    medians = frame.groupby(["capacity", "method"])[column].median().unstack()[list(RANKING)]
    in_order = (medians.diff(axis=1).iloc[:, 1:] > 0).all(axis=1)
    ratios = medians.div(medians["p4"], axis=0).median()
    return Claim(
        f"The programs rank P4 < P3 < P2 < P1 in the {column} they {verb}",
        "P4 is the most promising, P1 hopeless",
        f"in order at {in_order.sum()} of {len(in_order)} values of R; relative to P4: "
        + ", ".join(f"{label(method)} {ratios[method]:,.1f}" for method in RANKING[1:]),
        "the medians are in that order at every R of Table 1",
        bool(in_order.all()),
        timed=column == "seconds",
    )


def _details(frame: pd.DataFrame) -> list[Claim]:
    p3 = frame[frame.method == "p3"].groupby("capacity").states.median()
    stages = _run("p4", published.EARLY_END_CAPACITY).rows(frame).stages
    slowest = frame[frame.method == "p4"].seconds.max()
    return [
        Claim(
            "P3's work falls suddenly as R grows",
            "a sudden reduction in time",
            f"sum peaks at {p3.max():,.0f} (R = {p3.idxmax():,}) and ends at {p3.iloc[-1]:,.0f}",
            "the median sum at the largest R is at most half its peak",
            bool(2 * p3.iloc[-1] <= p3.max()),
        ),
        Claim(
            f"At R = {published.EARLY_END_CAPACITY:,}, P4 can end well before the last stage",
            f"stage {published.EARLY_END_STAGE} of {GROUPS}",
            f"stage {spread(stages)}",
            "some seed ends no later than the paper's run",
            bool(stages.min() <= published.EARLY_END_STAGE),
        ),
        Claim(
            "P4 solves Table 1's problems at once",
            f"under {published.TABLE_1_P4_SECONDS} s",
            f"at most {slowest:.2g} s",
            "every run is under the paper's time",
            bool(slowest < published.TABLE_1_P4_SECONDS),
            timed=True,
        ),
    ]


def _table(frame: pd.DataFrame) -> Table:
    rows = []
    for capacity in CAPACITIES:
        cells = {label(method): counts(_run(method, capacity).rows(frame)) for method in METHODS}
        for measure in ("sum", "max", "T"):
            ours = {name: cell[measure] for name, cell in cells.items()}
            rows.append({"R": capacity, "Measure": measure, "Paper": None} | ours)
    seeds = frame.groupby("method").seed.nunique()
    return Table(
        "table-1",
        f"Table 1: calculations with n = {GROUPS} and K = {OPTIONS}",
        f"{SPREAD_NOTE} P1 has d = {published.TABLE_1_STEP} and ran on {seeds['p1']} of the "
        f"{seeds['p2']} seeds. auto is this library's default method. At this size our times for "
        f"P2 to P4 are largely a fixed cost for each stage, so sum ranks them better. {LOST_NOTE}",
        pd.DataFrame(rows),
    )


def _profile(frame: pd.DataFrame) -> Plot:
    figure, (axes,) = new_figure()
    for method, by_stage in zip(frame.method, frame.by_stage, strict=True):
        states = np.where(np.array(by_stage) > 0, by_stage, np.nan)
        axes.plot(1 + np.arange(len(states)), states, **line_style(method, markevery=4))
    axes.set(xlabel="Stage", ylabel="States kept", yscale="log")
    figure.legend(loc="outside upper center", ncols=len(frame), frameon=False)
    return Plot(
        "states-by-stage",
        "States at each stage",
        f"n = {GROUPS}, K = {OPTIONS}, R = {PROFILE_CAPACITY:,}, seed 0; P1 with d = "
        f"{published.TABLE_1_STEP}. A line ends where no state is left.",
        figure,
    )
