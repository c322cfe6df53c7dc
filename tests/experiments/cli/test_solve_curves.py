"""`allokit solve separable`, and bounds and whole shares for maximin."""

import json

from typer.testing import CliRunner

from allokit_lab.cli.main import app

UNITS = "name,a,b,c,lower,upper,optional\nBig,0.01,10,500,50,200,{}\nSmall,0.02,12,50,10,80,yes\n"
DEMAND = "separable - --family quadratic --capacity 60 --equality"


def solve(table, arguments, *more):
    return CliRunner().invoke(app, ["solve", *arguments.split(), *more, "--json"], input=table)


def rows(run, *columns):
    assert run.exit_code == 0, run.output
    return [[row[name] for name in columns] for row in json.loads(run.stdout)["allocation"]]


def test_a_row_that_is_off_costs_nothing_and_is_drawn(tmp_path):
    run = solve(UNITS.format("yes"), DEMAND, "--plot", str(tmp_path / "curves.svg"))
    assert rows(run, "on", "x", "f(x)") == [["no", 0, 0], ["yes", 60, 842]]
    assert "Big (off)" in (tmp_path / "curves.svg").read_text()


def test_the_column_says_which_rows_may_be_off_and_the_flag_may_not_contradict_it():
    assert rows(solve(UNITS.format("no"), DEMAND), "x") == [[60], [0]]
    assert solve(UNITS.format("no"), DEMAND, "--optional").exit_code == 2


def test_maximin_shares_whole_units_above_their_lower_bounds():
    arguments = "maximin - --family linear --limit 11 --integer --lexicographic --lower least"
    assert rows(solve("slope,least\n1,7\n1,0\n1,0\n", arguments), "x") == [[7], [2], [2]]
