from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

LETTERS = ["u", "v", "w", "x", "y", "z"]


def _sample(*, missing=False, categories=False, n=160):
    """Three-way interactions, on a grid of halves so that the midpoints are thresholds."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(-4, 5, (n, 3)) / 2, columns=["a", "b", "c"])
    X["d"] = rng.normal(size=n)
    y = X["a"] * (X["b"] > 0) * (1 + X["c"]) + X["d"] + np.exp(X["b"] / 3) * rng.normal(size=n)
    if missing:
        X.loc[rng.random(n) < 0.2, "a"] = np.nan
        y += 3 * X["a"].isna()
    if categories:
        X.insert(1, "kind", pd.Categorical(rng.choice(LETTERS[:-1], n), LETTERS))
        y += 3 * X["kind"].isin(["v", "y"]) * (1 + (X["c"] > 0))
    return X, y.rename("y")


def _game(seed, X, thresholds, *, missing=False):
    """A row, a background and players. Values lie on thresholds, or a last digit beside them."""
    rng = np.random.default_rng(seed)
    table = X.iloc[rng.integers(len(X), size=2 + seed % 2 * 24)].reset_index(drop=True)
    for name in table:
        if name == "kind":
            order = rng.permutation(LETTERS[:-1])  # other codes than in the fit
            table[name] = table[name].cat.set_categories(order)
        else:
            on = np.append(thresholds[name], [0.0, 1e-36])
            single = on.astype(np.float32)
            near = [np.nextafter(x, x.dtype.type(side)) for x in (on, single) for side in (-np.inf, np.inf)]
            chosen = rng.choice(np.concatenate([on, single, *near]), len(table))
            table[name] = table[name].where(rng.random(len(table)) < 0.3, chosen)
        if missing is True or name in (missing or ()):
            table[name] = table[name].mask(rng.random(len(table)) < 0.15)
    owners = rng.integers(X.shape[1] + 1, size=X.shape[1])
    owners[0] = max(owners[0], 1)
    for name, owner in zip(X, owners, strict=True):
        if not owner:  # a column of no player is the same everywhere
            table[name] = table[name].iloc[np.zeros(len(table), int)].set_axis(table.index)
    players = [list(X.columns[np.equal(owners, owner)]) for owner in sorted(set(owners) - {0})]
    table = table[rng.permutation(X.columns)]
    return table.iloc[:1], table.iloc[1:], players


def _every_mix(row, background, players):
    """The masks, the background rows and the mixed table, coalition by coalition."""
    coalitions, rows = np.divmod(np.arange(2 ** len(players) * len(background)), len(background))
    masks = (coalitions[:, None] >> np.arange(len(players))) & 1 == 1
    both = pd.concat([background, row], ignore_index=True)
    mixed = both.iloc[rows].reset_index(drop=True)
    for plays, columns in zip(masks.T, players, strict=True):
        for name in columns:
            mixed[name] = both[name].iloc[np.where(plays, -1, rows)].set_axis(mixed.index)
    return masks, rows, mixed


def _thresholds(ensembles, columns):
    """Where a wrong rule for equality would show. The libraries' own predictions say what is right."""
    found = {name: [] for name in columns}
    for ensemble in ensembles:
        nodes = ensemble.nodes
        splits = np.setdiff1d(np.arange(len(nodes.feature)), nodes.leaves)
        for source, value in zip(
            ensemble.sources[nodes.feature[splits]], nodes.threshold[splits], strict=True
        ):
            found[columns[source]] += [value] if abs(value) < 1e30 else []
    return found


@pytest.fixture(scope="session")
def trees():
    return SimpleNamespace(sample=_sample, game=_game, every_mix=_every_mix, thresholds=_thresholds)
