"""P4's bounds by descent-ascent, against plain descent from the start for each state."""

from functools import partial

import pandas as pd

from allokit_lab.harness.case import Case, Frames
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.struchenkov.combined import GROWING
from allokit_lab.papers.struchenkov.readings import READINGS, by_reading, judged
from allokit_lab.papers.struchenkov.runs import (
    Run,
    cases_of,
    in_each_reading,
    seconds_of,
    seeds_note,
)
from allokit_lab.papers.summaries import span, spread
from allokit_lab.report.findings import Findings, Table

SMALL = [Run("p4", 50, 10, 2000), Run("p4", 40, 20, 2500)]
NAMES = {"p4": "Descent-ascent", "p4-descent": "Descent"}


def cases(settings: Settings) -> list[Case]:
    """They join the runs of `combined`, which has P4 itself at the larger sizes."""
    runs = [run._replace(method=method) for run in SMALL for method in (*NAMES, "p3")]
    runs += [run._replace(method="p4-descent") for run in GROWING[: 1 + settings.full]]
    return cases_of("combined", in_each_reading(runs), settings)


def findings(frames: Frames) -> Findings:
    judge = partial(judged, frames["combined"], evidence=("descent",))
    claims = [
        judge(
            partial(_always_more, "links"),
            "Plain descent does more work than descent-ascent",
            "in all calculations",
            "it walks more links on every instance",
        ),
        judge(
            partial(_always_more, "seconds"),
            "Plain descent takes longer than descent-ascent",
            "in all calculations",
            "it does on every timed instance",
            "machine",
        ),
        judge(
            _slower_than_p3,
            "P4 with plain descent can be slower than P3",
            "in some calculations",
            "it is on some timed instance with n of 40 or 50",
            "machine",
        ),
    ]
    return Findings(claims, [_table(frames["combined"])])


def _ratios(rows: pd.DataFrame, column: str, over: str) -> pd.Series:
    """Plain descent's figure over another program's, wherever both were run."""
    return pd.concat(
        run._replace(method="p4-descent").rows(rows)[column]
        / run._replace(method=over).rows(rows)[column]
        for run in SMALL + GROWING
    ).dropna()


def _always_more(column: str, rows: pd.DataFrame) -> tuple[str, bool]:
    ratios = _ratios(rows, column, "p4")
    return f"{span(ratios, int(column == 'seconds'))} times as much", bool((ratios > 1).all())


def _slower_than_p3(rows: pd.DataFrame) -> tuple[str, bool]:
    ratios = _ratios(rows, "seconds", "p3")
    return f"{span(ratios, 2)} times P3's time", bool((ratios > 1).any())


def _table(frame: pd.DataFrame) -> Table:
    rows = []
    for reading, part in by_reading(frame).items():
        for run in SMALL + GROWING:
            row = {"Cost": READINGS[reading], "n": run.groups, "K": run.options, "R": run.capacity}
            for method, name in NAMES.items():
                ours = run._replace(method=method).rows(part)
                row |= {f"{name} links": spread(ours.links), f"{name} T": seconds_of(ours)}
            if row["Descent links"]:
                rows.append(row | {"P3 T": seconds_of(run._replace(method="p3").rows(part))})
    caption = (
        "The links of the hulls walked to find all bounds. On small problems our times are mostly "
        f"a fixed cost for each stage. {seeds_note(frame[frame.method != 'auto'])}"
    )
    return Table("descent", "Descent-ascent against descent", caption, pd.DataFrame(rows))
