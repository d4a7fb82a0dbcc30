import re

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain.explain import pace
from densexplain.explain.solvers import blocks
from densexplain.study.analyses import effort, tracking
from densexplain.study.analyses.fits import Fits
from densexplain.study.prepare.setup import prepare


class Slow:
    """A model that keeps a clock, on which each row takes a tenth of a second."""

    rows = 0

    def fit(self, X, y, horizon=1):
        return self

    def predict_density(self, X):
        Slow.rows += len(X)
        return dx.NormalMixture(1, X.to_numpy()[:, :3].sum(axis=1, keepdims=True), 1)


def test_a_wide_briefing_says_first_and_once_how_long_it_will_take(tmp_path, monkeypatch, undrawn):
    told = []
    for module in (pace, blocks, effort):
        monkeypatch.setattr(module, "monotonic", lambda: Slow.rows / 10)
    monkeypatch.setattr(effort, "_LEAST_ROWS_TO_REHEARSE", 2000)
    logger = pace.logging.getLogger("densexplain")
    monkeypatch.setattr(logger, "warning", lambda text: told.append((Slow.rows, text)))
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 40))).add_prefix("x")
    data.index = pd.period_range("2000Q1", periods=40, freq="Q")
    dx.write_report(data, target="x0", model=Slow(), target_band=0, history=4, budget=6000, out=tmp_path)
    ((when, notice),) = told
    minutes = int(re.match(r"The briefing will take about (\d+) minutes more.*groups=", notice)[1])
    assert when < 0.2 * Slow.rows
    assert 0.7 < minutes * 600 / Slow.rows < 1.4


def test_the_backtest_and_its_gains_share_their_fits():
    fitted = []

    class Counting:
        def fit(self, X, y, horizon=1):
            fitted.append((horizon, len(y)))
            return dx.model("ar").fit(X, y, horizon=horizon)

    data = dx.datasets.us_inflation().loc["2000":"2019", ["inflation", "oil_price"]]
    study = dx.Study(
        data=data, target="inflation", model=Counting(), target_band=2, horizons=[1, 2], backtest="2016Q1"
    )
    setup = prepare(study)
    vintage = setup.known_at(None).vintages[-1]
    latest = [Fits().at(setup, vintage, horizon) for horizon in (1, 2)]
    fitted.clear()
    tested, gains = tracking.track_record(setup, vintage, tracking.track_span(setup, vintage), latest)
    assert len(fitted) == len(set(fitted)) == tested["pit"].size == 32
    alone = dx.explain_real_time(
        Counting(),
        data,
        target="inflation",
        horizon=2,
        start="2016Q1",
        end="2019Q2",
        scores=["log_score", "crps"],
    )
    np.testing.assert_allclose(gains[2]["contribution"], alone["contribution"], atol=1e-12)
