import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.scale import SCALE

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100 * SCALE,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell's background job starts with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=["dive", "no dive"])
def both_searches(request, monkeypatch):
    """The dive settles most small problems, and would hide the main search from their tests."""
    if request.param == "no dive":
        monkeypatch.setattr("allokit.discrete.mmkp.depth_first.MOST_GROUPS", 0)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public instances, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("ALLOKIT_DATA", default))
    if not folder.is_dir():
        pytest.skip("no public instances; set ALLOKIT_DATA to their folder")
    return folder
