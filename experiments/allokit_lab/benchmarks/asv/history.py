"""The report's section on asv's records. asv's own site needs the internet; this does not."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FormatStrFormatter, LogLocator, NullFormatter

from allokit_lab.benchmarks.asv.records import read_records
from allokit_lab.report.findings import Findings, Plot, Table
from allokit_lab.report.style import line_style, new_figure

# Times and memory differ from run to run; only a larger ratio than this counts as a change.
NOISE_FACTOR = 1.3
QUANTITIES = {"seconds": "Time", "bytes": "Peak memory", "count": "Work"}
SERIES = ["suite", "workload", "measure", "parameter"]
MOST_TICKS = 12
_MARKERS = "osD^v<>PXh"


def history_findings(asv_results_dir: Path) -> Findings:
    """For each machine: a plot of each suite, every change, the latest figures, the commits."""
    machines = read_records(Path(asv_results_dir)).groupby("machine")
    shown: list[Table | Plot] = []
    for machine, records in machines:
        found: list[Table | Plot] = [
            _suite_plot(str(suite), part)
            for suite, part in records.dropna(subset="value").groupby("suite")
        ]
        found += [_changes_table(records), _latest_table(records), _commits_table(records)]
        suffix = "-" + re.sub(r"\W+", "-", str(machine).lower()) if len(machines) > 1 else ""
        shown += [
            replace(one, name=one.name + suffix, caption=f"{one.caption} Machine: {machine}.")
            for one in found
        ]
    return Findings([], shown)


def _suite_plot(suite: str, records: pd.DataFrame) -> Plot:
    commits = list(records["commit"].unique())
    startup = suite == "startup"
    if startup:
        names = records["measure"] + ", " + records["parameter"]
    else:
        largest = records.groupby("workload")["place"].transform("max")
        records = records[records["place"] == largest]
        names = records["workload"]
    styles = {name: _style(name, index) for index, name in enumerate(sorted(names.unique()))}
    units = [unit for unit in QUANTITIES if unit in set(records["unit"])]
    figure, panels = new_figure(columns=len(units))
    legend = {}
    for axes, unit in zip(panels, units, strict=True):
        chosen = records.assign(name=names)[records["unit"] == unit]
        for (name, _), series in chosen[chosen["value"] > 0].groupby(["name", "measure"]):
            ratio = series["value"] / series["value"].iloc[0]
            places = series["commit"].map(commits.index)
            (legend[name],) = axes.plot(places, ratio, **styles[name])
        _label_axes(axes, QUANTITIES[unit], commits)
    figure.legend(
        handles=list(legend.values()),
        loc="outside lower center",
        ncols=2 * len(units),
        fontsize="small",
    )
    what = "wait" if startup else "benchmark at its largest size, with a line for each counter"
    caption = f"Each {what}, as a ratio to its first record. Lower is better."
    return Plot(suite, f"History of the {suite} benchmarks", caption, figure)


def _style(name: str, index: int) -> dict[str, Any]:
    """A method's own style, where the benchmark is named after one."""
    try:
        return line_style(re.sub(r"(?<!^)(?=[A-Z])", "-", name).lower(), label=name)
    except KeyError:
        marker = _MARKERS[index % len(_MARKERS)]
        return line_style("auto", label=name, color=f"C{index}", marker=marker, linestyle="--")


def _label_axes(axes: Axes, title: str, commits: list[str]) -> None:
    axes.set(title=title, ylabel="Ratio to the first record", yscale="log")
    low, high = axes.dataLim.intervaly
    low, high = min(low / 1.1, 0.5), max(high * 1.1, 2.0)
    axes.set(ylim=(low, high), xlim=(-0.5, len(commits) - 0.5))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    ticks = range(len(commits))[:: -math.ceil(len(commits) / MOST_TICKS)]
    labels = [commits[tick][:7] for tick in ticks]
    axes.set_xticks(ticks, labels, rotation=45, ha="right", fontsize="small")


def _changes_table(records: pd.DataFrame) -> Table:
    series = [records[column] for column in SERIES]
    measured = records[["value", "commit"]].where(records["value"].notna(), axis=0)
    earlier = measured.groupby(series).ffill().groupby(series).shift()
    steps = records.assign(before=earlier["value"], since=earlier["commit"])
    ratio = steps["value"] / steps["before"]
    allowed = steps["unit"].ne("count") * (NOISE_FACTOR - 1) + 1
    steps = steps[(ratio > allowed) | (ratio < 1 / allowed) | steps["value"].isna()]
    return Table(
        "changes",
        "What changed, and in which commit",
        f"Every change in a work counter, every time or peak that moved by more than a factor of "
        f"{NOISE_FACTOR}, and every failure. The cause lies after the commit in Since.",
        pd.DataFrame(
            {
                "Commit": [commit[:7] for commit in steps["commit"]],
                "Since": [since[:7] if isinstance(since, str) else "" for since in steps["since"]],
                **_naming_columns(steps),
                "Before": _figures(steps["before"], steps["unit"], missing=""),
                "After": _figures(steps["value"], steps["unit"]),
                "Ratio": list(ratio[steps.index].round(2)),
            }
        ),
    )


def _latest_table(records: pd.DataFrame) -> Table:
    latest = records.drop_duplicates(SERIES, keep="last")
    latest = latest.sort_values(["suite", "workload", "place", "measure"])
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for row, figure in zip(
        latest.to_dict("records"), _figures(latest["value"], latest["unit"]), strict=True
    ):
        key = f"{row['suite']}.{row['workload']}", row["parameter"]
        cells = rows.setdefault(key, dict.fromkeys(QUANTITIES.values(), ""))
        plain = row["measure"] in ("solve", "peak_memory", "import")
        column, text = QUANTITIES[row["unit"]], figure if plain else f"{figure} {row['measure']}"
        cells[column] = f"{cells[column]}; {text}" if cells[column] else text
    return Table(
        "latest",
        "The latest record of each benchmark",
        "The median time of one call, the most memory that it allocates, and its work counters.",
        pd.DataFrame({"Benchmark": name, "Case": case} | rows[name, case] for name, case in rows),
    )


def _commits_table(records: pd.DataFrame) -> Table:
    commits = records.groupby("commit", sort=False).agg(
        date=("date", "first"), subject=("subject", "first"), figures=("value", "count")
    )
    return Table(
        "commits",
        "The recorded commits",
        "Oldest first. A benchmark is skipped on a commit that lacks its method.",
        pd.DataFrame(
            {
                "Commit": [commit[:7] for commit in commits.index],
                "Date": pd.to_datetime(commits["date"], unit="ms").dt.strftime("%Y-%m-%d"),
                "Subject": commits["subject"],
                "Figures": commits["figures"],
            }
        ),
    )


def _naming_columns(records: pd.DataFrame) -> dict[str, list[str]]:
    return {
        "Benchmark": list(records["suite"] + "." + records["workload"]),
        "Case": list(records["parameter"]),
        "Measure": [{"solve": "time"}.get(m, m).replace("_", " ") for m in records["measure"]],
    }


def _figures(values: pd.Series, units: pd.Series, missing: str = "failed") -> list[str]:
    return [
        missing if math.isnan(value) else _figure(value, unit)
        for value, unit in zip(values, units, strict=True)
    ]


def _figure(value: float, unit: str) -> str:
    if unit == "count":
        return f"{value:,.0f}"
    return EngFormatter({"seconds": "s", "bytes": "B"}[unit])(float(f"{value:.3g}"))
