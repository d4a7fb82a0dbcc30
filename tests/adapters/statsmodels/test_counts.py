import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.discrete.truncated_model import (
    HurdleCountModel,
    TruncatedLFNegativeBinomialP,
    TruncatedLFPoisson,
)

import densexplain as dx

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

OPTIONS = {"disp": 0, "maxiter": 500}
MODELS = [
    (sm.Poisson, {}),
    (sm.NegativeBinomial, {}),
    (sm.NegativeBinomial, {"loglike_method": "nb1"}),
    (sm.NegativeBinomial, {"loglike_method": "geometric"}),
    (sm.NegativeBinomialP, {"p": 1}),
    (sm.GeneralizedPoisson, {"p": 2}),
    (sm.ZeroInflatedPoisson, {"inflation": "probit"}),
    (sm.ZeroInflatedNegativeBinomialP, {}),
    (sm.ZeroInflatedGeneralizedPoisson, {"p": 1}),
    (TruncatedLFPoisson, {"truncation": 1}),
    (TruncatedLFNegativeBinomialP, {}),
    (HurdleCountModel, {"dist": "negbin", "p": 1}),
    (sm.Logit, {}),
    (sm.Probit, {}),
]
every_model = pytest.mark.parametrize(
    ("kind", "settings"), MODELS, ids=lambda each: getattr(each, "__name__", "")
)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(250, 2)), columns=["a", "b"])
    counts = rng.poisson(rng.gamma(3, np.exp(1.3 + 0.4 * data["a"]) / 3))
    return data.assign(y=counts * (rng.normal(size=len(data)) + data["b"] < 1))


def outcome(kind, data):
    return (data["y"] > 0) * 1 if kind in (sm.Logit, sm.Probit) else data["y"]


def log_likelihood(forecaster, data, y):
    """statsmodels' truncated models leave out the rows up to their cut."""
    logs = dx.as_forecaster(forecaster).predict_density(data).logpdf(y.to_numpy(float)[:, None])
    return logs[np.isfinite(logs)].sum()


@every_model
def test_the_probabilities_are_those_of_the_models_own_likelihood(kind, settings, data):
    y, X = outcome(kind, data), data[["b", "a"]]
    by_table = kind(y, sm.add_constant(data[["a", "b"]]), **settings).fit(**OPTIONS)
    by_formula = kind.from_formula("y ~ a + b", data.assign(y=y), **settings).fit(**OPTIONS)
    refits = [dx.as_model(results.model).fit(X, y) for results in (by_table, by_formula)]
    for forecaster in (by_table, by_formula, *pickle.loads(pickle.dumps(refits))):
        assert log_likelihood(forecaster, X, y) == pytest.approx(by_table.llf, rel=1e-6)
    dx.testing.check_forecaster(by_table, X)


@every_model
def test_a_fit_to_arrays_is_read_while_it_has_its_data(kind, settings, data):
    y, X = outcome(kind, data), data[["a", "b"]]
    results = kind(y.to_numpy(), sm.add_constant(X.to_numpy()), **settings).fit(**OPTIONS)
    own = results.llf
    assert log_likelihood(results, X, y) == pytest.approx(own)
    results.remove_data()
    with pytest.raises(TypeError, match="data removed"):
        dx.as_forecaster(results)


def test_the_extra_zeros_may_have_regressors_of_their_own(data):
    y, exog, other = data["y"], sm.add_constant(data["a"]), sm.add_constant(data["b"])
    for inflation in (other, exog.to_numpy()):
        model = sm.ZeroInflatedPoisson(y, exog, exog_infl=inflation)
        results = model.fit(**OPTIONS)
        for forecaster in (results, dx.as_model(model).fit(data[["a", "b"]], y)):
            assert log_likelihood(forecaster, data, y) == pytest.approx(results.llf)
    with pytest.raises(TypeError, match="exog_infl without names"):
        dx.as_model(sm.ZeroInflatedPoisson(y, exog, exog_infl=other.to_numpy()))


def test_shares_and_exposure_are_refused(data):
    exog = sm.add_constant(data["a"])
    with pytest.raises(TypeError, match="not counts"):
        dx.as_forecaster(sm.Logit(data["y"] / data["y"].max(), exog).fit(disp=0))
    with pytest.raises(TypeError, match="not counts"):
        dx.as_model(sm.Poisson(data["y"], exog)).fit(data[["a"]], data["y"] + 0.5)
    with pytest.raises(TypeError, match="has exposure"):
        dx.as_forecaster(sm.Poisson(data["y"], exog, exposure=np.exp(data["b"])).fit(disp=0))
