"""One section of the report, in a folder of its own that no other run touches."""

import io
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from allokit_lab.report.findings import Claim, Findings, Plot, Reading, Table
from allokit_lab.report.output import ReportError, read_stored, stored_text, write_files
from allokit_lab.report.tables import Cells, as_csv, as_latex, as_markdown, markdown_text

SECTION_FILE = "section.json"
PLOT_DPI = 160
PARALLEL_MARK = "timed under parallel load"
_STORED_AS = "exhibits"  # The key of the tables and plots in format 1.
_TABLE_SUFFIXES = ("csv", "md", "tex")
_PLOT_SUFFIXES = ("png", "pdf")

Kind = Literal["paper", "comparison", "history"]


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
    """As it is stored. Only a table has cells."""

    name: str
    title: str
    caption: str
    cells: Cells | None

    @property
    def files(self) -> dict[str, str]:
        suffixes = _TABLE_SUFFIXES if self.cells else _PLOT_SUFFIXES
        return {suffix: f"{self.name}.{suffix}" for suffix in suffixes}


@dataclass(frozen=True)
class Section:
    """All that the front pages need, so that they are built without a paper's code."""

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
        item, contents = _render(replace(found, caption=found.caption + note))
        shown.append(item)
        files |= dict(zip(item.files.values(), contents, strict=True))
    claims = [_as_stored(claim, parallel) for claim in findings.claims]
    section = Section(heading, manifest, claims, shown)
    stored = asdict(section)
    stored[_STORED_AS] = stored.pop("tables_and_plots")
    files[SECTION_FILE] = stored_text(stored)

    folder = out / heading.folder
    stale = _files_written_before(folder) - files.keys()
    write_files(folder, files)
    for path in folder.iterdir():
        if path.name in stale:
            path.unlink()
    return section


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


def _render(found: Table | Plot) -> tuple[TableOrPlot, list[str | bytes]]:
    """What is stored of it, and the contents of its files in their order."""
    name, title, caption = found.name, found.title, found.caption
    if isinstance(found, Plot):
        return TableOrPlot(name, title, caption, None), [_png(found.figure), _pdf(found.figure)]
    cells = Cells.of(found.frame)
    markdown = f"**{markdown_text(title)}**\n\n{as_markdown(cells)}\n{markdown_text(caption)}\n"
    contents: list[str | bytes] = [as_csv(found.frame), markdown, as_latex(cells, title, caption)]
    return TableOrPlot(name, title, caption, cells), contents


def _png(figure: Figure) -> bytes:
    """With a palette, which makes the file a third of the size."""
    full_colour, reduced = io.BytesIO(), io.BytesIO()
    figure.savefig(full_colour, format="png", dpi=PLOT_DPI)
    image = Image.open(full_colour).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(reduced, format="png")
    return reduced.getvalue()


def _pdf(figure: Figure) -> bytes:
    """Undated, so that the same plot gives the same file; in fonts that journals accept."""
    content = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format="pdf", metadata={"CreationDate": None})
    return content.getvalue()
