"""The one form that every library's trees are read into."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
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

    Both `children` of a leaf are the leaf itself, and those of any other node come after it. A split on
    categories has an infinite threshold, and sends right the codes that are marked in row `category_set` of
    `outside`. The other splits have row 0, which marks none. Without categories, both arrays are empty.
    """

    roots: Positions
    children: Positions
    feature: Positions
    threshold: Array
    missing_left: NDArray[np.bool_]
    category_set: Positions = np.zeros(0, np.intp)
    outside: NDArray[np.bool_] = np.zeros((0, 1), bool)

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
    def depth(self) -> int:
        """The most splits on a path."""
        level, depth = self.nodes.roots, -1
        while len(level):
            children = self.nodes.children[level]
            level, depth = children[children[:, 0] != level].ravel(), depth + 1
        return depth

    @cached_property
    def limits(self) -> Array:
        """Bounds on each output, (2, outputs), from each tree's least and largest leaf."""
        outputs = self.outputs.tocoo()
        bounds = np.zeros((2, len(self.nodes.roots), len(self.offset)))
        for bound, extreme in zip(bounds, (np.minimum, np.maximum), strict=True):
            extreme.at(bound, (self.nodes.tree[outputs.row], outputs.col), outputs.data)
        return self.offset + bounds.sum(axis=1)

    @cached_property
    def rounding(self) -> float:
        """About the error of one addition, at the largest sum that the trees can give."""
        return float(np.finfo(self.precision).eps * (np.abs(self.offset) + np.ptp(self.limits, axis=0)).max())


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


class CategorySplits:
    """Collects the splits on categories as a model is read."""

    def __init__(self) -> None:
        self._codes: dict[int, Sequence[int]] = {}

    def add(self, node: int, going_left: Sequence[int]) -> None:
        self._codes[node] = going_left

    def added_to(self, nodes: Nodes) -> Nodes:
        if not self._codes:
            return nodes
        places, sizes = list(self._codes), [len(codes) for codes in self._codes.values()]
        codes = np.fromiter(chain.from_iterable(self._codes.values()), np.intp)
        numbers = np.arange(1, len(places) + 1)
        outside = np.ones((len(places) + 1, codes.max(initial=0) + 2), bool)  # the last is any other code
        outside[0] = outside[numbers.repeat(sizes), codes] = False
        category_set, threshold = np.zeros(len(nodes.feature), np.intp), nodes.threshold.copy()
        category_set[places], threshold[places] = numbers, np.inf
        return nodes._replace(threshold=threshold, category_set=category_set, outside=outside)


def set_bits(words: ArrayLike) -> list[int]:
    """The members of a set that is stored as 32-bit words."""
    return np.flatnonzero(np.unpackbits(np.array(words, "<u4").view(np.uint8), bitorder="little")).tolist()
