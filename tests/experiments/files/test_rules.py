"""Each rule as people write it, and what they are told when it cannot be read or met."""

import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import allokit
from allokit import InputError
from allokit_lab.files import read_discrete, read_instances
from allokit_lab.files.rules import conflict

SQUAD = """player,position,points,salary
A,GK,5,4
B,GK,6,6
C,DEF,4,3
D,DEF,7,7
E,DEF,5,4
F,FWD,9,9
G,FWD,6,5
"""
POSITIONS = {"position": 1, "position:DEF": 2}
HOUSE = "group,option,value,cost\nroof,a,9,8\nroof,b,6,5\nheat,a,7,6\nheat,b,4,3\n"
BALLOTS = """META
key;value
description;Town "A"; 2024
budget;1000,50
PROJECTS
project_id;cost;name;category
1;600;"Park; north";green,sport
2;400.125;"Bike lane;sport
3;500;Library;culture
007;100;Trees;green
VOTES
voter_id;vote
1;1,2
2;1,007,1
3;3
4;1, 2,007
"""


def read(text, *arguments, **keywords):
    return read_discrete(io.StringIO(text), *arguments, **keywords)


def squad(capacity=20, table=SQUAD, **keywords):
    return read(table, capacity, value="points", **keywords)


def linked(*cells, verb="requires", labels=("roof", "wiring", "solar"), **keywords):
    frame = pd.DataFrame({"item": labels, "value": [-1, -1, 5], "links": cells})
    return read_discrete(frame, count="..3", **{verb: "links"}, **keywords)


@pytest.mark.parametrize(
    "count",
    [
        POSITIONS,
        {"position": {"GK": 1, "DEF": 2, "FWD": 1}},
        {"position": pd.Series({"GK": 1, "DEF": 2, "FWD": 1})},
        {"": 4, "Position : gk": "1..1", "position:DEF": (2, None), "position:FWD": range(1, 2)},
    ],
)
def test_a_squad_by_position(count):
    assert squad(count=count).solve().objective == 23


def test_the_answer_lists_each_rule_with_its_use():
    problem = squad({"salary": 20, "salary@position:GK": 5}, count=POSITIONS)
    limits = problem.limits(problem.solve()).set_index("limit")
    assert limits["used"].to_dict() == {
        "salary": 20,
        "salary@position:GK": 4,
        "position:GK": 1,
        "position:DEF": 2,
        "position:FWD": 1,
    }
    assert limits["left"].tolist() == [0, 1, 0, 0, 0]


def test_a_group_may_be_left_out():
    problem = read(HOUSE, 7, optional=True)
    result = problem.solve()
    assert (result.objective, result.x.tolist(), problem.left_out(result)) == (7, [-1, 0], ["roof"])


def test_one_column_may_be_value_and_usage():
    problem = read("invoice,amount\nA,10.5\nB,20.25\nC,7\n", 17.5, value="amount")
    assert problem.solve().objective == 17.5
    numbered = "invoice,amount\n1001,10.5\n1002,20.25\n1007,7\n"
    assert "--option 'invoice'" in read(numbered, 17.5, value="amount").notes[0]
    assert read(numbered, 17.5, value="amount", option="invoice").solve().objective == 17.5
    with pytest.raises(InputError, match="'5k' is not a number"):
        read("item,value,outlay\na,1,5k\n", 7)


def test_a_whole_name_wins_over_the_signs_in_it():
    table = "value,cost,dept,cost@dept,min_count\n1,9,a,1,1\n2,9,a,1,3\n"
    assert read(table, {"cost@dept": 1, "min_count": 5}).solve().x.tolist() == [0, 1]
    slots = "value,slot\n1,9:30\n2,9:30\n4,a@b\n"
    assert read(slots, count={"slot:9:30": 1, "slot:a@b": 0}).solve().objective == 2


def test_labels_that_are_nearly_alike_are_treated_as_groups_are():
    table = SQUAD.replace("B,GK", "B,gk")
    with pytest.raises(InputError, match="row 3, column 'position': is 'gk' the same label"):
        squad(table=table, count=POSITIONS)
    assert squad(table=table, count=POSITIONS, similar_groups="merge").solve().objective == 23
    assert "position:gk" in squad(table=table, count=POSITIONS, similar_groups="keep").resources
    with pytest.raises(InputError, match="is 'Roof' the same as 'roof'"):
        linked("", "", "Roof")
    assert linked("", "", "Roof", similar_groups="merge").solve().objective == 4


def test_what_a_rule_passes_over_is_noted():
    merged = SQUAD.replace("B,GK", "B,")
    assert "row 3, column 'position': empty" in squad(table=merged, count=POSITIONS).notes[0]
    assert squad(table=merged, count=POSITIONS, fill_groups=True).solve().objective == 23
    assert "'at most 1' does not" in squad(count={"position": "..1", "position:GK": "1.."}).notes[0]
    both = SQUAD.replace("G,FWD", "G,DEF/FWD")
    assert "'DEF/FWD' is a label of its own" in squad(table=both, count=POSITIONS).notes[0]
    assert "--requires 'Depends on'" in read("value,cost,Depends on\n1,1,\n", 1).notes[0]


@pytest.mark.parametrize(
    "cell", ["roof; wiring", "roof,wiring;", "roof\nwiring", ["roof", "wiring"], " wiring | roof"]
)
def test_a_cell_lists_rows_in_the_usual_ways(cell):
    assert linked(None, "-", cell).solve().objective == 3


def test_labels_may_hold_commas_or_be_numbers():
    assert linked("", "", "a, b", labels=("a, b", "a", "b")).solve().x.tolist() == [1, 0, 1]
    assert linked(np.nan, np.nan, 2.0, labels=(1, 2, 3)).solve().x.tolist() == [0, 1, 1]
    assert read("value,year\n1,2026.0\n2,\n", count={"year:2026": 0}).solve().objective == 2
    by_id = "id,name,value,needs\n1,roof,-1,\n2,solar,5,1.0\n"
    assert read(by_id, requires="needs").solve().objective == 4
    assert read("id,value,cost,min_count\n3,1,1,x\n", 1).resources == ["cost", "must take id 3"]


def test_rows_may_refer_to_a_frames_index():
    frame = pd.DataFrame({"value": [-1, 5], "needs": [None, "roof"]}, index=["roof", "solar"])
    assert read_discrete(frame, requires="needs").resources == ["solar requires roof"]


def test_an_option_is_named_with_its_group():
    table = HOUSE.replace("cost\n", "cost,no\n").replace("heat,a,7,6", "heat,a,7,6,{}")
    assert read(table.format("roof:a"), 99, excludes="no").solve().objective == 13
    with pytest.raises(InputError, match="'b' names rows 3 and 5; write it as group: option"):
        read(table.format("b"), 99, excludes="no")


def test_rows_with_endless_copies_can_exclude_each_other():
    table = "item,value,cost,no\na,3,0.2,b\nb,1,0.1,\n"
    result = read(table, 1000.1, max_count=np.inf, excludes="no").solve()
    assert result.x.tolist() == [5000, 0]
    with pytest.raises(InputError, match=r"row 3 \(b\) .* finite max_count"):
        read(table, max_count=np.inf, excludes="no").solve()


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: squad(count={"position:GKP": 1}), "did you mean 'GK'"),
        (lambda: squad(count={"postion": 1}), "did you mean 'position'"),
        (lambda: squad({"salry@position": 1}), "did you mean 'salary'"),
        (lambda: squad(count={"GK": 1}), "write position:GK"),
        (lambda: squad({"position": 1}), "give --count position="),
        (lambda: squad(count={"position:GK": 1, "POSITION:GK": 2}), "twice for 'position:GK'"),
        *((lambda c=c: squad(count=c), "not a count") for c in ("2-3", "..", 1.5, -1, "1..2..3")),
        (lambda: squad(count="3..2"), "runs backwards"),
        (lambda: linked("", "", "rof"), r"row 2, .*'rof' names no row \(did you mean 'roof'"),
        (lambda: linked("roof", "", "", verb="excludes"), "is the row itself"),
        (lambda: read("value,cost,min_count\n1,1,2\n", 5), "row 2.* at most once; see --max-count"),
        (lambda: read("value,cost,min_count\n1,1,0.5\n", 5), "row 2.* whole number"),
        (lambda: read("value,cost,min_count\n1,1,maybe\n", 5), "row 2.* a number, yes, no or"),
    ],
)
def test_a_rule_that_cannot_be_read_names_its_cause(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize(
    "limits",
    [
        "limit,minimum,capacity\nsalary,,20\nposition,1,1\nposition:DEF,2,2\n",
        "Rules\n\nName;Min;Max\nsalary;-;20,5 €\ncount@position;1;1\ncount@position:DEF;2;2\n;;\n",
        "resource,limit,count\nsalary,$20,\nposition,,1\nposition:DEF,,2..2\n",
        "limit,per,label,max,exactly\nsalary,,,20,\ncount,position,,,1\ncount,position,DEF,,2\n",
    ],
)
def test_a_table_of_limits_states_what_the_flags_do(limits):
    assert squad(None, limits=io.StringIO(limits)).solve().objective == 23
    assert squad(16, limits=io.StringIO(limits)).capacity[0] == 16


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ("limit,capacity\nsalry,20\n", "did you mean 'salary'.* row 2 of the limits"),
        ("limit,capacity\nsalary,20\nSalary,9\n", "row 2 of .* row 3 of .* both limit"),
        ("limit,capacity\nsalary,lots\n", "row 2, column 'capacity': 'lots' must be a number"),
        ("limit;capacity\nsalary;1.234\n", "ambiguous"),
        ("limit,capacity,minimun\nsalary,20,3\n", "meant as 'minimum'"),
        ("position,salary\nGK,5\n", "needs the column 'limit'"),
    ],
)
def test_a_faulty_table_of_limits_is_refused(limits, message):
    with pytest.raises(InputError, match=message):
        squad(None, limits=io.StringIO(limits))


def test_limits_may_be_a_sheet_of_the_workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in SQUAD.splitlines():
        book.active.append(line.split(","))
    sheet = book.create_sheet("My rules")
    for row in [("limit", "min", "max"), ("salary", None, 20), ("count", 2, 2)]:
        sheet.append(row)
    book.save(file)
    found = read_discrete(io.BytesIO(file.getvalue()), value="points", limits="my rules")
    assert found.solve().objective == 16
    with pytest.raises(InputError, match="no file, and the sheet 'rule' is not one of"):
        read_discrete(io.BytesIO(file.getvalue()), value="points", limits="rule")


CLUBS = pd.DataFrame({"value": range(15), "cost": 1, "club": [*"ABC"] * 5, "side": [*"LLLRR"] * 3})
TOO_FEW_CLUBS = {"": 11, "side": "2..", "club": "..3"}


def test_a_conflict_is_named_without_the_rules_that_play_no_part():
    message = read_discrete(CLUBS, 50, count=TOO_FEW_CLUBS).solve().message
    assert message == (
        "Infeasible: these rules conflict: exactly 11 rows in all; at most 3 rows for each club "
        "(A, B and C). Under the others, count is at most 9."
    )
    assert squad(15, count=POSITIONS).solve().message.endswith("salary is at least 16.")


def test_a_conflict_among_very_many_rules_is_named_as_one_family():
    frame = pd.DataFrame({"value": 1, "club": np.arange(200) // 2})
    message = read_discrete(frame, count={"": 101, "club": "..1"}).solve().message
    assert "(0, 1, 2, 3, 4, 5 and 94 more). Under the others, count is at most 100." in message


def test_a_search_for_the_conflict_that_is_cut_short_still_gives_one(monkeypatch):
    monkeypatch.setattr(conflict, "SECONDS", 0.0)
    problem = read_discrete(CLUBS, 50, count=TOO_FEW_CLUBS)
    assert problem.solve().stats["conflict"] == problem.resources


def test_ctrl_c_carries_an_answer_in_the_tables_terms(monkeypatch):
    def interrupted(*arguments, **options):
        raise allokit.Interrupted(solve(*arguments, **options))

    solve = allokit.solve_discrete
    monkeypatch.setitem(vars(allokit), "solve_discrete", interrupted)
    with pytest.raises(allokit.Interrupted) as caught:
        read(HOUSE, 7, optional=True).solve()
    assert caught.value.result.x.tolist() == [-1, 0]


def test_pabulib_counts_the_ballots_unless_the_projects_have_totals():
    problem = read(BALLOTS, format="pabulib")
    assert (problem.value.tolist(), problem.capacity.tolist()) == ([3, 2, 1, 2], [1000.5])
    assert problem.usage.ravel().tolist() == [600, 400.125, 500, 100]
    assert read_instances(io.StringIO(BALLOTS), "pabulib")[0].solve().objective == 5
    head = "META\nkey;value\nbudget;5\nPROJECTS\nproject_id;cost"
    assert read(f"{head};votes;score\na;1;2;7\n", format="pabulib").value.tolist() == [7]
    points = f"{head}\na;1\nb;1\nVOTES\nvoter_id;vote;points\n1;b,a;3,1\n2;b;4\n"
    assert read(points, format="pabulib").value.tolist() == [1, 7]
    assert read(points, format="pabulib", value="votes").value.tolist() == [1, 2]


def test_a_pabulib_project_counts_in_each_of_its_categories():
    problem = read(BALLOTS, 2000, format="pabulib", count={"category": "..1"})
    assert problem.allocation(problem.solve())["project_id"].tolist() == ["2", "3", "007"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3;3\n", "3;7\n", "line 15: the vote '7' names no project"),
        ("budget;1000,50\n", "", "META has no budget"),
        ("3;500", "2;500", "line 9: the project_id '2' comes twice"),
        ("3;500", "3;n/a", "row 9, column 'cost'"),
        ("PROJECTS\n", "", "no section PROJECTS"),
        ("Library", "Library;old", "line 9 has 5 cells"),
    ],
)
def test_a_faulty_pabulib_file_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read(BALLOTS.replace(old, new), format="pabulib")


@pytest.mark.parametrize(
    ("text", "flag"),
    [(BALLOTS, "pabulib"), ("2\n1 5 3\n2 6 4\n7\n", "jooken"), ("2 7\n5 3\n6 4\n", "pisinger")],
)
def test_an_instance_file_without_its_format_gets_the_flag(text, flag):
    for capacity in (None, 7):
        with pytest.raises(InputError, match=f"--format {flag}"):
            read(text, capacity)


def test_the_manuals_tables_do_what_it_says():
    page = (Path(__file__).parents[3] / "docs" / "rules.md").read_text("utf-8")
    limits, projects, message = re.findall(r"```text\n(.*?)```", page, re.S)
    problem = read(projects, 120, requires="needs", excludes="not with")
    assert problem.solve().x.tolist() == [1, 1, 1, 0]
    table = "value,cost,dept,risk\n1,1,Sales,high\n"
    assert read(table, limits=io.StringIO(limits)).capacity.tolist() == [500, 250, 12, 2]
    assert read_discrete(CLUBS, count=TOO_FEW_CLUBS).solve().message.split() == message.split()


@pytest.mark.parametrize("grouped", [False, True])
def test_thousands_of_rows_and_rules_reach_the_solver_sparse(monkeypatch, grouped):
    def knapsack(value, usage, **options):
        stored.append(usage.nnz)
        return solve(value, usage, **options)

    solve, stored = allokit.knapsack, []
    monkeypatch.setitem(vars(allokit), "knapsack", knapsack)
    value = np.random.default_rng(0).integers(1, 1000, 3000)
    frame = pd.DataFrame({"value": value, "team": np.arange(3000) // 6})
    best = value.reshape(-1, 6).max(axis=1).sum()
    frame = frame.assign(group=np.arange(3000) // 3) if grouped else frame
    result = read_discrete(frame, count={"team": "..1"}, optional=grouped).solve()
    assert (result.status, result.objective) == ("optimal", best)
    assert stored[0] <= 7000
