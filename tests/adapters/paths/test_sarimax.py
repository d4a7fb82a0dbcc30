import numpy as np
import pytest
import statsmodels.api as sm

import densexplain as dx

pytestmark = pytest.mark.filterwarnings(
    "ignore:Non-|Maximum Like", "error::densexplain.toolkit.AccuracyWarning"
)


def intervals(paths, X):
    laws = (dx.outcome.At("inflation", step).of(paths).predict_density(X) for step in range(1, 5))
    return np.vstack([law.quantile([0.05, 0.95]) for law in laws])


@pytest.mark.parametrize(
    ("kind", "options", "has_price"),
    [
        (sm.tsa.SARIMAX, {"order": (2, 0, 0), "trend": "c"}, False),
        (sm.tsa.SARIMAX, {"order": (1, 0, 1), "trend": "ct", "concentrate_scale": True}, True),
        (sm.tsa.SARIMAX, {"order": (1, 1, 0), "seasonal_order": (1, 1, 0, 4), "trend": "c"}, True),
        (
            sm.tsa.SARIMAX,
            {"order": (1, 0, 0), "seasonal_order": (0, 0, 1, 4), "measurement_error": True},
            False,
        ),
        (sm.tsa.SARIMAX, {"order": (1, 0, 1), "trend": "c", "hamilton_representation": True}, False),
        (sm.tsa.ARIMA, {"order": (1, 0, 1), "trend": "ct"}, True),
        (sm.tsa.ARIMA, {"order": (0, 1, 1), "trend": "t"}, False),
        (sm.tsa.ARIMA, {"order": (0, 0, 0)}, True),
    ],
)
def test_every_step_has_its_own_interval(kind, options, has_price, economy, known, rows):
    model = kind(known["inflation"], known[["price"]] if has_price else None, **options)
    results = model.fit(**({"disp": False} if kind is sm.tsa.SARIMAX else {}))
    paths = dx.as_paths(results, horizon=4)
    own = results.get_forecast(4, exog=economy[["price"]][-4:] if has_price else None)
    X = rows(paths)
    np.testing.assert_allclose(intervals(paths, X[-1:]), own.conf_int(alpha=0.1), atol=1e-8)
    earlier = results.get_prediction("2015Q1", "2015Q4", dynamic=True).conf_int(alpha=0.1)
    dated = paths.at(X.loc["2014Q4"].name) if hasattr(paths, "at") else paths
    np.testing.assert_allclose(intervals(dated, X.loc[["2014Q4"]]), earlier, atol=1e-4)


def test_steps_are_correlated_as_its_impulse_responses_say(known, rows):
    results = sm.tsa.ARIMA(known["inflation"], known["price"], order=(1, 0, 1)).fit()
    paths = dx.as_paths(results, horizon=4, draws=256)
    X = rows(paths)
    total = dx.outcome.Sum("inflation", first=1, last=4).of(paths).predict_density(X[-1:])
    variance = results.params["sigma2"] * np.sum(np.cumsum(np.asarray(results.impulse_responses(3))) ** 2)
    assert np.ptp(total.quantile([0.5, 0.8413447461])) == pytest.approx(np.sqrt(variance), rel=1e-6)
    dx.testing.check_paths(paths, X[-12:])


def test_a_short_window_is_warned_of_and_the_latest_forecast_is_still_its_own(known, rows):
    results = sm.tsa.SARIMAX(known["inflation"], order=(0, 1, 1)).filter([-0.9, 1])
    with pytest.warns(dx.toolkit.AccuracyWarning, match="3 periods.*standard deviations"):
        paths = dx.as_paths(results, horizon=4, window=3)
    own = results.get_forecast(4).conf_int(alpha=0.1)
    np.testing.assert_allclose(intervals(paths, rows(paths)[-1:]), own, atol=1e-6)


@pytest.mark.parametrize("option", ["simple_differencing", "mle_regression"])
def test_what_is_not_reproduced_is_refused_by_name(option, known):
    options = {option: option != "mle_regression"}
    results = sm.tsa.SARIMAX(known["inflation"], known["price"], order=(0, 1, 0), **options).fit(disp=False)
    with pytest.raises(TypeError, match=option):
        dx.as_paths(results, horizon=2)
