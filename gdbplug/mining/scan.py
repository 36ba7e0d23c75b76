"""The exact test of premise sets: which literals do all their matches satisfy, and on how many nodes?

It walks the two arms' bitsets pivot by pivot and never pairs their rows off. Literals across the arms are
joined by value. A question ends as soon as its answer is plain, which for most is after a few rows.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbplug.compiled import kernel
from gdbplug.graph.arrays import Codes, Ids
from gdbplug.mining.layout import ACROSS, LEFT, RIGHT, AtomSlots
from gdbplug.mining.options import MOST_PREMISES
from gdbplug.mining.tables import Bits

# These kernels allocate nothing, and counting references to their arrays would cost more than their work.
_lean_kernel = kernel(_nrt=False)
_ONE = np.uint64(1)
# Numba compiles a function anew for each width of integer that it is called with.
_wide: Any = np.int64


class ScannedArm(NamedTuple):
    pivot_of: Ids
    offsets: Ids
    nodes: Ids  # node by row, the pivot first
    bits: Bits  # literal by word
    codes: Codes  # term by row, for literals across the arms


class ScanBuffers(NamedTuple):
    """Working memory. The first axis of the tables is the side."""

    lines: Ids  # of the premises in `bits`, and after those in `codes`
    rows: Ids  # those of one pivot that satisfy the premises
    group: Ids  # those among them that are part of a match
    heads: Ids
    links: Ids
    candidates: Ids
    taken: Ids  # by variable, the distinct nodes of the latest question

    @classmethod
    def sized(cls, rows: int, rows_per_pivot: int, literals: int, variables: int) -> "ScanBuffers":
        sizes = [
            (4, MOST_PREMISES),
            (2, rows_per_pivot),
            (2, rows_per_pivot),
            (2, 4 * rows_per_pivot),
            (2, rows),
            (literals,),
            (variables, rows + 1),
        ]
        return cls(*(np.empty(size, np.int32) for size in sizes))


@_lean_kernel
def scan(
    left: ScannedArm,
    right: ScannedArm,
    literals: AtomSlots,
    scratch: ScanBuffers,
    premises: Ids,
    holding: Bits,
    enough: NDArray[np.int64],
    seen: Ids,
    first_stamp: int,
    counts: NDArray[np.int64],
) -> None:
    """Answer a question for each line of `premises`.

    Literals that some match fails are cleared from its line of `holding`. Its line of `counts` gets the
    distinct nodes of each variable (the left arm's, then the right leaf), which are stamped in `seen`.
    Once no literal is left, counting stops when every variable has as many as `enough` says.
    """
    lines, rows, group, heads, links, candidates, taken = scratch
    left_size, right_size = len(left.pivot_of), len(right.pivot_of)
    for question in range(len(premises)):
        on_left, on_right, joins = _sort_premises(premises[question], literals, lines)
        undecided = 0
        for literal in range(len(literals.sides)):
            if _is_set(holding, question, literal):
                candidates[undecided] = literal
                undecided += 1

        left_row = right_row = fewest = _wide(0)
        while undecided or fewest < enough[question]:
            # Skip in each arm by turns to the next pivot where both have a row that meets the premises.
            left_row = _next_row(left.bits, lines[LEFT], on_left, left_row, left_size)
            if left_row == left_size:
                break
            pivot = left.pivot_of[left_row]
            right_row = _next_row(
                right.bits, lines[RIGHT], on_right, max(right_row, right.offsets[pivot]), right_size
            )
            if right_row == right_size:
                break
            if right.pivot_of[right_row] != pivot:
                left_row = _wide(left.offsets[right.pivot_of[right_row]])
                continue
            left_end, right_end = _wide(left.offsets[pivot + 1]), _wide(right.offsets[pivot + 1])
            lefts = _select(left.bits, lines[LEFT], on_left, left_row, left_end, rows[LEFT])
            rights = _select(right.bits, lines[RIGHT], on_right, right_row, right_end, rows[RIGHT])
            left_row, right_row = left_end, right_end

            for bucket in range(
                _chain_by_value(left.codes, right.codes, scratch, joins, lefts, rights) if joins else 1
            ):
                if joins:
                    if heads[LEFT, bucket] < 0:
                        continue
                    lefts = _unchain(heads[LEFT, bucket], links[LEFT], rows[LEFT])
                    rights = _unchain(heads[RIGHT, bucket], links[RIGHT], rows[RIGHT])
                live_lefts = _with_a_partner(
                    left.nodes, rows[LEFT][:lefts], right.nodes, rows[RIGHT][:rights], group[LEFT]
                )
                if not live_lefts:
                    continue
                live_rights = _with_a_partner(
                    right.nodes, rows[RIGHT][:rights], left.nodes, rows[LEFT][:lefts], group[RIGHT]
                )
                left_rows, right_rows = group[LEFT][:live_lefts], group[RIGHT][:live_rights]

                fewest = enough[question]
                for variable in range(counts.shape[1]):
                    is_left = variable < len(left.nodes)
                    nodes = left.nodes[variable] if is_left else right.nodes[1]
                    for row in left_rows if is_left else right_rows:
                        taken[variable, counts[question, variable]] = nodes[row]
                        counts[question, variable] += seen[variable, nodes[row]] != first_stamp + question
                        seen[variable, nodes[row]] = first_stamp + question
                    fewest = min(fewest, counts[question, variable])

                for position in range(undecided - 1, -1, -1):
                    literal = _wide(candidates[position])
                    if _fails(left, left_rows, right, right_rows, literals, literal):
                        holding[question, literal >> 6] ^= _ONE << np.uint64(literal & 63)
                        undecided -= 1
                        candidates[position] = candidates[undecided]


@_lean_kernel
def _sort_premises(premises: Ids, literals: AtomSlots, lines: Ids) -> tuple[int, int, int]:
    on_left = on_right = joins = 0
    for literal in premises:
        if literals.sides[literal] == LEFT:
            lines[LEFT, on_left] = literals.slots[LEFT, literal]
            on_left += 1
        elif literals.sides[literal] == RIGHT:
            lines[RIGHT, on_right] = literals.slots[RIGHT, literal]
            on_right += 1
        else:
            lines[ACROSS + LEFT, joins] = literals.slots[LEFT, literal]
            lines[ACROSS + RIGHT, joins] = literals.slots[RIGHT, literal]
            joins += 1
    return on_left, on_right, joins


@_lean_kernel
def _is_set(bits: Bits, line: int, place: int) -> bool:
    return bool((bits[line, place >> 6] >> np.uint64(place & 63)) & _ONE)


@_lean_kernel
def _common_word(bits: Bits, lines: Ids, line_count: int, row: int) -> np.uint64:
    """The rest of the word that `row` is in, with `row` as its lowest bit."""
    word = ~np.uint64(0)
    for line in range(line_count):
        word &= bits[lines[line], row >> 6]
    return word >> np.uint64(row & 63)


@_lean_kernel
def _next_row(bits: Bits, lines: Ids, line_count: int, row: int, end: int) -> int:
    """The first row from `row` on that is set in all these lines, or `end`."""
    while row < end:
        word = _common_word(bits, lines, line_count, row)
        if word:
            while not word & _ONE:
                word >>= _ONE
                row += 1
            return min(row, end)
        row = (row | 63) + 1
    return end


@_lean_kernel
def _select(bits: Bits, lines: Ids, line_count: int, start: int, end: int, selected: Ids) -> int:
    count = 0
    while start < end:
        word, row = _common_word(bits, lines, line_count, start), start
        while word and row < end:
            selected[count] = row
            count += _wide(word & _ONE)
            word >>= _ONE
            row += 1
        start = (start | 63) + 1
    return count


@_lean_kernel
def _chain_by_value(
    left_codes: Codes, right_codes: Codes, scratch: ScanBuffers, joins: int, lefts: int, rights: int
) -> int:
    """Hash one pivot's rows by their joined values. Each bucket heads a chain of rows for either side."""
    lines, heads = scratch.lines, scratch.heads
    buckets = 2
    while buckets < 2 * rights:
        buckets *= 2
    for bucket in range(buckets):
        heads[LEFT, bucket] = heads[RIGHT, bucket] = -1
    for side in range(RIGHT, LEFT - 1, -1):
        codes = right_codes if side == RIGHT else left_codes
        for row in scratch.rows[side][: rights if side == RIGHT else lefts]:
            bucket, comparable = 0, True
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
                scratch.links[side, row] = heads[side, bucket]
                heads[side, bucket] = row
    return buckets


@_lean_kernel
def _unchain(row: int, links: Ids, rows: Ids) -> int:
    count = 0
    while row >= 0:
        rows[count] = row
        count += 1
        row = links[row]
    return count


@_lean_kernel
def _disjoint(nodes: Ids, row: int, other_nodes: Ids, other_row: int) -> bool:
    for node in range(1, len(nodes)):
        for other in range(1, len(other_nodes)):
            if nodes[node, row] == other_nodes[other, other_row]:
                return False
    return True


@_lean_kernel
def _with_a_partner(nodes: Ids, rows: Ids, other_nodes: Ids, other_rows: Ids, kept: Ids) -> int:
    count, previous, has_partner = 0, -1, False
    for row in rows:
        # Rows of parallel relationships follow each other and share one answer.
        is_parallel = previous >= 0
        for node in range(1, len(nodes)):
            is_parallel = is_parallel and nodes[node, row] == nodes[node, previous]
        if not is_parallel:
            for other_row in other_rows:
                has_partner = _disjoint(nodes, row, other_nodes, other_row)
                if has_partner:
                    break
        kept[count], previous = row, row
        count += has_partner
    return count


@_lean_kernel
def _fails(
    left: ScannedArm, left_rows: Ids, right: ScannedArm, right_rows: Ids, literals: AtomSlots, literal: int
) -> bool:
    """Whether some match made of these rows, each of which is in one, does not satisfy the literal."""
    side, slots = literals.sides[literal], literals.slots
    if side != ACROSS:
        bits = left.bits if side == LEFT else right.bits
        for row in left_rows if side == LEFT else right_rows:
            if not _is_set(bits, _wide(slots[side, literal]), _wide(row)):
                return True
        return False
    lefts, rights = left.codes[slots[LEFT, literal]], right.codes[slots[RIGHT, literal]]
    usual = rights[right_rows[0]]
    return _differs(left.nodes, left_rows, lefts, right.nodes, right_rows, rights, usual) or _differs(
        right.nodes, right_rows, rights, left.nodes, left_rows, lefts, usual
    )


@_lean_kernel
def _differs(
    nodes: Ids, rows: Ids, codes: Codes, other_nodes: Ids, other_rows: Ids, others: Codes, usual: int
) -> bool:
    """Of two unequal values at least one is not the usual one, so only such rows are paired off."""
    for row in rows:
        if codes[row] != usual or usual < 0:
            for other_row in other_rows:
                unequal = codes[row] != others[other_row] or codes[row] < 0
                if unequal and _disjoint(nodes, row, other_nodes, other_row):
                    return True
    return False
