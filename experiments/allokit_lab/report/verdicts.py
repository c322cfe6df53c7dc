"""A paper's claims by their kind, and the sentences that sum them up."""

from collections.abc import Sequence
from dataclasses import dataclass

from allokit_lab.report.findings import Claim
from allokit_lab.report.section import Section

# How many claims of one kind a sentence names; the paper's page has them all.
MOST_NAMED = 4


@dataclass(frozen=True)
class Verdict:
    """How a kind of claim is shown. A `grave` one is about the paper, and always named."""

    key: str
    heading: str
    lead: str
    meaning: str
    grave: bool = False


# In the order of reading. The last two are no kinds: they take the claims that have none.
VERDICTS = [
    Verdict(
        "error",
        "Errors",
        "Wrong as printed",
        "An algorithm or theorem is wrong as printed.",
        grave=True,
    ),
    Verdict(
        "finding",
        "Findings",
        "We measure otherwise",
        "Under the paper’s own conditions, we measure otherwise.",
        grave=True,
    ),
    Verdict("misprint", "Misprints", "Misprinted", "A slip in a number or a sign.", grave=True),
    Verdict(
        "reproduced", "Reproduced", "Reproduced", "It holds, under every reading that we tried."
    ),
    Verdict(
        "unstated",
        "Unstated",
        "The paper gives too little to decide",
        "The verdict turns on something that the paper does not give.",
    ),
    Verdict(
        "machine",
        "Machine",
        "About seconds on other hardware",
        "It is about seconds on other hardware.",
    ),
    Verdict(
        "disagrees",
        "Not sorted",
        "Not reproduced, and sorted into kinds only by --redraw",
        "It failed its rule in a run that stored no kinds; --redraw sorts it.",
    ),
    Verdict("untested", "Not tested", "Not tested", "This run has no measurement of it."),
]


@dataclass(frozen=True)
class Group:
    """The claims of one kind, out of the paper's `total`."""

    verdict: Verdict
    claims: list[Claim]
    total: int

    @property
    def summary(self) -> str:
        """The rest of the sentence that the verdict's `lead` begins."""
        count, grave = len(self.claims), self.verdict.grave
        phrases = [c.brief or (c.claim if grave else "") for c in self.claims]
        names = list(dict.fromkeys(phrase.rstrip(".") for phrase in phrases if phrase))
        named = "; ".join(names[:MOST_NAMED])
        if grave:
            more = len(names) - MOST_NAMED
            return f"{named}; and {more} more." if more > 0 else f"{named}."
        amount = f"{count} of {self.total}" if self.verdict.key == "reproduced" else f"{count}"
        amount += " claim" if amount.split()[-1] == "1" else " claims"
        if not names:
            return f"{amount}."
        whole = all(phrases) and len(names) <= MOST_NAMED
        return f"{amount}, {'namely' if whole else 'among them'} {named}."


def by_kind(claims: Sequence[Claim]) -> list[Group]:
    """The kinds that occur, errors and findings first."""
    groups = [
        Group(verdict, [claim for claim in claims if _key(claim) == verdict.key], len(claims))
        for verdict in VERDICTS
    ]
    return [group for group in groups if group.claims]


def score(suites: Sequence[Section]) -> str:
    """How many speed targets were met, missed and not measured."""
    counts = {holds: sum(suite.count(holds) for suite in suites) for holds in (True, False, None)}
    return (
        ", ".join(f"{n} {suites[0].verdict(holds)}" for holds, n in counts.items() if n) or "none"
    )


def _key(claim: Claim) -> str:
    return claim.kind or ("untested" if claim.holds is None else "disagrees")
