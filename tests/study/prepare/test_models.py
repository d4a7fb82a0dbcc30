"""What a study makes of the model that it is given."""

import pytest

import densexplain as dx
from densexplain.study.prepare.setup import prepare
from densexplain.toolkit import DataWarning


class Wishing:
    def __init__(self, **wishes):
        self.design_defaults = wishes

    def fit(self, X, y, *, horizon=1):
        return dx.model("ar").fit(X, y, horizon=horizon)


def prepared(data, model, **settings):
    return prepare(dx.Study(data=data, target="inflation", model=model, **settings))


def test_every_design_default_acts_unless_the_study_sets_it(economy):
    wishes = {"lags": 2, "seasonal": True, "exclude": ["2009"], "predictors": ["slack"]}
    setup = prepared(economy, Wishing(**wishes, window=30))
    X, _ = setup.known_at(None).vintages[-1].training(1)
    expected = dx.lagged_design(economy, target="inflation", **wishes).X_train[-30:]
    assert X.equals(expected)
    own = prepared(economy, Wishing(**wishes), seasonal=False, lags=1, predictors=[])
    assert list(own.known_at(None).vintages[-1].now(1)) == ["inflation_lag0"]


def test_a_design_default_that_cannot_act_is_refused_or_warned_of(economy):
    with pytest.raises(ValueError, match="design_defaults of Wishing hold 'lag'"):
        prepared(economy, Wishing(lag=2))
    with pytest.warns(DataWarning, match="Wishing asks for lags=8, but all models share the design of ar"):
        prepared(economy, "ar", benchmarks=[Wishing(lags=8)], backtest=True)


def test_a_pool_of_fitted_models_gets_a_briefing_that_repeats(economy):
    design = dx.lagged_design(economy, target="inflation", lags=4)
    pool = dx.Pool([dx.model(name, draws=10).fit(design.X_train, design.y_train) for name in ("ar", "t-ar")])
    dx.write_report(economy, target="inflation", model=pool, band=None, history=1, out="out")
    dx.run_study("out/study.toml")
    mean = dx.load("out/results/risk-2020Q4-h1.nc")["forecast"].sel(measure="mean").item()
    assert mean == pytest.approx(dx.risk.Mean()(pool.predict_density(design.X[-1:]))[0])
