"""A pickle names each class by its module, so the modules' old names must keep working."""

import importlib
import json
import pickle
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
numbers = runpy.run_path(str(HERE / "write_pickles.py"))["numbers"]
KEPT = {
    f"{path.parent.name}-{name}": (content, json.loads((path.parent / "numbers.json").read_text())[name])
    for path in sorted(HERE.glob("formats/*/objects.pickle"))
    for name, content in pickle.loads(path.read_bytes()).items()
}
NAMES = [line for path in HERE.glob("formats/*/names.txt") for line in path.read_text().splitlines()]


@pytest.mark.parametrize("name", KEPT)
def test_a_released_pickle_gives_the_numbers_that_it_gave(name):
    content, expected = KEPT[name]
    assert numbers(pickle.loads(content)) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_every_name_in_the_pickles_of_adapted_models_is_found():
    assert NAMES
    pairs = map(str.split, NAMES)
    assert [pair for pair in pairs if not hasattr(importlib.import_module(pair[0]), pair[1])] == []


def test_a_module_that_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("densexplain.densities.no_such_module")
