"""What a section of the report holds."""

from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Claim:
    """A published statement beside our measurement.

    `holds` is computed by `rule`; None means that this run could not test the claim.
    `timed` marks a verdict that rests on times, which vary from run to run.
    """

    claim: str
    published: str
    measured: str
    rule: str
    holds: bool | None
    timed: bool = False


@dataclass(frozen=True)
class Table:
    """`name` is the file stem; the frame's columns are the printed headers, without an index."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Findings:
    """Claims, then tables and plots in reading order."""

    claims: list[Claim] = field(default_factory=list)
    tables_and_plots: list[Table | Plot] = field(default_factory=list)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(self.claims + other.claims, self.tables_and_plots + other.tables_and_plots)
