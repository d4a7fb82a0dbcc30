import os
import re
import shutil
import site
import subprocess
import sysconfig
import venv
from pathlib import Path

import pytest

import densexplain as dx
from densexplain.host import hookspecs

ROOT = Path(__file__).resolve().parents[2]
PLUGIN = ROOT / "examples" / "densexplain-gumbel"
TUTORIAL = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """Runs Python in a new environment that sees our packages, and has the plugin installed."""
    folder = tmp_path_factory.mktemp("scratch")
    home = folder / "venv"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": str(home), "platbase": str(home)})
    # addsitedir, unlike a bare path, follows the .pth file of an editable install.
    lines = [f"import site; site.addsitedir({path!r})\n" for path in site.getsitepackages()]
    Path(paths["purelib"], "outer.pth").write_text("".join(lines))

    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}

    def run(*arguments):
        command = [Path(paths["scripts"], "python"), *arguments]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    shutil.copytree(PLUGIN, folder / "source")
    run("-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "./source")
    (folder / "source" / "densexplain_gumbel.py").unlink()  # only the installed copy may be found
    return folder, run


def test_the_installed_plugin_is_listed(scratch):
    _, run = scratch
    listing = run("-m", "densexplain", "plugins")
    assert all(name in listing for name in ["densexplain-gumbel", "QuantileRange"])


def test_the_tutorials_command_explains_it(scratch):
    folder, run = scratch
    dx.datasets.us_inflation().loc["2005":"2019", ["inflation", "unemployment"]].to_csv(folder / "data.csv")
    command = re.search(r"^densexplain explain .*", TUTORIAL, re.MULTILINE)[0]
    run("-m", *command.split(), "--out", "out", "--history", "3")
    report = (folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "gumbel" in report
    assert "range from 5% to 95%" in report.lower()


def test_its_script_draws_the_gallerys_picture(scratch):
    folder, run = scratch
    run("source/draw_range.py", "range.png")
    assert (folder / "range.png").read_bytes().startswith(b"\x89PNG")


def test_its_own_tests_pass(scratch):
    _, run = scratch
    assert f"{len(dx.testing.MODEL_CHECKS) + 1} passed" in run("-m", "pytest", "-q", "source/tests")


@pytest.mark.parametrize("name", ["densexplain_gumbel.py", "pyproject.toml", "tests/test_gumbel.py"])
def test_the_tutorial_shows_exactly_the_plugins_code(name):
    blocks = re.findall(rf"<!-- {name} -->\n+```\w+\n(.*?)```", TUTORIAL, re.DOTALL)
    assert "\n\n".join(blocks) == (PLUGIN / name).read_text(encoding="utf-8")


def test_the_manual_lists_every_check_tool_and_hook():
    hooks = [name for name in vars(hookspecs) if name.startswith("densexplain_")]
    names = [check.__name__ for check in dx.testing.MODEL_CHECKS] + dx.toolkit.__all__ + hooks
    assert [name for name in names if f"`{name}" not in TUTORIAL] == []
