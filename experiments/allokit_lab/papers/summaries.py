"""Ways to sum up, word and draw measurements, for all the papers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from allokit_lab.report.findings import Reading
from allokit_lab.report.style import new_figure

# A folder of an earlier version lacks the cases that were added since.
NOT_MEASURED = "not measured in this folder; run without --redraw"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SPREAD_NOTE = "Ours are the median over seeds, with the range in brackets where there is one."


def unmeasured(reading: str) -> Reading:
    return Reading(reading, "not measured", None)


def stored(number: float) -> float:
    """Four digits, which is all that a time or an error has, and keeps the stored rows short."""
    return float(f"{number:.4g}")


def spread(numbers: pd.Series, style: str = ",.0f") -> str:
    """The median, and the range in brackets."""
    if numbers.empty:
        return ""
    median, least, most = (
        format(x, style) for x in (numbers.median(), numbers.min(), numbers.max())
    )
    return median if least == most else f"{median} ({least}–{most})"


def span(numbers: pd.Series, digits: int = 1) -> str:
    least, most = (f"{x:,.{digits}f}" for x in (numbers.min(), numbers.max()))
    return least if least == most else f"{least} to {most}"


def listed(numbers: Iterable[float], decimals: int = 3) -> str:
    return ", ".join("∞" if x == np.inf else f"{round(x, decimals) + 0.0:g}" for x in numbers)


def power_of_ten(number: float) -> str:
    return "10" + str(round(np.log10(number))).translate(_SUPERSCRIPTS)


def exponent(counts: pd.Series) -> float:
    """The p for which the counts grow most like their index to the power p."""
    return float(np.polyfit(np.log(counts.index), np.log(counts), 1)[0])


def agree(objectives: pd.DataFrame) -> pd.Series:
    """For each row, whether it holds one value, up to rounding. Empty cells do not count."""
    least, most = objectives.min(axis=1), objectives.max(axis=1)
    return most - least <= 1e-12 * most.abs()


def telling_figure() -> tuple[Figure, Axes]:
    """Smaller than the others, so that its text can be read on the first screen."""
    figure, (axes,) = new_figure()
    figure.set_size_inches(5.0, 3.8)
    return figure, axes


def label_line(axes: Axes, level: float, words: str, **place: Any) -> None:
    """Draw a level that the paper claims, named just above its left end."""
    axes.axhline(level, color="black", linestyle=":", linewidth=1.2)
    where: dict[str, Any] = {
        "xy": (0, level),
        "xytext": (4, 3),
        "textcoords": "offset points",
    } | place
    axes.annotate(words, xycoords=("axes fraction", "data"), fontsize="small", **where)
