"""All but the last test run a tiny network with random weights, which needs PyTorch but no download."""

import importlib
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import densexplain as dx
from densexplain_chronos import network
from densexplain_chronos.windows import Outcome, find_windows

pytestmark = pytest.mark.filterwarnings("ignore:Some quantiles cross", "ignore:Ragged edge")
DATA = dx.datasets.us_inflation().loc["2005Q1":"2022Q1", ["oil_price", "inflation", "unemployment"]]
SAVED = Path(__file__).with_name("state_1.nc")


def design_of(data=DATA, **settings):
    return dx.lagged_design(data, target="inflation", **{"lags": 20, "predictor_lags": 20} | settings)


def outcome_of(design, name="y"):
    with warnings.catch_warnings(action="ignore", category=dx.toolkit.DataWarning):  # of short windows
        return find_windows(design.X_train, design.y_train.rename(name), design.horizon)[1]


@pytest.fixture(scope="module")
def chronos():
    if os.environ.get("DENSEXPLAIN_REQUIRE_TORCH"):
        return importlib.import_module("chronos")
    return pytest.importorskip("chronos", reason="the extra 'chronos' is not installed; it brings PyTorch")


@pytest.fixture(scope="module")
def folder(chronos, tmp_path_factory):
    import torch
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    patches = {"input_patch_size": 16, "input_patch_stride": 16, "output_patch_size": 16}
    settings = {
        "context_length": 64,
        "max_output_patches": 4,
        "use_reg_token": True,
        "quantiles": [tenths / 10 for tenths in range(1, 10)],
    } | patches
    sizes = {"d_model": 16, "d_kv": 8, "d_ff": 16, "num_layers": 1, "num_heads": 2, "initializer_factor": 0.7}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        tiny = Chronos2Model(Chronos2CoreConfig(**sizes, chronos_config=settings))
    tiny.save_pretrained(path := tmp_path_factory.mktemp("weights"))
    return path


def own_quantiles(pipeline, data, periods, steps):
    """Through the library's own interface for a target with past covariates."""
    window = {name: series.to_numpy()[-periods:].copy() for name, series in data.items()}
    given = {"target": window.pop("inflation"), "past_covariates": window}
    return np.sort(pipeline.predict([given], prediction_length=steps)[0][0, :, -1].numpy())


@pytest.mark.parametrize("settings", [{}, {"horizon": 5}, {"horizon": 5, "exclude": ["2014Q1"], "lags": 3}])
def test_the_training_rows_show_which_series_is_forecast(settings):
    design = design_of(**settings | {"predictor_lags": 3})
    assert outcome_of(design, name="oil_price") == Outcome("inflation", design.horizon)


def test_a_target_that_is_published_late_is_forecast_further():
    late = DATA.assign(inflation=DATA["inflation"].iloc[:-2])
    assert outcome_of(design_of(late, horizon=3, ragged="shift")).steps == 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 4, "cumulate": "mean"}, "cannot cumulate"),
        ({"lags": 1}, "two or more lags"),
        ({"lags": 66}, "too few"),
    ],
)
def test_an_outcome_that_continues_no_series_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        outcome_of(design_of(**settings))


def test_without_pytorch_the_plugin_loads_and_names_its_extra():
    script = f"""
import sys
sys.modules["torch"] = None
import densexplain as dx
forecaster = dx.load({str(SAVED)!r})
print(forecaster.horizon, forecaster.outcome.steps, *forecaster.windows, *forecaster.windows["oil_price"])
dx.model("chronos-2").fit([[1.0]], [1.0])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["4", "4", "inflation", "oil_price", "oil_price_lag0", "oil_price_lag1"]
    assert 'pip install ".[chronos]"' in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("horizon", [1, 4, 18])
def test_the_quantiles_are_the_librarys_own(horizon, chronos, folder):
    design = design_of(horizon=horizon)
    forecaster = dx.model("chronos-2", weights=folder).fit(design.X_train, design.y_train, horizon=horizon)
    pipeline = chronos.Chronos2Pipeline.from_pretrained(folder)
    expected = [own_quantiles(pipeline, DATA.loc[:origin], 20, horizon) for origin in design.X.index[-3:]]
    found = forecaster.predict_density(design.X.iloc[-3:, ::-1])
    np.testing.assert_allclose(found.quantile(pipeline.quantiles), expected, atol=1e-4)


def test_it_keeps_the_contract_and_leaves_the_global_seed_alone(folder):
    import torch

    network.load_network.cache_clear()
    design, state = design_of(), torch.get_rng_state()
    dx.testing.check_model(dx.model("chronos-2", weights=folder), design.X_train, design.y_train)
    assert torch.equal(torch.get_rng_state(), state)


def test_a_large_level_loses_no_digits(folder):
    model, designs = dx.model("chronos-2", weights=folder), [design_of(), design_of(DATA + 1e8)]
    low, high = (model.fit(one.X_train, one.y_train).predict_density(one.X[-2:]).quantiles for one in designs)
    np.testing.assert_allclose(high - 1e8, low, atol=1e-4)


def test_a_single_value_of_a_series_is_ignored_with_a_warning(folder):
    design = design_of(lags=4, predictor_lags={"oil_price": 8})
    with pytest.warns(dx.toolkit.DataWarning) as caught:
        forecaster = dx.model("chronos-2", weights=folder).fit(design.X_train, design.y_train)
    assert "single value of one: unemployment." in str(caught[0].message)
    assert "only the 4 values of inflation" in str(caught[1].message)
    result = dx.explain_risk(
        forecaster,
        design.X[-1:],
        background=design.X[:4],
        groups=design.groups,
        measures=dx.risk.Quantile(0.9),
    )
    assert result["contribution"].sel(driver="unemployment").item() == 0
    assert result["contribution"].sel(driver="oil_price").item() != 0


def test_a_row_goes_through_the_network_once_for_all_horizons(folder, monkeypatch):
    network.load_network.cache_clear()
    sent, run = [], network.Network._run
    monkeypatch.setattr(network.Network, "_run", lambda *given: sent.append(len(given[1])) or run(*given))
    monkeypatch.setattr(network, "_REMEMBERED_ROWS", 3)
    for horizon, rows in [(1, [0, 1, 0, 1]), (2, [1, 0]), (2, [1, 2, 3, 4, 5]), (2, [0])]:
        design = design_of(horizon=horizon)
        forecaster = dx.model("chronos-2", weights=folder).fit(
            design.X_train, design.y_train, horizon=horizon
        )
        forecaster.predict_density(design.X.iloc[rows])
    assert sent == [2, 4, 1]


def test_weights_that_are_not_there_are_named(chronos, tmp_path):
    design = design_of()
    with pytest.raises(OSError, match=r"could not be loaded from .* config\.json"):
        dx.model("chronos-2", weights=tmp_path).fit(design.X_train, design.y_train)


@pytest.mark.skipif(
    not os.environ.get("DENSEXPLAIN_PRETRAINED"), reason="downloads 480 MB; set DENSEXPLAIN_PRETRAINED=1"
)
def test_the_pretrained_model_is_explained_as_by_hand(chronos):
    data = DATA[["oil_price", "inflation"]]
    design, model = design_of(data, horizon=2), dx.model("chronos-2")
    forecaster = model.fit(design.X_train, design.y_train, horizon=2)
    pipeline = model.network().pipeline
    now, then = design.X[-1:], design.X.loc[["2015Q1"]]
    window = data[-20:].reset_index(drop=True)
    other = data.loc[:"2015Q1"][-20:].reset_index(drop=True)
    mixes = [
        other,
        other.assign(oil_price=window["oil_price"]),
        other.assign(inflation=window["inflation"]),
        window,
    ]
    none, oil, past, both = (own_quantiles(pipeline, mix, 20, 2)[-2] for mix in mixes)
    result = dx.explain_risk(
        forecaster, now, background=then, groups=design.groups, measures=dx.risk.Quantile(0.95)
    )
    by_hand = (oil - none + both - past) / 2
    assert result["contribution"].sel(driver="oil_price").item() == pytest.approx(by_hand, abs=1e-4)
    assert result["forecast"].item() == pytest.approx(both, abs=1e-4)
