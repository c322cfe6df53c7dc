"""A table of limits: one row for each `--capacity`, `--minimum` or `--count`."""

import math
import os
from dataclasses import replace
from typing import Literal

import numpy as np

from allokit import InputError
from allokit_lab.files.grid import Reading, key
from allokit_lab.files.lookalikes import nearest
from allokit_lab.files.rules.asked import Asked, read_range
from allokit_lab.files.source import Loaded, is_workbook, name_of
from allokit_lab.files.table import Table, TableSource

_NAMES = ("limit", "rule", "constraint", "resource", "column", "name")
_BOUNDS = {
    "minimum": ("minimum", "min", "lower", "at least"),
    "capacity": ("capacity", "maximum", "max", "upper", "at most", "limit"),
    "exactly": ("exactly", "equal", "equals"),
}
_PER = ("per", "by", "within")
_WANTED = [*_NAMES, *(name for names in _BOUNDS.values() for name in names), *_PER, "count"]
# A dash is how people leave a cell empty.
_NO_BOUND = dict.fromkeys(("", "-", "–", "—", "none"), math.nan)
_LAYOUT = "it needs the column 'limit', and 'capacity', 'minimum' or 'count'"


def read_limits(
    source: TableSource, beside: TableSource, reading: Reading
) -> tuple[list[Asked], Table]:
    """`source` is a table of its own, or else names a sheet of the workbook `beside`."""
    title = name_of(source) if isinstance(source, str | os.PathLike) else "the limits"
    reading = replace(reading, delimiter=None, sheet=None, skip_rows=(), blank=None)
    if isinstance(beside, Loaded) and isinstance(source, str):
        if source == beside.name == "-":
            raise InputError("the table and --limits cannot both come from standard input")
        if is_workbook(beside.data) and source != "-" and not os.path.isfile(source):
            reading = replace(reading, sheet=source)
            source = beside
    try:
        table = Table(source, _WANTED, reading)
        asked = _rows(table, title)
    except InputError as error:
        reason = str(error).replace("--sheet", "it is no file, and the sheet", bool(reading.sheet))
        raise InputError(f"--limits {title}: {reason}") from None
    table.notes[:] = [f"{title}: {note.partition('; --sheet')[0]}" for note in table.notes]
    return asked, table


def _rows(table: Table, title: str) -> list[Asked]:
    found = (table.find(name) for name in _NAMES)
    named = next((k for k in found if k is not None and not table.holds_numbers(k)), None)
    bounds = {side: k for side in _BOUNDS if (k := _bound_column(table, side, named)) is not None}
    counted, per, label = table.find("count"), table.find(*_PER), table.find("label")
    if named is None or not (bounds or counted is not None):
        raise InputError(f"{_LAYOUT}; {table.listing()}")
    _refuse_misspelt(table, [named, *bounds.values(), counted, per, label])
    table.load([])
    numbers = dict(zip(bounds, table.amounts([*bounds.values()], _NO_BOUND), strict=True))
    names, ranges, pers, labels = (table.texts(k) for k in (named, counted, per, label))
    asked = []
    for place, row in enumerate(table.cells.index):
        given = {side: float(n[place]) for side, n in numbers.items() if not np.isnan(n[place])}
        span = "" if ranges[place].lower() in _NO_BOUND else ranges[place]
        if not (given or span):
            table.notes.append(f"row {row} has no bound, and is left out")
            continue
        if not names[place]:
            raise InputError(f"{table.where(place, named)} is empty; name the limit")
        if len(given) + bool(span) > 1 and (span or "exactly" in given):
            raise InputError(f"row {row} has two kinds of bound; give each a row of its own")
        name = names[place] + f"@{pers[place]}" * bool(pers[place])
        name += f":{labels[place]}" * bool(labels[place])
        low, high = (given.get(side, given.get("exactly")) for side in ("minimum", "capacity"))
        if span:
            low, high = read_range(span, f"row {row}")
        kind: Literal["count", "either"] = "count" if span else "either"
        asked.append(Asked(name, low, high, kind, f"row {row} of {title}", rank=1))
    return asked


def _bound_column(table: Table, side: str, named: int | None) -> int | None:
    found = sorted({table.find(name) for name in _BOUNDS[side]} - {None, named}, key=str)
    if len(found) > 1:
        both = " and ".join(repr(table.header[k]) for k in found if k is not None)
        raise InputError(f"the columns {both} both give the {side}; keep one")
    return found[0] if found else None


def _refuse_misspelt(table: Table, used: list[int | None]) -> None:
    """A column of bounds that is passed over would drop its rules."""
    for k, name in enumerate(table.header):
        if k in used or key(name) in ("", "used", "left", "price"):
            continue
        meant = nearest(name, [*_BOUNDS, "maximum", "count"])
        if meant and key(name)[0] == meant[0] and table.holds_numbers(k):
            raise InputError(f"is the column {name!r} meant as {meant!r}? Rename it")
        if table.holds_numbers(k):
            table.notes.append(f"column {name!r} is not used")
