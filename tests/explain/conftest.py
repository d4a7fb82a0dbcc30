import itertools
import math

import numpy as np
import pandas as pd
import pytest

import densexplain as dx


class Tangled:
    """A mixture with three- and four-way interactions, which counts the rows that it is asked for."""

    def __init__(self):
        self.batches = []

    def predict_density(self, X):
        self.batches.append(len(X))
        a, b, c, d = (X[name].to_numpy() for name in "abcd")
        weight = 1 / (1 + np.exp(-a * b * c))
        return dx.NormalMixture(
            np.column_stack([weight, 1 - weight]),
            np.column_stack([a + b * c * d, d - a * b * c * d]),
            np.column_stack([np.exp(0.3 * c), 1 + d**2]),
        )


@pytest.fixture
def tangled():
    return Tangled()


@pytest.fixture
def table():
    values = np.random.default_rng(0).normal(size=(12, 4))
    return pd.DataFrame(values, columns=list("abcd"), index=pd.period_range("2020Q1", periods=12, freq="Q"))


@pytest.fixture(scope="session")
def by_definition():
    """Shapley values as the mean marginal contribution over every order of arrival."""

    def shapley(payoff, row, background, players):
        def worth(coalition):
            mixed = background.copy()
            for column in itertools.chain.from_iterable(players[name] for name in coalition):
                mixed[column] = row[column].iloc[0]
            return payoff(mixed).mean(axis=0)

        worths = {
            frozenset(coalition): worth(coalition)
            for size in range(len(players) + 1)
            for coalition in itertools.combinations(players, size)
        }
        totals = dict.fromkeys(players, 0)
        for order in itertools.permutations(players):
            for place, name in enumerate(order):
                totals[name] += worths[frozenset(order[: place + 1])] - worths[frozenset(order[:place])]
        return np.array([totals[name] / math.factorial(len(players)) for name in players])

    return shapley
