import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import densexplain as dx

ROWS = pd.DataFrame({"a": [0.6, 1.0, 1.9]})
# Each is a function of torch.distributions and a positive parameter per row.
CONTINUOUS = {
    "normal": lambda D, a: D.Normal(a, a / 2),
    "as a column": lambda D, a: D.Independent(D.Normal(a[:, None], 2.0), 1),
    "t": lambda D, a: D.StudentT(4 + a, a, a / 2),
    "laplace": lambda D, a: D.Laplace(a, a / 2),
    "cauchy": lambda D, a: D.Cauchy(a, a / 2),
    "gumbel": lambda D, a: D.Gumbel(a, a / 2),
    "uniform": lambda D, a: D.Uniform(-a, 2 * a),
    "lognormal": lambda D, a: D.LogNormal(a, a / 2),
    "half normal": lambda D, a: D.HalfNormal(a),
    "half cauchy": lambda D, a: D.HalfCauchy(a),
    "exponential": lambda D, a: D.Exponential(a),
    "gamma": lambda D, a: D.Gamma(3 * a, a),
    "chi2": lambda D, a: D.Chi2(5 * a),
    "inverse gamma": lambda D, a: D.InverseGamma(3 * a, a),
    "weibull": lambda D, a: D.Weibull(a, 3 * a),
    "pareto": lambda D, a: D.Pareto(a, 3 * a),
    "beta": lambda D, a: D.Beta(3 * a, 2 + a),
    "f": lambda D, a: D.FisherSnedecor(5 * a, 6 + a),
    "kumaraswamy": lambda D, a: D.Kumaraswamy(3 * a, 2 + a),
    "own cdf": lambda D, a: D.ContinuousBernoulli(a / 3),
    "normal mixture": lambda D, a: D.MixtureSameFamily(
        D.Categorical(a.new_tensor([0.3, 0.7])), D.Normal(a[:, None] * a.new_tensor([-1, 1]), 1.0)
    ),
    "t mixture": lambda D, a: D.MixtureSameFamily(
        D.Categorical(logits=a[:, None] * a.new_tensor([0, 1])),
        D.StudentT(6.0, a[:, None] * a.new_tensor([-1, 1]), 1.0),
    ),
    "scaled t": lambda D, a: D.TransformedDistribution(D.StudentT(4 + a), [D.AffineTransform(a, a - 1.5)]),
    "shifted exp": lambda D, a: D.TransformedDistribution(
        D.Normal(a, 0.5), [D.ComposeTransform([D.ExpTransform(), D.AffineTransform(a, -2.0)])]
    ),
}
COUNTS = {
    "poisson": lambda D, a: D.Poisson(a),
    "bernoulli": lambda D, a: D.Bernoulli(logits=a),
    "binomial": lambda D, a: D.Binomial(7, a / 3),
    "geometric": lambda D, a: D.Geometric(a / 3),
    "negative binomial": lambda D, a: D.NegativeBinomial(2 * a, a / 3),
    "categorical": lambda D, a: D.Categorical(logits=a[:, None] * a.new_tensor([0, 1, -1])),
}


def function_of(torch, build, **options):
    return lambda X: build(
        torch.distributions, torch.tensor(X["a"].to_numpy(), requires_grad=True, **options)
    )


@pytest.mark.parametrize("name", CONTINUOUS)
def test_the_cdf_is_the_integral_of_torchs_own_density(name, torch):
    function = function_of(torch, CONTINUOUS[name])
    law, density = function(ROWS), dx.as_forecaster(function).predict_density(ROWS)
    points = np.linspace(*density.quantile([0.05, 0.8]).T, 4001)
    own = law.log_prob(torch.tensor(points).reshape(-1, *law.batch_shape, *law.event_shape)).exp()
    mass = integrate.simpson(own.detach().numpy().reshape(points.shape), x=points, axis=0)
    np.testing.assert_allclose(mass, 0.75, atol=1e-6)
    np.testing.assert_allclose(density.cdf([[-1e12, 1e12]]), [[0, 1]] * 3, atol=1e-9)


@pytest.mark.parametrize("name", COUNTS)
def test_counts_have_torchs_own_probabilities(name, torch):
    function = function_of(torch, COUNTS[name])
    own = function(ROWS).log_prob(torch.tensor([[0.0], [1.0]], dtype=torch.float64)).exp().detach().numpy()
    density = dx.as_forecaster(function).predict_density(ROWS)
    np.testing.assert_allclose(density.cdf([[0, 1]]), own.cumsum(axis=0).T, rtol=1e-6)


@pytest.mark.parametrize("name", ["t", "normal mixture", "t mixture", "shifted exp"])
def test_a_function_in_single_precision_passes_the_checks(name, torch):
    dx.testing.check_forecaster(function_of(torch, CONTINUOUS[name], dtype=torch.float32), ROWS)


@pytest.fixture
def network(torch):
    class Network(torch.nn.Module):
        def __init__(self, dropout=0.0):
            super().__init__()
            self.layers = torch.nn.Sequential(torch.nn.Dropout(dropout), torch.nn.Linear(3, 2))

        def forward(self, x):
            mean, log_scale = self.layers(x).unbind(dim=1)
            return torch.distributions.Normal(mean, log_scale.exp())

    with torch.random.fork_rng():
        torch.manual_seed(0)
        yield Network


def test_a_module_forecasts_without_its_dropout_and_keeps_its_mode(network, torch, X):
    module = network(dropout=0.5)
    mean = dx.risk.Mean()(dx.as_forecaster(module).predict_density(X))
    dx.testing.check_forecaster(module, X)
    assert all(layer.training for layer in module.modules())
    own = module.eval()(torch.tensor(X.to_numpy(), dtype=torch.float32)).mean
    np.testing.assert_allclose(mean, own.detach(), rtol=1e-6)


def test_as_a_model_a_fresh_copy_is_trained_to_the_true_law(network, torch):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(3000, 3)), columns=list("abc"))
    mean, scale = 20 + 2 * X["a"], np.exp(X["b"] / 2)
    y, first, second = mean + scale * rng.normal(size=len(X)), network(), network()
    state, weights = torch.get_rng_state(), first.layers[1].weight.clone()
    density, again = (
        dx.as_model(each).fit(X, y).predict_density(X[["c", "b", "a"]]) for each in (first, second)
    )
    assert np.mean(np.abs(dx.risk.Mean()(density) - mean)) < 0.1
    assert np.mean(np.abs(dx.risk.StdDev()(density) / scale - 1)) < 0.1
    np.testing.assert_array_equal(again.cdf([[20.0]]), density.cdf([[20.0]]))
    assert torch.equal(torch.get_rng_state(), state)
    assert torch.equal(first.layers[1].weight, weights)


def test_what_gives_no_distribution_of_one_outcome_is_refused(network, torch, X):
    D = torch.distributions
    with pytest.raises(TypeError, match="returns a Tensor"):
        dx.as_forecaster(torch.nn.Linear(3, 1)).predict_density(X)
    with pytest.raises(ValueError, match="in the order of the fit"):
        dx.as_forecaster(network()).predict_density(X.assign(extra=0.0))
    with pytest.raises(TypeError, match=r"shape \(3, 3\)"):
        dx.as_forecaster(lambda X: D.Normal(torch.zeros(3, 1), torch.ones(3))).predict_density(ROWS)
    with pytest.raises(TypeError, match="VonMises has no cdf"):
        dx.as_forecaster(lambda X: D.VonMises(torch.zeros(3), 1.0)).predict_density(ROWS).cdf([[0.0]])


@pytest.mark.parametrize("precision", ["float32", "float64"])
@pytest.mark.parametrize("shape", [-0.25, 0.25])
def test_a_generalised_pareto_law_has_its_closed_form_also_past_its_end(shape, precision, torch):
    scale = torch.tensor([1.0, 2.0], dtype=getattr(torch, precision))
    law = dx.as_density(torch.distributions.GeneralizedPareto(0 * scale, scale, shape + 0 * scale))
    expected = np.maximum(1 + shape * 6 / np.array([[1], [2]]), 0) ** (-1 / shape)
    np.testing.assert_allclose(law.sf([[6.0]]), expected)


def test_a_torch_law_serves_wherever_a_density_does(torch):
    class Forecaster:
        def predict_density(self, X):
            return torch.distributions.StudentT(5.0, torch.tensor(X["a"].to_numpy()), 1.0)

    np.testing.assert_allclose(dx.risk.Quantile(0.5)(Forecaster().predict_density(ROWS)), ROWS["a"])
    result = dx.explain_risk(Forecaster(), ROWS[2:], background=ROWS[:1], measures=dx.risk.Mean())
    assert result["contribution"].item() == pytest.approx(1.3)


def test_a_joint_law_is_not_taken_for_rows(torch):
    with pytest.raises(TypeError, match="joint distribution of 3 numbers"):
        dx.as_density(torch.distributions.MultivariateNormal(torch.zeros(3), torch.eye(3)))


@pytest.mark.parametrize("scale", [0.1, -0.1])
def test_scaled_counts_keep_their_atoms(scale, torch):
    D = torch.distributions
    counts = D.Poisson(torch.tensor([2.0, 40.0]))
    law = dx.as_density(D.TransformedDistribution(counts, [D.AffineTransform(0.0, torch.tensor(scale))]))
    own, k = stats.poisson(np.array([[2], [40]])), np.arange(5, 12)
    points = np.round(scale * k, 1)
    np.testing.assert_allclose(law.cdf(points), own.cdf(k) if scale > 0 else own.sf(k - 1), atol=1e-13)
    np.testing.assert_allclose(law.pdf(points), own.pmf(k), atol=1e-13)
