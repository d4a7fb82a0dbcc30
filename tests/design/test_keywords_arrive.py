"""No function takes an option of the design and then leaves it at its default."""

import inspect

import pytest

import densexplain as dx
from densexplain.design.settings import DesignSettings

UNUSUAL = {"lags": 2, "predictors": ("oil_price",), "window": 30, "cumulate": "mean", "predictor_lags": 2}
UNUSUAL |= {"ragged": "shift", "seasonal": True, "exclude": ("2020",)}
NEEDED = {"target": "inflation", "targets": "inflation", "model": "ar", "models": "ar", "horizon": 2}
NEEDED |= {"rate": "oil_price", "loss": dx.risk.Mean(), "bounds": (0, 1)}


class Made(Exception):
    pass


@pytest.mark.parametrize(
    "name", ["lagged_design", "path_design", "backtest", "explain_real_time", "shadow_rate_real_time"]
)
def test_each_option_reaches_the_design(name, monkeypatch):
    def stop(settings):
        raise Made(vars(settings))

    assert set(UNUSUAL) == set(vars(DesignSettings(target="y"))) - {"target"}
    function, data = getattr(dx, name), dx.datasets.us_inflation()
    taken = inspect.signature(function).parameters
    monkeypatch.setattr(DesignSettings, "__post_init__", stop)
    with pytest.raises(Made) as made:
        function(data=data, **{key: value for key, value in (NEEDED | UNUSUAL).items() if key in taken})
    assert {key: value for key, value in UNUSUAL.items() if key in taken}.items() <= made.value.args[
        0
    ].items()
