"""A pickle names each class by its module, so the modules' old names must keep working."""

import importlib
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain_adapters.forecaster import Adapted, Refitted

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


@pytest.mark.parametrize("module", ["estimators", "quantile_models", "statsmodels_results"])
def test_the_first_releases_adapted_models_are_adapted_afresh(module):
    from sklearn.linear_model import BayesianRidge

    # As that release laid them out. A file would hold scikit-learn's objects, which change with its version.
    old = importlib.import_module(f"densexplain_adapters.{module}")
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
    y = X["a"] + X["b"] ** 2
    fitted = BayesianRidge().fit(X, y)
    forecaster, model = object.__new__(Adapted), object.__new__(Refitted)
    forecaster.__setstate__({"estimator": fitted, "forecast": old.forecast, "columns": None, "horizon": 2})
    functions = {name: getattr(old, name) for name in ("refit", "check_fitted", "forecast")}
    model.__setstate__({"template": BayesianRidge(), **functions})
    assert forecaster.horizon == 2
    for each in (forecaster, pickle.loads(pickle.dumps(forecaster)), model.fit(X, y)):
        means = dx.measure_risk(each, X, measures=dx.risk.Mean())["value"].to_numpy().ravel()
        assert means == pytest.approx(fitted.predict(X), abs=1e-6)


def test_a_module_that_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("densexplain.densities.no_such_module")
