import pandas as pd
import pytest

from allokit_lab.papers.dharmadhikari import extensions
from allokit_lab.papers.paper import Settings


@pytest.fixture(scope="module")
def frames():
    return {
        case.experiment: pd.DataFrame(case.measure(**case.parameters)).assign(**case.parameters)
        for case in extensions.cases(Settings(seeds=1))
        if case.parameters["problem"] == 5
    }


@pytest.mark.parametrize(
    ("claim", "experiment", "column"),
    [
        (0, "mixed", "objective"),
        (1, "mixed", "continuous_solves"),
        (2, "right-hand-sides", "read"),
        (3, "functions", "capped"),
    ],
)
def test_a_verdict_turns_with_the_measurements(frames, claim, experiment, column):
    spoiled = frames | {experiment: frames[experiment].assign(**{column: 10**6})}
    assert extensions.findings(frames).claims[claim].holds is True
    assert extensions.findings(spoiled).claims[claim].holds is False
