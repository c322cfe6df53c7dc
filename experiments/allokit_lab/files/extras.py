"""Rows that are no data: empty ones, comments, units below the header, and totals."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allokit_lab.files.columns import NumberColumn, as_text

TOTALS_WITHIN = 5000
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
    first = int(extra.argmin()) if len(extra) else -1
    if numbers and first in bare and not extra[first] and _holds_units(cells, first, texts):
        extra[first] = True
        notes.append(f"row {cells.index[first]} holds units, and is left out")
    if numbers:
        _mark_totals(cells, numbers, texts, extra, notes)
    return extra


def _holds_units(cells: pd.DataFrame, place: int, texts: Sequence[int]) -> bool:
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
    tail = cells.iloc[places]
    named = np.zeros(len(places), bool)
    for k in tail.columns[[dtype.kind == "O" for dtype in tail.dtypes]]:
        named |= np.array(
            [isinstance(c, str) and bool(_TOTAL.fullmatch(c.strip())) for c in tail[k].tolist()],
            bool,
        )
    start = 0
    for place in places[named]:
        spans = (slice(start, place), slice(0, place))
        if any(_adds_up(c, place, span, extra) for c in numbers for span in spans):
            extra[place], start = True, place + 1
            notes.append(f"row {cells.index[place]} is a total, and is left out")
        else:
            row = cells.index[place]
            notes.append(f"row {row} is not a sum of those above, so it is data; see --skip-row")
    if texts and len(places) > 2 and not named[-1]:
        labels = [bool(as_text(cell)) for cell in tail[texts[0]].iloc[-50:]]
        last, filled = places[-1], [c for c in numbers if not c.unreadable()[places[-1]]]
        alone = filled and not labels[-1] and all(labels[:-1])
        if alone and all(_adds_up(c, last, slice(0, last), extra) for c in filled):
            extra[last] = True
            notes.append(f"row {cells.index[last]} is a total, and is left out")


def _adds_up(column: NumberColumn, place: int, span: slice, extra: NDArray[np.bool_]) -> bool:
    with np.errstate(all="ignore"):
        for values in column.readings.values():
            total = np.nansum(values[span][~extra[span]])
            if abs(total - values[place]) < TOTAL_TOLERANCE * abs(total):
                return True
    return False
