"""The optional parts of the protocol: posterior draws, the shortcut, and time variation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import densexplain as dx

pytestmark = pytest.mark.usefixtures("sampling_small_games")

SLOPES = np.linspace(0, 2, 21)


@dataclass
class Bayesian:
    slopes: np.ndarray

    def predict_density(self, X):
        means = np.outer(X.a, self.slopes) + X[["b"]].to_numpy()
        return dx.NormalMixture(1 / len(self.slopes), means, 1)

    def posterior_draws(self):
        return [Bayesian(self.slopes[[draw]]) for draw in range(len(self.slopes))]


@pytest.mark.parametrize("method", [{"method": "exact"}, {"method": "sampling", "budget": 100}])
def test_bands_on_contributions_are_quantiles_over_the_draws(table, method):
    row = table[-1:].assign(a=table.a.mean() + 3)
    result = dx.explain_risk(
        Bayesian(SLOPES), row, background=table, measures=dx.risk.Mean(), band=0.8, **method
    )
    found = result.sel(driver="a").squeeze()
    np.testing.assert_allclose(
        [found.contribution_lower, found.contribution, found.contribution_upper], 3 * np.array([0.2, 1, 1.8])
    )
    limits = row.a.item() * np.array([0.2, 1.8]) + row.b.item()
    np.testing.assert_allclose([found.forecast_lower, found.forecast_upper], limits)
    assert found.baseline_lower < found.baseline < found.baseline_upper
    assert result.band == 0.8


def test_bands_on_values_beside_the_measure_of_the_averaged_density():
    X = pd.DataFrame({"a": [3.0], "b": [0.0]})
    spread = dx.measure_risk(Bayesian(SLOPES), X, measures=dx.risk.StdDev(), band=0.5).squeeze()
    np.testing.assert_allclose(spread.value, np.sqrt(1 + 9 * SLOPES.var()))
    np.testing.assert_allclose([spread.value_lower, spread.value_upper], 1)
    mass = dx.measure_density(Bayesian(SLOPES), X, bins=[3], band=0.5).isel(row=0, bin=1)
    np.testing.assert_allclose([mass.value_lower, mass.value_upper], scipy.stats.norm.sf(3, [1.5, 4.5]))


class Shortcutting:
    """Values the coalitions by itself, here slowly."""

    def __init__(self, inner, spoil=lambda table: table):
        self.inner, self.spoil = inner, spoil
        self.rows_asked, self.widths = 0, []

    def predict_density(self, X):
        self.rows_asked += len(X)
        return self.inner.predict_density(X)

    def coalition_values(self, row, background, players, value):
        table = []
        for coalition in range(2 ** len(players)):
            playing = [c for j, columns in enumerate(players) if coalition >> j & 1 for c in columns]
            mixed = background.assign(**{column: row[column].item() for column in playing})
            table.append(value(self.inner.predict_density(mixed)).mean(axis=0))
        self.widths.append(len(table[0]))
        return self.spoil(np.array(table))


def test_the_shortcut_replaces_the_general_path_for_bins(tangled, table):
    options = {"background": table, "bins": [-1, 1], "groups": {"z": ["a", "d"]}, "interactions": True}
    quick = Shortcutting(tangled)
    xr.testing.assert_allclose(
        dx.explain_density(quick, table[-1:], **options), dx.explain_density(tangled, table[-1:], **options)
    )
    assert quick.rows_asked == 6 + 1 + len(table)  # the probe, the full coalition and a partial one


@pytest.mark.parametrize("spoil", [lambda table: table, lambda table: None])
def test_the_shortcut_gets_linear_measures_only_and_may_decline(tangled, table, spoil):
    measures = [dx.risk.Quantile(0.9), dx.risk.Mean(), lambda d: d.std(), dx.risk.UpsideRisk(upper=0, beta=2)]
    quick = Shortcutting(tangled, spoil)
    found, expected = (
        dx.explain_risk(f, table[-1:], background=table, measures=measures) for f in (quick, tangled)
    )
    xr.testing.assert_allclose(found, expected)
    assert quick.widths == [2]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda table: table[1:], r"must return \(16, 2\)"), (lambda table: table[::-1], "shortcut is wrong")],
)
def test_a_wrong_shortcut_is_caught(tangled, table, spoil, message):
    with pytest.raises(ValueError, match=message):
        dx.explain_density(Shortcutting(tangled, spoil), table[-1:], background=table, bins=[0])


@dataclass
class Drifting:
    slope: float = 100

    def predict_density(self, X):
        return dx.NormalMixture(1, self.slope * X[["a"]], 1)

    def at(self, origin):
        return Drifting(origin.year - 2019)


def test_a_time_varying_model_is_used_as_it_stood_at_each_origin(table):
    slopes, mean = table.index.year - 2019, dx.risk.Mean()
    np.testing.assert_allclose(
        dx.measure_risk(Drifting(), table, measures=mean).value[:, 0], slopes * table.a
    )
    result = dx.explain_risk(Drifting(), table, background=table, measures=mean)
    np.testing.assert_allclose(result.contribution[:, 0, 0], slopes * (table.a - table.a.mean()))


def test_the_drift_of_a_time_varying_model_is_part_of_the_change(table):
    result = dx.explain_change(Drifting(), table[4:5], previous=table[3:4], measures=dx.risk.Mean()).squeeze()
    np.testing.assert_allclose([result.baseline, result.forecast], [table.a.iloc[3], 2 * table.a.iloc[4]])
    np.testing.assert_allclose(result.contribution.sel(driver="re-estimation"), table.a[3:5].mean())
