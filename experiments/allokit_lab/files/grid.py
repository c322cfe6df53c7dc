"""What every kind of table file comes down to: a header, and cells below it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from allokit import InputError
from allokit_lab.files.columns import as_text

Rows: TypeAlias = Sequence[Sequence[Any]]

HEADER_WITHIN = 200
SAMPLE_ROWS = 1000
MOST_COLUMNS = 16_384
MOST_CELLS = 10**8


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a table, where the file itself does not say.

    Attributes:
        encoding: Of a text file without a byte-order mark.
        delimiter: One character, or `tab`.
        decimal: `point` or `comma`.
        sheet: The name of a workbook's sheet.
        skip_rows: Rows to leave out, numbered as in error messages.
        blank: The number that an empty cell stands for.
        trust_formulas: Take saved results even from a workbook that is marked as not calculated.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_rows: Collection[int] = ()
    blank: float | None = None
    trust_formulas: bool = False

    @property
    def mark(self) -> str | None:
        marks = {None: None, "point": ".", ".": ".", "comma": ",", ",": ","}
        if self.decimal not in marks:
            raise InputError(f"--decimal must be point or comma, not {self.decimal!r}")
        return marks[self.decimal]


@dataclass(frozen=True)
class Grid:
    """`load(numeric, mark)` gives all cells, by row number and column position.

    It may parse the columns `numeric` itself, where the decimal `mark` is known or not needed.
    """

    header: list[str]
    sample: pd.DataFrame
    load: Callable[[Collection[int], str | None], pd.DataFrame]
    commas: bool = False
    formulas: bool = False  # Whether a cell may be `Uncalculated`.


def key(name: str) -> str:
    """Equal for names that differ only in letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", name).casefold())


def key_without_unit(name: str) -> str:
    return key(re.sub(r"[(\[][^(\[]*[)\]]\s*$", "", name))


def find_header(rows: Rows, wanted: Collection[str]) -> tuple[tuple[int, int], int]:
    """The first row with the most wanted names, then the most text: its score and position."""
    keys = set(map(key, wanted))
    best, place = (0, 0), 0
    for k, row in enumerate(rows[:HEADER_WITHIN]):
        names = [cell for cell in row if isinstance(cell, str) and cell.strip()]
        with_units = [name for name in names if "(" in name or "[" in name]
        found = keys & {*map(key, names), *map(key_without_unit, with_units)}
        score = (len(found), sum(bool(name.strip("-+0123456789., ")) for name in names))
        if score > best:
            best, place = score, k
    return best, place


def require_size(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise InputError(
            f"the table has {rows:,} rows and {columns:,} columns; the limits are "
            f"{MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells"
        )


def as_frame(rows: Rows, width: int, first_row: int) -> pd.DataFrame:
    require_size(len(rows), width)
    even = [
        row if len(row) == width else [*row, *[""] * (width - len(row))][:width] for row in rows
    ]
    index = pd.RangeIndex(first_row, first_row + len(rows))
    return pd.DataFrame(even, index=index, columns=range(width), dtype=object)


def whole_grid(header: Sequence[Any], cells: pd.DataFrame, commas: bool = False) -> Grid:
    names = [as_text(name) for name in header] + [""] * (cells.shape[1] - len(header))
    return Grid(names, cells.iloc[:SAMPLE_ROWS], lambda numeric, mark: cells, commas)


def frame_grid(frame: pd.DataFrame) -> Grid:
    """Rows are numbered from 0. A named index counts as a column."""
    named = any(name is not None and name not in frame.columns for name in frame.index.names)
    frame = frame.reset_index(drop=not named, allow_duplicates=True)
    return whole_grid(list(frame.columns), frame.set_axis(range(frame.shape[1]), axis=1))
