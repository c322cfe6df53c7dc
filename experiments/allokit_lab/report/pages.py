"""The pages, each as HTML and as Markdown: the entry, the speed targets, and every section."""

from functools import cache
from pathlib import Path

import jinja2

from allokit_lab.report.images import size_on_screen
from allokit_lab.report.section import PARALLEL_MARK, Section
from allokit_lab.report.tables import as_markdown, markdown_text
from allokit_lab.report.verdicts import VERDICTS, by_kind, score

# Each page's file, and the suffix of its templates.
PAGE_FILES = {"index.html": "html", "README.md": "md"}
SUITES_FOLDER = "compare"


def render_pages(out: Path, sections: list[Section]) -> dict[str, dict[str, str]]:
    """For each folder under `out`, its pages by name.

    A section's page does not depend on the others, so a run changes only its own folders.
    """
    papers, suites, histories = (
        [section for section in sections if section.heading.kind == kind]
        for kind in ("paper", "comparison", "history")
    )
    papers.sort(key=lambda paper: not any(claim.kind == "error" for claim in paper.claims))
    kinds = {group.verdict for paper in papers for group in by_kind(paper.claims)}
    common = {
        "papers": papers,
        "suites": suites,
        "histories": histories,
        "verdicts": [verdict for verdict in VERDICTS if verdict in kinds],
        "size": lambda section, plot: size_on_screen(
            out / section.heading.folder / plot.files["png"]
        ),
    }

    def render(template: str, folder: str, section: Section | None = None) -> dict[str, str]:
        context = common | {"s": section, "here": folder, "root": "../" * len(Path(folder).parts)}
        return {
            name: _templates().get_template(f"{template}.{suffix}.jinja").render(context)
            for name, suffix in PAGE_FILES.items()
        }

    pages = {s.heading.folder: render("section", s.heading.folder, s) for s in sections}
    if suites:
        pages[SUITES_FOLDER] = render("targets", SUITES_FOLDER)
    return pages | {"": render("entry", "")}


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("allokit_lab.report"),
        autoescape=lambda name: str(name).endswith(".html.jinja"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {
        "text": markdown_text,
        "table": as_markdown,
        "by_kind": by_kind,
        "score": score,
        "provenance": _provenance,
    }
    templates.globals["PARALLEL_MARK"] = PARALLEL_MARK
    return templates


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
