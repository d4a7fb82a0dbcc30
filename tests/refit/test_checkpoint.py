import functools
import importlib
import os
import shutil
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.common.fingerprint import fingerprint
from densexplain.common.messages import Message, Setting, setting
from densexplain.refit.runs import Refit, run_refits
from densexplain.toolkit import ConvergenceWarning, DataWarning

SCRIPT = """
import os, sys
import densexplain as dx

class Mean:
    names = {"a", "b", "c"}

    def fit(self, X, y, *, horizon=1):
        if str(X.index[-1]) == os.environ["DIE_AT"]:
            os._exit(9)
        print(X.index[-1], flush=True)
        return lambda rows: dx.NormalMixture(1, y.mean(), 2)

data = dx.datasets.us_inflation()
dx.backtest(data, target="inflation", models=Mean(), start="2019Q1", end="2019Q4", checkpoint=sys.argv[1])
"""


@pytest.fixture
def run(data, least_squares, tmp_path):
    def backtest(table=data, **options):
        defaults = {"target": "y", "models": least_squares(), "lags": 2, "start": "2012Q1", "end": "2012Q4"}
        return dx.backtest(table, **defaults | {"checkpoint": tmp_path / "new" / "folder"} | options)

    return backtest


def test_a_killed_process_is_resumed_by_another(tmp_path):
    def fitted(die_at, hash_seed):
        environment = os.environ | {"DIE_AT": die_at, "PYTHONHASHSEED": hash_seed}
        command = [sys.executable, "-c", SCRIPT, str(tmp_path)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
        return done.returncode, done.stdout.split()

    assert fitted("2019Q2", "1") == (9, ["2018Q4", "2019Q1"])
    assert fitted("never", "2") == (0, ["2019Q2", "2019Q3"])


MODEL_FILES = {
    "own/__init__.py": "",
    "own/model.py": """
import densexplain as dx
from own import centre

class Model:
    def fit(self, X, y, *, horizon=1):
        import spread_of_own
        return lambda rows: dx.NormalMixture(1, centre.value(), spread_of_own.VALUE)
""",
    "own/centre.py": "def value():\n    return 1.0\n",
    "spread_of_own.py": "from deeper_of_own import VALUE\n",
    "deeper_of_own.py": "VALUE = 1.0\n",
}


@pytest.fixture
def own_model(tmp_path, monkeypatch):
    """Imports a model of several files anew at each call, as a new process would."""
    for name, text in MODEL_FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("own", "own.model", "own.centre", "spread_of_own", "deeper_of_own"):
            sys.modules.pop(name, None)

    def load():
        forget()
        return importlib.import_module("own.model").Model()

    yield load
    forget()


@pytest.mark.parametrize("edited", ["own/centre.py", "deeper_of_own.py"])
def test_an_edit_to_any_of_a_models_files_is_noticed(run, own_model, tmp_path, edited):
    first = run(models=own_model())
    run(models=own_model())
    assert len(list(tmp_path.rglob("*.records"))) == 1
    (tmp_path / edited).write_text(MODEL_FILES[edited].replace("1.0", "2.0"))
    with pytest.warns(DataWarning, match="holds 4 of its fits from other code"):
        second = run(models=own_model())
    assert (second["crps"] != first["crps"]).all()
    np.testing.assert_array_equal(second["crps"], run(models=own_model(), checkpoint=None)["crps"])


def test_a_process_that_still_runs_the_old_code_leaves_nothing_for_the_new(run, own_model, tmp_path):
    old = own_model()
    (tmp_path / "own/centre.py").write_text(MODEL_FILES["own/centre.py"].replace("1.0", "2.0"))
    assert run(models=old)["forecast_mean"].max() == pytest.approx(1)
    with pytest.warns(DataWarning, match="other code"):
        assert run(models=own_model())["forecast_mean"].min() == pytest.approx(2)


def test_a_released_checkpoint_opens_and_is_said_to_be_of_other_code(tmp_path):
    shutil.copytree(Path(__file__).parent / "formats" / "1", tmp_path / "old")
    options = {"target": "inflation", "models": "ar", "start": "2019Q1", "end": "2019Q2"}
    with pytest.warns(DataWarning, match="holds 2 of its fits from other code"):
        resumed = dx.backtest(dx.datasets.us_inflation(), **options, checkpoint=tmp_path / "old")
    xr.testing.assert_identical(resumed, dx.backtest(dx.datasets.us_inflation(), **options))


def test_a_second_run_fits_only_what_is_new(run, fits):
    first = run()
    fits.clear()
    xr.testing.assert_identical(run(), first)
    assert not fits
    longer = run(end="2013Q1", horizons=[2, 1])
    assert len(fits) == 1 + 5
    xr.testing.assert_identical(longer, run(end="2013Q1", horizons=[2, 1], checkpoint=None))


@pytest.mark.parametrize(
    "change",
    [
        {"lags": 1},
        {"window": 20},
        {"predictors": ["x"]},
        {"target": "z"},
        {"levels": [0.3]},
        {"seed": 1},
        None,
    ],
)
def test_other_settings_reuse_nothing(run, fits, least_squares, change):
    run()
    run(**change or {"models": least_squares(widen=2)})
    assert len(fits) == 8


def test_a_revision_refits_the_origins_that_it_reaches(run, data, fits):
    run()
    data.loc[pd.Period("2012Q3"), "y"] += 1e-9  # the outcome of 2012Q2, and a lag from then on
    fits.clear()
    revised = run(data)
    assert len(fits) == 3
    xr.testing.assert_identical(revised, run(data, checkpoint=None))


def test_damaged_records_are_done_again(run, fits, tmp_path):
    first = run()
    (file,) = tmp_path.rglob("*.records")
    file.write_bytes(file.read_bytes().replace(b'"pit": 0', b'"pit": 1', 1)[:-20])
    fits.clear()
    xr.testing.assert_identical(run(), first)
    assert len(fits) == 2


def test_failures_are_tried_again(run, fits, least_squares):
    for _ in range(2):
        with pytest.warns(ConvergenceWarning, match="1 of 4 fits failed"):
            run(models=least_squares(fails_on=(48,)))
    assert len(fits) == 5


def test_a_resumed_run_repeats_the_warnings(run, least_squares, fits):
    class Grumbling(least_squares):
        def fit(self, X, y, *, horizon=1):
            warnings.warn("Mind the gap.", DataWarning, stacklevel=1)
            return super().fit(X, y, horizon=horizon)

    for _ in range(2):
        with pytest.warns(DataWarning, match="Mind the gap.*2012Q1") as raised:
            run(models=Grumbling())
        assert len(raised) == 1
    assert len(fits) == 4


def test_unusable_checkpoints_are_refused(run, least_squares, tmp_path):
    (tmp_path / "file").write_text("precious")
    with pytest.raises(NotADirectoryError, match="Give a folder"):
        run(checkpoint=tmp_path / "file")
    assert (tmp_path / "file").read_text() == "precious"
    with pytest.raises(TypeError, match="cannot tell whether this model"):
        run(models=least_squares(fails_on=(threading.Lock(),)))


def defined(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace["thing"]


def test_fingerprints_tell_things_apart_and_are_repeatable():
    def things():
        from sklearn.linear_model import Ridge
        from sklearn.pipeline import make_pipeline

        table, loop = pd.DataFrame({"a": [1.0, 2.0]}), []
        loop.append(loop)
        return [
            *(1, 1.0, True, "1", [1], (1,), {1}, {1: 1}, [[1], 2], [1, [2]], loop),
            *(
                np.zeros((2, 3)),
                np.zeros((3, 2)),
                np.zeros((2, 3), dtype=int),
                np.array(["a", 1], dtype=object),
            ),
            *(
                table,
                table.set_axis([1, 2]),
                table.add_prefix("b"),
                table.iloc[::-1],
                table.astype("float32"),
            ),
            *(np.exp, np.log, functools.partial(max, 1), functools.partial(max, 2)),
            *(np.random.default_rng(0), np.random.default_rng(1), dx.model("ar"), dx.model("ar", seed=1)),
            *(dx.model("t-ar"), dx.model("lsbp"), make_pipeline(Ridge(1.0)), make_pipeline(Ridge(2.0))),
            *(defined(f"thing = lambda x: x {operator} 1") for operator in "+-"),
            *(defined(f"thing = (lambda k: lambda x: x + k)({k})") for k in (1, 2)),
            *(defined(f"K = {k}\ndef f(): return [K for _ in 'a']\ndef thing(): return f()") for k in (1, 2)),
            *(
                defined(f"class A:\n def fit(self): return {k}\nclass B(A): pass\nthing = B()")
                for k in (1, 2)
            ),
            *(
                defined(f"import dataclasses\n@dataclasses.dataclass\nclass A:\n k: int\nthing = A({k})")
                for k in (1, 2)
            ),
        ]

    digests = [fingerprint(thing) for thing in things()]
    assert len(set(digests)) == len(digests)
    assert digests == [fingerprint(thing) for thing in things()]


def test_a_resumed_warning_still_holds_its_settings(tmp_path):
    def fit():
        warnings.warn(
            "Pass " + setting("bounds", (0, 1)) + " or " + setting("weight"), DataWarning, stacklevel=1
        )
        return {"converged": True}

    for attempt in (fit, None):
        with pytest.warns(DataWarning) as caught:
            run_refits(
                [Refit("one", attempt, ())], checkpoint=tmp_path, n_jobs=1, progress=False, description=""
            )
        assert Message.of(caught[0].message).settings == [Setting("bounds", (0, 1)), Setting("weight")]
