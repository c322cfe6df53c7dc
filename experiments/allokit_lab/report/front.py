"""The results folder as a whole: its manifest, its lists of verdicts and its pages."""

import json
import re
from pathlib import Path

import pandas as pd

from allokit_lab.report.output import ReportError, stored_text, write_files
from allokit_lab.report.pages import PAGE_FILES, SUITES_FOLDER, render_pages
from allokit_lab.report.section import SECTION_FILE, Section, read_section
from allokit_lab.report.tables import as_csv

MANIFEST_FILE = "manifest.json"
_FRONT_FILES = (MANIFEST_FILE, *PAGE_FILES, "claims.csv", "targets.csv")
# Every page that a report has ever had says this.
_SIGNATURE = re.compile(rb"Written by (`|<code>)allokit reproduce")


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


def write_front_pages(out: Path) -> list[Path]:
    """Write all that is built from the sections. Returns people's own files in a page's place.

    Another run may finish a section meanwhile, so repeat until what was written is current.
    """
    written, spared = None, []
    while (sections := read_sections(out)) != written:
        write_files(out, _lists(sections))
        spared = _write_pages(out, sections)
        written = sections
    return spared


def _write_pages(out: Path, sections: list[Section]) -> list[Path]:
    pages, spared = render_pages(out, sections), []
    for folder, files in pages.items():
        foreign = [name for name in files if _is_foreign(out / folder / name)]
        write_files(out / folder, {name: files[name] for name in files if name not in foreign})
        spared += [out / folder / name for name in foreign]
    if SUITES_FOLDER not in pages:
        for path in (out / SUITES_FOLDER / name for name in PAGE_FILES):
            if path.is_file() and not _is_foreign(path):
                path.unlink(missing_ok=True)
    return spared


def _is_foreign(page: Path) -> bool:
    content = page.read_bytes() if page.exists() else b""
    return bool(content) and not _SIGNATURE.search(content)


def _lists(sections: list[Section]) -> dict[str, str]:
    papers = [s for s in sections if s.heading.kind == "paper"]
    suites = [s for s in sections if s.heading.kind == "comparison"]
    claims = [claim for paper in papers for claim in paper.claims]
    files = {
        MANIFEST_FILE: stored_text({"sections": {s.heading.folder: s.manifest for s in sections}}),
        "claims.csv": as_csv(
            _verdicts(papers, ["paper", "claim", "published"]).assign(
                where=[claim.where for claim in claims], kind=[claim.kind or "" for claim in claims]
            )
        ),
    }
    if suites:
        files["targets.csv"] = as_csv(_verdicts(suites, ["suite", "target", "required"]))
    return files


def _verdicts(sections: list[Section], first_columns: list[str]) -> pd.DataFrame:
    rows = [
        (s.heading.name, c.claim, c.published, c.measured, c.rule, s.verdict(c.holds))
        for s in sections
        for c in s.claims
    ]
    return pd.DataFrame(rows, columns=[*first_columns, "measured", "rule", "verdict"])
