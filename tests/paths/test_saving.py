from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import densexplain as dx
from densexplain.outcome import At, Average, Function, Highest, Lowest, Spell, Sum, Weighted
from tests.gaussian_var import BareVAR, rows

KEPT = Path(__file__).parent / "formats"
EVERY_KIND = (
    (Average("a", first=0, last=2) > 0.1).named("high") & ~(Lowest("b", last=2) <= At("a", 1))
    | (Spell("b", above=0, last=2) >= 2)
    | (Weighted({"a": {0: 1, 2: -1}}, constant=0.5) < -1) & (Sum("b", last=2) > Highest("a", last=2))
)


def test_an_outcome_comes_back_equal(tmp_path):
    for outcome in (EVERY_KIND, At(("a", 1), 2)):
        dx.save(outcome, tmp_path / "outcome.nc")
        assert dx.load(tmp_path / "outcome.nc") == outcome


def test_conditioned_paths_come_back_with_their_draws_bands_and_past(bayesian, design, tmp_path):
    given, now = dx.condition(bayesian, {"b": [1]}), design.X[-2:]
    dx.save(given, tmp_path / "paths.nc")
    loaded = dx.load(tmp_path / "paths.nc")
    assert_array_equal(loaded.predict_paths(now), given.predict_paths(now))
    assert_array_equal(*(one.posterior_draws()[7].predict_paths(now) for one in (loaded, given)))
    assert_array_equal(loaded.rarity(now), given.rarity(now))


def test_a_grid_comes_back_whole(tmp_path):
    pair = [At("a", 1), At("b", 1) > 0]
    result = dx.explain_joint(BareVAR(), rows(1), background=rows(3, 1), outcomes=pair, bins=[[0], None])
    dx.save(result, tmp_path / "grid.nc")
    xr.testing.assert_identical(dx.load(tmp_path / "grid.nc"), result)


def test_the_first_format_gives_what_it_gave_when_it_was_saved():
    forecaster = dx.load(KEPT / "1" / "event.nc")
    assert forecaster.outcomes == (EVERY_KIND,)
    found = dx.measure_risk(forecaster, rows(3), measures=dx.risk.Mean(), band=0.5)
    expected = dx.load(KEPT / "1" / "chances.nc")
    for name in ("value", "value_lower", "value_upper"):
        xr.testing.assert_allclose(found[name], expected[name])


def test_what_runs_a_users_code_is_refused_and_leaves_no_file(paths, tmp_path):
    for obj, words in ((Function(abs) > 0, "code of your own"), (paths, "to_dataset")):
        with pytest.raises(TypeError, match=words):
            dx.save(obj, tmp_path / "no.nc")
    assert not list(tmp_path.iterdir())
