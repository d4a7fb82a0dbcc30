"""The walk through a tree with the explained row x and many background rows z at once, and its two uses.

A mix of x and z reaches a leaf if it takes from x every player on which z leaves the path, and from z every
player on which x does. So each row carries the set of players on which it has strayed, and is dropped once
that set meets the set of x: no mix of the two gets further.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import densexplain as dx
from densexplain_adapters.trees.ensemble import Array, Nodes, Positions
from densexplain_adapters.trees.pairing import Pairing

# A row on its way is one integer: its place in the batch, and above that a bit for each player on the path.
_PLACE_BITS = 8
_BATCH = 1 << _PLACE_BITS
_SIDE_BY_SIDE = 64
MOST_ON_PATH = 63 - _PLACE_BITS

_compile = dx.toolkit.compiled()


class _Stack(NamedTuple):
    """The nodes still to visit. Bit i of a set stands for `players[entry, i]`."""

    node: Positions
    n_players: Positions
    players: Positions
    x_strayed: Positions
    n_rows: Positions
    rows: Positions


@_compile
def _new_stack(nodes: Nodes) -> _Stack:
    depth = np.zeros(len(nodes.children), np.intp)
    for node in range(len(depth)):
        if nodes.children[node, 0] != node:
            depth[nodes.children[node, 0]] = depth[nodes.children[node, 1]] = depth[node] + 1
    size = depth.max() + 2
    return _Stack(
        np.zeros(size, np.intp),
        np.zeros(size, np.intp),
        np.zeros((size, size), np.intp),
        np.zeros(size, np.intp),
        np.zeros(size, np.intp),
        np.zeros((size, _BATCH), np.intp),
    )


@_compile
def _goes_right(value: float, threshold: float, missing_left: bool) -> int:
    return int((value > threshold) | ((value != value) & (not missing_left)))


@_compile
def _count(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@_compile
def _first_leaf(nodes: Nodes, pairing: Pairing, first_row: int, stack: _Stack, root: int) -> int:
    n_rows = min(_BATCH, pairing.z.shape[1] - first_row)
    stack.node[0], stack.n_players[0], stack.x_strayed[0], stack.n_rows[0] = root, 0, 0, n_rows
    for place in range(n_rows):
        stack.rows[0, place] = place
    return _next_leaf(nodes, pairing, first_row, stack, np.intp(0))


@_compile
def _next_leaf(nodes: Nodes, pairing: Pairing, first_row: int, stack: _Stack, top: int) -> int:
    """Walk on until the top of the stack is a leaf that some mix reaches. Its position, or -1 at the end."""
    while top >= 0:
        node, n_players, x_strayed = stack.node[top], stack.n_players[top], stack.x_strayed[top]
        if not stack.n_rows[top]:
            top -= 1
            continue
        if nodes.children[node, 0] == node:
            break
        feature, threshold, missing_left = (
            nodes.feature[node],
            nodes.threshold[node],
            nodes.missing_left[node],
        )
        player, slot = pairing.owners[feature], n_players
        for earlier in range(n_players):
            stack.players[top + 1, earlier] = stack.players[top, earlier]
            slot = earlier if stack.players[top, earlier] == player else slot
        stack.players[top, slot] = stack.players[top + 1, slot] = player
        stack.n_players[top] = stack.n_players[top + 1] = max(n_players, slot + 1)

        shift = min(slot, MOST_ON_PATH - 1) + _PLACE_BITS
        x_right = _goes_right(pairing.x[feature], threshold, missing_left)
        x_at_left, x_at_right = x_strayed | (x_right << shift), x_strayed | ((1 - x_right) << shift)
        n_left = n_right = 0
        # Without a branch: each row is written to both sides, and kept where the count moves on.
        for position in range(stack.n_rows[top]):
            row = stack.rows[top, np.uintp(position)]
            value = pairing.z[np.uintp(feature), np.uintp(first_row + (row & (_BATCH - 1)))]
            right = _goes_right(value, threshold, missing_left)
            at_left, at_right = row | (right << shift), row | ((1 - right) << shift)
            stack.rows[top, np.uintp(n_left)], stack.rows[top + 1, np.uintp(n_right)] = at_left, at_right
            n_left += (at_left & x_at_left) == 0
            n_right += (at_right & x_at_right) == 0
        stack.node[top], stack.node[top + 1] = nodes.children[node, 0], nodes.children[node, 1]
        stack.x_strayed[top], stack.x_strayed[top + 1] = x_at_left, x_at_right
        stack.n_rows[top], stack.n_rows[top + 1] = n_left, n_right
        top += 1
    return top


@dx.toolkit.compiled(reorder=True)
def shapley_sums(
    nodes: Nodes, pairing: Pairing, starts: Positions, columns: Positions, amounts: Array, sums: Array
) -> bool:
    """Add each player's Shapley value of each output, summed over the background, to `sums[output, player]`.

    The last column takes the outputs of the background itself. False if a path has too many players.
    """
    # A leaf that needs a players from x and b from z gives each of the first share[a, b], and each of the
    # second -share[b, a]: the chance that this player is the one to complete the mix, or to spoil it.
    share = np.zeros((MOST_ON_PATH + 1, MOST_ON_PATH + 1))
    for a in range(1, MOST_ON_PATH + 1):
        share[a, 0] = 1 / a
        for b in range(1, MOST_ON_PATH + 1):
            share[a, b] = share[a, b - 1] * b / (a + b)
    stack, gains = _new_stack(nodes), np.empty(_BATCH)
    for first_row in range(0, pairing.z.shape[1], _BATCH):
        for root in nodes.roots:
            top = _first_leaf(nodes, pairing, first_row, stack, root)
            while top >= 0:
                if stack.n_players[top] > MOST_ON_PATH:
                    return False
                leaf, x_strayed, n_rows = stack.node[top], stack.x_strayed[top], stack.n_rows[top]
                b, loss, own = _count(x_strayed), 0.0, 0
                for position in range(n_rows):
                    a = _count(stack.rows[top, position] >> _PLACE_BITS)
                    gains[position] = share[a, b]
                    loss += share[b, a]
                    own += a == 0
                for entry in range(starts[leaf], starts[leaf + 1]):
                    sums[columns[entry], -1] += own * amounts[entry]
                for slot in range(stack.n_players[top]):
                    bit, total = 1 << (slot + _PLACE_BITS), 0.0
                    if x_strayed & bit:
                        total = -loss
                    else:
                        for position in range(n_rows):
                            total += gains[position] if stack.rows[top, position] & bit else 0.0
                    for entry in range(starts[leaf], starts[leaf + 1]):
                        sums[columns[entry], stack.players[top, slot]] += total * amounts[entry]
                top = _next_leaf(nodes, pairing, first_row, stack, top - 1)
    return True


@_compile
def coalition_sums(
    nodes: Nodes,
    pairing: Pairing,
    starts: Positions,
    columns: Positions,
    amounts: Array,
    first: int,
    table: Array,
) -> None:
    """Fill zeros `table[s, z, output]` with the sum of the trees for coalition `first + s` against row z.

    The length of the table is a power of two that divides `first`. A leaf's indicator is the product of
    s_j over the players needed from x and (1 - s_j) over those from z. Multiplied out, that gives the Möbius
    coefficients, and their sums over subsets are the table.
    """
    stack, varying, bits = _new_stack(nodes), len(table) - 1, np.zeros(MOST_ON_PATH, np.intp)
    places, needs = np.empty(_BATCH, np.intp), np.empty(_BATCH, np.intp)
    for first_row in range(0, pairing.z.shape[1], _BATCH):
        for root in nodes.roots:
            top = _first_leaf(nodes, pairing, first_row, stack, root)
            while top >= 0:
                leaf, from_z, n_rows = stack.node[top], 0, 0
                for slot in range(stack.n_players[top]):
                    bits[slot] = 1 << stack.players[top, slot]
                    from_z |= bits[slot] * ((stack.x_strayed[top] >> (slot + _PLACE_BITS)) & 1)
                for position in range(stack.n_rows[top] * (from_z & first == 0)):
                    row, from_x = stack.rows[top, position], 0
                    for slot in range(stack.n_players[top]):
                        from_x |= bits[slot] * ((row >> (slot + _PLACE_BITS)) & 1)
                    places[n_rows], needs[n_rows] = first_row + (row & (_BATCH - 1)), from_x & varying
                    n_rows += (from_x & ~(varying | first)) == 0
                from_z &= varying
                subset = 0
                for _ in range((n_rows > 0) << _count(from_z)):
                    sign = 1 - 2 * (_count(subset) & 1)
                    for entry in range(starts[leaf], starts[leaf + 1]):
                        column, amount = np.uintp(columns[entry]), sign * amounts[entry]
                        for position in range(n_rows):
                            coalition, place = np.uintp(needs[position] | subset), np.uintp(places[position])
                            table[coalition, place, column] += amount
                    subset = (subset - from_z) & from_z  # the next subset
                top = _next_leaf(nodes, pairing, first_row, stack, top - 1)
    _sum_over_subsets(table.reshape(len(table), -1))


@_compile
def _sum_over_subsets(table: Array) -> None:
    for player in range(_count(len(table) - 1)):
        for coalition in range(len(table)):
            if coalition & (1 << player):
                target, source = table[coalition], table[coalition ^ (1 << player)]
                for position in range(len(target)):
                    target[position] += source[position]


@_compile
def mixed_sums(
    nodes: Nodes,
    pairing: Pairing,
    starts: Positions,
    columns: Positions,
    amounts: Array,
    masks: NDArray[np.bool_],
    rows: Positions,
    sums: NDArray[np.floating],
) -> None:
    """Add the trees to `sums` for each mixed row, in the order and so with the rounding of the library."""
    values, at = np.empty((_SIDE_BY_SIDE, len(pairing.x))), np.empty(_SIDE_BY_SIDE, np.uintp)
    for first in range(0, len(rows), _SIDE_BY_SIDE):
        n_rows = min(_SIDE_BY_SIDE, len(rows) - first)
        for i in range(n_rows):
            for feature, player in enumerate(pairing.owners):
                from_x = player < masks.shape[1] and masks[first + i, player]
                values[i, feature] = pairing.x[feature] if from_x else pairing.z[feature, rows[first + i]]
        for root in nodes.roots:
            at[:] = root
            moved = True
            while moved:  # many rows take a step together, so that none waits for its own last one
                moved = False
                for i in range(n_rows):
                    node = at[i]
                    value = values[i, np.uintp(nodes.feature[node])]
                    side = _goes_right(value, nodes.threshold[node], nodes.missing_left[node])
                    at[i] = nodes.children[node, np.uintp(side)]
                    moved |= at[i] != node
            for i in range(n_rows):
                leaf = np.intp(at[i])
                for entry in range(starts[leaf], starts[leaf + 1]):
                    sums[first + i, columns[entry]] += amounts[entry]
