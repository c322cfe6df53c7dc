"""Which method does less work, and where Zipkin's time goes."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.harness.timing import timed
from allokit_lab.instances.convex import BINDING, WITHOUT_CLOSED_FORM, random_convex
from allokit_lab.papers.de_waegenaere.plain import Parabolas, zipkin
from allokit_lab.papers.de_waegenaere.runs import TIMED_SIZE
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import NOT_MEASURED, label_line, span, stored, unmeasured
from allokit_lab.report.findings import Claim, Findings, Plot, Reading, Table
from allokit_lab.report.style import colour, label, line_style, new_figure

# Kodialam and Luss's figure, as the paper cites it.
PUBLISHED_RANKING_SHARE = (0.20, 0.25)
SHARE_KINDS, SHARE_SIZES = ("quadratic", "non-linear"), (10**3, 10**4, 10**5)
_SETTING = ["kind", "binding", "variables"]
_HEADERS = {"kind": "Kind", "binding": "Bounds binding", "variables": "N"}
_CITED = "Section 1, citing Kodialam and Luss"


def cases(settings: Settings) -> list[Case]:
    return [
        Case("ranking-share", measure_share, dict(zip(_SETTING, setting, strict=True)))
        for setting in product(SHARE_KINDS, BINDING, SHARE_SIZES)
    ]


def measure_share(**given: Any) -> list[Row]:
    instance = random_convex(**given, capped=False)
    solve = partial(zipkin, Parabolas.of(instance), instance.capacity)
    runs = [timed(solve, within=0) for _ in range(5)]
    return [{"share": stored(np.median([ranking / whole for (_, ranking), whole in runs]))}]


def findings(frames: Frames) -> Findings:
    roots, uncapped = (_as_they_are(frames[name]) for name in ("roots", "uncapped"))
    roots, searched = roots[roots.searched], uncapped.searched
    without = "Without a closed form for the root,"
    against_bitran_hax: dict[str, Any] = {
        "where": "Section 4.2",
        "evidence": ("inverses", "dww-bitran-hax"),
    }
    against_zipkin: dict[str, Any] = {"where": "Section 4.1", "evidence": ("no-upper-bounds",)}
    cited: dict[str, Any] = {"where": _CITED, "evidence": ("no-upper-bounds",)}
    claims = [
        _duel(
            without,
            roots,
            ("dww", "bitran-hax"),
            "inverse_evaluations",
            brief="DW-W's lead over Bitran–Hax without closed forms",
            note="The paper counts only the equations. But each of DW-W's evaluations of Ψ also "
            "needs an inverse for every variable not yet fixed, so with few bounds binding it "
            "needs O(N ln N) of them.",
            **against_bitran_hax,
        ),
        _duel(without, roots, ("dww", "bitran-hax"), "seconds", **against_bitran_hax),
        *(
            _duel("Without upper bounds,", uncapped, ("dww", "zipkin"), work, **against_zipkin)
            for work in ("operations", "seconds")
        ),
        *(
            _duel(f"Without upper bounds and with {form},", runs, pair, "seconds", **cited)
            for form, runs, pair in (
                ("a closed form", uncapped[~searched], ("bitran-hax", "zipkin")),
                ("no closed form", uncapped[searched], ("zipkin", "bitran-hax")),
            )
        ),
    ]
    shown: list[Table | Plot] = [
        _inverses_plot(roots),
        _roots_table(roots),
        _uncapped_table(uncapped),
    ]
    return Findings(claims, [*shown, *_times_table(frames["methods"])]) + _ranking_share(frames)


def _as_they_are(runs: pd.DataFrame) -> pd.DataFrame:
    """Older folders also hold runs that searched for a root although it has a closed form."""
    searched = runs.kind.isin(WITHOUT_CLOSED_FORM)
    runs = runs.assign(searched=searched, operations=runs.comparisons + runs.inverse_evaluations)
    return runs[searched | runs.closed_form] if "closed_form" in runs else runs


def _by_method(runs: pd.DataFrame, work: str) -> pd.DataFrame:
    return runs.pivot_table(work, _SETTING, "method", "mean", sort=False)


def _duel(when: str, runs: pd.DataFrame, pair: tuple[str, str], work: str, **about: Any) -> Claim:
    winner, loser = pair

    def reading(binding: str) -> Reading:
        name, costs = f"{binding} bounds bind", _by_method(runs[runs.binding == binding], work)
        if costs.empty:
            return unmeasured(name)
        ratio = costs[winner] / costs[loser]
        typical = float(np.exp(np.log(ratio).mean()))
        wins = f"less in {(ratio < 1).sum()} of {len(ratio)} settings"
        return Reading(name, f"{typical:.2f} times as much, {wins}", typical < 1)

    measure = {"seconds": "time", "operations": "comparisons and inverses"}.get(work, "inverses")
    return Claim.under(
        [reading(binding) for binding in BINDING],
        f"{when} {label(winner)} beats {label(loser)} in {measure}",
        "more efficient",
        "over the kinds and sizes, the geometric mean of the ratios is below 1",
        timed=work == "seconds",
        fails_as="machine" if work == "seconds" else "finding",
        **about,
    )


def _per_variable(runs: pd.DataFrame, work: str) -> pd.DataFrame:
    return _by_method(runs.assign(each=runs[work] / runs.variables), "each").round(1)


def _roots_table(runs: pd.DataFrame) -> Table:
    inverses, seconds = _per_variable(runs, "inverse_evaluations"), _by_method(runs, "seconds")
    columns = {
        "DW-W inverses / N": inverses["dww"],
        "B-H inverses / N": inverses["bitran-hax"],
        "B-H roots": _by_method(runs, "roots")["bitran-hax"],
        "DW-W ms": 1e3 * seconds["dww"],
        "B-H ms": 1e3 * seconds["bitran-hax"],
    }
    caption = (
        "Means over seeds. No kind here has a closed form for the root: non-linear has quadratic "
        "costs and usage, powers has costs with unlike exponents, and decay has exponential costs "
        "and quadratic usage, so that even an inverse must be searched for. Both methods use the "
        "same root finder, to full precision. Beyond a bound B-H's inverse is a straight line, "
        "which is cheap. Times are of the whole call, with its checks and its proof."
    )
    frame = pd.DataFrame(columns).reset_index().rename(columns=_HEADERS)
    return Table("dww-bitran-hax", "DW-W and Bitran–Hax without a closed form", caption, frame)


def _inverses_plot(runs: pd.DataFrame) -> Plot:
    inverses = _by_method(runs, "inverse_evaluations")
    ratio = (inverses["dww"] / inverses["bitran-hax"]).sort_index()
    figure, (axes,) = new_figure()
    looks = zip(("dww", "zipkin", "bitran-hax"), "sD^", strict=True)
    for kind, (shade, marker) in zip(WITHOUT_CLOSED_FORM, looks, strict=True):
        for binding, dashes in zip(BINDING, ("-", "--"), strict=True):
            if (kind, binding) in ratio.index:
                style = {"color": colour(shade), "marker": marker, "linestyle": dashes}
                name = f"{kind}; {binding} bind"
                axes.plot(ratio[kind][binding], **line_style("dww", label=name, **style))
    label_line(axes, 1, "equal work")
    axes.set(xscale="log", xlabel="Variables N", ylabel="Inverses: DW-W / Bitran–Hax")
    axes.set_ylim(0, 1.15 * max(1, ratio.max()))
    figure.legend(
        loc="outside upper center", ncols=3, frameon=False, fontsize="small", handlelength=4
    )
    caption = "The paper claims the side below the dotted line. Means over seeds."
    return Plot("inverses", "DW-W's work over Bitran–Hax's, with no closed form", caption, figure)


def _uncapped_table(runs: pd.DataFrame) -> Table:
    work = _per_variable(runs, "operations").rename(columns=lambda m: f"{label(m)} work / N")
    times = (1e3 * _by_method(runs, "seconds")).rename(columns=lambda m: f"{label(m)} ms")
    frame = pd.concat([work, times], axis=1).reset_index().rename(columns=_HEADERS)
    caption = (
        "Work is comparisons and inverses. The root has no closed form for "
        f"{' and '.join(runs.kind[runs.searched].unique())}, and has one for the other kinds."
    )
    title = "The methods without upper bounds"
    return Table("no-upper-bounds", title, caption, frame.rename_axis(columns=None))


def _times_table(runs: pd.DataFrame) -> list[Table]:
    if "seconds" not in runs:
        return []
    times = 1e3 * _by_method(runs[runs.variables == TIMED_SIZE], "seconds").rename(columns=label)
    frame = times.droplevel("variables").reset_index().rename(columns=_HEADERS)
    caption = (
        f"Milliseconds for the whole call at N = {TIMED_SIZE:,}, with closed forms where they "
        "exist. The paper gives no times. auto is this library's default method."
    )
    return [Table("times", "All the methods' times", caption, frame.rename_axis(columns=None))]


def _ranking_share(frames: Frames) -> Findings:
    least, most = PUBLISHED_RANKING_SHARE
    measured, holds, shown = NOT_MEASURED, None, []
    if "ranking-share" in frames:
        shares = frames["ranking-share"].pivot_table("share", _SETTING[:2], "variables")
        mean = frames["ranking-share"].share.mean()
        measured = (
            f"{100 * mean:.0f} % on average; {span(100 * frames['ranking-share'].share, 0)} %"
        )
        holds = bool(least <= mean <= most)
        frame = (100 * shares).round().astype(int).rename(columns="N = {:,}".format)
        caption = (
            "Per cent of the time of Algorithm Z, written in NumPy, that sorting and reordering "
            "the variables take. There are no upper bounds, as with Kodialam and Luss. The "
            "quadratic kind has a closed form for the root, and the other has none."
        )
        frame = frame.reset_index().rename(columns=_HEADERS).rename_axis(columns=None)
        shown.append(Table("ranking-share", "Ranking's share of Zipkin's time", caption, frame))
    claim = Claim(
        "Ranking takes a fifth to a quarter of Zipkin's time",
        f"{100 * least:.0f} to {100 * most:.0f} % on average",
        measured,
        "our mean over the settings is in that range",
        holds,
        timed=True,
        where=_CITED,
        fails_as="machine",
        evidence=("ranking-share",),
    )
    return Findings([claim], [*shown])
