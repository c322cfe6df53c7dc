"""The group of each row. A slip in one label would add a group, and so change the answer."""

import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from allokit import InputError
from allokit_lab.files.table import Table


def read_groups(
    table: Table, column: int, fill: bool, similar: str | None
) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's group, and the groups' labels in order of first appearance."""
    if similar not in (None, "merge", "keep"):
        raise InputError(f"--similar-groups must be merge or keep, not {similar!r}")
    codes, names = table.categories(column)
    if "" in names:
        blank = names.index("")
        empty = codes == blank
        if empty[0] or not fill:
            hint = "" if empty[0] else ", or give --fill-groups to continue the group above"
            raise InputError(f"{table.where(empty.argmax(), column)} is empty; fill it in{hint}")
        codes = codes[np.maximum.accumulate(np.where(empty, 0, np.arange(len(codes))))]
        codes -= codes > blank
        names.remove("")
        table.cells = table.cells.copy()
        table.cells[column] = np.array(names, object)[codes]
    if similar == "keep" or (folded := _fold(names)) is None:
        return codes, names
    merged, _ = pd.factorize(np.array(folded, object))
    firsts = np.unique(merged, return_index=True)[1]
    if similar is None:
        twin = int(np.argmax(firsts[merged] != np.arange(len(names))))
        raise InputError(
            f"{table.where((codes == twin).argmax(), column)}: is {names[twin]!r} the same group "
            f"as {names[firsts[merged[twin]]]!r}? Give --similar-groups merge if so, or keep if not"
        )
    return merged[codes], [names[k] for k in firsts]


def _fold(names: list[str]) -> list[str] | None:
    """The labels without case, width, doubled spaces or a last full stop; None if all differ."""
    joined = "\0".join(names) + "\0"
    plain = unicodedata.normalize("NFKC", joined).casefold().replace(".\0", "\0").replace("  ", " ")
    if plain == joined:
        return None
    folded = plain.split("\0")[:-1]
    return folded if len(set(folded)) < len(folded) == len(names) else None
