import io
import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from allokit import InputError
from allokit_lab.files import Reading, grid, read_discrete, source, workbook
from allokit_lab.files.numbers import read_argument, read_written
from support.scale import generators

ROWS = [
    ["group", "option", "value", "cost"],
    ["Café", "NA", "1234.5", "12000"],
    ["Café", "007", "-2.25", "1500"],
    ["null", "a b", "0.5", "7"],
]


def text(rows=ROWS, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


def numbers(*cells, delimiter=";"):
    pairs = zip(cells[::2], cells[1::2], strict=True)
    body = [[*row[:2], *pair] for row, pair in zip(ROWS[1:], pairs, strict=True)]
    return text([ROWS[0], *body], delimiter)


def xlsx(**sheets):
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def read(content, capacity=5, reading=None, **arguments):
    data = content.encode() if isinstance(content, str) else content
    return read_discrete(io.BytesIO(data), capacity, reading=Reading(**reading or {}), **arguments)


TYPED = [ROWS[0], *([g, o, float(v), int(c)] for g, o, v, c in ROWS[1:])]
SAVED_FORMS = {
    **{e: text().encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "decomposed": text().replace("é", "e\u0301", 1),
    "crlf": text(end="\r\n"),
    "cr": text(end="\r"),
    "tabs": text(delimiter="\t"),
    "spaces": text(delimiter=" , "),
    "trailing separator": text(end=",\n"),
    "separator after data only": text(ROWS[:1]) + text(ROWS[1:], end=",\n"),
    "quoted": text([[f'"{cell}"' for cell in row] for row in ROWS]),
    "sep line": "sep=:\n" + text(delimiter=":"),
    "title": '"Value, by option; 2024\n\n' + text(),
    "empty rows": text(end="\n\n,,,\n  \n"),
    "header": text([[" GROUP", "Option ", "Value", "Cost (EUR)"], *ROWS[1:]]),
    "units row": text([ROWS[0], ["", "", "-", "$"], *ROWS[1:]]),
    "total": text([*ROWS, ["Total", "", "1232.75", "13507"]]),
    "subtotal": text([*ROWS[:3], ["Café total", "", "1232.25", "13500"], ROWS[3]]),
    "decimal comma": numbers("1.234,5", "12.000", "-2,25", "1.500", "0,5", "7"),
    "thousands": numbers("1,234.5", "$12,000", "(2.25)", "$1,500", ".5", "$7"),
    "french": numbers("1\u202f234,5", "12 000 €", "−2,25", "1\xa0500 €", "0,5", "7 €"),
    "xlsx": xlsx(Data=TYPED),
    "xlsx as text": xlsx(Data=ROWS),
    "xlsx offset": xlsx(Notes=[["hello"]], Data=[["Plan"], [], *([None, *r] for r in TYPED)]),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_read_as_the_clean_file(form):
    problem = read(SAVED_FORMS[form])
    assert problem.value.tolist() == [1234.5, -2.25, 0.5]
    assert problem.usage.tolist() == [[12000], [1500], [7]]
    assert problem.groups == ["Café", "null"]
    assert [problem._name(row) for row in range(3)] == ["NA", "007", "a b"]


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Łódź", "cp1250"),
        ("Москва и область", "cp1251"),
        ("東京のオフィス", "cp932"),
        ("北京办公室", "gbk"),
    ],
)
def test_a_code_page_is_guessed_and_named(label, encoding):
    problem = read(f"group,value,cost\n{label},1,2\n".encode(encoding))
    assert problem.groups == [label]
    assert "--encoding" in problem.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('value,cost\n1,"1,234"\n', r"row 2, column 'cost': '1,234' is ambiguous.*--decimal"),
        ("value;cost\n1;2\n1.234;2\n", r"row 3, column 'value'.*--decimal"),
        ("value,cost\n1,750\n1,12.000\n", r"row 3.*--decimal"),
        ("value;cost\n1.5;2\n1,5;2\n", "one mark"),
        ("Plan\n\nvalue,cost\n1,2\n\n3,\n", r"row 6, column 'cost'.*--blank.*--skip-row 6"),
        ("value,cost\n1,2\nn/a,2\n", "row 3, column 'value': 'n/a' is not a number"),
        ("value,cost\ninf,2\n", "not a finite number"),
        ("value,cost\n1,$2\n1,€2\n", "units"),
        ("value,cost\n1,2 kg\n1,2\n", "units"),
        (f"value,cost\n{2**53 + 1},2\n", r"2\*\*53"),
        ("value,cost\n1,2\n1,234,5\n", "row 3 has 3 cells"),
        ("value,cost,note\n1,2,\n1,234,5,\n1,2,x\n", "row 3 has 4 cells"),
        ('item,value,cost\n"a,1,2\nb,1,2\n"c",1,2\n', "row 2 has a quote"),
        ("group,value,cost\na,1,2\n,1,2\n", "row 3, column 'group'.*--fill-groups"),
        ("group,value,cost\nab,1,2\nAB.,1,2\n", "row 3, column 'group'.*--similar-groups"),
        ("value,cost,staff\n1,2,3\n", "'cost' or 'staff'"),
        ("Value,VALUE,cost\n1,2,3\n", "each named"),
        ("profit,cost\n1,2\n", "'profit', 'cost'.*--value"),
        ("item,value,cost\na,1,2\nb,2,2\nTotal,3,9\n", "row 4 looks like a total"),
        ("value,cost\n", "no rows"),
        (" \n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1", r"\.xls"),
        (xlsx(A=TYPED, B=TYPED), "--sheet"),
        (xlsx(A=[["value", "cost"], [1, "=1+1"]]), "row 2, column 'cost'.*formula"),
    ],
    ids=lambda given: given[:30] if isinstance(given, str) else "bytes",
)
def test_doubt_is_refused_with_its_place_and_remedy(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_flags_settle_what_is_in_doubt():
    doubtful = "value;cost\n1,234;2\n;3\nSource: survey;\n"
    settled = {"blank": 0.0, "skip_rows": [4]}
    assert read(doubtful, reading=settled | {"decimal": "comma"}).value.tolist() == [1.234, 0]
    assert read(doubtful, reading=settled | {"decimal": "point"}).value.tolist() == [1234, 0]
    assert read(xlsx(A=TYPED, B=TYPED[:2]), reading={"sheet": "b"}).value.tolist() == [1234.5]
    groups = "group,value,cost\na,1,2\n,1,2\nb,1,2\nA,1,2\n"
    assert read(groups, fill_groups=True, similar_groups="keep").groups == ["a", "b", "A"]
    merged = read(groups, fill_groups=True, similar_groups="merge")
    assert merged.model.order.tolist() == [0, 1, 3, 2]


def test_a_row_named_total_that_is_no_sum_is_data():
    problem = read("item,value,cost\nShell,1,2\nBP,2,2\nTotal,9,3\n")
    assert problem.value.tolist() == [1, 2, 9]
    assert "row 4" in problem.notes[0]


def test_a_data_frame_is_read_and_left_untouched():
    frame = pd.DataFrame(
        {"group": [2, 1, 2], "value": np.float32([0.1, 2, 3]), "cost": pd.array([1, 2, 3], "Int64")}
    ).set_index("group")
    before = frame.copy()
    problem = read_discrete(frame, 4)
    assert (problem.groups, problem.value.tolist()) == (["2", "1"], [0.1, 2, 3])
    pd.testing.assert_frame_equal(frame, before)
    with pytest.raises(InputError, match="row 1, column 'value'"):
        read_discrete(frame.assign(value=[1, None, 2]), 4)


@pytest.mark.parametrize("cell", ["1,2,3", "1 2", "5k", "10²", "--1", "(1", "1_0", "0x1", "1e999"])
def test_near_numbers_are_not_numbers(cell):
    assert all(map(math.isnan, read_written(cell)[:2]))


def test_a_limit_with_a_doubtful_comma_is_refused():
    assert {read_argument(text, "") for text in ("1.500", "1,5", "150%", "$1.5")} == {1.5}
    with pytest.raises(InputError, match="ambiguous"):
        read_argument("1,500", "--capacity")


def test_size_limits_refuse_before_parsing(monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", bytes(10_000))
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 9_999)
    with pytest.raises(InputError, match="unpacks to 10,000 bytes"):
        read(packed.getvalue())
    monkeypatch.setattr(source, "LARGEST_FILE", 10)
    with pytest.raises(InputError, match="larger than the limit"):
        read(text())


def outcome(content):
    try:
        problem = read(content, {"cost": 5})
    except InputError as error:
        return str(error)
    carried = problem._table.rows(np.arange(len(problem.value))).to_numpy().tolist()
    return problem.value.tolist(), problem.usage.tolist(), getattr(problem, "groups", None), carried


ODD_CELLS = [
    "",
    " ",
    "1.234",
    "1,234",
    "1,5",
    "2.5",
    "$3",
    "NA",
    "nan",
    "True",
    "-inf",
    '"',
    "1e400",
]
ODD_CELLS += [
    "01",
    "+1",
    "-0",
    "1.0",
    "1e1",
    '"1,234"',
    '"a\nb"',
    "9007199254740993",
    "0.00000000000000000123",
    " 4 ",
    "\n",
    "1\t",
]


def test_the_fast_parser_agrees_with_the_careful_one(monkeypatch):
    monkeypatch.setattr(grid, "HEADER_WITHIN", 2)
    for seed, rng in generators(300):
        fraction = rng.choice(["", ".5", ",5", ".250"])
        prefix = rng.choice(["g", ""])
        rows = [[f"{prefix}{k // 3}", "o", f"{k}{fraction}", str(k)] for k in range(1, 12)]
        for _ in range(rng.integers(3)):
            rows[rng.integers(11)][rng.integers(4)] = rng.choice(ODD_CELLS)
        content = text([ROWS[0], *rows], ";" if "," in fraction else rng.choice([",", ";", "\t"]))
        monkeypatch.setattr(grid, "SAMPLE_ROWS", 100)
        careful = outcome(content)
        monkeypatch.setattr(grid, "SAMPLE_ROWS", 2)
        fast = outcome(content)
        assert fast == careful or type(fast) is type(careful) is str, (seed, content)


def test_an_odd_cell_far_down_a_long_file_is_not_missed():
    start = "group,value,cost\n" + "1,0.5,2\n" * 2**18
    problem = read(start + "x,0.5,$3\n")
    assert (problem.groups, problem.usage[-1, 0]) == (["1", "x"], 3)
    with pytest.raises(InputError, match=f"row {2**18 + 2} has 4 cells"):
        read(start + "1,1,234,2\n")


def test_a_late_decimal_point_settles_a_separator_in_another_column():
    start = "group;value;cost\n" + "a;1;2\n" * (grid.HEADER_WITHIN + grid.SAMPLE_ROWS)
    assert read(start + "b;2.5;3\nb;4;1,234\n").usage[-1, 0] == 1234


def test_numbers_in_any_locale_are_read_rightly_or_refused():
    read_some = 0
    for seed, rng in generators(200):
        mark, gap = [(".", ","), (",", "."), (",", " "), (".", "'"), (",", "")][rng.integers(5)]
        places, sign = rng.integers(5), rng.choice(["{}", "{} €", "${}"])
        values = (rng.normal(size=3) * 10.0 ** rng.integers(8, size=3)).round(places).tolist()
        cells = [f"{v:,.{places}f}".translate({ord("."): mark, ord(","): gap}) for v in values]
        found = outcome(text([ROWS[0], *(["g", "o", sign.format(c), "1"] for c in cells)], ";"))
        assert "ambiguous" in found if isinstance(found, str) else found[0] == values, seed
        read_some += not isinstance(found, str)
    assert read_some > 150


def test_damaged_files_raise_only_input_errors(damage):
    forms = [f.encode() if isinstance(f, str) else f for f in SAVED_FORMS.values()]
    for seed, rng in generators(500):
        found = outcome(damage(forms[seed % len(forms)], rng))
        assert isinstance(found, str) or np.isfinite(found[0]).all(), seed
