"""A chain that a release saved goes on in every later one, with the draws that the release would give."""

import json
import runpy
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import densexplain as dx
from densexplain_lsbp.mcmc import chains

HERE = Path(__file__).parent
SCRIPT = runpy.run_path(str(HERE / "write_checkpoints.py"))
fit, scales, SAVED, LATER = (SCRIPT[name] for name in ("fit", "scales", "SAVED_SWEEPS", "LATER_SWEEPS"))


@pytest.fixture
def kept(tmp_path):
    return lambda name: shutil.copytree(HERE / "checkpoints" / name, tmp_path / name)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("name", "method"), [("547a7a0", "gibbs"), ("bb641df", "mcmc"), ("gibbs-1", "gibbs")]
)
def test_a_kept_chain_resumes(kept, name, method, monkeypatch):
    folder = kept(name)
    monkeypatch.delattr(chains, "_begin")  # a fresh start could give the same draws
    with warnings.catch_warnings(action="error", category=dx.toolkit.DataWarning):
        found = scales(fit(method, sweeps=LATER, checkpoint=folder))
    np.testing.assert_allclose(found, json.loads((folder / "scales.json").read_text()), rtol=1e-6)


def test_the_first_releases_chain_is_left_whole_and_its_sequel_is_preferred(kept, monkeypatch):
    folder = kept("547a7a0")
    before = contents(folder)
    longer = scales(fit("gibbs", horizon=4, sweeps=LATER, checkpoint=folder))
    assert before.items() < contents(folder).items()
    monkeypatch.delattr(chains, "_leg")
    np.testing.assert_array_equal(scales(fit("gibbs", sweeps=LATER, checkpoint=folder)), longer)


@pytest.mark.parametrize(
    ("name", "method", "settings", "advice"),
    [
        ("547a7a0", "mcmc", {}, 'pass method="gibbs" and keep all other settings'),
        ("gibbs-1", "mcmc", {"horizon": 4}, 'pass method="gibbs" and keep all other settings'),
        (
            "547a7a0",
            "gibbs",
            {"components": 2},
            r'"lsbp", method="gibbs", components=3\) with the data, seed',
        ),
    ],
)
def test_a_run_that_cannot_use_a_chain_gives_the_settings_that_can(kept, name, method, settings, advice):
    folder = kept(name)
    before = contents(folder)
    with pytest.warns(dx.toolkit.DataWarning, match=f"cannot use, so the run starts afresh.*{advice}"):
        fit(method, sweeps=SAVED, checkpoint=folder, **settings)
    assert before.items() < contents(folder).items()


def test_a_kept_chain_is_found_though_its_rows_were_not_in_time_order(kept, monkeypatch):
    monkeypatch.delattr(chains, "_begin")
    newest_first = pd.period_range("2000Q1", periods=60, freq="Q")[::-1]
    for name, method in (("547a7a0", "gibbs"), ("bb641df", "mcmc")):
        fit(method, index=newest_first, sweeps=LATER, checkpoint=kept(name))


def test_a_damaged_chain_of_the_first_release_is_named(kept):
    folder = kept("547a7a0")
    path = next(folder.glob("*.npz"))
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match=f"{path.name} is damaged"):
        fit("gibbs", sweeps=SAVED, checkpoint=folder)


def test_a_prior_that_differs_by_rounding_alone_finds_its_chain(tmp_path):
    for rate, files in ((0.5, 1), (0.5 + 1e-15, 1), (0.5 + 1e-9, 2)):
        fit("gibbs", sweeps=SAVED, checkpoint=tmp_path, precision_prior=(3, rate))
        assert len(contents(tmp_path)) == files


def test_so_does_an_overlap_that_differs_by_rounding_alone(tmp_path, monkeypatch):
    for overlap, files in ((1.5, 1), (1.5 + 1e-15, 1), (1.5 + 1e-9, 2)):
        monkeypatch.setattr("densexplain_lsbp.design.overlap", lambda *_, value=overlap: value)
        fit("mcmc", horizon=2, sweeps=SAVED, checkpoint=tmp_path)
        assert len(contents(tmp_path)) == files
