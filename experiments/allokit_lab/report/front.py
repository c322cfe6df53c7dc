"""The report's front pages, built from whichever sections a results folder holds."""

import base64
import json
from pathlib import Path

import jinja2
import pandas as pd
from PIL import Image

from allokit_lab.report.output import ReportError, stored_text, write_files
from allokit_lab.report.section import PLOT_DPI, SECTION_FILE, Section, read_section
from allokit_lab.report.tables import as_csv, as_markdown, markdown_text

MANIFEST_FILE = "manifest.json"
_FRONT_FILES = (MANIFEST_FILE, "index.html", "README.md", "claims.csv", "targets.csv")
# Makes a plot's lettering about as large as the page's.
_SCREEN_DPI = 100


def claim_folder(out: Path) -> None:
    """Make `out` a results folder, unless that would overwrite somebody else's files."""
    if out.exists() and not out.is_dir():
        raise ReportError(f"{out} is a file; --out names a folder")
    if not _is_our_manifest(out / MANIFEST_FILE):
        for path in (out / name for name in _FRONT_FILES):
            if path.exists() and not _section_files(out):
                raise ReportError(
                    f"{path} is not from an allokit report and would be overwritten; "
                    "name another folder with --out"
                )
    for path in _section_files(out):
        read_section(path.parent)  # Better to refuse it now than after a long run.


def _is_our_manifest(path: Path) -> bool:
    try:
        return {"format_version", "sections"} <= set(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


def _section_files(out: Path) -> list[Path]:
    return [*out.glob(f"*/{SECTION_FILE}"), *out.glob(f"compare/*/{SECTION_FILE}")]


def read_sections(out: Path) -> list[Section]:
    """Papers, then comparisons, then the history. A folder under another name is a copy."""
    found = {path.parent: read_section(path.parent) for path in _section_files(out)}
    sections = [s for folder, s in found.items() if folder == out / s.heading.folder]
    order = ["paper", "comparison", "history"]
    return sorted(sections, key=lambda s: (order.index(s.heading.kind), s.heading.name))


def write_front_pages(out: Path) -> None:
    """Another run may finish a section meanwhile, so repeat until what was written is current."""
    written = None
    while (sections := read_sections(out)) != written:
        try:
            write_files(out, _front_files(out, sections))
        except FileNotFoundError:
            if read_sections(out) == sections:
                raise
        written = sections


def _front_files(out: Path, sections: list[Section]) -> dict[str, str]:
    papers = [s for s in sections if s.heading.kind == "paper"]
    suites = [s for s in sections if s.heading.kind == "comparison"]
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("allokit_lab.report"),
        autoescape=lambda name: name == "index.html.jinja",
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    pages.filters |= {
        "text": markdown_text,
        "table": as_markdown,
        "picture": lambda name: _picture(out / name),
        "provenance": _provenance,
    }
    context = {"sections": sections, "papers": papers, "suites": suites}
    files = {
        MANIFEST_FILE: stored_text({"sections": {s.heading.folder: s.manifest for s in sections}}),
        "index.html": pages.get_template("index.html.jinja").render(context),
        "README.md": pages.get_template("README.md.jinja").render(context),
        "claims.csv": _verdicts(papers, ["paper", "claim", "published"]),
    }
    if suites:
        files["targets.csv"] = _verdicts(suites, ["suite", "target", "required"])
    return files


def _verdicts(sections: list[Section], first_columns: list[str]) -> str:
    rows = [
        (s.heading.name, c.claim, c.published, c.measured, c.rule, s.verdict(c.holds))
        for s in sections
        for c in s.claims
    ]
    frame = pd.DataFrame(rows, columns=[*first_columns, "measured", "rule", "verdict"])
    if first_columns[0] == "paper":
        claims = [claim for section in sections for claim in section.claims]
        frame = frame.assign(where=[c.where for c in claims], kind=[c.kind or "" for c in claims])
    return as_csv(frame)


def _picture(path: Path) -> dict[str, str | int]:
    with Image.open(path) as image:
        width, height = (side * _SCREEN_DPI // PLOT_DPI for side in image.size)
    source = "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
    return {"src": source, "width": width, "height": height}


def _provenance(section: Section) -> str:
    """Where a section's figures come from, in a sentence; the manifest has the rest."""
    run = section.manifest
    if "code_version" not in run:
        return ""
    source = f"allokit {run['versions']['allokit']}"
    if run["commit"]:
        source = f"commit {run['commit'][:10]}" + " with uncommitted changes" * run["modified"]
    size = "Full" if run["settings"]["full"] else "Default"
    load = " Times were taken under parallel load." if run["parallel"] else ""
    return f"{size} run of {run['date']}, {source}, on {' and '.join(run['cpu'])}.{load}"
