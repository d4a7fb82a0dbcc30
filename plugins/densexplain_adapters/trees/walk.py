"""The walk through a tree with many explained rows x and many background rows z at once, and its two uses.

A row *strays* on a player if, at a split on that player, it would leave the path that is being walked. A mix
of x and z reaches a leaf if it takes from x every player on which z strays, and from z every player on which
x does. So each row carries the set of players on which it has strayed. It is dropped once that set holds a
player on which all rows of the other kind stray too, since no mix with it gets further.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

import densexplain as dx
from densexplain_adapters.trees.ensemble import Array, Ensemble, Nodes, Positions, entries
from densexplain_adapters.trees.pairing import Pairing

_X, _Z = 0, 1
_BITS = 63
_LEAST_PLACE_BITS = 8
_SCRAMBLE = 0x2545F4914F6CDD1D  # an odd multiplier, which spreads sets over a hash table

_compile = dx.toolkit.compiled(reorder=True)
_inner = dx.toolkit.compiled(reorder=True, inner=True)
_inline = dx.toolkit.compiled(inline=True)


class Stack(NamedTuple):
    """The nodes still to visit, and for each the rows of both kinds that are left.

    A row is one integer: its place in its table in the lowest `place_bits`, and above them its set, in which
    bit i stands for `players[entry, i]`.
    """

    place_bits: int
    node: Positions
    n_players: Positions
    players: Positions
    n_rows: Positions  # (entry, kind)
    shared: Positions  # (entry, kind): the players on which all those rows stray
    rows: Positions  # (entry, kind, position)

    @classmethod
    def for_walk(cls, depth: int, pairing: Pairing) -> "Stack":
        size, longest = depth + 2, max(pairing.x.shape[1], pairing.z.shape[1])
        shapes = [size, size, (size, size), (size, 2), (size, 2), (size, 2, longest)]
        place_bits = max(_LEAST_PLACE_BITS, (longest - 1).bit_length())
        return cls(place_bits, *(np.zeros(shape, np.intp) for shape in shapes))


class Groups(NamedTuple):
    """The rows at a leaf, gathered by their sets. The first axis is the kind of row."""

    sets: Positions
    sizes: Array
    of_row: Positions
    hashed: Positions  # for each hash of a set, its group or -1
    slots: Positions  # where each group stands in `hashed`

    @classmethod
    def for_stack(cls, stack: Stack) -> "Groups":
        shape = stack.rows.shape[1:]
        sets, of_row, slots = np.zeros((3, *shape), np.intp)
        return cls(sets, np.zeros(shape), of_row, np.full(4 << stack.place_bits, -1, np.intp), slots)


@_inline
def goes_right(value: float, threshold: float, missing_left: bool) -> int:
    return int((value > threshold) | ((value != value) & (not missing_left)))


@_inline
def place_of_code(value: float, last: int) -> int:
    """The column of `Nodes.outside` for a category's code. Any other value gets the `last`."""
    return np.uintp(int(value) if (value > -1) & (value < last) else last)  # type: ignore[return-value]


@_inline
def count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@_inner
def _start(pairing: Pairing, stack: Stack, root: int) -> int:
    stack.node[0], stack.n_players[0] = root, 0
    for kind in range(2):
        stack.n_rows[0, kind], stack.shared[0, kind] = (pairing.z if kind else pairing.x).shape[1], 0
        for place in range(stack.n_rows[0, kind]):
            stack.rows[0, kind, place] = place
    return 0


@_inner
def _next_leaf(nodes: Nodes, pairing: Pairing, stack: Stack, top: int) -> int:
    """Walk on until the stack's top is a leaf that some mix may reach. Its position, or -1 at the end."""
    sets, outside, last = -1 << stack.place_bits, nodes.outside, nodes.outside.shape[1] - 1
    while top >= 0:
        node, n_players = stack.node[top], stack.n_players[top]
        if not (stack.n_rows[top, _X] and stack.n_rows[top, _Z]):
            top -= 1
            continue
        if nodes.children[node, 0] == node:
            break
        feature, threshold = nodes.feature[node], nodes.threshold[node]
        player, slot, missing_left = pairing.owners[feature], n_players, nodes.missing_left[node]
        own_set = np.uintp(nodes.category_set[node] if len(outside) else 0)
        for earlier in range(n_players):
            stack.players[top + 1, earlier] = stack.players[top, earlier]
            slot = earlier if stack.players[top, earlier] == player else slot
        stack.players[top, slot] = stack.players[top + 1, slot] = player
        stack.n_players[top] = stack.n_players[top + 1] = max(n_players, slot + 1)
        stack.node[top], stack.node[top + 1] = nodes.children[node, 0], nodes.children[node, 1]

        shift = min(slot + stack.place_bits, _BITS - 1)
        barred_left = barred_right = stack.shared[top, _Z]
        for kind in range(2):
            values = (pairing.z if kind else pairing.x)[feature]
            left, right = stack.rows[top, kind], stack.rows[top + 1, kind]
            n_left, n_right, all_left, all_right = 0, 0, sets, sets
            # To avoid a branch, each row is written to both sides, and counted only where it stays.
            for position in range(stack.n_rows[top, kind]):
                row = left[np.uintp(position)]
                value = values[np.uintp(row & ~sets)]
                side = goes_right(value, threshold, missing_left)
                if own_set:
                    side |= outside[own_set, place_of_code(value, last)] & (value == value)
                at_left, at_right = row | (side << shift), row | ((1 - side) << shift)
                left[np.uintp(n_left)], right[np.uintp(n_right)] = at_left, at_right
                n_left += (at_left & barred_left) == 0
                n_right += (at_right & barred_right) == 0
                all_left &= at_left
                all_right &= at_right
            stack.n_rows[top, kind], stack.n_rows[top + 1, kind] = n_left, n_right
            stack.shared[top, kind] = barred_left = all_left
            stack.shared[top + 1, kind] = barred_right = all_right
        top += 1
    return top


@_inner
def _gather(stack: Stack, top: int, kind: np.intp, groups: Groups) -> int:
    """Put the rows of one kind into groups with the same set, and return how many groups there are."""
    rows, sets, sizes, of_row = (
        stack.rows[top, kind],
        groups.sets[kind],
        groups.sizes[kind],
        groups.of_row[kind],
    )
    hashed, slots, last, n_groups = groups.hashed, groups.slots[kind], len(groups.hashed) - 1, 0
    for position in range(stack.n_rows[top, kind]):
        strayed = rows[np.uintp(position)] >> stack.place_bits
        slot = (strayed + ((strayed >> stack.place_bits) * _SCRAMBLE >> 40)) & last
        group = hashed[np.uintp(slot)]
        while group >= 0 and sets[np.uintp(group)] != strayed:
            slot = (slot + 1) & last
            group = hashed[np.uintp(slot)]
        if group < 0:
            group = hashed[slot] = n_groups
            sets[group], sizes[group], slots[group] = strayed, 0.0, slot
            n_groups += 1
        sizes[np.uintp(group)] += 1
        of_row[np.uintp(position)] = group
    for group in range(n_groups):
        hashed[slots[group]] = -1
    return n_groups


def shapley_sums(
    ensemble: Ensemble, pairing: Pairing, outputs: sparse.csr_array, n_players: int
) -> tuple[Array, Array] | None:
    """The leaves' `outputs` summed over the background, and each row's Shapley values of those sums.

    The result is None if a path has more players than a row's integer can hold.
    """
    stack = Stack.for_walk(ensemble.depth, pairing)
    n_rows, n_background, on_path = pairing.x.shape[1], pairing.z.shape[1], min(ensemble.depth + 1, _BITS)
    # A leaf that needs a players from x and b from z gives each of the first (a - 1)! b! / (a + b)! of its
    # outputs. That is the chance that this player is the one to complete the mix, and is share[b, a].
    a, b = np.arange(on_path + 1.0), np.arange(1.0, on_path + 1)[:, None]
    share = np.vstack([np.divide(1, a, out=np.zeros_like(a), where=a > 0), b / (a + b)]).cumprod(axis=0)
    weights, gains = np.empty((on_path + 2, n_background)), np.empty((n_rows, on_path))
    totals, sums = np.zeros(outputs.shape[1]), np.zeros((n_rows, n_players + 1, outputs.shape[1]))
    walk = ensemble.nodes, pairing, stack, Groups.for_stack(stack)
    starts, columns, amounts = entries(outputs)
    if not _add_shares(*walk, share, weights, gains, starts, columns, amounts, totals, sums):
        return None
    return totals, sums[:, :-1]


@_compile
def _add_shares(
    nodes: Nodes,
    pairing: Pairing,
    stack: Stack,
    groups: Groups,
    share: Array,
    weights: Array,
    gains: Array,
    starts: Positions,
    columns: Positions,
    amounts: Array,
    totals: Array,
    sums: Array,
) -> bool:
    """The shares are worked out once for each set that the explained rows show, and then looked up."""
    places = (1 << stack.place_bits) - 1
    for root in nodes.roots:
        top = _next_leaf(nodes, pairing, stack, _start(pairing, stack, root))
        while top >= 0:
            leaf, n_players, players = stack.node[top], stack.n_players[top], stack.players[top]
            if n_players + stack.place_bits > _BITS:
                return False
            n_x, n_z = _gather(stack, top, np.intp(_X), groups), _gather(stack, top, np.intp(_Z), groups)
            arrived = _group_shares(groups, n_x, n_z, n_players, share, weights, gains)
            for entry in range(starts[leaf], starts[leaf + 1]):
                totals[columns[entry]] += arrived * amounts[entry]
            rows, of_row = stack.rows[top, _X], groups.of_row[_X]
            for position in range(stack.n_rows[top, _X]):
                row, group = np.uintp(rows[position] & places), np.uintp(of_row[position])
                for entry in range(starts[leaf], starts[leaf + 1]):
                    column, amount = np.uintp(columns[np.uintp(entry)]), amounts[np.uintp(entry)]
                    for slot in range(n_players):
                        sums[row, np.uintp(players[slot]), column] += amount * gains[group, slot]
            top = _next_leaf(nodes, pairing, stack, top - 1)
    return True


@_inner
def _group_shares(
    groups: Groups, n_x: int, n_z: int, n_players: int, share: Array, weights: Array, gains: Array
) -> float:
    """Fill `gains`, (explained groups, players on the path), with the shares summed over the background.

    Returns how many background rows reach the leaf by themselves.
    """
    z_sets, z_sizes, met = groups.sets[_Z], groups.sizes[_Z], weights[-1]
    arrived, weighed = 0.0, 0
    for z in range(n_z):
        arrived += z_sizes[z] if z_sets[z] == 0 else 0.0
    for x in range(n_x):
        x_set = groups.sets[_X, x]
        b = count_bits(x_set)
        own = weights[b]
        if not weighed >> b & 1:
            weighed |= 1 << b
            for z in range(n_z):
                own[z] = z_sizes[z] * share[b, np.uintp(count_bits(z_sets[z]))]
        for z in range(n_z):
            met[z] = 0.0 if z_sets[z] & x_set else own[z]
        # The players on which x strays share the loss of what the others gain and the background had.
        lost = arrived
        for slot in range(n_players):
            bit, gain = 1 << slot, 0.0
            for z in range(0 if x_set & bit else n_z):
                gain += met[z] if z_sets[z] & bit else 0.0
            gains[x, slot] = gain
            lost += gain
        for slot in range(n_players):
            gains[x, slot] = -lost / b if x_set >> slot & 1 else gains[x, slot]
    return arrived


def coalition_sums(
    ensemble: Ensemble, pairing: Pairing, outputs: sparse.csr_array, first: int, table: Array
) -> None:
    """Fill zeros `table[s, z, output]` with the sum of the trees for coalition `first + s` against row z.

    There is one explained row. The length of the table is a power of two that divides `first`. A leaf's
    indicator is the product of s_j over the players needed from x and (1 - s_j) over those from z. Multiplied
    out, that gives the Möbius coefficients, and their sums over subsets are the table.
    """
    room = np.empty((3, max(pairing.z.shape[1], ensemble.depth + 1)), np.intp)
    stack = Stack.for_walk(ensemble.depth, pairing)
    _add_coefficients(ensemble.nodes, pairing, stack, room, *entries(outputs), first, table)
    _sum_over_subsets(table.reshape(len(table), -1))


@_compile
def _add_coefficients(
    nodes: Nodes,
    pairing: Pairing,
    stack: Stack,
    room: Positions,
    starts: Positions,
    columns: Positions,
    amounts: Array,
    first: int,
    table: Array,
) -> None:
    varying, place_bits, bits, places, needs = len(table) - 1, stack.place_bits, room[0], room[1], room[2]
    for root in nodes.roots:
        top = _next_leaf(nodes, pairing, stack, _start(pairing, stack, root))
        while top >= 0:
            leaf, from_z, n_rows = stack.node[top], 0, 0
            for slot in range(stack.n_players[top]):
                bits[slot] = 1 << stack.players[top, slot]
                from_z |= bits[slot] * ((stack.rows[top, _X, 0] >> (slot + place_bits)) & 1)
            for position in range(stack.n_rows[top, _Z] * (from_z & first == 0)):
                row, from_x = stack.rows[top, _Z, position], 0
                for slot in range(stack.n_players[top]):
                    from_x |= bits[slot] * ((row >> (slot + place_bits)) & 1)
                places[n_rows], needs[n_rows] = row & ((1 << place_bits) - 1), from_x & varying
                n_rows += (from_x & ~(varying | first)) == 0
            from_z &= varying
            subset = 0
            for _ in range((n_rows > 0) << count_bits(from_z)):
                sign = 1 - 2 * (count_bits(subset) & 1)
                for entry in range(starts[leaf], starts[leaf + 1]):
                    column, amount = np.uintp(columns[entry]), sign * amounts[entry]
                    for position in range(n_rows):
                        coalition, place = np.uintp(needs[position] | subset), np.uintp(places[position])
                        table[coalition, place, column] += amount
                subset = (subset - from_z) & from_z  # the next subset
            top = _next_leaf(nodes, pairing, stack, top - 1)


@_compile
def _sum_over_subsets(table: Array) -> None:
    for player in range(count_bits(len(table) - 1)):
        for coalition in range(len(table)):
            if coalition & (1 << player):
                target, source = table[coalition], table[coalition ^ (1 << player)]
                for position in range(len(target)):
                    target[position] += source[position]
