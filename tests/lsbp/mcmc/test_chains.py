import tracemalloc
from functools import partial

import arviz
import joblib
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import densexplain as dx
from densexplain_lsbp.mcmc import chains, diagnostics
from densexplain_lsbp.mcmc.hamiltonian import sweep

pytestmark = pytest.mark.filterwarnings("ignore::densexplain.toolkit.ConvergenceWarning")


def short(method, **settings):
    lengths = {"components": 2, "chains": 2, "burn_in": 130, "sweeps": 420, "thin": 7}
    return dx.model("lsbp", method=method, **lengths | settings)


@pytest.fixture(params=["mcmc", "gibbs"])
def chain(request):
    return partial(short, request.param)


mcmc = partial(short, "mcmc")


@pytest.fixture
def blocks(monkeypatch):
    """Counts the blocks of sweeps, and interrupts the run at block number `blocks["stop"]`."""
    monkeypatch.setattr(chains, "SECONDS_PER_LEG", 0)
    monkeypatch.setattr(chains, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    seen, sweeper = {"count": 0, "stop": None}, chains._sweeper

    def counted(plan, *arguments):
        seen["count"] += 1
        if seen["count"] == seen["stop"]:
            raise KeyboardInterrupt
        return sweeper(plan)(*arguments)

    monkeypatch.setattr(chains, "_sweeper", lambda plan: partial(counted, plan))
    return seen


def test_a_chain_recovers_two_regimes_and_says_it_converged(chain, two_regimes):
    rng = np.random.default_rng(0)
    X, y, _ = two_regimes(200, rng)
    new_X, new_y, truth = two_regimes(1000, rng)
    forecaster = chain(burn_in=500, sweeps=3000, thin=10).fit(X, y)
    assert 0 < truth.mean() - forecaster.predict_density(new_X).logpdf(new_y[:, None]).mean() < 0.15
    assert forecaster.converged


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_defaults_converge_on_the_bundled_data(horizon):
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=horizon, lags=4)
    assert dx.model("lsbp", method="mcmc").fit(design.X_train, design.y_train, horizon=horizon).converged


def test_an_outlier_whose_density_underflows_still_counts(chain):
    y = np.random.default_rng(0).normal(size=3000)
    y[0] = 1e4
    X = np.zeros((len(y), 1))
    forecaster = chain(components=1, precision_prior=(3, 1e-3), burn_in=300).fit(X, y)
    assert forecaster.predict_density(X[:1]).std() == pytest.approx(y.std(), rel=0.02)
    assert stats.norm.pdf(y[0], scale=y.std()) == 0


def test_burn_in_and_thinning_select_from_one_path(chain, small):
    whole = chain(burn_in=0, sweeps=550, thin=1).fit(*small).posterior()
    thinned = chain().fit(*small).posterior()
    np.testing.assert_allclose(thinned["kernel"], whole["kernel"][:, 136::7], rtol=1e-12)
    assert not np.allclose(whole["kernel"][0], whole["kernel"][1])


def test_workers_give_the_same_draws(small):
    with joblib.parallel_config(backend="loky"):
        parallel = mcmc(n_jobs=2).fit(*small)
    xr.testing.assert_identical(parallel.posterior(), mcmc().fit(*small).posterior())


def test_an_interrupted_run_resumes_with_the_same_draws(chain, small, tmp_path, blocks):
    blocks["stop"] = 8
    with pytest.raises(KeyboardInterrupt):
        chain(checkpoint=tmp_path).fit(*small)
    resumed = chain(checkpoint=tmp_path).fit(*small)
    assert blocks["count"] == 12 + 1  # only the interrupted block ran twice
    xr.testing.assert_identical(resumed.posterior(), chain().fit(*small).posterior())


@pytest.mark.parametrize(("sweeps", "new_blocks"), [(200, 0), (420, 0), (700, 6)])
def test_a_finished_run_can_be_shortened_or_extended(chain, small, tmp_path, blocks, sweeps, new_blocks):
    chain(checkpoint=tmp_path).fit(*small)
    again = chain(checkpoint=tmp_path, sweeps=sweeps).fit(*small)
    assert blocks["count"] == 12 + new_blocks
    xr.testing.assert_identical(again.posterior(), chain(sweeps=sweeps).fit(*small).posterior())


def test_a_checkpoint_of_other_data_or_settings_is_not_used(chain, small, tmp_path, blocks):
    X, y = small
    chain(checkpoint=tmp_path).fit(X, y)
    chain(checkpoint=tmp_path).fit(X, y[::-1])
    chain(checkpoint=tmp_path, kernel_scale=3).fit(X, y)
    chain(checkpoint=tmp_path, seed=1).fit(X, y)
    assert blocks["count"] == 4 * 12


def test_a_chain_that_stands_still_is_an_error(small, monkeypatch):
    monkeypatch.setattr(sweep, "Moves", partial(sweep.Moves, trajectories=0, stretches=0))
    with pytest.raises(ValueError, match=r"broke down numerically \(the chain no longer moves"):
        mcmc(components=1).fit(*small)


def test_a_damaged_checkpoint_is_named(chain, small, tmp_path):
    chain(checkpoint=tmp_path).fit(*small)
    path = next(tmp_path.iterdir())
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match=f"{path.name} is damaged"):
        chain(checkpoint=tmp_path).fit(*small)


def test_memory_does_not_grow_with_discarded_sweeps(small):
    def peak(thin):
        tracemalloc.start()
        mcmc(chains=1, burn_in=0, sweeps=20 * thin, thin=thin).fit(*small)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)  # imports and compiles
    assert peak(200) < 1.2 * peak(10)


def test_progress_bar(small, capsys):
    mcmc(progress=True).fit(*small)
    assert "100%" in capsys.readouterr().err


def test_short_chains_warn_and_say_what_to_do(small):
    with pytest.warns(dx.toolkit.ConvergenceWarning, match="not mixed.*Raise sweeps and burn_in"):
        forecaster = mcmc(burn_in=0, sweeps=20, thin=1).fit(*small)
    assert not forecaster.converged


def test_monitored_quantities_ignore_the_numbering_of_components(small):
    data = dx.toolkit.training_data(*small)
    forecaster = mcmc().fit(*small)
    draws = forecaster.draws
    swapped = type(draws)(-draws.gates, draws.kernels[:, ::-1], draws.scales[:, ::-1])
    before, after = (diagnostics.monitored_quantities(each, data) for each in (draws, swapped))
    np.testing.assert_allclose(list(before.values()), list(after.values()), rtol=1e-10)
    first = forecaster.posterior_draws()[0].predict_density(small[0])
    assert before["log likelihood"][0] == pytest.approx(first.logpdf(data.y[:, None]).sum())


def test_arviz_reads_the_posterior(chain, small):
    forecaster = chain().fit(*small)
    table = arviz.summary(forecaster.posterior(), var_names="monitored", round_to=8)
    np.testing.assert_allclose(table["r_hat"], forecaster.diagnostics["r_hat"], rtol=1e-6)


def test_auto_samples_the_number_that_the_elbo_chose(small):
    forecaster = mcmc(components="auto", max_components=3).fit(*small)
    assert forecaster.posterior().sizes["component"] == forecaster.selection["elbo"].idxmax() == 2


def test_a_gibbs_chain_that_mixes_slowly_names_the_faster_sampler(small):
    with pytest.warns(dx.toolkit.ConvergenceWarning, match='not mixed.*Gibbs sampler is slow.*method="mcmc"'):
        short("gibbs", components=5).fit(*small)


def test_the_two_samplers_agree_under_the_same_priors(small):
    """On the posterior mean of each monitored quantity, to within their Monte Carlo errors."""
    same = {"gate_slab": 4, "precision_prior": (3, 0.5), "burn_in": 500, "sweeps": 6000, "thin": 5}

    def means_and_errors(method, **settings):
        fit = short(method, **same | settings).fit(*small)
        monitored = fit.posterior()["monitored"]
        errors = monitored.std(["chain", "draw"]).to_numpy() / fit.diagnostics["effective_size"] ** 0.5
        return monitored.mean(["chain", "draw"]).to_numpy(), errors.to_numpy()

    def largest_z(one, other):
        return np.max(np.abs(one[0] - other[0]) / np.hypot(one[1], other[1]))

    gibbs = means_and_errors("gibbs")
    assert largest_z(gibbs, means_and_errors("mcmc")) < 4
    assert largest_z(gibbs, means_and_errors("mcmc", gate_slab=1)) > 4  # the check can fail


def test_gibbs_counts_overlapping_rows_in_full():
    design = dx.lagged_design(dx.datasets.us_inflation(), target="inflation", horizon=4, lags=4)
    one, four = (short("gibbs").fit(design.X_train, design.y_train, horizon=h).posterior() for h in (1, 4))
    xr.testing.assert_identical(one, four)
