"""Whatever a release saved opens, whole, in every later one."""

import json
import runpy
from pathlib import Path

import pytest

import densexplain as dx
from densexplain.host.registry import registry
from densexplain.storage.saving import FORMAT_VERSION

HERE = Path(__file__).parent
FILES = sorted((HERE / "formats").glob("*/*.nc"))
contents = runpy.run_path(str(HERE / "write_formats.py"))["contents"]


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_kept_file_gives_what_it_gave_when_it_was_saved(path):
    expected = json.loads((path.parent / "contents.json").read_text())[path.stem]
    found = contents(dx.load(path))
    for name, values in expected.items():
        exact = isinstance(values[0], str)
        assert found[name] == (values if exact else pytest.approx(values, rel=1e-8, nan_ok=True)), name


def test_todays_format_has_a_file_for_every_bundled_model():
    kept = {path.stem for path in FILES if path.parent.name == str(FORMAT_VERSION) or "-" in path.parent.name}
    bundled = [plugin for plugin in registry().plugins if plugin.distribution.startswith("densexplain ")]
    models = {name for plugin in bundled for name in plugin.models}
    assert "lsbp" in models
    assert (
        models - {"chronos-2"} <= kept
    )  # its file is in tests/chronos, since it forecasts only with PyTorch
