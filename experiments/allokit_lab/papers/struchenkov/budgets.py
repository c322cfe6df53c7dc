"""Tables 2 and 3: how P4's work depends on R, at n = 100 and K = 40."""

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.struchenkov import sorted_options
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.published import FIRST_RECORD_ERRORS
from allokit_lab.papers.struchenkov.runs import (
    LOST_NOTE,
    SPREAD_NOTE,
    Run,
    cases_of,
    counts,
    spread,
)
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, line_style, new_figure

GROUPS, OPTIONS = 100, 40
CAPACITIES = {"table-2": range(1000, 10_000, 1000), "table-3": range(2073, 2082)}
TITLES = {"table-2": "Table 2: P4 with various R", "table-3": "Table 3: small changes of R"}
ESSENTIAL_RATIO, CLEAR_CORRELATION = 2, 0.5


def cases(settings: Settings) -> list[Case]:
    found = [Case("corner", measure_corner, {"seed": seed}) for seed in range(settings.seeds)]
    for name, capacities in CAPACITIES.items():
        runs = [Run(method, GROUPS, OPTIONS, r) for r in capacities for method in ("p4", "auto")]
        found += cases_of(name, runs, settings)
    return found


def measure_corner(seed: int) -> list[Row]:
    """P4 at values of R where the continuous optimum uses no link in part."""
    value, usage = sorted_options(GROUPS, OPTIONS, seed)
    rows = []
    for price in (0.5, 1.0, 2.0):
        capacity = usage[np.arange(GROUPS), (value + price * usage).argmin(axis=1)].sum()
        result = allokit.solve_discrete(value, usage, capacity, maximize=False, method="p4")
        rows.append({"stages": len(result.stats["states"])})
    return rows


def findings(frames: Frames) -> Findings:
    wide, near = (frames[name].query("method == 'p4'") for name in CAPACITIES)
    shown: list[Table | Plot] = [_table(name, frames[name]) for name in CAPACITIES]
    return Findings(_claims(wide, near, frames["corner"]), [*shown, _plot(wide, near)])


def _by_seed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot(index="capacity", columns="seed", values="states")


def _claims(wide: pd.DataFrame, near: pd.DataFrame, corner: pd.DataFrame) -> list[Claim]:
    changes = _by_seed(wide).diff()
    both_ways = (changes > 0).any() & (changes < 0).any()
    states = _by_seed(near).clip(lower=1)
    jumps = pd.concat((states / states.shift(), states.shift() / states)).max()
    errors = near.first_record - near.objective
    correlation = errors.rank().corr(near.states.rank())
    printed = " and ".join(f"{error} at R = {r:,}" for r, error in FIRST_RECORD_ERRORS.items())
    return [
        Claim(
            "A larger R can give P4 more states or fewer",
            "both",
            f"both on {both_ways.sum()} of {len(both_ways)} seeds",
            "on most seeds, sum both rises and falls along Table 2",
            bool(both_ways.mean() > 0.5),
        ),
        Claim(
            "A change of 1 in R can change P4's work essentially",
            "an essential effect on time",
            f"the largest jump in sum is by a factor of {spread(jumps, ',.1f')}",
            f"the median over seeds is at least {ESSENTIAL_RATIO}",
            bool(jumps.median() >= ESSENTIAL_RATIO),
        ),
        Claim(
            "The first record's distance from the optimum explains those changes",
            printed,
            f"distance {spread(errors, '.2f')}; rank correlation with sum {correlation:.2f}",
            f"the correlation over Table 3's runs is at least {CLEAR_CORRELATION}",
            bool(correlation >= CLEAR_CORRELATION),
        ),
        Claim(
            "For any data there is an R at which the first approximation is final",
            "always",
            f"no stage is needed in {(corner.stages == 0).sum()} of {len(corner)} runs",
            "P4 needs no stage whenever R is a corner of the continuous problem",
            bool((corner.stages == 0).all()),
        ),
    ]


def _table(name: str, frame: pd.DataFrame) -> Table:
    rows = []
    for capacity in CAPACITIES[name]:
        p4, auto = (Run(method, GROUPS, OPTIONS, capacity).rows(frame) for method in ("p4", "auto"))
        error = {"E₀ − optimum": spread(p4.first_record - p4.objective, ".2f")}
        rows.append(
            {"R": capacity, "Paper": None} | counts(p4, "P4 ") | error | counts(auto, "auto ")
        )
    caption = f"n = {GROUPS}, K = {OPTIONS}. {SPREAD_NOTE} E₀ is the first record. {LOST_NOTE}"
    return Table(name, TITLES[name], caption, pd.DataFrame(rows))


def _plot(wide: pd.DataFrame, near: pd.DataFrame) -> Plot:
    figure, panels = new_figure(columns=2)
    for axes, rows, title in zip(panels, (wide, near), ("Table 2", "Table 3"), strict=True):
        states = _by_seed(rows).clip(lower=1)
        lines = axes.plot(states.index, states, color=colour("p4"), alpha=0.3, linewidth=0.9)
        lines[0].set_label("one seed")
        axes.plot(states.index, states.median(axis=1), **line_style("p4", label="median"))
        axes.set(xlabel="Resource R", ylabel="States kept (sum)", yscale="log", title=title)
    panels[0].legend(frameon=False)
    caption = f"P4 at n = {GROUPS}, K = {OPTIONS}. A run that keeps no state is drawn at 1."
    return Plot("states-by-resource", "States against R", caption, figure)
