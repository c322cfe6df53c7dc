"""A table as CSV and Markdown. In each, a label stays text whatever it holds."""

import csv
import io
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

_PLAIN_NUMBER = re.compile(r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)? ?%?", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[-+−<>≤≥≈ ]*\d")
_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]|$~#]")
_NAMES_THE_PAPER = re.compile(r"\b(paper|published)", re.IGNORECASE)


@dataclass(frozen=True)
class Cells:
    """A table as it is printed. `numeric` says which columns align to the right."""

    headers: list[str]
    numeric: list[bool]
    rows: list[list[str]]

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "Cells":
        rows = [[printed(cell) for cell in row] for row in _rows(frame)]
        columns = [[row[i] for row in rows if row[i]] for i in range(frame.shape[1])]
        numeric = [2 * sum(map(_is_figure, column)) > len(column) for column in columns]
        return cls([str(header) for header in frame.columns], numeric, rows)


def without_empty_paper_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """A column for the paper's figures goes if the paper gives none. One of ours stays."""
    kept = [
        place
        for place, header in enumerate(frame.columns)
        if frame.empty
        or not _NAMES_THE_PAPER.search(str(header))
        or any(printed(cell).strip(" -–—") for cell in frame.iloc[:, place])
    ]
    return frame.iloc[:, kept]


def _is_figure(text: str) -> bool:
    return bool(_STARTS_AS_NUMBER.match(text)) and sum(map(str.isalpha, text)) < 8


def _rows(frame: pd.DataFrame) -> Iterable[tuple[Any, ...]]:
    return frame.itertuples(index=False, name=None)


def _is_missing(cell: Any) -> bool:
    return cell is None or cell is pd.NA or (isinstance(cell, Real) and math.isnan(cell))


def printed(cell: Any) -> str:
    """A cell for reading: whole numbers in full, others to four or six digits."""
    if _is_missing(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, Integral):
        return f"{int(cell):,}"
    if not isinstance(cell, Real):
        return str(cell)
    size = abs(float(cell))
    if math.isinf(size):
        return "∞" if float(cell) > 0 else "−∞"
    return format(float(cell), ",.0f" if 1e5 <= size < 1e16 else ",.6g" if size >= 1e3 else ",.4g")


def as_csv(frame: pd.DataFrame) -> str:
    """Numbers keep all their digits."""
    text = io.StringIO()
    lines: list[Iterable[Any]] = [frame.columns, *_rows(frame)]
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, line) for line in lines)
    return text.getvalue()


def _csv_cell(cell: Any) -> str:
    if _is_missing(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16:
        return str(int(cell))
    text = str(cell)
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not isinstance(cell, Real)
    return "'" + text if formula and not _PLAIN_NUMBER.fullmatch(text) else text


def markdown_text(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", text)


def as_markdown(cells: Cells) -> str:
    headers, *rows = ([*map(markdown_text, row)] for row in (cells.headers, *cells.rows))
    sides = ["right" if numeric else "left" for numeric in cells.numeric] if rows else None
    return tabulate(rows, headers, "pipe", colalign=sides, disable_numparse=True) + "\n"
