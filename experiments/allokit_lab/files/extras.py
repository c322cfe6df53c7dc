"""Rows that are no data: empty ones, comments, units below the header, and totals."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allokit import InputError
from allokit_lab.files.columns import NumberColumn, Uncalculated, as_text

TOTALS_WITHIN = 2000
# Shown figures are rounded, so their total may be a little off their sum.
TOTAL_TOLERANCE = 2e-3
_TOTAL = re.compile(
    r"((.* |sub-?)?totals?|sum|summe|gesamt|gesamtsumme|totale|totaal|suma|somme|razem|итого"
    r"|合计|合計) ?:?",
    re.IGNORECASE,
)
_NO_LABEL = re.compile(r"|-|units?|[(\[].*[)\]]", re.IGNORECASE)


def extra_rows(
    cells: pd.DataFrame, numbers: Sequence[NumberColumn], texts: Sequence[int], notes: list[str]
) -> NDArray[np.bool_]:
    """Which rows to leave out. `texts` are the columns that hold no needed numbers."""
    extra = np.zeros(len(cells), bool)
    if not numbers:
        bare = np.arange(len(cells))
    else:
        bare = np.flatnonzero(np.logical_and.reduce([c.unreadable() for c in numbers]))
    for place, row in zip(bare, cells.iloc[bare].to_numpy(object).tolist(), strict=True):
        filled = [text for text in map(as_text, row) if text]
        extra[place] = not filled or (len(filled) == 1 and filled[0].startswith(("# ", "```")))
        if numbers and _is_uncalculated_total([c.cells.iloc[place] for c in numbers]):
            extra[place] = True
            notes.append(f"row {cells.index[int(place)]} is a total, and is left out")
    first = int(extra.argmin()) if len(extra) else -1
    if numbers and first in bare and not extra[first] and _holds_units(cells, first, texts):
        extra[first] = True
        notes.append(f"row {cells.index[first]} holds units, and is left out")
    if numbers:
        _mark_totals(cells, numbers, texts, extra, notes)
    return extra


def _is_uncalculated_total(row: list[object]) -> bool:
    return {isinstance(c, Uncalculated) and c.is_total for c in row if as_text(c)} == {True}


def _holds_units(cells: pd.DataFrame, place: int, texts: Sequence[int]) -> bool:
    if any(isinstance(cell, Uncalculated) for cell in cells.iloc[place]):
        return False
    row = [as_text(cell) for cell in cells.iloc[place]]
    unlabelled = bool(texts) and all(_NO_LABEL.fullmatch(row[k]) for k in texts[:1])
    return unlabelled and not any(re.search(r"[0-9]", text) for text in row)


def _mark_totals(
    cells: pd.DataFrame,
    numbers: Sequence[NumberColumn],
    texts: Sequence[int],
    extra: NDArray[np.bool_],
    notes: list[str],
) -> None:
    """A total says so, or is last and alone in having no label; and it adds up."""
    places = np.flatnonzero(~extra)[-TOTALS_WITHIN:]
    if not len(places):
        return
    tail = cells.iloc[places, sorted({*range(min(2, cells.shape[1])), *texts[:1]})]
    named = [
        any(isinstance(cell, str) and _TOTAL.fullmatch(cell.strip()) for cell in row)
        for row in tail.to_numpy(object).tolist()
    ]
    labels = [bool(as_text(cell)) for cell in tail[texts[0]].iloc[-50:]] if texts else []
    unlabelled = len(labels) > 2 and not labels[-1] and all(labels[:-1])
    start = 0
    for place, says_so in zip(places, named, strict=True):
        if not (says_so or (unlabelled and place == places[-1])):
            continue
        filled = [c for c in numbers if not all(np.isnan(v[place]) for v in c.readings.values())]
        spans = (slice(start, place), slice(0, place))
        sums = max(sum(_adds_up(c, place, span, extra) for c in filled) for span in spans)
        row = cells.index[place]
        if sums and sums == len(filled):
            extra[place], start = True, place + 1
            notes.append(f"row {row} is a total, and is left out")
        elif says_so and sums:
            raise InputError(
                f"row {row} looks like a total, but only some of its columns add up; leave it "
                f"out with --skip-row {row}, or rename it"
            )
        elif says_so:
            notes.append(f"row {row} is no sum of those above, so it is data; see --skip-row")


def _adds_up(column: NumberColumn, place: int, span: slice, extra: NDArray[np.bool_]) -> bool:
    with np.errstate(all="ignore"):
        for values in column.readings.values():
            total = np.nansum(values[span][~extra[span]])
            if total == values[place] or abs(total - values[place]) <= TOTAL_TOLERANCE * abs(total):
                return True
    return False
