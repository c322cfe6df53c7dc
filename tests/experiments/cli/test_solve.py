import csv
import dataclasses
import itertools
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numba
import openpyxl
import pytest
from typer.testing import CliRunner

import allokit
from allokit_lab.cli import solve, solve_curves, solve_run
from allokit_lab.cli.main import app
from allokit_lab.files import curves, example_path, formats

DOCS = Path(__file__).parents[3] / "docs"
ITEMS = "item,value,cost\na,2,1\nb,2,1\nc,4,2\n"
LABELS = ["=1+1", "<b>", "$x^$", "[red]", "\x1b[2J", "007"]


def run(arguments, table=None, code=0):
    outcome = CliRunner().invoke(app, ["solve", *arguments.split()], table, catch_exceptions=False)
    assert outcome.exit_code == code, outcome.output
    return outcome


def answer(arguments, table=None, code=0):
    return json.loads(run(f"{arguments} --json", table, code).stdout, parse_constant=pytest.fail)


def test_the_manuals_commands_solve_the_shipped_examples():
    page = (DOCS / "solve-command.md").read_text(encoding="utf-8")
    commands = re.findall(r"(?m)^allokit example (\w+) \| allokit solve (.*)$", page)
    assert dict(commands) == {name: arguments for name, (_, arguments) in solve.EXAMPLES.items()}
    for name, arguments in commands:
        table = CliRunner().invoke(app, ["example", name]).stdout_bytes
        assert "Proved optimal" in run(arguments, table).stdout


def test_the_manuals_python_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (DOCS / "files.md").read_text("utf-8"), re.S)[1], {})
    assert "Heat pump" in capsys.readouterr().out


def test_json_holds_every_field_and_the_enumerated_optimum():
    rows = list(csv.DictReader(example_path("discrete").read_text().splitlines()))
    groups = [list(options) for _, options in itertools.groupby(rows, lambda row: row["group"])]
    fitting = [c for c in itertools.product(*groups) if sum(float(r["size"]) for r in c) <= 30]
    best = max(fitting, key=lambda choice: sum(float(row["value"]) for row in choice))
    found = answer("discrete - --capacity 30", example_path("discrete").read_bytes())
    assert found["format_version"] == 1
    assert found.keys() >= {field.name for field in dataclasses.fields(allokit.Result)}
    assert [row["option"] for row in found["allocation"]] == [row["option"] for row in best]


def test_scattered_groups_keep_their_own_labels():
    table = "Site;Plan;Gain;Cost\nx;a;1;1\ny;b;1;1\nx;c;5;2\ny;d;3;2\ny;e;9;9\n"
    found = answer("discrete - --capacity 3 --group site --option plan --value gain", table)
    assert [(row["Site"], row["Plan"]) for row in found["allocation"]] == [("x", "c"), ("y", "b")]


@pytest.mark.parametrize(
    ("flags", "field", "expected"),
    [
        ("--capacity 3", "objective", 6),
        ("--capacity 7 --max-count inf --memory-limit 1GB", "objective", 14),
        ("--minimum cost=3 --minimise", "objective", 6),
        ("--capacity 3 --set threads=1 --gap 0", "status", "optimal"),
    ],
)
def test_flags_reach_the_solver(flags, field, expected):
    assert answer(f"discrete - {flags}", ITEMS)[field] == expected


def test_several_allocations_are_numbered():
    found = answer("discrete - --capacity 2 --all-optima", ITEMS)
    assert sorted(found["solutions"]) == [[0, 0, 1], [1, 1, 0]]
    assert {row["solution"] for row in found["allocation"]} == {1, 2}
    assert re.search(r"(?m)^ +3 +2 +1$", run("discrete - --capacity 2 --top 3", ITEMS).stdout)


def test_convex_takes_parameters_from_columns_and_flags():
    table = "name,c2,b,upper\nu,0,20,120\nv,0.1,0,\n"
    found = answer("convex - --family quadratic --parameter a=c2 --capacity 150 --equality", table)
    assert (found["x"], found["price"]) == (pytest.approx([50, 100]), pytest.approx(20))


@pytest.mark.parametrize(
    "table",
    [
        "name,groups\na,North\nb,north; south\nc,south\n",
        "name,north,south\na,1,\nb,1,1\nc,0,1\n",
        "name,north,south\na,x,\nb,yes,x\nc,no,x\n",
    ],
)
def test_maximin_groups_are_lists_or_columns(table):
    flags = "--family linear --parameter slope=1 --limit north=2 --limit south=10 --lexicographic"
    assert answer(f"maximin - {flags}", table)["x"] == pytest.approx([1, 1, 9])


def test_maximin_takes_coefficients_and_a_total():
    found = answer("maximin - --family linear --limit w=8 --limit 9", "slope,w\n1,3\n1,1\n")
    assert found["objective"] == pytest.approx(2)
    assert [row["used"] for row in found["limits"]] == pytest.approx([8, 4])


@pytest.mark.parametrize(
    ("arguments", "table", "code", "message"),
    [
        ("discrete - --capacity 1", "group,value,cost\na,1,3\n", 4, "is 2 short"),
        ("discrete - --capacity 1 --max-count inf", "value,cost\n1,0\n", 5, "unbounded"),
        ("discrete - --capacity 1 --memory-limit 0 --max-count 9 --top 2", ITEMS, 3, "memory"),
        ("discrete - --capacity time=1", ITEMS, 2, "no column is named 'time'"),
        ("discrete - --capacity 1 --max-count -1", ITEMS, 2, "max_count"),
        ("discrete - --capacity 1 --method best", ITEMS, 2, "method must be one of"),
        ("discrete absent.csv --capacity 1", None, 2, "absent.csv: cannot be read"),
        ("discrete - --format mknap1", "2 1 1 0 5 1 1 1 1 0 6 1 1", 2, "--index, from 0 to 1"),
        ("discrete - --format mknap1 --index 1", "2 1 1 0 5 1 1 1 1 0 6 1 1", 0, "objective  6"),
        ("maximin - --family linear --limit 1", "name,slope\na,1\nb,0\n", 2, "row 3 (b)"),
        ("maximin - --family linear --limit n=1", "slope,group\n1,n\n1,s\n", 2, "'s' has no limit"),
        ("convex - --family log --capacity 1", "a\n1\n", 2, "--parameter scale="),
    ],
)
def test_exit_codes_tell_outcomes_apart(arguments, table, code, message):
    assert message in run(arguments, table, code).output


def test_ctrl_c_prints_the_best_so_far(monkeypatch):
    def interrupted(*arguments, **options):
        result = knapsack(*arguments, **options)
        raise allokit.Interrupted(dataclasses.replace(result, status=allokit.Status.INTERRUPTED))

    knapsack = allokit.knapsack
    monkeypatch.setitem(vars(allokit), "knapsack", interrupted)
    found = answer("discrete - --capacity 3", ITEMS, code=130)
    assert (found["status"], found["objective"]) == ("interrupted", 6)


def test_labels_stay_text_in_every_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = "item,value,cost\n" + "".join(f"{label},1,-1\n" for label in LABELS)
    shown = run("discrete - --capacity 9 --out a.csv --plot a.svg --plot-allocation", table).stdout
    assert "\x1b" not in shown
    assert all(label in shown for label in LABELS if label.isprintable())
    assert [row[0] for row in csv.reader(Path("a.csv").read_text().splitlines())][1:3] == [
        "'=1+1",
        "<b>",
    ]
    assert "<b>" not in Path("a.svg").read_text()
    run("discrete - --capacity 9 --out a.xlsx", table)
    cells = openpyxl.load_workbook("a.xlsx")["allocation"]["A"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    assert (cells[0].value, cells[-1].value) == ("=1+1", "007")


def test_value_is_drawn_against_budget(tmp_path):
    run(f"discrete - --capacity 3 --plot {tmp_path}/a.svg", ITEMS)
    assert "budget (cost)" in (tmp_path / "a.svg").read_text()


def test_the_input_is_never_written_over(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(ITEMS)
    os.link("in.csv", "link.csv")
    for out in ("./in.csv", "link.csv"):
        assert "is the input" in run(f"discrete in.csv --capacity 3 --out {out}", code=2).stderr
    assert Path("in.csv").read_text() == ITEMS


def test_a_failed_write_keeps_the_old_file_and_prints_the_answer(tmp_path, monkeypatch):
    def full(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", full)
    assert "optimal" in run(f"discrete - --capacity 3 --out {tmp_path}/a.csv", ITEMS, 1).stdout
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_only_a_run_that_compiles_says_so(monkeypatch):
    run("discrete - --capacity 3", ITEMS)
    command = [sys.executable, "-c", "from allokit_lab.cli.main import app; app()", "solve"]
    command += ["discrete", "-", "--capacity", "3"]
    assert (
        subprocess.run(command, input=ITEMS, text=True, capture_output=True, check=True).stderr
        == ""
    )

    def compiling(*arguments):
        numba.njit(lambda: 1)()
        return solve_it(*arguments)

    solve_it = solve_run._solve
    monkeypatch.setattr(solve_run, "_solve", compiling)
    assert run("discrete - --capacity 3", ITEMS).stderr.count("Compiling") == 1


def test_help_is_light_and_names_every_choice():
    script = (
        "import sys; from allokit_lab.cli.main import app; "
        "app(['solve', 'discrete', '--help'], standalone_mode=False); "
        "assert not {'numba', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    assert re.split(", | or ", solve.FORMATS) == list(formats.FORMATS)
    assert re.split(", | or ", solve_curves.FAMILIES) == list(curves.FAMILIES)


RULED = (
    "item,value,cost,team,min_count,needs\na,5,1,=x,,b\nb,-1,1,=x,,\nc,1,1,007,yes,\nd,3,1,007,,\n"
)
RULES = "discrete - --capacity cost@team=2 --count 3 --count team:007=..1 --requires needs"


def test_every_output_lists_the_rules_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["cost@team:=x", "cost@team:007", "count", "team:007", "must take c", "a requires b"]
    found = answer(RULES, RULED)
    assert ([row["limit"] for row in found["limits"]], found["objective"]) == (names, 5)
    assert found["used"] == [row["used"] for row in found["limits"]] == [2, 1, 3, 1, 1, 1]
    shown = run(f"{RULES} --out a.xlsx --out-limits a.csv --plot a.svg", RULED).stdout
    assert all(f"\n{name} " in shown for name in names)
    assert [cell.value for cell in openpyxl.load_workbook("a.xlsx")["limits"]["A"][1:]] == names
    assert [row["limit"] for row in csv.DictReader(Path("a.csv").read_text().splitlines())] == names


def test_written_limits_can_be_read_again_and_are_not_written_over(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = answer("discrete - --capacity 2 --count 2 --out-limits l.csv", ITEMS)
    assert answer("discrete - --limits l.csv", ITEMS)["limits"] == first["limits"]
    assert "is the input" in run("discrete - --limits l.csv --out l.csv", ITEMS, 2).stderr


def test_differ_goes_with_top():
    found = answer("discrete - --capacity 2 --top 2 --differ 3", ITEMS)
    assert sorted(found["solutions"]) == [[0, 0, 1], [1, 1, 0]]
    assert "--top" in run("discrete - --capacity 2 --differ 3", ITEMS, 2).output
