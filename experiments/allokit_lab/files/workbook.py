"""xlsx workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from itertools import islice
from typing import Any

import openpyxl

from allokit import InputError
from allokit_lab.files import grid
from allokit_lab.files.grid import Grid, as_frame, find_header, key, whole_grid

LARGEST_UNPACKED = 2**30
MOST_ROWS = 2**20


def workbook_grid(
    data: bytes, wanted: Collection[str], sheet: str | None, notes: list[str]
) -> Grid:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            rows = _read_sheet(data, wanted, sheet, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise InputError(
            f"not a readable xlsx workbook ({error}); save it again as xlsx or CSV"
        ) from error
    if not any(rows):
        raise InputError("the sheet is empty")
    _, place = find_header(rows, wanted)
    width = max(map(len, rows[place:]))
    return whole_grid(rows[place], as_frame(rows[place + 1 :], width, place + 2))


def _read_sheet(
    data: bytes, wanted: Collection[str], name: str | None, notes: list[str]
) -> list[list[Any]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > LARGEST_UNPACKED:
        raise InputError(
            f"the workbook unpacks to {size:,} bytes; the limit is {LARGEST_UNPACKED:,}"
        )
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = book.worksheets
    if name is not None:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        named = [sheet for sheet in sheets if key(sheet.title) == key(name)]
        if not named:
            raise InputError(f"--sheet {name!r} is not one of {titles}")
        return _rows(min(named, key=lambda sheet: sheet.title != name))
    scores = [
        (
            find_header(_rows(sheet, grid.HEADER_WITHIN), wanted)[0][0],
            sheet.sheet_state == "visible",
        )
        for sheet in sheets
    ]
    best, *rivals = (s for s, score in zip(sheets, scores, strict=True) if score == max(scores))
    if rivals and max(scores)[0]:
        titles = ", ".join(repr(sheet.title) for sheet in (best, *rivals))
        raise InputError(f"the sheets {titles} all have such a table; choose one with --sheet")
    if len(sheets) > 1:
        notes.append(f"read the sheet {best.title!r}; --sheet chooses another")
    return _rows(best)


def _rows(sheet: Any, most: int | None = None) -> list[list[Any]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    rows, cells = [], 0
    for row in islice(sheet.iter_rows(), most):
        values = [_value(cell) for cell in row]
        while values and values[-1] == "":
            values.pop()
        rows.append(values)
        cells += len(row)
        if len(rows) > MOST_ROWS or cells > grid.MOST_CELLS:
            raise InputError(
                f"the sheet passes the limit of {MOST_ROWS:,} rows or {grid.MOST_CELLS:,} cells"
            )
    while rows and not rows[-1]:
        rows.pop()
    return rows


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"  # A code such as 007, as it is shown.
    if value is None or type(value) in (str, int, float):
        return "" if value is None else value
    return str(value).removesuffix(" 00:00:00")
