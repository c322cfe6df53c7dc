"""Names that are nearly right: a misspelt name, or an unused column that seems to state a rule."""

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping

from allokit_lab.files.grid import key, key_without_unit

# For each column that some shape of problem reads: other words that people use for it.
_SYNONYMS = {
    "max_count": "copies quantity qty stock available count",
    "min_count": "must mandatory required forced locked musttake musthave mustdo compulsory",
    "lower": "min minimum lb lo low floor least xmin pmin",
    "upper": "max maximum ub hi high cap ceiling limit capacity most xmax pmax",
    "usage": "use",
    "group": "groups",
    "integer": "int whole integral",
    "optional": "",
    "requires": "needs depends dependencies prerequisite prerequisites dependson dependency",
    "excludes": "conflicts incompatible conflictswith incompatiblewith",
}
_AS_GOOD_AS_EQUAL = 0.8


def nearest(name: str, known: Iterable[str]) -> str | None:
    by_key = {key(each): each for each in known if each}
    found = difflib.get_close_matches(key(name), by_key, n=1)
    return by_key[found[0]] if found else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A clause for an error message; empty if nothing is near."""
    found = nearest(name, known)
    return "" if found is None else f" (did you mean {found!r}?)"


def resembled(column: str, others: Iterable[str] = ()) -> str | None:
    """The known column, or one of `others`, that this name seems to mean."""
    known, own = [*others, *_SYNONYMS], key_without_unit(column)
    bare = re.sub(r"[(\[].*", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column))
    words = set(re.findall(r"[^\W\d_]+", bare.casefold()))
    guesses = (
        (name for name in known if key(name) == own),
        (name for name in known if _is_misspelt(own, key(name))),
        (name for name in known if len(name) > 1 and name in words),
        (name for name in ("lower", "upper") if words & set(_SYNONYMS[name].split()[:3])),
        (name for name, synonyms in _SYNONYMS.items() if own in synonyms.split()),
    )
    return next((name for guess in guesses for name in guess), None)


def _is_misspelt(typed: str, known: str) -> bool:
    if len(typed) < 4 or typed[0] != known[0]:
        return False
    return difflib.SequenceMatcher(None, typed, known).ratio() >= _AS_GOOD_AS_EQUAL


def unused_notes(
    unused: Iterable[str], flags: Mapping[str, str], others: Iterable[str] = ()
) -> Iterator[str]:
    """`flags` holds, for each known column that this shape can use, how to name another for it.

    `others` are further names to look out for.
    """
    for column in unused:
        if (meant := resembled(column, [*flags, *others])) is None:
            continue
        like = "" if key_without_unit(column) == key(meant) else f" looks like {meant!r}, but"
        remedy = f"this problem takes no {meant!r}"
        if meant in flags:
            remedy = f"to use it, give {flags[meant].format(repr(column))}"
        yield f"column {column!r}{like} is not used; {remedy}"
