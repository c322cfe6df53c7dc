"""Tables 2 and 3: how P4's work depends on R, at n = 100 and K = 40."""

from itertools import product

import numpy as np
import pandas as pd

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.published import FIRST_RECORD_ERRORS
from allokit_lab.papers.struchenkov.readings import (
    READINGS,
    by_reading,
    draw,
    judged,
    reading_style,
)
from allokit_lab.papers.struchenkov.runs import (
    LOST_NOTE,
    Run,
    cases_of,
    in_each_reading,
    medians,
)
from allokit_lab.papers.summaries import span
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import new_figure

GROUPS, OPTIONS = 100, 40
CAPACITIES = {"table-2": range(1000, 10_000, 1000), "table-3": range(2073, 2082)}
TITLES = {"table-2": "Table 2: P4 with various R", "table-3": "Table 3: small changes of R"}
ESSENTIAL_RATIO, CLEAR_CORRELATION = 2, 0.5
CORNER_PRICES = (0.5, 1.0, 2.0)


def cases(settings: Settings) -> list[Case]:
    found = [
        Case("corner", measure_corner, {"generator": name, "seeds": settings.seeds}, timed=False)
        for name in READINGS
    ]
    for name, capacities in CAPACITIES.items():
        runs = in_each_reading(Run("p4", GROUPS, OPTIONS, capacity) for capacity in capacities)
        found += cases_of(name, runs, settings)
    return found


def measure_corner(generator: str, seeds: int) -> list[Row]:
    """P4 at values of R where the continuous optimum uses no link in part."""
    rows = []
    for seed, price in product(range(seeds), CORNER_PRICES):
        value, usage = draw(generator, GROUPS, OPTIONS, seed)
        capacity = usage[np.arange(GROUPS), (value + price * usage).argmin(axis=1)].sum()
        result = allokit.solve_discrete(value, usage, capacity, maximize=False, method="p4")
        rows.append({"stages": len(result.stats["states"])})
    return rows


def findings(frames: Frames) -> Findings:
    wide, near = (frames[name].query("method == 'p4'") for name in CAPACITIES)
    tables = [_table("table-2", wide), _table("table-3", near), _seeds_table(wide, near)]
    shown: list[Table | Plot] = [*tables, _plot(wide, near), _corner_table(frames["corner"])]
    return Findings(_claims(wide, near, frames["corner"]), shown)


def _claims(wide: pd.DataFrame, near: pd.DataFrame, corner: pd.DataFrame) -> list[Claim]:
    printed = " and ".join(f"{error} at R = {r:,}" for r, error in FIRST_RECORD_ERRORS.items())
    return [
        judged(
            wide,
            _both_ways,
            "A larger R can give P4 more states or fewer",
            "both",
            "on most seeds, sum both rises and falls along Table 2",
            where="Table 2",
            evidence=("table-2", "by-seed", "states-by-resource"),
        ),
        judged(
            near,
            _jumps,
            "A change of 1 in R can change P4's work essentially",
            "an essential effect on time, on one instance",
            f"on some seed, sum jumps by a factor of at least {ESSENTIAL_RATIO}",
            "unstated",
            where="Table 3",
            evidence=("table-3", "by-seed", "states-by-resource"),
        ),
        judged(
            near,
            _correlation,
            "The first record's distance from the optimum explains those changes",
            printed,
            "within a seed, along Table 3, its rank correlation with sum has a median of at least "
            f"{CLEAR_CORRELATION}",
            "unstated",
            where="Table 3",
            evidence=("by-seed", "table-3"),
            note="The paper explains its one instance so. On some of ours it may hold, too.",
        ),
        judged(
            corner,
            _corners,
            "For any data there is an R at which the first approximation is final",
            "always",
            "P4 needs no stage whenever R is a corner of the continuous problem",
            evidence=("corners",),
        ),
    ]


def _by_seed(rows: pd.DataFrame, column: str = "states") -> pd.DataFrame:
    return rows.pivot(index="capacity", columns="seed", values=column)


def _rises_and_falls(rows: pd.DataFrame) -> pd.Series:
    changes = _by_seed(rows).diff()
    return (changes > 0).any() & (changes < 0).any()


def _largest_jumps(rows: pd.DataFrame) -> pd.Series:
    states = _by_seed(rows).clip(lower=1)
    return pd.concat((states / states.shift(), states.shift() / states)).max()


def _correlations(rows: pd.DataFrame) -> pd.Series:
    distance = (_by_seed(rows, "first_record") - _by_seed(rows, "objective")).round(5)
    varies = (distance.nunique() > 1) & (_by_seed(rows).nunique() > 1)
    return distance.loc[:, varies].rank().corrwith(_by_seed(rows).rank(), drop=True)


def _both_ways(rows: pd.DataFrame) -> tuple[str, bool]:
    both = _rises_and_falls(rows)
    return f"both on {both.sum()} of {len(both)} seeds", both.mean() > 0.5


def _jumps(rows: pd.DataFrame) -> tuple[str, bool]:
    jumps = _largest_jumps(rows)
    return f"a seed's largest jump is {span(jumps)} times", jumps.max() >= ESSENTIAL_RATIO


def _correlation(rows: pd.DataFrame) -> tuple[str, bool]:
    within = _correlations(rows)
    return (
        f"median {within.median():.2f}, from {span(within, 2)}",
        within.median() >= CLEAR_CORRELATION,
    )


def _corners(rows: pd.DataFrame) -> tuple[str, bool]:
    final = rows.stages == 0
    return f"no stage in {final.sum()} of {len(final)} runs", bool(final.all())


def _corner_table(corner: pd.DataFrame) -> Table:
    rows = [
        (READINGS[name], len(part), (part.stages == 0).sum())
        for name, part in by_reading(corner).items()
    ]
    caption = (
        f"n = {GROUPS}, K = {OPTIONS}. R is what the continuous optimum uses at a price of "
        f"{', '.join(map('{:g}'.format, CORNER_PRICES))} for the resource."
    )
    frame = pd.DataFrame(rows, columns=["Cost", "Runs", "Solved without a stage"])
    return Table("corners", "P4 at a corner of the continuous problem", caption, frame)


def _table(name: str, frame: pd.DataFrame) -> Table:
    rows = []
    for capacity in CAPACITIES[name]:
        row: dict[str, object] = {"R": capacity}
        if name == "table-3":
            row["Paper Δ"] = FIRST_RECORD_ERRORS.get(capacity)
        for reading, part in by_reading(frame[frame.seed == 0]).items():
            p4, cost = Run("p4", GROUPS, OPTIONS, capacity).rows(part), READINGS[reading].title()
            row |= medians(p4, cost)
            if name == "table-3":
                row[f"{cost} Δ"] = f"{(p4.first_record - p4.objective).abs().median():.2f}"
        rows.append(row)
    lost = LOST_NOTE
    if name == "table-3":
        lost = "Δ is the first record less the optimum. Our copy of the text has only two of them."
    caption = (
        f"n = {GROUPS}, K = {OPTIONS}, for each cost on the first seed, as the paper has one "
        f"instance. T is in seconds. {lost}"
    )
    return Table(name, TITLES[name], caption, pd.DataFrame(rows), in_paper=True)


def _seeds_table(wide: pd.DataFrame, near: pd.DataFrame) -> Table:
    parts = {
        READINGS[name]: pd.DataFrame(
            {
                "Table 2: rises and falls": _rises_and_falls(by_reading(wide)[name]),
                "Table 3: largest jump": _largest_jumps(rows).round(1),
                "Table 3: correlation with Δ": _correlations(rows).round(2),
            }
        )
        for name, rows in by_reading(near).items()
    }
    caption = (
        "How sum behaves along R. A jump is the factor between neighbouring values of R. The "
        "correlation is of ranks, with the first record's distance Δ from the optimum."
    )
    frame = pd.concat(parts, names=["Cost", "Seed"]).reset_index()
    return Table("by-seed", "Tables 2 and 3, seed by seed", caption, frame)


def _plot(wide: pd.DataFrame, near: pd.DataFrame) -> Plot:
    figure, panels = new_figure(columns=2)
    for axes, rows, title in zip(panels, (wide, near), ("Table 2", "Table 3"), strict=True):
        for name, part in by_reading(rows).items():
            axes.plot(_by_seed(part)[0].clip(lower=1), **reading_style(name))
        axes.set(xlabel="Resource R", ylabel="States kept (sum)", yscale="log", title=title)
        axes.set_xticks(rows.capacity.unique()[::2])
    figure.legend(handles=panels[0].lines, loc="outside upper center", ncols=3, frameon=False)
    caption = (
        f"P4 at n = {GROUPS}, K = {OPTIONS} on the first seed, as the paper has one instance. A "
        "run that keeps no state is drawn at 1."
    )
    return Plot("states-by-resource", "States against R", caption, figure)
