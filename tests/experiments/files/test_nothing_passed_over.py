"""Formulas that were never calculated, and columns that seem to state a rule but are not used."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from allokit import InputError
from allokit_lab.files import Reading, read_convex, read_discrete, read_maximin

AS_XLSXWRITER = {rb"<v ?/>|<v></v>": b"<v>0</v>"}
AS_EXCEL = {rb"<v ?/>|<v></v>": b"<v>6</v>", b' fullCalcOnLoad="1"': b""}
AS_STRICT = {
    rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006": (
        rb"purl.oclc.org/ooxml/\1"
    ),
    b"<workbook ": b'<workbook conformance="strict" ',
    rb"<workbookPr\b": b'<workbookPr dateCompatibility="0"',
}
DOUBLED = [["item", "cost", "value"], ["a", 3, "=B2*2"], ["b", 3, 1]]


def xlsx(rows, changes=None):
    """As openpyxl saves it, with no results for formulas; then with `changes` to its XML."""
    book, saved, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            for pattern, replacement in (changes or {}).items():
                part = re.sub(pattern, replacement, part)
            new.writestr(name, part)
    return io.BytesIO(changed.getvalue())


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, "has no saved result"),
        (AS_STRICT, "has no saved result"),
        (AS_XLSXWRITER, "has the saved result 0, but"),
        (AS_EXCEL | {b"<calcPr ": b'<calcPr calcMode="manual" calcOnSave="0" '}, "has the saved"),
        (AS_EXCEL | {b'"C2"': b'"C2" t="e"', b"<v>6": b"<v>#REF!"}, "gives #REF!"),
    ],
)
def test_a_formula_without_a_trustworthy_result_is_refused(changes, fault):
    with pytest.raises(InputError, match=f"row 2, column 'value'.* cell C2 {fault}.*recalculate"):
        read_discrete(xlsx(DOUBLED, changes), 3, reading=Reading(blank=0))


@pytest.mark.parametrize("changes", [{}, AS_XLSXWRITER])
def test_formulas_are_refused_in_every_kind_of_column(changes):
    for column in ("upper", "integer", "groups", "north"):
        table = xlsx([["slope", column], [1, "=A2*2"]], changes)
        with pytest.raises(InputError, match="cell B2"):
            read_maximin(table, "linear", {"north": 1} if column == "north" else 1)
    with pytest.raises(InputError, match="cell B2"):
        read_convex(xlsx([["xs", "ys"], ["0 1", "=A2"]], changes), "piecewise", 1)
    with pytest.raises(InputError, match="cell A3"):
        read_discrete(xlsx([["group", "value", "cost"], [0, 1, 1], ["=A2", 1, 1]], changes), 1)
    with pytest.raises(InputError, match="'cost' or 'year'"):
        read_discrete(xlsx([["value", "cost", "year"], [1, "=A2", 1999]], changes), 1)


def test_the_whole_range_of_an_array_formula_is_refused():
    rows = [["slope", "note", "upper"], [1, ArrayFormula("B2:C2", "={1,2}")]]
    with pytest.raises(InputError, match="cell C2"):
        read_maximin(xlsx(rows), "linear", 1)


def test_calculated_results_are_read():
    assert read_discrete(xlsx(DOUBLED, AS_EXCEL), 3).value.tolist() == [6, 1]
    trusting = Reading(trust_formulas=True)
    assert read_discrete(xlsx(DOUBLED, AS_XLSXWRITER), 3, reading=trusting).value.tolist() == [0, 1]
    empty_text = {b'"B2"': b'"B2" t="str"', b' fullCalcOnLoad="1"': b""}
    problem = read_maximin(xlsx([["slope", "upper"], [1, '=""']], empty_text), "linear", 1)
    assert "empty, read as inf" in problem.notes[0]


def test_formulas_that_are_not_needed_do_no_harm():
    rows = [["value", "cost", "ratio"], [4, 2, "=A2/B2"], ["=SUM(A2:A2)", "=SUM(B2:B2)"]]
    problem = read_discrete(xlsx(rows), {"cost": 3})
    assert (problem.value.tolist(), problem.notes) == ([4], ["row 3 is a total, and is left out"])


@pytest.mark.filterwarnings("ignore:File contains an invalid specification")
def test_strict_open_xml_is_read():
    assert not openpyxl.load_workbook(xlsx(DOUBLED, AS_STRICT), read_only=True).worksheets
    assert read_discrete(xlsx(DOUBLED, AS_EXCEL | AS_STRICT), 3).value.tolist() == [6, 1]


def test_lower_bounds_for_maximin_are_kept():
    problem = read_maximin(io.StringIO("name,slope,lower\na,1,6\nb,1,0\n"), "linear", 8)
    assert problem.solve().x.tolist() == [6, 2]


READERS = {
    "discrete": lambda table, **more: read_discrete(table, {"slope": 1}, **more),
    "convex": lambda table, **more: read_convex(table, "linear", 1, **more),
    "maximin": lambda table, **more: read_maximin(table, "linear", 1, **more),
}


def notes(shape, column, **more):
    return READERS[shape](io.StringIO(f"value,slope,{column}\n1,1,1\n"), **more).notes


@pytest.mark.parametrize(
    ("shape", "column", "advice"),
    [
        ("discrete", "upper", "--max-count 'upper'"),
        ("discrete", "max_cnt", "--max-count 'max_cnt'"),
        ("discrete", "Groups", "--group 'Groups'"),
        ("discrete", "usage", "--capacity 'usage'=NUMBER"),
        ("convex", "uper", "--upper 'uper'"),
        ("convex", "Lower bound (MW)", "--lower"),
        ("convex", "xMax", "--upper"),
        ("convex", "ofset", "--parameter offset='ofset'"),
        ("convex", "shift", "takes no 'shift'"),
        ("convex", "usage_a", "takes no 'usage_a'"),
        ("convex", "integer", "--integer"),
        ("maximin", "usage", "takes no 'usage'"),
        ("maximin", "max_count", "takes no 'max_count'"),
    ],
)
def test_an_unused_column_that_looks_known_is_noted(shape, column, advice):
    (note,) = notes(shape, column)
    assert f"column {column!r}" in note
    assert advice in note


def test_a_column_that_a_flag_overrides_is_noted():
    assert "'upper' is not used" in notes("convex", "upper", upper=5)[0]


@pytest.mark.parametrize("shape", READERS)
def test_ordinary_columns_get_no_note(shape):
    for column in ("note", "power", "Time (min)", "date", "user", "region"):
        assert notes(shape, column) == []
