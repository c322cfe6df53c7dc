import tomllib

import pytest
from typer.testing import CliRunner

import allokit
from allokit import warming
from allokit_lab.cli.main import app


@pytest.fixture
def steps(monkeypatch):
    listed = []
    monkeypatch.setattr(warming, "steps", lambda: listed)
    monkeypatch.setattr(warming, "steps_for_curved_usage", list)
    return listed


def test_each_step_is_named_and_run_and_the_folder_is_given(steps):
    ran = []
    steps += [("first", lambda: ran.append(1)), ("second", lambda: ran.append(2))]
    result = CliRunner().invoke(app, ["warm-up"])
    assert (result.exit_code, ran) == (0, [1, 2])
    assert "[1/2] first\n[2/2] second\n" in result.output
    assert str(allokit.warm_up()) in result.output


def test_an_image_build_fails_if_nothing_can_be_cached(steps, monkeypatch):
    monkeypatch.setattr(warming, "is_writable", lambda folder: False)
    result = CliRunner().invoke(app, ["warm-up"])
    assert result.exit_code == 1 and "NUMBA_CACHE_DIR" in result.output


def test_ctrl_c_ends_the_command_without_a_traceback(steps):
    def press():
        raise KeyboardInterrupt

    steps.append(("first", press))
    result = CliRunner().invoke(app, ["warm-up"])
    assert result.exit_code == 130 and "resumes" in result.output


def test_progress_must_be_a_function(steps):
    with pytest.raises(allokit.InputError, match="progress must be a function"):
        allokit.warm_up(progress="yes")


def test_the_version_is_the_distributions(request):
    project = tomllib.loads((request.config.rootpath / "pyproject.toml").read_text("utf-8"))
    version = project["project"]["version"]
    assert allokit.__version__ == version
    assert CliRunner().invoke(app, ["--version"]).output == f"allokit {version}\n"
