import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import densexplain as dx

X = pd.DataFrame(
    np.random.default_rng(0).normal(size=(40, 2)),
    columns=["oil/gas", "Löhne €"],
    index=pd.period_range("2000Q1", periods=40, freq="Q"),
)
Y = X["oil/gas"] + np.sin(np.arange(40))


def normal(X):
    return scipy.stats.norm(X.iloc[:, 0] * X.iloc[:, 1])


@pytest.fixture
def saved(tmp_path):
    dx.save(dx.explain_density(normal, X, background=X[:3]), tmp_path / "result.nc")
    return tmp_path / "result.nc"


@pytest.mark.parametrize(
    "index",
    [X.index, X.index.astype(str), pd.RangeIndex(40), X.index.to_timestamp().tz_localize("Europe/Oslo")],
    ids=["periods", "text", "numbers", "dates"],
)
def test_results_come_back_identical(tmp_path, index):
    rows, mean = X.set_axis(index), dx.risk.Mean()
    for result in (
        dx.explain_density(normal, rows[-2:], background=rows, interactions=True, seed=2**62),
        dx.explain_change(normal, rows[-1:], previous=rows[:1], measures=mean),
        dx.compare_scenarios(normal, rows, scenarios={"dear": dx.Scenario(set={"oil/gas": 3})}),
    ):
        before = result.copy(deep=True)
        dx.save(result, tmp_path / "result.nc")
        xr.testing.assert_identical(dx.load(tmp_path / "result.nc"), before)
        xr.testing.assert_identical(result, before)


def test_a_loaded_result_can_be_cut_and_saved_over_its_own_file(saved):
    part = dx.load(saved).isel(row=[0], driver=0)
    dx.save(part, saved)
    xr.testing.assert_identical(dx.load(saved), part)


def test_nested_pools_come_back_with_identical_forecasts(tmp_path):
    first, second = (dx.model(name).fit(X, Y, horizon=2) for name in ("ar", "qr"))
    pool = dx.Pool([dx.Pool([first, second], weights=[0.1, 0.9]), first], weights=[0.7, 0.3])
    dx.save(pool, tmp_path / "pool.nc")
    loaded = dx.load(tmp_path / "pool.nc")
    xr.testing.assert_identical(dx.measure_density(loaded, X), dx.measure_density(pool, X))


@pytest.mark.parametrize("share", [0, 0.0001, 0.1, 0.5, 0.999])
def test_a_cut_off_file(saved, share):
    whole = saved.read_bytes()
    saved.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ValueError, match=r"result\.nc is cut off or damaged"):
        dx.load(saved)


def test_a_damaged_number_is_noticed(saved):
    number = dx.load(saved).contribution[3, 0, 10].to_numpy().tobytes()
    saved.write_bytes(saved.read_bytes().replace(number, bytes(8)))
    with pytest.raises(ValueError, match="damaged"):
        dx.load(saved)


def test_foreign_and_missing_files(tmp_path):
    X.to_csv(tmp_path / "table.csv")
    X.to_pickle(tmp_path / "pickle.nc")
    xr.Dataset({"a": ("x", [1])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name in ("table.csv", "pickle.nc", "other.nc"):
        with pytest.raises(ValueError, match=rf"{name} was not written by densexplain\.save"):
            dx.load(tmp_path / name)
    with pytest.raises(FileNotFoundError, match="no such file"):
        dx.load(tmp_path / "absent.nc")


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files in the POSIX way")
def test_a_disk_without_room_is_named_and_the_old_file_stays(saved):
    before = saved.read_bytes()
    script = """
import resource, signal, sys
import densexplain as dx
result = dx.load(sys.argv[1])
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
dx.save(result, sys.argv[1])
"""
    done = subprocess.run([sys.executable, "-B", "-c", script, saved], capture_output=True, text=True)
    assert done.stderr.endswith(f"write to another place: '{saved}'\n")
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def test_a_newer_format(saved):
    xr.load_dataset(saved).assign_attrs(densexplain_format=99).to_netcdf(saved, engine="h5netcdf")
    with pytest.raises(ValueError, match=r"has format 99.*Upgrade densexplain"):
        dx.load(saved)


def test_a_forecaster_whose_plugin_is_missing(tmp_path):
    class Stranger:
        predict_density = normal

        def to_dataset(self):
            return xr.Dataset(attrs={"kind": "stranger"})

    dx.save(Stranger(), tmp_path / "fit.nc")
    with pytest.raises(ValueError, match="'stranger', which no installed plugin knows"):
        dx.load(tmp_path / "fit.nc")


@pytest.mark.parametrize(
    ("unsavable", "message"),
    [
        (normal, "Cannot save a function"),
        (xr.Dataset({"a": ("x", [1.0])}, attrs={"nested": {"b": None}}), "numbers, text and timestamps"),
        (xr.Dataset({"a": ("x", [object()])}), "numbers, text and timestamps"),
    ],
)
def test_a_failed_save_leaves_the_old_file(saved, unsavable, message):
    before = saved.read_bytes()
    with pytest.raises((TypeError, ValueError), match=message):
        dx.save(unsavable, saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
