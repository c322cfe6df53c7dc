import csv
import io

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from allokit_lab.report.tables import Cells, as_csv, as_latex, as_markdown, latex_text, printed

LABELS = ["=1+1", "<b>x</b>", "a|b", "$5 & 10%", "[red](x)", "*a_b*", "`c`", "NA", "007", "a\\b"]


def test_csv_keeps_formulas_as_text_and_numbers_in_full():
    frame = pd.DataFrame(
        {"@label": ["=1+1", " +A1", "-2.5", "007"], "x": [-1 / 3, 2.0, np.nan, 1e-20]}
    )
    assert list(csv.reader(io.StringIO(as_csv(frame)))) == [
        ["'@label", "x"],
        ["'=1+1", repr(-1 / 3)],
        ["' +A1", "2"],
        ["-2.5", ""],
        ["007", "1e-20"],
    ]


def test_markdown_renders_every_label_as_typed():
    text = as_markdown(Cells.of(pd.DataFrame({"label": LABELS})))
    cells = [t.children for t in MarkdownIt().enable("table").parse(text) if t.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert ["".join(part.content for part in cell) for cell in cells] == ["label", *LABELS]


def test_latex_escapes_its_own_signs_and_spells_out_the_papers_notation():
    assert latex_text("$5 & 10%_{") == r"\$5 \& 10\%\_\{"
    assert latex_text(r"\input") == r"\textbackslash{}input"
    assert latex_text("Ψ≤ε x₁²") == r"$\Psi$$\leq$$\epsilon$ x\textsubscript{1}\textsuperscript{2}"


def test_numbers_align_right_and_labels_left():
    frame = pd.DataFrame({"method": ["P2", "P4"], "sum": [1234567, 8], "T": ["3 (1–4)", None]})
    text = as_latex(Cells.of(frame), "Title", "Caption.")
    assert r"\begin{tabular}{lrr}" in text
    assert r"P2 & 1,234,567 & 3 (1--4) \\" in text


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (2748038.0, "2,748,038"),
        (99999.96, "100,000"),
        (5531.80971, "5,531.81"),
        (0.000123456, "0.0001235"),
        (np.True_, "yes"),
        (pd.NA, ""),
        (np.float32("nan"), ""),
        (np.inf, "∞"),
    ],
)
def test_cells_are_printed_for_reading(cell, text):
    assert printed(cell) == text
