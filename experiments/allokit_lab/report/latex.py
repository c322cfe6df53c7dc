"""A table as LaTeX floats that fit the page of a plain article, and need only booktabs.

Headers are broken into lines first, and then cells. What is still too wide is split by columns,
with the columns that name a row repeated; what is too long goes on in a further float.
"""

import math
import re
from dataclasses import dataclass

from allokit_lab.report.latex_text import ems, latex_text
from allokit_lab.report.tables import Cells

# In points. The page is that of the article class at 10 pt, the narrowest in common use.
PAGE_WIDTH, PAGE_HEIGHT = 345, 550
FONT, LINE = 8, 10
LEAST_PADDING, MOST_PADDING = 3, 6
_CAPTION_LINE, _CAPTION_CHARACTERS = 12, 70
# The rules and gaps of one tabular; and the gap under a caption, with room for a wrong estimate.
_RULES, _SPARE = 25, 50
# A cell is not broken to less than this, or its words would stand one to a line.
_NARROWEST_PROSE = 70
_MOST_NAMING_COLUMNS = 5


@dataclass(frozen=True)
class _Column:
    header: str
    cells: list[str]
    numeric: bool

    @property
    def natural(self) -> int:
        """The width at which no cell is broken."""
        return max(map(_width, [*self.header.split(), *self.cells]), default=0)

    @property
    def least(self) -> int:
        words = " ".join([self.header, *self.cells]).split()
        prose = 0 if self.numeric else min(self.natural, _NARROWEST_PROSE)
        return max([prose, *map(_width, words)])


# A tabular: its columns, each with its width.
_Part = list[tuple[_Column, int]]


def as_latex(cells: Cells, title: str, caption: str, label: str) -> str:
    columns = [
        _Column(header, [row[place] for row in cells.rows], cells.numeric[place])
        for place, header in enumerate(cells.headers)
    ]
    title = title.rstrip(".")
    caption = f"{title}. {caption}"
    label = re.sub(r"[^A-Za-z0-9]+", "-", label)
    first = rf"\caption[{{{latex_text(title)}}}]{{{latex_text(caption)}}}\label{{tab:{label}}}"
    further = rf"\addtocounter{{table}}{{-1}}\caption[]{{{latex_text(title)}, continued.}}"
    parts = [_fitted(part) for part in _split(columns)]
    room = min(_padding([width for _, width in part]) for part in parts)
    padding = min(max(room, LEAST_PADDING), MOST_PADDING)
    lines = [r"% Needs \usepackage{booktabs}."]
    for number, tabulars in enumerate(_floats(parts, len(cells.rows), caption)):
        lines += [
            r"\begin{table}[htbp]",
            further if number else first,
            rf"\medskip\centering\fontsize{{{FONT}}}{{{LINE}}}\selectfont",
            rf"\setlength{{\tabcolsep}}{{{padding}pt}}",
            "\n\n\\medskip\n".join(tabulars),
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"


def _width(text: str) -> int:
    return math.ceil(FONT * ems(text))


def _lines(text: str, width: int) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def _padding(widths: list[int]) -> int:
    """The room that is left for each side of a column."""
    return (PAGE_WIDTH - sum(widths)) // max(2 * (len(widths) - 1), 1)


def _fits(widths: list[int]) -> bool:
    return _padding(widths) >= LEAST_PADDING


def _split(columns: list[_Column]) -> list[list[_Column]]:
    """The fewest parts that fit, and those as even as can be."""
    naming = columns[: _naming_count(columns)]
    rest = columns[len(naming) :]

    def parts(most: int) -> list[list[_Column]]:
        found: list[list[_Column]] = [[]]
        for column in rest:
            widths = [each.least for each in (*naming, *found[-1], column)]
            if found[-1] and (len(found[-1]) == most or not _fits(widths)):
                found.append([])
            found[-1].append(column)
        return found

    return [naming + part for part in min(map(parts, range(1, len(rest) + 2)), key=len)]


def _naming_count(columns: list[_Column]) -> int:
    """How many of the first columns tell the rows apart, within half of the page."""
    count = 1
    while count < min(_MOST_NAMING_COLUMNS, len(columns)):
        names = list(zip(*(column.cells for column in columns[:count]), strict=True))
        too_wide = sum(column.least for column in columns[: count + 1]) > PAGE_WIDTH / 2
        if too_wide or len(set(names)) == len(names):
            break
        count += 1
    return count


def _fitted(columns: list[_Column]) -> _Part:
    """Narrow the widest columns until all fit; or else give spare room to the headers."""
    least, natural = [c.least for c in columns], [c.natural for c in columns]
    roomy = [max(width, _width(c.header)) for c, width in zip(columns, natural, strict=True)]
    low, high = (natural, roomy) if _fits(natural) else (least, natural)
    for cap in range(PAGE_WIDTH, 0, -1):
        widths = [max(a, min(b, cap)) for a, b in zip(low, high, strict=True)]
        if _fits(widths):
            break
    return list(zip(columns, widths, strict=True))


def _floats(parts: list[_Part], rows: int, caption: str) -> list[list[str]]:
    """The tabulars of each float. A part is cut only if it needs more than a page."""
    page = PAGE_HEIGHT - _SPARE - _CAPTION_LINE
    room = page - _CAPTION_LINE * (len(caption) // _CAPTION_CHARACTERS)
    floats: list[list[str]] = [[]]
    for part in parts:
        head = _RULES + LINE * max((len(_lines(c.header, w)) for c, w in part), default=0)
        heights = [LINE * max(len(_lines(c.cells[i], w)) for c, w in part) for i in range(rows)]
        if floats[-1] and head + sum(heights) > room:
            floats.append([])
            room = page
        start, room = 0, room - head
        for row, height in enumerate(heights):
            if height > room and row > start:
                floats[-1].append(_tabular(part, range(start, row)))
                floats.append([])
                start, room = row, page - head
            room -= height
        floats[-1].append(_tabular(part, range(start, rows)))
    return floats


def _tabular(part: _Part, rows: range) -> str:
    broken = any(width < column.natural for column, width in part)
    end = r" \tabularnewline" if broken else r" \\"  # \raggedright takes \\ for itself.
    kinds = (f"p{{{width}pt}}" if width < c.natural else _side(c) for c, width in part)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{@{{}}{''.join(kinds)}@{{}}}}",
            r"\toprule",
            " & ".join(_header(column, width) for column, width in part) + end,
            r"\midrule",
            *(" & ".join(_cell(c, width, c.cells[row]) for c, width in part) + end for row in rows),
            r"\bottomrule",
            r"\end{tabular}",
        ]
    )


def _side(column: _Column) -> str:
    return "r" if column.numeric else "l"


def _ragged(column: _Column, width: int) -> str:
    if width >= column.natural:
        return ""
    return r"\raggedleft " if column.numeric else r"\raggedright "


def _cell(column: _Column, width: int, text: str) -> str:
    return _ragged(column, width) + latex_text(text)


def _header(column: _Column, width: int) -> str:
    lines = [latex_text(line) for line in _lines(column.header, width)]
    text = r"\\".join(lines)
    if len(lines) > 1:
        text = rf"\begin{{tabular}}[b]{{@{{}}{_side(column)}@{{}}}}{text}\end{{tabular}}"
    return _ragged(column, width) + text
