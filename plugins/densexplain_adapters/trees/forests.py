"""A forest's own law: the training outcomes, each weighted by the leaves that it shares with the row."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

import densexplain as dx
from densexplain_adapters.advice.caveats import is_constrained
from densexplain_adapters.forecaster import several_outcomes_error
from densexplain_adapters.trees.ensemble import Array, Ensemble, Positions
from densexplain_adapters.trees.pairing import Pairing
from densexplain_adapters.trees.read_sklearn import as_singles, tree_nodes

_TABLE_ENTRIES = 2**23


@dataclass(frozen=True, eq=False)
class Forest:
    """`weights` has a row for each node of the `trees`, and a column for each of the sorted `outcomes`."""

    estimator: Any
    trees: list[Any]
    roots: Positions
    outcomes: Array
    weights: sparse.csr_array

    @classmethod
    def read(cls, estimator: Any, training: tuple[Any, Any] | None) -> "Forest":
        if estimator.n_outputs_ != 1:
            raise several_outcomes_error(estimator)
        trees = [member.tree_ for member in estimator.estimators_]
        sizes = np.array([tree.node_count for tree in trees])
        roots = np.cumsum(sizes) - sizes
        if training is None:
            nodes, members, y = _stored_leaves(estimator, roots)
            amounts = np.ones(len(nodes))  # as in its predict, a larger leaf counts for more
        else:
            y = np.asarray(training[1], dtype=np.float64).ravel()
            nodes = _leaves(estimator, trees, roots, training[0]).ravel()
            members = np.repeat(np.arange(len(y)), len(trees))
            amounts = 1 / np.bincount(nodes)[nodes]
            if is_constrained(estimator):
                # The constraint lives in the leaves' values, so each leaf's outcomes move to have that mean.
                values = np.concatenate([tree.value[:, 0, 0] for tree in trees])
                means = np.bincount(nodes, amounts * y[members])
                members, y = np.arange(len(nodes)), y[members] + (values[nodes] - means[nodes])
        outcomes, column = np.unique(y, return_inverse=True)
        weights = sparse.csr_array((amounts, (nodes, column[members])), shape=(sizes.sum(), len(outcomes)))
        return cls(estimator, trees, roots, outcomes, weights)

    def with_equal_leaves(self) -> "Forest":
        weights = self.weights.copy()
        weights.data /= np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
        return replace(self, weights=weights)

    def raw(self, data: Any) -> Positions:
        """The leaf that each row reaches in each tree."""
        return _leaves(self.estimator, self.trees, self.roots, data)

    def law(self, leaves: Any) -> dx.Samples:
        leaves = np.asarray(leaves, dtype=np.intp)
        if self._lone_outcomes is not None:
            return dx.Samples(self._lone_outcomes[leaves])
        starts = np.arange(0, leaves.size + 1, leaves.shape[1])
        reached = sparse.csr_array(
            (np.ones(leaves.size), leaves.ravel(), starts), (len(leaves), self.weights.shape[0])
        )
        mixed = reached @ self.weights
        mixed.sort_indices()
        # Shorter rows are filled up with their largest outcome, at no weight.
        counts = np.diff(mixed.indptr)[:, None]
        position = np.arange(counts.max())
        entry = mixed.indptr[:-1, None] + np.minimum(position, counts - 1)
        return dx.Samples(
            self.outcomes[mixed.indices[entry]], weights=mixed.data[entry] * (position < counts)
        )

    @cached_property
    def ensemble(self) -> Ensemble:
        width = self.trees[0].n_features
        encode, sources = partial(_encode, self.estimator, width), np.arange(width)
        return Ensemble(tree_nodes(self.trees), self.weights, np.zeros(len(self.outcomes)), encode, sources)

    @cached_property
    def has_equal_leaves(self) -> bool:
        """Whether every leaf has the same total weight. If not, the law is no sum over trees, but a ratio."""
        return bool(np.ptp(self.weights.sum(axis=1)[self.ensemble.nodes.leaves]) < 1e-9)

    def shapley_values(self, pairing: Pairing, n_players: int, payoffs: Array) -> tuple[Array, Array] | None:
        """The baseline and the rows' contributions, for equal leaves. `payoffs` has a row per outcome."""
        from densexplain_adapters.trees.walk import shapley_sums

        by_leaf = self.weights @ sparse.csr_array(payoffs)
        if (found := shapley_sums(self.ensemble, pairing, by_leaf, n_players)) is None:
            return None
        whole = pairing.z.shape[1] * len(self.trees) * self.weights.sum(axis=1).max()
        return found[0] / whole, found[1] / whole

    def coalition_values(self, pairing: Pairing, n_players: int, payoffs: Array) -> Array:
        """The mean payoff of every coalition: the leaves' summed payoffs over their summed weights."""
        from densexplain_adapters.trees.walk import coalition_sums

        by_node = sparse.csr_array(self.weights @ np.column_stack([payoffs, np.ones(len(payoffs))]))
        width, n_background = payoffs.shape[1] + 1, pairing.z.shape[1]
        length = 2 ** min(n_players, max((_TABLE_ENTRIES // width).bit_length() - 1, 0))
        step = max(1, _TABLE_ENTRIES // (length * width))
        total = np.zeros((2**n_players, width - 1))
        for start in range(0, n_background, step):
            some = pairing._replace(z=np.ascontiguousarray(pairing.z[:, start : start + step]))
            for first in range(0, len(total), length):
                table = np.zeros((length, some.z.shape[1], width))
                coalition_sums(self.ensemble, some, by_node, first, table)
                total[first : first + length] += np.einsum("szk,sz->sk", table[..., :-1], 1 / table[..., -1])
        return total / n_background

    @cached_property
    def _lone_outcomes(self) -> Array | None:
        """Each leaf's outcome, if each holds one at the same weight."""
        counts = np.diff(self.weights.indptr)
        n_leaves = (len(counts) + len(self.trees)) // 2
        if counts.max() > 1 or counts.sum() < n_leaves or np.ptp(self.weights.data):
            return None
        return self.outcomes[self.weights.indices].take(self.weights.indptr[:-1], mode="clip")


def _stored_leaves(estimator: Any, roots: Positions) -> tuple[Positions, Positions, Array]:
    """The node of each member of a leaf, and its position in the outcomes that are returned with them."""
    stored = np.asarray(estimator.forest_.y_train_leaves)[:, :, 0]
    tree, node, _ = np.unravel_index(places := np.flatnonzero(stored != 0), stored.shape)
    members, y = stored.ravel()[places] - 1, np.asarray(estimator.forest_.y_train[0], dtype=np.float64)
    if estimator.monotonic_cst is not None:
        low, high = np.asarray(estimator.forest_.y_bound_leaves)[tree, node].T
        members, y = np.arange(len(members)), np.clip(y[members], low, high)
    return roots[tree] + node, members, y


def _encode(estimator: Any, width: int, data: Any) -> Array:
    values = as_singles(data)
    if values.shape[1] != width:
        raise ValueError(f"X has {values.shape[1]} columns, but the forest was fitted to {width}.")
    if not np.isfinite(values).all():
        estimator.apply(data)  # raises if it cannot take them
    return values


def _leaves(estimator: Any, trees: list[Any], roots: Positions, data: Any) -> Positions:
    # Ask each tree: the forest's own `apply` spends as long on checks and threads as an explanation takes.
    values = _encode(estimator, trees[0].n_features, data).astype(np.float32, order="C")
    return np.array([tree.apply(values) for tree in trees]).T + roots
