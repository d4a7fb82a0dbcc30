"""The sums of the trees at given mixes of an explained row and a background row, for the samplers."""

import numpy as np
from numpy.typing import NDArray

import densexplain as dx
from densexplain_adapters.trees.ensemble import Array, Ensemble, Nodes, Positions, entries
from densexplain_adapters.trees.pairing import Pairing
from densexplain_adapters.trees.walk import count_bits, goes_right, place_of_code

_TOGETHER = 63  # mixes, each a bit of one integer


def mixed_sums(ensemble: Ensemble, pairing: Pairing, masks: NDArray[np.bool_], rows: Positions) -> Array:
    """The sums for each mix with the one explained row, added in the library's order and precision."""
    order = np.argsort(rows, kind="stable")
    sums = np.tile(ensemble.offset.astype(ensemble.precision), (len(rows), 1))
    room = np.empty(masks.shape[1] + 1, np.intp), np.empty((ensemble.depth + 1, 2), np.intp)
    _add_trees(ensemble.nodes, pairing, *entries(ensemble.outputs), masks[order], rows[order], *room, sums)
    in_order = np.empty(sums.shape)
    in_order[order] = sums
    return in_order


@dx.toolkit.compiled()
def _add_trees(
    nodes: Nodes,
    pairing: Pairing,
    starts: Positions,
    columns: Positions,
    amounts: Array,
    masks: NDArray[np.bool_],
    rows: Positions,
    from_x: Positions,
    waiting: Positions,
    sums: NDArray[np.floating],
) -> None:
    """Mixes of one background row z go down a tree as a set. It splits only where x and z part."""
    outside, last_code, first = nodes.outside, nodes.outside.shape[1] - 1, 0
    while first < len(rows):
        z, count = np.uintp(rows[first]), 0
        for player in range(len(from_x)):
            from_x[player] = 0
        while count < _TOGETHER and first + count < len(rows) and rows[first + count] == rows[first]:
            for player in range(masks.shape[1]):
                from_x[player] |= masks[first + count, player] << count
            count += 1
        for root in nodes.roots:
            node, mixes, n_waiting = np.uintp(root), ~(-1 << count), 0
            while True:
                if nodes.children[node, 0] == node:
                    while mixes:
                        lowest = mixes & -mixes
                        row, mixes = np.uintp(first + count_bits(lowest - 1)), mixes ^ lowest
                        for entry in range(starts[node], starts[node + np.uintp(1)]):
                            sums[row, np.uintp(columns[np.uintp(entry)])] += amounts[np.uintp(entry)]
                    if n_waiting == 0:
                        break
                    n_waiting -= 1
                    node, mixes = np.uintp(waiting[n_waiting, 0]), waiting[n_waiting, 1]
                    continue
                feature, threshold = np.uintp(nodes.feature[node]), nodes.threshold[node]
                of_x, of_z = pairing.x[feature, 0], pairing.z[feature, z]
                x_side = goes_right(of_x, threshold, nodes.missing_left[node])
                z_side = goes_right(of_z, threshold, nodes.missing_left[node])
                if len(outside):
                    own_set = np.uintp(nodes.category_set[node])
                    x_side |= outside[own_set, place_of_code(of_x, last_code)] & (of_x == of_x)
                    z_side |= outside[own_set, place_of_code(of_z, last_code)] & (of_z == of_z)
                with_x = from_x[np.uintp(pairing.owners[feature])]
                right = mixes & ((with_x & -x_side) | (~with_x & -z_side))
                left = mixes ^ right
                waiting[np.uintp(n_waiting), 0], waiting[np.uintp(n_waiting), 1] = (
                    nodes.children[node, 1],
                    right,
                )
                n_waiting += (left != 0) & (right != 0)
                node, mixes = np.uintp(nodes.children[node, np.uintp(left == 0)]), left if left else right
        first += count


@dx.toolkit.compiled()
def add_steps(
    nodes: Nodes,
    pairing: Pairing,
    starts: Positions,
    columns: Positions,
    amounts: Array,
    rows: Positions,
    background_rows: Positions,
    turns: Positions,
    waiting: Positions,
    steps: Array,
) -> None:
    """Add to `steps[i, t]` how the sums change at turn t, as players switch from a z to an x one by one.

    Player j switches at `turns[i, j]`, from 1 on, and turn 0 gets the sums of z itself. A stretch of turns
    goes down a tree as one. It splits only where x and z part, at the turn of that split's player, so a tree
    costs a few descents and not one for each turn. `waiting` is room for the stretches that are put aside.
    """
    end, outside, last_code = steps.shape[1] - 1, nodes.outside, nodes.outside.shape[1] - 1
    for root in nodes.roots:  # one tree serves all rows while it is in the processor's cache
        for i in range(len(rows)):
            x, z = np.uintp(rows[i]), np.uintp(background_rows[i])
            node, first, last, n_waiting = np.uintp(root), 0, end, 0
            while True:
                if nodes.children[node, 0] == node:
                    for entry in range(starts[node], starts[node + np.uintp(1)]):
                        column, amount = np.uintp(columns[np.uintp(entry)]), amounts[np.uintp(entry)]
                        steps[i, np.uintp(first), column] += amount
                        steps[i, np.uintp(last), column] -= amount
                    if n_waiting == 0:
                        break
                    n_waiting -= 1
                    node, first, last = np.uintp(waiting[n_waiting, 0]), last, waiting[n_waiting, 1]
                    continue
                feature, threshold = np.uintp(nodes.feature[node]), nodes.threshold[node]
                of_x, of_z = pairing.x[feature, x], pairing.z[feature, z]
                x_side = goes_right(of_x, threshold, nodes.missing_left[node])
                z_side = goes_right(of_z, threshold, nodes.missing_left[node])
                if len(outside):
                    own_set = np.uintp(nodes.category_set[node])
                    x_side |= outside[own_set, place_of_code(of_x, last_code)] & (of_x == of_x)
                    z_side |= outside[own_set, place_of_code(of_z, last_code)] & (of_z == of_z)
                turn = turns[i, np.uintp(pairing.owners[feature])]
                splits = (x_side != z_side) & (first < turn) & (turn < last)
                waiting[np.uintp(n_waiting), 0] = nodes.children[node, np.uintp(x_side)]
                waiting[np.uintp(n_waiting), 1] = last
                n_waiting += splits
                last = turn if splits else last
                node = np.uintp(nodes.children[node, np.uintp(x_side if turn <= first else z_side)])
