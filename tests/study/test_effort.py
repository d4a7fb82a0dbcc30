import re

import numpy as np
import pandas as pd

import densexplain as dx
from densexplain.explain import pace
from densexplain.explain.solvers import blocks
from densexplain.study.analyses import effort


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
