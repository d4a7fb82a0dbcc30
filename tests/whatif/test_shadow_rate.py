import numpy as np
import pandas as pd
import pytest
import xarray as xr

import densexplain as dx
from densexplain.toolkit import AccuracyWarning, ConvergenceWarning

pytestmark = pytest.mark.filterwarnings("error::densexplain.toolkit.AccuracyWarning")

LOSS = dx.risk.ExpectedLoss(lower=2, upper=2, alpha=2, beta=2)
SLOPES = np.array([0.2, 0.5, 0.9, 1.2])
PRESSURE = np.cumsum(np.random.default_rng(0).normal(size=16))
X = pd.DataFrame(
    {"pressure": PRESSURE, "rate": PRESSURE / 2 + 1}, pd.period_range("2000Q1", periods=16, freq="Q")
)


def normal(mean):
    return lambda rows: dx.NormalMixture(1, mean(rows).to_numpy()[:, None], 1)


LINEAR = [normal(lambda rows, b=slope: 2 + rows["pressure"] - b * rows["rate"]) for slope in SLOPES]


def closed_form(weight, own=True):
    """The loss at each horizon is (1 + (pressure - slope * rate)²) / 2."""
    halves = weight * 0.95 ** np.arange(4) / 2
    previous, path = X["rate"].iloc[0], []
    for pressure, observed in X.to_numpy():
        path.append(
            (halves @ SLOPES * pressure + (1 - weight) * previous) / (halves @ SLOPES**2 + 1 - weight)
        )
        previous = path[-1] if own else observed
    return np.array(path)


def run(forecasters=LINEAR, rows=X, **options):
    return dx.shadow_rate(forecasters, rows, **{"rate": "rate", "loss": LOSS, "bounds": (-20, 20)} | options)


@pytest.mark.parametrize("towards", ["own", "observed"])
@pytest.mark.parametrize("weight", [0, 0.3, 1])
def test_a_linear_model_has_a_closed_form(weight, towards):
    result = run(weight=weight, smooth_towards=towards)
    assert result["shadow_rate"].to_numpy() == pytest.approx(closed_form(weight, towards == "own"), abs=1e-8)


def test_the_weight_matches_the_observed_variance(tmp_path):
    result = run(bounds=None)
    expected = closed_form(result.attrs["weight"])
    assert result["shadow_rate"].to_numpy() == pytest.approx(expected, abs=1e-8)
    assert expected.var() == pytest.approx(X["rate"].to_numpy().var(), rel=1e-6)
    rescaled = run(loss=lambda density: 1e6 * LOSS(density))
    assert rescaled["shadow_rate"].to_numpy() == pytest.approx(expected, abs=1e-4)
    dx.save(result, tmp_path / "result.nc")
    xr.testing.assert_identical(dx.load(tmp_path / "result.nc"), result)


def test_the_variance_objective_ignores_the_mean_and_has_a_closed_form():
    def forecaster(rows):
        """Two normals at ±(rate - pressure) around a far mean, so the variance is 1 + (rate - pressure)²."""
        gap = (rows["rate"] - rows["pressure"]).to_numpy()[:, None]
        return dx.NormalMixture(0.5, 10 + 3 * rows[["rate"]].to_numpy() + gap * [-1, 1], 1)

    result = run(forecaster, loss="variance", weight=0.75, smooth_towards="observed")
    previous = X["rate"].shift(fill_value=X["rate"].iloc[0])
    assert result["shadow_rate"].to_numpy() == pytest.approx(0.75 * PRESSURE + 0.25 * previous, abs=1e-8)


def test_the_deeper_of_two_wells_wins_though_the_other_is_nearer():
    def mean(rows):
        return 6 - 2 * np.exp(-((rows["rate"] - 1) ** 2)) - 3.9 * np.exp(-((rows["rate"] - 7.03) ** 2))

    rates = np.linspace(-5, 12, 170_001)
    objective = 0.99 * (1 + (mean({"rate": rates}) - 2) ** 2) / 2 + 0.01 * (rates - 1) ** 2
    result = run(normal(mean), X.iloc[:1], weight=0.99, initial=1, bounds=(-5, 12))
    assert result["shadow_rate"].item() == pytest.approx(rates[objective.argmin()], abs=2e-3)
    assert result["shadow_rate"].item() > 6


def test_a_rate_without_effect_stays_where_it_was():
    result = run(normal(lambda rows: rows["pressure"]), weight=1, initial=1.234)
    assert (result["shadow_rate"] == 1.234).all()


def test_a_time_varying_model_is_used_as_of_each_row():
    class Drifting:
        predict_density = staticmethod(LINEAR[0])

        def at(self, origin):
            return dx.as_forecaster(normal(lambda rows: 2 + origin.quarter - rows["rate"]))

    assert run(Drifting(), X.iloc[:4], weight=1)["shadow_rate"].to_numpy() == pytest.approx([1, 2, 3, 4])


def test_limits_are_reported():
    weak = normal(lambda rows: 2 + rows["pressure"] - 0.01 * rows["rate"])
    with pytest.warns(AccuracyWarning, match="end of the search range"):
        run(weak, weight=1, bounds=None)
    floored = run(weight=1, bounds=(0, 20))["shadow_rate"]
    assert floored.to_numpy() == pytest.approx(np.maximum(closed_form(1), 0), abs=1e-8)
    with pytest.warns(ConvergenceWarning, match="No weight gives"):
        run(normal(lambda rows: 2 + rows["pressure"] - 10 * rows["rate"]))
    narrow = normal(lambda rows: 6 - 4 * np.exp(-((rows["rate"] - 5) ** 2)) + 0.01 * rows["rate"] ** 2)
    with pytest.warns(AccuracyWarning, match="too rough"):
        run(narrow, weight=1, points=9)


def test_in_real_time_each_origin_has_its_own_fits(data, least_squares, fits, tmp_path):
    options = {"rate": "x", "loss": LOSS, "bounds": (-9, 9), "weight": 1}
    period = {"target": "y", "lags": 1, "horizons": [1, 2], "start": "2012Q1", "end": "2012Q4"}

    def real_time(model, **changes):
        return dx.shadow_rate_real_time(model, data, checkpoint=tmp_path, **period | options | changes)

    result = real_time(least_squares())
    real_time(least_squares(), weight=0.5)
    assert len(fits) == 8  # another weight needs no new fit
    designs = {h: dx.lagged_design(data.loc[:"2012Q2"], target="y", lags=1, horizon=h) for h in (1, 2)}
    fitted = {h: least_squares().fit(design.X_train, design.y_train) for h, design in designs.items()}
    expected = dx.shadow_rate(fitted, designs[1].X.iloc[-1:], **options)
    assert result["shadow_rate"][1].item() == pytest.approx(expected["shadow_rate"].item())
    with pytest.warns(ConvergenceWarning, match="1 of 4 fits failed"):
        frail = real_time(least_squares(fails_on=(51,)))
    xr.testing.assert_allclose(frail["shadow_rate"], result["shadow_rate"].where(np.arange(4) < 3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": "rates"}, "Did you mean 'rate'"),
        ({"weight": 99.6}, "weight must lie between"),
        ({"discount": -1}, "discount must lie between"),
        ({"bounds": (5, 0)}, "lowest and the highest"),
        ({"smooth_towards": "mean"}, "smooth_towards must be"),
        ({"rows": X.iloc[::-1]}, "time order"),
        ({"rows": X.assign(rate=1.0)}, "does not vary"),
        ({"forecasters": []}, "one for each horizon"),
        ({"loss": [LOSS, LOSS]}, "one risk measure"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(**options)
