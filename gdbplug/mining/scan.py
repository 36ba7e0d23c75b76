"""The exact test of premise sets: which literals do all their matches satisfy, and on how many nodes?

It walks the two arms' bitsets pivot by pivot and never pairs their rows off. Literals across the arms are
joined by value. A question ends as soon as its answer is plain, which for most is after a few rows.
"""

from typing import Any, NamedTuple

import numpy as np

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Codes, Ids
from gdbplug.mining.layout import ACROSS, LEFT, RIGHT
from gdbplug.mining.tables import Bits


class Side(NamedTuple):
    pivot_of: Ids
    offsets: Ids
    nodes: Ids  # node by row, the pivot first
    bits: Bits  # literal by word
    codes: Codes  # term by row, for literals across the arms


class Literals(NamedTuple):
    sides: Ids  # LEFT, RIGHT or ACROSS
    slots: Ids  # side by literal: its line in that side's `bits`, or in `codes` if it is across


@kernel
def _next_row(bits: Bits, lines: Ids, line_count: int, row: int, end: int) -> int:
    """The first row from `row` on that is set in all these lines, or `end`."""
    while row < end:
        word = ~np.uint64(0)
        for line in range(line_count):
            word &= bits[lines[line], row >> 6]
        word >>= np.uint64(row & 63)
        if word:
            while not word & np.uint64(1):
                word >>= np.uint64(1)
                row += 1
            return min(row, end)
        row = (row | 63) + 1
    return end


@kernel
def _chain_by_value(
    left_codes: Codes,
    right_codes: Codes,
    lines: Ids,
    joins: int,
    rows: Ids,
    sizes: Ids,
    heads: Ids,
    links: Ids,
) -> int:
    """Hash one pivot's rows by their joined values. Each bucket heads a chain of rows for either side."""
    buckets = 2
    while buckets < 2 * sizes[RIGHT]:
        buckets *= 2
    for bucket in range(buckets):
        heads[LEFT, bucket] = heads[RIGHT, bucket] = -1
    for side in range(RIGHT, LEFT - 1, -1):
        codes = right_codes if side == RIGHT else left_codes
        for place in range(sizes[side]):
            row, bucket, comparable = rows[side, place], 0, True
            for join in range(joins):
                code = codes[lines[ACROSS + side, join], row]
                comparable &= code >= 0
                bucket = ((bucket + code) * 0x5851F42D4C957F2D) >> 32
            if not comparable:
                continue
            while True:
                bucket = (bucket + 1) & (buckets - 1)
                other, same = heads[RIGHT, bucket], True
                if other < 0:
                    break
                for join in range(joins):
                    theirs = right_codes[lines[ACROSS + RIGHT, join], other]
                    same &= theirs == codes[lines[ACROSS + side, join], row]
                if same:
                    break
            if side == RIGHT or other >= 0:
                links[side, row] = heads[side, bucket]
                heads[side, bucket] = row
    return buckets


@kernel(inline="always")
def _disjoint(left_nodes: Ids, left_row: int, right_nodes: Ids, right_row: int) -> bool:
    for node in range(1, len(left_nodes) if len(right_nodes) > 1 else 0):
        if left_nodes[node, left_row] == right_nodes[1, right_row]:
            return False
    return True


@kernel
def _differs(left_nodes: Ids, right_nodes: Ids, lefts: Codes, rights: Codes, group: Ids, sizes: Ids) -> bool:
    """Whether some match in the group has unequal values. One of its rows must differ from any given value."""
    usual = rights[group[RIGHT, 0]]
    for side in range(2):
        for place in range(sizes[side]):
            row = group[side, place]
            if usual >= 0 and (lefts[row] if side == LEFT else rights[row]) == usual:
                continue
            for other in range(sizes[1 - side]):
                left, right = (row, group[RIGHT, other]) if side == LEFT else (group[LEFT, other], row)
                unequal = lefts[left] != rights[right] or lefts[left] < 0
                if unequal and _disjoint(left_nodes, left, right_nodes, right):
                    return True
    return False


@kernel
def scan(
    left: Side,
    right: Side,
    literals: Literals,
    premises: Ids,
    holding: Bits,
    enough: int,
    seen: Ids,
    first_stamp: int,
    counts: Any,
) -> None:
    """Answer a question for each line of `premises`.

    Literals that some match fails are cleared from its line of `holding`. Its line of `counts` gets the
    distinct nodes of each variable (the left arm's, then the right leaf), which are stamped in `seen`.
    Once no literal is left, counting stops when every variable has `enough`.
    """
    sides, slots = literals
    left_nodes, right_nodes, left_bits, right_bits = left.nodes, right.nodes, left.bits, right.bits
    left_size, right_size, widest = len(left.pivot_of), len(right.pivot_of), 1
    for pivot in range(len(left.offsets) - 1):
        widest = max(widest, left.offsets[pivot + 1] - left.offsets[pivot])
        widest = max(widest, right.offsets[pivot + 1] - right.offsets[pivot])
    rows, group = np.empty((2, widest), np.int32), np.empty((2, widest), np.int32)
    heads, links = np.empty((2, 4 * widest), np.int32), np.empty((2, max(left_size, right_size)), np.int32)
    lines, small = np.empty((4, premises.shape[1]), np.int32), np.empty((4, max(3, len(sides))), np.int32)
    line_counts, row_counts, sizes, candidates = small[0], small[1], small[2], small[3]
    left_lines, right_lines = lines[LEFT], lines[RIGHT]

    for question in range(len(premises)):
        stamp = first_stamp + question
        line_counts[LEFT] = line_counts[RIGHT] = line_counts[ACROSS] = 0
        for literal in premises[question]:
            side = sides[literal]
            if side == ACROSS:
                lines[ACROSS + LEFT, line_counts[side]] = slots[LEFT, literal]
                lines[ACROSS + RIGHT, line_counts[side]] = slots[RIGHT, literal]
            else:
                lines[side, line_counts[side]] = slots[side, literal]
            line_counts[side] += 1
        joins, undecided = np.int64(line_counts[ACROSS]), 0
        on_left, on_right = np.int64(line_counts[LEFT]), np.int64(line_counts[RIGHT])
        for literal in range(len(sides)):
            if (holding[question, literal >> 6] >> np.uint64(literal & 63)) & np.uint64(1):
                candidates[undecided] = literal
                undecided += 1

        left_row = right_row = np.int64(0)
        fewest = 0
        while undecided or fewest < enough:
            # The arms leapfrog to the next pivot where both have a row that satisfies the premises.
            left_row = _next_row(left_bits, left_lines, on_left, left_row, left_size)
            if left_row == left_size:
                break
            pivot = left.pivot_of[left_row]
            right_row = _next_row(
                right_bits, right_lines, on_right, max(right_row, right.offsets[pivot]), right_size
            )
            if right_row == right_size:
                break
            if right.pivot_of[right_row] != pivot:
                left_row = np.int64(left.offsets[right.pivot_of[right_row]])
                continue
            row_counts[LEFT] = row_counts[RIGHT] = 0
            left_end, right_end = np.int64(left.offsets[pivot + 1]), np.int64(right.offsets[pivot + 1])
            while left_row < left_end:
                rows[LEFT, row_counts[LEFT]] = left_row
                row_counts[LEFT] += 1
                left_row = _next_row(left_bits, left_lines, on_left, left_row + 1, left_end)
            while right_row < right_end:
                rows[RIGHT, row_counts[RIGHT]] = right_row
                row_counts[RIGHT] += 1
                right_row = _next_row(right_bits, right_lines, on_right, right_row + 1, right_end)

            buckets = (
                _chain_by_value(left.codes, right.codes, lines, joins, rows, row_counts, heads, links)
                if joins
                else 1
            )
            for bucket in range(buckets):
                if joins:
                    if heads[LEFT, bucket] < 0:
                        continue
                    for side in range(2):
                        row, row_counts[side] = heads[side, bucket], 0
                        while row >= 0:
                            rows[side, row_counts[side]] = row
                            row_counts[side] += 1
                            row = links[side, row]

                # The group keeps the rows that are part of some match.
                for side in range(2):
                    sizes[side] = 0
                    for place in range(row_counts[side]):
                        for other in range(row_counts[1 - side]):
                            on_the_left = rows[LEFT, place if side == LEFT else other]
                            on_the_right = rows[RIGHT, other if side == LEFT else place]
                            if _disjoint(left_nodes, on_the_left, right_nodes, on_the_right):
                                group[side, sizes[side]] = rows[side, place]
                                sizes[side] += 1
                                break
                if not sizes[LEFT]:
                    continue

                fewest = enough
                for variable in range(counts.shape[1]):
                    side = LEFT if variable < len(left_nodes) else RIGHT
                    for place in range(sizes[side]):
                        row = group[side, place]
                        node = left_nodes[variable, row] if side == LEFT else right_nodes[1, row]
                        counts[question, variable] += seen[variable, node] != stamp
                        seen[variable, node] = stamp
                    fewest = min(fewest, counts[question, variable])

                for position in range(undecided - 1, -1, -1):
                    literal = candidates[position]
                    side, fails = sides[literal], False
                    if side == ACROSS:
                        lefts, rights = left.codes[slots[LEFT, literal]], right.codes[slots[RIGHT, literal]]
                        fails = _differs(left_nodes, right_nodes, lefts, rights, group, sizes)
                    else:
                        line = slots[side, literal]
                        for place in range(sizes[side]):
                            row = group[side, place]
                            word = left_bits[line, row >> 6] if side == LEFT else right_bits[line, row >> 6]
                            if not (word >> np.uint64(row & 63)) & np.uint64(1):
                                fails = True
                                break
                    if fails:
                        holding[question, literal >> 6] ^= np.uint64(1) << np.uint64(literal & 63)
                        undecided -= 1
                        candidates[position] = candidates[undecided]
