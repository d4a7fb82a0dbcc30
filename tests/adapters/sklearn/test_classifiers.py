import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from catboost import CatBoostClassifier
from ngboost import NGBClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.multioutput import MultiOutputClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import densexplain as dx


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (make_pipeline(StandardScaler(), LogisticRegression()), [-25, 0, 50]),
        (RandomForestClassifier(3, random_state=0), [False, True]),
        (lightgbm.LGBMClassifier(n_estimators=3, verbose=-1), [-25, 0, 50]),
        (xgboost.XGBClassifier(n_estimators=3), [0, 1, 2]),
        (CatBoostClassifier(iterations=3, verbose=0, allow_writing_files=False), [-25, 0, 50]),
        (NGBClassifier(n_estimators=3, verbose=False), [0, 1]),
    ],
)
def test_each_number_has_the_chance_of_its_class(model, values, X, y):
    model.fit(X, np.array(values)[pd.qcut(y, len(values), labels=False)])
    law = dx.as_forecaster(model).predict_density(X)
    np.testing.assert_allclose(law.pdf(np.array([values], float)), model.predict_proba(X), atol=1e-6)


def test_native_boosters_give_chances_too(X, y):
    high = 1 * (y > 20)
    light = lightgbm.train({"objective": "binary", "verbose": -1}, lightgbm.Dataset(X, high), 3)
    np.testing.assert_allclose(dx.risk.Mean()(dx.as_forecaster(light).predict_density(X)), light.predict(X))
    extreme = xgboost.train({"objective": "multi:softprob", "num_class": 2}, xgboost.DMatrix(X, high), 3)
    own = extreme.predict(xgboost.DMatrix(X))
    np.testing.assert_allclose(dx.as_forecaster(extreme).predict_density(X).pdf([0, 1]), own, atol=1e-6)


def test_bins_are_read_from_their_labels_in_their_own_order(X, y):
    edges = [-np.inf, 9, 10, 18, 21, 100, 101, np.inf]
    y = y.where(y > 16, 5).where(y < 23, 200)  # no outcome falls in (9, 10] or (100, 101]
    model = RandomForestClassifier(5, min_samples_leaf=9, random_state=0).fit(X, pd.cut(y, edges).astype(str))
    own = pd.DataFrame(model.predict_proba(X), columns=model.classes_)
    own = own.reindex(columns=pd.cut(y, edges).cat.categories.astype(str), fill_value=0)
    law = dx.as_forecaster(model).predict_density(X)
    np.testing.assert_allclose(np.diff(law.cdf(edges)), own, atol=1e-12)
    dx.testing.check_forecaster(model, X)


def test_a_classifier_is_refitted_and_one_of_several_outcomes_is_refused(X, table):
    counts = table["count"].clip(upper=3)
    law = dx.as_model(RandomForestClassifier(3)).fit(X, counts).predict_density(X)
    own = RandomForestClassifier(3, random_state=0).fit(X, counts).predict_proba(X)
    np.testing.assert_allclose(law.pdf(np.arange(4)), own, atol=1e-12)
    with pytest.raises(TypeError, match="several outcomes"):
        dx.as_forecaster(MultiOutputClassifier(RandomForestClassifier(2)).fit(X, np.c_[counts, counts]))
