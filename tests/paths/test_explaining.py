import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose
from scipy import stats

import densexplain as dx
from densexplain.outcome import At, Average, Lowest, Sum
from tests.gaussian_var import BareVAR, FullVAR, rows

TABLE, VAR, MEAN = rows(9), BareVAR(), dx.risk.Mean()
NOW, PAST = TABLE[-1:], TABLE[:-1]
YEAR, TROUGH = Average("a", first=-1, last=2), Lowest("b", last=4)


def test_the_grid_is_the_mean_over_all_orders_of_counted_paths():
    def cells(columns):
        mixed = PAST.assign(**NOW[list(columns)].iloc[0])
        drawn = VAR.predict_paths(mixed)
        year = (
            drawn[:, :, :2, 0].sum(axis=2) + mixed[["a_lag0", "a_lag1"]].to_numpy().sum(axis=1)[:, None]
        ) / 4
        edges = [[-np.inf, -0.5, 0.5, np.inf], [-np.inf, -1, np.inf]]
        return np.histogram2d(year.ravel(), drawn[..., 1].min(axis=2).ravel(), edges)[0] / year.size

    expected = dict.fromkeys(TABLE, 0)
    for order in itertools.permutations(TABLE):
        for at, column in enumerate(order):
            expected[column] += (cells(order[: at + 1]) - cells(order[:at])) / 24
    result = dx.explain_joint(VAR, NOW, background=PAST, outcomes=[YEAR, TROUGH], bins=[[-0.5, 0.5], [-1]])
    assert result["contribution"].dims == ("row", "driver", "bin", "second_bin")
    assert_allclose(result["contribution"][0], list(expected.values()), atol=1e-12)


@pytest.mark.parametrize("pair", [(At("a", 1), At("b", 2)), (YEAR, At("b", 1) > 0), (At("a", 0), YEAR)])
@pytest.mark.parametrize("options", [{}, {"dependence": "gaussian"}])
def test_the_grid_adds_up_to_each_outcomes_own_explanation_also_in_closed_form(paths, pair, options):
    bins = [[-0.5, 0.5], [0.5]]
    joint = dx.explain_joint(paths, NOW, background=PAST, outcomes=pair, bins=bins, **options)
    for outcome, edges, other in zip(pair, bins, ("second_bin", "bin"), strict=True):
        alone = dx.explain_density(outcome.of(paths), NOW, background=PAST, bins=edges, **options)
        for name in ("contribution", "forecast", "baseline"):
            assert_allclose(joint[name].sum(other), alone[name], atol=1e-12)


def test_the_grid_of_two_closed_forms_is_near_the_bivariate_normal():
    var = FullVAR(n_draws=20_000)
    result = dx.explain_joint(var, NOW, background=NOW, outcomes=[At("a", 2), At("b", 1)], bins=[[0.5], [0]])
    law = stats.multivariate_normal(var.means(NOW)[0, [2, 1]], var.covariance()[np.ix_([2, 1], [2, 1])])
    assert result["forecast"][0, 0, 0] == pytest.approx(law.cdf([0.5, 0]), abs=0.005)


def test_several_outcomes_come_from_one_pass_and_equal_their_own_explanations():
    asked = []

    class Counting(BareVAR):
        def predict_paths(self, X):
            asked.append(len(X))
            return super().predict_paths(X)

    outcomes, measures = (
        {"year": YEAR, "slump": TROUGH < -1, "sum": Sum("b", last=3)},
        [MEAN, dx.risk.StdDev()],
    )
    result = dx.explain_outcomes(Counting(), NOW, background=PAST, outcomes=outcomes, measures=measures)
    together = sum(asked)
    for label, outcome in outcomes.items():
        asked.clear()
        alone = dx.explain_risk(outcome.of(Counting()), NOW, background=PAST, measures=measures)
        xr.testing.assert_allclose(result.sel(outcome=label).drop_vars("outcome"), alone)
        assert together < 1.2 * sum(asked)


def test_several_outcomes_take_a_threshold_for_each_row():
    above = {"above": dx.risk.Probability(lower=TABLE["a_lag0"][-2:])}
    result = dx.explain_outcomes(VAR, TABLE[-2:], background=PAST, outcomes=[TROUGH, YEAR], measures=above)
    for at in (0, 1):
        own = dx.risk.Probability(lower=TABLE["a_lag0"].iloc[at - 2])
        alone = dx.explain_risk(YEAR.of(VAR), TABLE.iloc[[at - 2]], background=PAST, measures=own)
        for name in ("contribution", "simulation_error"):
            assert_allclose(result[name].isel(row=[at], outcome=1), alone[name])


def test_an_outcome_serves_changes_scores_scenarios_and_pools():
    forecaster = YEAR.of(VAR)
    plain = dx.as_forecaster(lambda X: dx.Samples(forecaster.predict_density(X).values))
    for call in (
        lambda one: dx.explain_change(one, NOW, previous=PAST[-1:], measures=dx.risk.Quantile(0.8)),
        lambda one: dx.explain_score(one, NOW, [0.2], background=PAST, scores="crps"),
        lambda one: dx.compare_scenarios(
            one, NOW, scenarios={"up": dx.Scenario(shift={"a_lag0": 1})}, measures=MEAN
        ),
        lambda one: dx.explain_risk(
            dx.Pool([one, plain]), NOW, background=PAST, measures=MEAN, interactions=True
        ),
    ):
        found, expected = call(forecaster), call(plain)
        for name in expected.data_vars:
            assert_allclose(found[name], expected[name], atol=1e-12)


def test_the_band_of_a_years_average_is_as_wide_as_the_error_of_its_estimate():
    """The error is the scatter of least squares over many samples."""
    designs = [dx.path_design(VAR.simulate(200, seed), targets="a", horizon=4, lags=1) for seed in range(60)]
    slopes = [
        np.linalg.lstsq(one.X[:-4].assign(one=1), one.Y[:-4].mean(axis=1), rcond=None)[0] for one in designs
    ]
    now, forecaster = (
        pd.DataFrame({"a_lag0": [1.0], "b": [1.0]}),
        Average("a", last=4).of(dx.fit_paths("ar", designs[0])),
    )
    result = dx.explain_risk(forecaster, now, background=0 * now, measures=MEAN, band=0.9)
    widths = (result["contribution_upper"] - result["contribution_lower"]).to_numpy().ravel()
    assert_allclose(widths / (2 * 1.645 * np.std(slopes, axis=0)[:2]), 1, atol=0.25)


def test_a_band_needs_margins_with_draws(paths):
    with pytest.raises(ValueError, match="posterior draws"):
        dx.explain_risk(YEAR.of(paths), NOW, background=PAST, measures=MEAN, band=0.9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"outcomes": [YEAR]}, "needs two"),
        ({"outcomes": [YEAR, YEAR]}, "Several outcomes are labelled"),
        ({"outcomes": ["a", "b"]}, "'a' is not an outcome"),
        ({"bins": [1, 3]}, "for each of the two"),
        ({"bins": [[1], None]}, "for each of the two"),
        ({"bins": [[3, 1], [0]]}, "must increase"),
    ],
)
def test_bad_grids_are_refused(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        dx.explain_joint(
            VAR, NOW, background=PAST, **({"outcomes": [YEAR, TROUGH], "bins": [[0], [0]]} | options)
        )


def test_the_figure_writes_each_cell_of_each_driver_in_its_place():
    result = dx.explain_joint(
        VAR, NOW, background=PAST, outcomes=[YEAR, TROUGH < -1], bins=[[-0.5, 0.5], None]
    )
    ax = dx.plot.joint_drivers(result, ax=Figure(figsize=(8, 6)).add_subplot())
    (panel,) = (one for one in ax.collections if one.get_label() == "a_lag0")
    texts = {tuple(np.round(text.get_position(), 5)): text.get_text() for text in ax.texts}
    middles = sorted(tuple(cell.vertices[:4].mean(axis=0).round(5)) for cell in panel.get_paths())
    written = [float(texts[middle].replace("−", "-")) for middle in middles]
    assert_allclose(written, 100 * result["contribution"].sel(driver="a_lag0").to_numpy().ravel(), atol=0.051)
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == ["no", "yes"]
    assert "made in 2002Q1 for 2001Q4 to 2003Q1" in " ".join(text.get_text() for text in ax.texts)
    with pytest.raises(ValueError, match="joint_drivers"):
        dx.plot.heatmap(result)


def test_the_figure_of_an_event_names_it():
    data = dx.datasets.us_inflation().loc["1990":"2019", ["inflation"]]
    design = dx.path_design(data, targets=["inflation"], horizon=2)
    event = (dx.outcome.Average("inflation", first=1, last=2) > 3).named("overshoot")
    result = dx.explain_risk(
        event.of(dx.fit_paths("ar", design)), design.X[-1:], background=design.X[:8], measures=dx.risk.Mean()
    )
    ax = dx.plot.waterfall(result, ax=Figure(figsize=(9, 5)).subplots())
    assert any("Forecast of overshoot, made in 2019Q4" in text.get_text() for text in ax.findobj(Text))
