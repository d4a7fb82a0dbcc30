"""The one form that every library's trees are read into."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array = NDArray[np.float64]
Positions = NDArray[np.intp]


class Unreadable(Exception):
    """The model is more than a sum of trees that split on one column at a time."""


class Nodes(NamedTuple):
    """The nodes of all trees. A row goes left if its feature is at most the threshold.

    Both `children` of a leaf are the leaf itself, and those of any other node come after it.
    """

    roots: Positions
    children: Positions
    feature: Positions
    threshold: Array
    missing_left: NDArray[np.bool_]

    @classmethod
    def of_trees(
        cls,
        sizes: ArrayLike,
        left: ArrayLike,
        right: ArrayLike,
        feature: ArrayLike,
        threshold: ArrayLike,
        missing_left: ArrayLike,
    ) -> "Nodes":
        """From trees laid end to end, each numbered from its root. A leaf has a negative `left`."""
        counts = np.asarray(sizes, dtype=np.intp)
        roots = np.cumsum(counts) - counts
        splits, first = np.asarray(left) >= 0, np.repeat(roots, counts)
        children = np.empty((len(splits), 2), dtype=np.intp)
        for side, child in enumerate((left, right)):
            children[:, side] = np.where(splits, first + np.asarray(child), np.arange(len(splits)))
        if np.any(children < np.arange(len(splits))[:, None]):
            raise Unreadable("a node is numbered after its children")
        return cls(
            roots,
            children,
            np.where(splits, feature, 0).astype(np.intp, copy=False),
            np.ascontiguousarray(threshold, dtype=np.float64),
            np.ascontiguousarray(missing_left, dtype=np.bool_),
        )

    @property
    def leaves(self) -> Positions:
        return np.flatnonzero(self.children[:, 0] == np.arange(len(self.children)))

    @property
    def tree(self) -> Positions:
        """The tree that each node belongs to."""
        return np.repeat(np.arange(len(self.roots)), np.diff(self.roots, append=len(self.children)))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A row's output is `offset` plus the rows of `outputs` of the leaves that it reaches, one in each tree.

    Attributes:
        outputs: Sparse, with a row for each node and a column for each output.
        encode: From the library's input to the features, as doubles. Its rounding, its codes for categories
            and its other marks of a missing value are all dealt with here.
        sources: The column of the input that each feature is made from.
        precision: The type in which the library adds up the trees.
        ascending: Whether a row's outputs are put in increasing order.
    """

    nodes: Nodes
    outputs: sparse.csr_array
    offset: Array
    encode: Callable[[Any], Array]
    sources: Positions
    precision: type[np.floating] = np.float64
    ascending: bool = False

    def arranged(self, sums: Array) -> Array:
        return np.sort(sums) if self.ascending else sums

    @cached_property
    def rounding(self) -> float:
        """About the error of one addition, at the largest sum that the trees can give."""
        outputs = self.outputs.tocoo()
        largest = np.zeros((len(self.nodes.roots), len(self.offset)))
        np.maximum.at(largest, (self.nodes.tree[outputs.row], outputs.col), np.abs(outputs.data))
        return float(np.finfo(self.precision).eps * (np.abs(self.offset) + largest.sum(axis=0)).max())


def entries(outputs: sparse.csr_array) -> tuple[Positions, Positions, Array]:
    """Where each node's entries start, their columns and their amounts, in the types that the walk takes."""
    return (
        outputs.indptr.astype(np.intp, copy=False),
        outputs.indices.astype(np.intp, copy=False),
        outputs.data,
    )


def leaf_outputs(nodes: Nodes, values: Array, column_of_tree: ArrayLike, width: int) -> sparse.csr_array:
    """`Ensemble.outputs` where each tree adds to one column. `values` has an entry for every node."""
    leaves = nodes.leaves
    columns = np.broadcast_to(column_of_tree, nodes.roots.shape)[nodes.tree[leaves]]
    return sparse.csr_array((values[leaves], (leaves, columns)), shape=(len(values), width))


def as_doubles(data: Any, precision: type[np.floating]) -> Array:
    """The numbers as a library sees them that holds its input in `precision`."""
    with np.errstate(over="ignore"):
        if hasattr(data, "to_numpy"):
            return data.to_numpy(dtype=precision, na_value=np.nan).astype(np.float64)
        dense = data.toarray() if sparse.issparse(data) else data
        return np.asarray(dense, dtype=precision).astype(np.float64)


@dataclass
class CategorySplits:
    """Makes each split on a set of category codes a feature: 0 in the set, 1 outside, NaN if missing."""

    n_columns: int
    features: dict[tuple[int, tuple[int, ...]], int] = field(default_factory=dict)
    THRESHOLD = 0.5

    def feature(self, column: int, codes: Iterable[int]) -> int:
        return self.features.setdefault((column, tuple(codes)), self.n_columns + len(self.features))

    @property
    def sources(self) -> Positions:
        return np.array([*range(self.n_columns), *(column for column, _ in self.features)], dtype=np.intp)

    def appended_to(self, values: Array) -> Array:
        if not self.features:
            return values
        codes = np.trunc(values[:, self.sources[self.n_columns :]])
        outside = [
            (column[:, None] != np.array(members)).all(axis=1)
            for column, (_, members) in zip(codes.T, self.features, strict=True)
        ]
        return np.hstack([values, np.where(np.isnan(codes), np.nan, np.transpose(outside))])


def set_bits(words: ArrayLike) -> list[int]:
    """The members of a set that is stored as 32-bit words."""
    return np.flatnonzero(np.unpackbits(np.array(words, "<u4").view(np.uint8), bitorder="little")).tolist()
