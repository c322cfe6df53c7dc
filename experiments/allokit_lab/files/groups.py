"""The group or label of each row. A slip in one would add a group, and so change the answer."""

import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allokit import InputError
from allokit_lab.files.table import Table


def require_choice(similar: str | None) -> None:
    if similar not in (None, "merge", "keep"):
        raise InputError(f"--similar-groups must be merge or keep, not {similar!r}")


def read_groups(
    table: Table, column: int, fill: bool, similar: str | None, gaps: bool, noun: str = "group"
) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's group, and the groups' labels in order of first appearance.

    With `gaps` a row may have no group, and then has the code -1.
    """
    codes, names = table.categories(column)
    if "" in names:
        blank = names.index("")
        empty = codes == blank
        if not gaps and (empty[0] or not fill):
            hint = "" if empty[0] else ", give --fill-groups to continue the group above"
            raise InputError(
                f"{table.where(empty.argmax(), column)} is empty; fill it in{hint}, or give "
                "--optional to let the row stand alone"
            )
        if fill:
            codes = codes[np.maximum.accumulate(np.where(empty, 0, np.arange(len(codes))))]
            if noun != "group" and (filled := np.count_nonzero(empty & (codes != blank))):
                name = table.header[column]
                table.notes.append(
                    f"column {name!r} is filled from above in {filled:,} of its rows"
                )
            table.cells = table.cells.copy()
            table.cells[column] = np.array(names, object)[codes]
        codes = np.where(codes == blank, -1, codes - (codes > blank))
        names.remove("")
    return _merge_alike(table, column, codes, names, similar, noun)


def _merge_alike(
    table: Table,
    column: int,
    codes: NDArray[np.intp],
    names: list[str],
    similar: str | None,
    noun: str,
    rows: NDArray[np.intp] | None = None,
) -> tuple[NDArray[np.intp], list[str]]:
    """`rows` holds the row of each code, where a row can have several."""
    if similar == "keep" or (folded := _fold_all(names)) is None:
        return codes, names
    merged, _ = pd.factorize(np.array(folded, object))
    firsts = np.unique(merged, return_index=True)[1]
    if similar is None:
        twin = int(np.argmax(firsts[merged] != np.arange(len(names))))
        place = (codes == twin).argmax()
        raise InputError(
            f"{table.where(place if rows is None else rows[place], column)}: is {names[twin]!r} "
            f"the same {noun} as {names[firsts[merged[twin]]]!r}? Give --similar-groups merge if "
            "so, or keep if not"
        )
    return np.where(codes < 0, -1, merged[codes]), [names[k] for k in firsts]


def members(
    table: Table, column: int, fill: bool, similar: str | None, lists: bool
) -> dict[str, NDArray[np.intp]]:
    """The rows that have each label of a column. If it holds `lists`, commas part the labels."""
    if not lists:
        return rows_by_label(*read_groups(table, column, fill, similar, gaps=True, noun="label"))
    if fill:
        read_groups(table, column, fill, "keep", gaps=True, noun="label")
    cells = enumerate(table.texts(column))
    pairs = [(row, name) for row, cell in cells for p in cell.split(",") if (name := p.strip())]
    rows = np.array([row for row, _ in pairs], np.intp)
    codes, names = pd.factorize(np.array([name for _, name in pairs], object))
    entries = rows_by_label(*_merge_alike(table, column, codes, [*names], similar, "label", rows))
    return {label: np.unique(rows[places]) for label, places in entries.items()}


def rows_by_label(codes: NDArray[np.intp], names: list[str]) -> dict[str, NDArray[np.intp]]:
    ends = np.bincount(codes + 1, minlength=len(names) + 1).cumsum()
    return dict(zip(names, np.split(np.argsort(codes, kind="stable"), ends)[1:-1], strict=True))


def fold(text: str) -> str:
    """A label without case, width, doubled spaces or a last full stop."""
    return _plain(f"{text}\0")[:-1]


def _plain(joined: str) -> str:
    return unicodedata.normalize("NFKC", joined).casefold().replace(".\0", "\0").replace("  ", " ")


def _fold_all(names: list[str]) -> list[str] | None:
    """The folded labels; None if they all differ."""
    joined = "\0".join(names) + "\0"
    if (plain := _plain(joined)) == joined:
        return None
    folded = plain.split("\0")[:-1]
    return folded if len(set(folded)) < len(folded) == len(names) else None
