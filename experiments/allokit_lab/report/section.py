"""One section of the report, in a folder of its own that no other run touches."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from allokit_lab.report.findings import Claim, Findings, Plot, Reading, Table
from allokit_lab.report.images import as_pdf, as_png
from allokit_lab.report.latex import as_latex
from allokit_lab.report.output import ReportError, read_stored, stored_text, write_files
from allokit_lab.report.tables import (
    Cells,
    as_csv,
    as_markdown,
    markdown_text,
    without_empty_paper_columns,
)

SECTION_FILE = "section.json"
PARALLEL_MARK = "timed under parallel load"
_STORED_AS = "exhibits"  # The key of the tables and plots in format 1.

Kind = Literal["paper", "comparison", "history"]

# Every table is also in its section's Markdown page, and the report is to stay small.
_TABLE_FORMATS = {"paper": ("csv", "md", "tex"), "comparison": ("csv", "tex"), "history": ("csv",)}
_PLOT_FORMATS = {"paper": ("png", "pdf"), "comparison": ("png",), "history": ("png",)}


@dataclass(frozen=True)
class Heading:
    """`name` is also the folder's, under the results folder or under its `compare`."""

    kind: Kind
    name: str
    title: str
    summary: str
    citation: str = ""

    @property
    def folder(self) -> str:
        return f"compare/{self.name}" if self.kind == "comparison" else self.name


@dataclass(frozen=True)
class TableOrPlot:
    """As it is stored. Only a table has cells. One that lists no formats has all of them."""

    name: str
    title: str
    caption: str
    cells: Cells | None
    formats: Sequence[str] = ()
    in_paper: bool = False
    telling: bool = False

    @property
    def files(self) -> dict[str, str]:
        formats = self.formats or (_TABLE_FORMATS if self.cells else _PLOT_FORMATS)["paper"]
        return {suffix: f"{self.name}.{suffix}" for suffix in formats}

    @property
    def anchor(self) -> str:
        return f"{'table' if self.cells else 'plot'}-{self.name}"


@dataclass(frozen=True)
class Section:
    """All that the pages need, so that they are built without a paper's code."""

    heading: Heading
    manifest: dict[str, Any]
    claims: list[Claim]
    tables_and_plots: list[TableOrPlot]

    def verdict(self, holds: bool | None) -> str:
        if self.heading.kind == "paper":
            return {True: "agrees", False: "disagrees", None: "not tested"}[holds]
        return {True: "met", False: "missed", None: "not measured"}[holds]

    def count(self, holds: bool | None) -> int:
        return sum(claim.holds is holds for claim in self.claims)

    def evidence(self, claim: Claim) -> list[TableOrPlot]:
        return [e for name in claim.evidence for e in self.tables_and_plots if e.name == name]

    @property
    def telling_plot(self) -> TableOrPlot | None:
        """The plot that is marked so, or else the first."""
        plots = [item for item in self.tables_and_plots if not item.cells]
        return max(plots, key=lambda plot: plot.telling, default=None)


def write_section(
    out: Path,
    heading: Heading,
    findings: Findings,
    manifest: dict[str, Any],
    further_files: Mapping[str, str] | None = None,
) -> Section:
    """Replace the section's files, and remove those of tables and plots that it no longer has."""
    names = Counter(item.name + type(item).__name__ for item in findings.tables_and_plots)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise ReportError(
            f"{heading.name} has two tables or plots of one name: {', '.join(repeated)}"
        )
    parallel = bool(manifest.get("parallel"))
    files: dict[str, str | bytes] = dict(further_files or {})
    shown = []
    for found in findings.tables_and_plots:
        note = " Any times were taken under parallel load." if parallel else ""
        found = replace(found, caption=found.caption + note)
        item, contents = (
            _render_plot(found, heading)
            if isinstance(found, Plot)
            else _render_table(found, heading)
        )
        shown.append(item)
        files |= {name: contents[suffix] for suffix, name in item.files.items()}
    claims = [_as_stored(claim, parallel) for claim in findings.claims]
    files[SECTION_FILE] = stored_text(
        {
            "heading": asdict(heading),
            "manifest": manifest,
            "claims": [_filled_fields(claim) for claim in claims],
            _STORED_AS: [_filled_fields(item) for item in shown],
        }
    )

    folder = out / heading.folder
    stale = _files_written_before(folder) - files.keys()
    write_files(folder, files)
    for path in folder.iterdir():
        if path.name in stale:
            path.unlink()
    return Section(heading, manifest, claims, shown)


def read_section(folder: Path) -> Section:
    path = folder / SECTION_FILE
    stored = read_stored(path, "heading", "manifest", "claims", _STORED_AS)
    try:
        return Section(
            Heading(**stored["heading"]),
            stored["manifest"],
            [_read_claim(claim) for claim in stored["claims"]],
            [
                TableOrPlot(**item | {"cells": item["cells"] and Cells(**item["cells"])})
                for item in stored[_STORED_AS]
            ],
        )
    except (KeyError, TypeError) as error:
        raise ReportError(f"{path} is damaged ({error}); delete it and run again") from error


def _filled_fields(item: Claim | TableOrPlot) -> dict[str, Any]:
    """Without the optional fields that are empty."""
    optional = vars(type(item))
    return {name: value for name, value in asdict(item).items() if value or name not in optional}


def _read_claim(stored: dict[str, Any]) -> Claim:
    readings = [Reading(**reading) for reading in stored.get("readings", ())]
    fields: dict[str, Any] = {"fails_as": None, **stored, "readings": readings}
    return Claim(**fields)


def _files_written_before(folder: Path) -> set[str]:
    try:
        shown = read_section(folder).tables_and_plots
    except (FileNotFoundError, ReportError):
        return set()
    return {name for item in shown for name in item.files.values()}


def _as_stored(claim: Claim, parallel: bool) -> Claim:
    mark = f" ({PARALLEL_MARK})" if parallel and claim.timed else ""
    readings = [replace(reading, holds=_plain(reading.holds)) for reading in claim.readings]
    return replace(
        claim, holds=_plain(claim.holds), measured=claim.measured + mark, readings=readings
    )


def _plain(holds: bool | None) -> bool | None:
    """A rule may give NumPy's bool."""
    return None if holds is None else bool(holds)


def _render_plot(plot: Plot, heading: Heading) -> tuple[TableOrPlot, Mapping[str, str | bytes]]:
    """What is stored of it, and the content of each format."""
    formats, draw = _PLOT_FORMATS[heading.kind], {"png": as_png, "pdf": as_pdf}
    item = TableOrPlot(
        plot.name, plot.title, plot.caption, None, formats, plot.in_paper, plot.telling
    )
    return item, {suffix: draw[suffix](plot.figure) for suffix in formats}


def _render_table(table: Table, heading: Heading) -> tuple[TableOrPlot, Mapping[str, str | bytes]]:
    name, title, caption = table.name, table.title, table.caption
    frame = without_empty_paper_columns(table.frame)
    cells = Cells.of(frame)
    item = TableOrPlot(name, title, caption, cells, _TABLE_FORMATS[heading.kind], table.in_paper)
    return item, {
        "csv": as_csv(frame),
        "md": f"**{markdown_text(title)}**\n\n{as_markdown(cells)}\n{markdown_text(caption)}\n",
        "tex": as_latex(cells, title, caption, f"{heading.folder}-{name}"),
    }
