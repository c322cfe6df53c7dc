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

from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.output import ReportError, read_stored, stored_text, write_files
from allokit_lab.report.tables import Cells, as_csv, as_latex, as_markdown, markdown_text

SECTION_FILE = "section.json"
PLOT_DPI = 160
PARALLEL_MARK = "timed under parallel load"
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
class Exhibit:
    """A table, which has cells, or a plot."""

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
    exhibits: list[Exhibit]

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
    """Replace the section's files, and remove those of exhibits that it no longer has."""
    names = Counter(exhibit.name + type(exhibit).__name__ for exhibit in findings.exhibits)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise ReportError(f"{heading.name} has two exhibits of one name: {', '.join(repeated)}")
    parallel = bool(manifest.get("parallel"))
    files: dict[str, str | bytes] = dict(further_files or {})
    exhibits = []
    for found in findings.exhibits:
        note = " Any times were taken under parallel load." if parallel else ""
        exhibit, contents = _render(replace(found, caption=found.caption + note))
        exhibits.append(exhibit)
        files |= dict(zip(exhibit.files.values(), contents, strict=True))
    claims = [_as_stored(claim, parallel) for claim in findings.claims]
    section = Section(heading, manifest, claims, exhibits)
    files[SECTION_FILE] = stored_text(asdict(section))

    folder = out / heading.folder
    stale = _files_of_exhibits(folder) - files.keys()
    write_files(folder, files)
    for path in folder.iterdir():
        if path.name in stale:
            path.unlink()
    return section


def read_section(folder: Path) -> Section:
    path = folder / SECTION_FILE
    stored = read_stored(path, "heading", "manifest", "claims", "exhibits")
    try:
        return Section(
            Heading(**stored["heading"]),
            stored["manifest"],
            [Claim(**claim) for claim in stored["claims"]],
            [
                Exhibit(**exhibit | {"cells": exhibit["cells"] and Cells(**exhibit["cells"])})
                for exhibit in stored["exhibits"]
            ],
        )
    except (KeyError, TypeError) as error:
        raise ReportError(f"{path} is damaged ({error}); delete it and run again") from error


def _files_of_exhibits(folder: Path) -> set[str]:
    try:
        exhibits = read_section(folder).exhibits
    except (FileNotFoundError, ReportError):
        return set()
    return {name for exhibit in exhibits for name in exhibit.files.values()}


def _as_stored(claim: Claim, parallel: bool) -> Claim:
    mark = f" ({PARALLEL_MARK})" if parallel and claim.timed else ""
    holds = None if claim.holds is None else bool(claim.holds)  # A rule may give NumPy's bool.
    return replace(claim, holds=holds, measured=claim.measured + mark)


def _render(found: Table | Plot) -> tuple[Exhibit, list[str | bytes]]:
    """The exhibit, and the contents of its files in their order."""
    name, title, caption = found.name, found.title, found.caption
    if isinstance(found, Plot):
        return Exhibit(name, title, caption, None), [_png(found.figure), _pdf(found.figure)]
    cells = Cells.of(found.frame)
    markdown = f"**{markdown_text(title)}**\n\n{as_markdown(cells)}\n{markdown_text(caption)}\n"
    contents: list[str | bytes] = [as_csv(found.frame), markdown, as_latex(cells, title, caption)]
    return Exhibit(name, title, caption, cells), contents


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
