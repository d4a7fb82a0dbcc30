import doctest
import importlib
import inspect
import pkgutil

import numpy as np
import pandas as pd
import pytest

import densexplain as dx

PACKAGES = [
    "densexplain",
    "densexplain_adapters",
    "densexplain_benchmarks",
    "densexplain_lsbp",
    "densexplain_pool",
]


def modules_with_examples():
    for package in map(importlib.import_module, PACKAGES):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            with open(found.module_finder.find_spec(found.name).origin, encoding="utf-8") as source:
                if any(">>>" in line and "+SKIP" not in line for line in source):
                    yield found.name


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch, undrawn):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(
        importlib.import_module(name),
        extraglobs={"dx": dx, "np": np, "pd": pd},
        optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE,
        verbose=False,
    )
    assert result.attempted
    assert not result.failed


def test_every_public_name_has_an_example(public_names):
    documentable = {
        name: obj for name, obj in public_names.items() if inspect.isfunction(obj) or inspect.isclass(obj)
    }
    warnings = {name for name in documentable if name.endswith("Warning")}
    assert [name for name, obj in documentable.items() if ">>>" not in (obj.__doc__ or "")] == sorted(
        warnings
    )
