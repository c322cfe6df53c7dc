import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from allokit_lab.report.latex import as_latex
from allokit_lab.report.latex_text import latex_text
from allokit_lab.report.tables import (
    Cells,
    as_csv,
    as_markdown,
    printed,
    without_empty_paper_columns,
)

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
    assert latex_text("--full, 1–4") == "-{}-full, 1--4"
    assert latex_text(r"\input") == r"\textbackslash{}input"
    assert latex_text("Ψ≤ε x₁²") == r"$\Psi$$\leq$$\epsilon$ x\textsubscript{1}\textsuperscript{2}"


def test_numbers_align_right_and_labels_left():
    frame = pd.DataFrame({"method": ["P2", "P4"], "sum": [1234567, 8], "T": ["3 (1–4)", None]})
    text = as_latex(Cells.of(frame), "Title", "Caption.", "one/a_b")
    assert r"\begin{tabular}{@{}lrr@{}}" in text and r"\label{tab:one-a-b}" in text
    assert r"P2 & 1,234,567 & 3 (1--4) \\" in text


def test_a_wide_and_long_table_is_split_and_loses_no_cell():
    figures = {f"column {c}": [10**6 + 100 * r + c for r in range(70)] for c in range(14)}
    cells = Cells.of(pd.DataFrame({"row": [f"r{r}" for r in range(70)]} | figures))
    text = as_latex(cells, "Title", "Caption.", "wide")
    assert all(text.count(cell) == 1 for row in cells.rows for cell in row[1:])
    floats = text.split(r"\begin{table}")[1:]
    rows = [[line for line in each.splitlines() if "1,00" in line] for each in floats]
    # The page holds 55 lines, and eight such figures side by side.
    assert max(map(len, rows)) < 50
    assert all(row.startswith("r") and row.count("&") < 8 for each in rows for row in each)
    assert text.count(r"\label") == 1 and text.count("continued") == len(floats) - 1


def test_prose_is_broken_into_lines_and_not_split_off():
    frame = pd.DataFrame({"step": [1], "printed": ["word " * 40], "ours": ["word " * 30]})
    text = as_latex(Cells.of(frame), "Title", "Caption.", "prose")
    widths = [int(width) for width in re.findall(r"p\{(\d+)pt\}", text)]
    assert text.count(r"\toprule") == 1 and len(widths) == 2 and sum(widths) < 330


def test_only_the_papers_wholly_empty_columns_are_dropped():
    frame = pd.DataFrame(
        {"Paper T": [None, ""], "sum, paper": np.nan, "Paper max": [None, 0], "Ours": None}
    )
    assert list(without_empty_paper_columns(frame)) == ["Paper max", "Ours"]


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
