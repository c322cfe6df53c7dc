"""What a section of the report holds."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

Failure = Literal["error", "misprint", "finding", "unstated", "machine"]
Kind = Failure | Literal["reproduced"]


@dataclass(frozen=True)
class Reading:
    """A claim's outcome under one reading of what the paper leaves open."""

    name: str
    measured: str
    holds: bool | None


@dataclass(frozen=True)
class Claim:
    """A published statement beside our measurement.

    `holds` is computed by `rule`; None means that this run could not test the claim.
    `timed` marks a verdict that rests on times, which vary from run to run.
    `where` is the paper's section or table.
    `fails_as` is what it means if the claim does not hold; `kind` follows from it.
    `evidence` names tables and plots of the same section.
    `brief` is a noun phrase that stands for the claim on the first screen, in a list after
    "Wrong as printed:" or "Reproduced: 9 of 12 claims, among them".
    `counterexample` and `repair` are shown if the claim fails, and `note` always.
    """

    claim: str
    published: str
    measured: str
    rule: str
    holds: bool | None
    timed: bool = False
    _: KW_ONLY
    where: str = ""
    fails_as: Failure | None = "finding"
    evidence: Sequence[str] = ()
    brief: str = ""
    counterexample: str = ""
    repair: str = ""
    note: str = ""
    readings: Sequence[Reading] = ()

    @classmethod
    def under(
        cls, readings: Sequence[Reading], claim: str, published: str, rule: str, **rest: Any
    ) -> "Claim":
        """A claim that holds if it does under every reading that could be tested."""
        tested = [reading.holds for reading in readings if reading.holds is not None]
        measured = "; ".join(f"{reading.name}: {reading.measured}" for reading in readings)
        holds = all(tested) if tested else None
        return cls(claim, published, measured, rule, holds, readings=tuple(readings), **rest)

    @property
    def kind(self) -> Kind | None:
        """None if the claim was not tested, or was stored before failures had kinds."""
        if self.fails_as == "machine":
            return "machine"
        if self.holds is None:
            return "unstated" if self.fails_as == "unstated" else None
        if self.holds:
            return "reproduced"
        return "unstated" if any(reading.holds for reading in self.readings) else self.fails_as


@dataclass(frozen=True)
class Table:
    """`name` is the file stem; the frame's columns are the printed headers, without an index.

    `in_paper` marks one of the paper's own tables, regenerated; its page starts with those.
    """

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    in_paper: bool = False


@dataclass(frozen=True)
class Plot:
    """`in_paper` is as for a table. The one `telling` plot stands on the first screen."""

    name: str
    title: str
    caption: str
    figure: Figure
    in_paper: bool = False
    telling: bool = False


@dataclass(frozen=True)
class Findings:
    """Claims, then tables and plots in reading order."""

    claims: list[Claim] = field(default_factory=list)
    tables_and_plots: list[Table | Plot] = field(default_factory=list)

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(self.claims + other.claims, self.tables_and_plots + other.tables_and_plots)
