import csv
import io
import re
import zipfile
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from PIL import Image

from allokit_lab.report.findings import Claim, Findings, Plot, Reading, Table
from allokit_lab.report.front import read_sections, write_front_pages
from allokit_lab.report.images import as_png
from allokit_lab.report.section import Heading, write_section
from allokit_lab.report.style import new_figure
from allokit_lab.report.verdicts import by_kind
from support.toy_paper import LABEL

RELEASED = Path(__file__).parents[2] / "released" / "report.zip"


def claim(holds, name="claim", **rest):
    return Claim(name, "published", "measured", "rule", holds, **rest)


def under(*outcomes, **rest):
    readings = [Reading(f"reading {i}", "3", holds) for i, holds in enumerate(outcomes)]
    return Claim.under(readings, "claim", "published", "rule", **rest)


def table(name, **marks):
    return Table(name, f"Table {name}", LABEL, pd.DataFrame({LABEL: [LABEL]}), **marks)


def plot(name, **marks):
    return Plot(name, f"Plot {name} {LABEL}", LABEL, new_figure()[0], **marks)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    repaired = {"fails_as": "error", "counterexample": "two items", "repair": "swap them"}
    claims = [
        claim(True, brief="the bound", **repaired | {"repair": "no need"}),
        under(True, False, note=LABEL),
        claim(False, LABEL, where="Table 2"),
        claim(False, brief="Theorem 3", evidence=("ours", "lacking"), **repaired),
    ]
    claims.append(claim(False, fails_as="machine"))
    shown = [plot("first"), table("ours"), plot("ours", telling=True), table("1", in_paper=True)]
    write_section(out, Heading("paper", "one", "One: a toy", LABEL), Findings(claims, shown), {})
    suite = Findings([claim(False, LABEL)], [table("times"), plot("profile")])
    write_section(out, Heading("comparison", "suite", "Suite", LABEL), suite, {})
    write_section(out, Heading("history", "history", "Past", ""), Findings([], [table("a")]), {})
    write_front_pages(out)
    return out


def html(path):
    text = path.read_text("utf-8")
    return MarkdownIt().enable("table").render(text) if path.suffix == ".md" else text


def assert_links_lead_somewhere(out):
    pages = [*out.rglob("index.html"), *out.rglob("README.md")]
    for page in pages:
        for link in re.findall(r'(?:href|src)="(?!data:)([^"]*)', html(page)):
            file, _, anchor = link.partition("#")
            target = page.parent / unquote(file) if file else page
            assert target.is_file(), (page, link)
            assert not anchor or f'id="{anchor}"' in html(target), (page, link)
    return pages


@pytest.mark.parametrize(
    ("judged", "kind"),
    [
        (claim(True, fails_as="error"), "reproduced"),
        (claim(False, fails_as="misprint"), "misprint"),
        (claim(False), "finding"),
        (claim(None), None),
        (claim(None, fails_as="unstated"), "unstated"),
        (claim(True, fails_as="machine"), "machine"),
        (under(True, True), "reproduced"),
        (under(True, False), "unstated"),
        (under(False, False), "finding"),
        (under(None, None), None),
    ],
)
def test_the_kind_follows_from_the_outcome(judged, kind):
    assert judged.kind == kind


def test_sentences_name_each_fault_once_and_count_the_rest():
    claims = [claim(True), claim(True, brief="A"), *[claim(False, brief="B")] * 2]
    assert [group.summary for group in by_kind(claims)] == ["B.", "2 of 4 claims, among them A."]
    (many,) = by_kind([claim(False, name) for name in "ABCDEF"])
    assert many.summary == "A; B; C; D; and 2 more."


def test_claims_csv_gives_the_kind_and_the_place(report):
    rows = list(csv.DictReader((report / "claims.csv").read_text("utf-8").splitlines()))
    assert [row["kind"] for row in rows] == [
        "reproduced",
        "unstated",
        "finding",
        "error",
        "machine",
    ]
    assert rows[2]["where"] == "Table 2"


@pytest.mark.parametrize("name", ["index.html", "README.md"])
def test_the_entry_has_errors_first_and_the_telling_plot_alone(report, name):
    page = html(report / name)
    order = ["Wrong as printed", "Theorem 3", "We measure otherwise", "Reproduced", "the bound"]
    assert sorted(order, key=page.index) == order
    assert re.findall(r'src="([^"]*)', page) == ["one/ours.png"]


@pytest.mark.parametrize("name", ["index.html", "README.md"])
def test_a_papers_page_has_its_own_tables_and_then_the_claims_with_their_evidence(report, name):
    page = html(report / "one" / name)
    order = ['id="table-1"', "two items", "swap them", '"#table-ours"', '"#plot-ours"']
    order += ["reading 0", "reading 1", "disagrees", 'id="plot-first"']
    assert sorted(order, key=page.index) == order
    assert "no need" not in page


def test_pages_need_no_network_and_keep_labels_as_text(report):
    pages = assert_links_lead_somewhere(report)
    assert len(pages) == 2 * 5
    everything = "".join(map(html, pages))
    assert "<script" not in everything and "://" not in everything
    assert "<b>bold" not in everything and "&lt;b&gt;bold" in everything


def test_released_sections_get_pages_but_no_kinds_that_nobody_gave_them(tmp_path):
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall(tmp_path)
    assert write_front_pages(tmp_path) == []
    paper, suite = read_sections(tmp_path)
    assert [group.verdict.key for group in by_kind(paper.claims)] == ["reproduced", "disagrees"]

    folder = tmp_path / suite.heading.folder
    (folder / "mine.md").touch()
    write_section(tmp_path, suite.heading, Findings([], [table("growth")]), suite.manifest)
    assert {path.name for path in folder.iterdir()} == {
        *("growth.csv", "growth.tex", "mine.md", "measurements.json", "section.json"),
        *("index.html", "README.md"),
    }


def test_a_picture_keeps_its_flat_colours_exactly():
    figure, (axes,) = new_figure()
    colours = ["#d55e00", "#0072b2", "#f2f2f2", "#009e73"]
    axes.bar(range(4), 1, color=colours, zorder=3)
    found = Image.open(io.BytesIO(as_png(figure))).convert("RGB").getcolors()
    commonest = {"#" + bytes(colour).hex() for _, colour in sorted(found)[-5:]}
    assert commonest == {"#ffffff", *colours}
