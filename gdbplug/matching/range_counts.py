"""Counts the last join of a subquery under its conditions, as in `(a)-->(hub)<--(b) WHERE b.x > a.x`.

Testing each pair is quadratic where many partial matches share a long range. If every condition compares a
value of the partial match with one of the range, the two sides are instead counted as two parts of a join.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gdbplug.graph.arrays import distinct, range_numbers, range_positions
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Digest
from gdbplug.matching.conditions import Condition, Equal, compared
from gdbplug.matching.counting import Counter, is_countable
from gdbplug.matching.grouping import dense_ids
from gdbplug.matching.join import Join
from gdbplug.matching.parts import Part, Split
from gdbplug.matching.subquery_joins import RangeJoin
from gdbplug.matching.tables import Table, Term
from gdbplug.matching.vectors import encoded
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.elements import SameElement
from gdbplug.rules.expressions.logic import Not

if TYPE_CHECKING:
    from gdbplug.matching.evaluation import Frame

# Counting one row takes about as long as testing this many pairs.
PAIRS_PER_ROW = 8
_GIVEN, _FOUND = 0, 1
_TWO_PARTS = Split((frozenset(), frozenset()), (Part((_GIVEN,), ()), Part((_FOUND,), ())))


class _Side(NamedTuple):
    part: int
    value: Expression | str  # a variable stands for its node or relationship


def counted_totals(join: RangeJoin, frame: "Frame") -> np.ndarray | None:
    """For each partial match, the weight of its range that passes. None if the pairs are best tested."""
    tests = [test for condition in join.conditions if (test := _as_test(condition, join))]
    if len(tests) < len(join.conditions):
        return None
    starts, lengths = join.ranges(frame)
    pairs = lengths.sum(dtype=np.int64)
    if pairs <= PAIRS_PER_ROW * frame.size:
        return None
    ranges, firsts = dense_ids([starts, lengths], frame.size)
    starts, lengths = starts.take(firsts), lengths.take(firsts)
    if pairs <= PAIRS_PER_ROW * (frame.size + lengths.sum(dtype=np.int64)):
        return None

    at = range_positions(starts, lengths)
    frames = frame, frame.over({variable: ids.take(at) for variable, ids in join.table.items()}, len(at))
    tables = Table({Term(_GIVEN): ranges}), Table({Term(_FOUND): range_numbers(lengths)})
    premises: list[Condition] = [Equal(Term(_GIVEN), Term(_FOUND))]
    for number, (sides, operator) in enumerate(tests):
        if not (coded := _coded(sides, operator, [Term(it.part, str(number)) for it in sides], frames)):
            return None
        premises.append(coded[0])
        for term, codes in zip(coded[0].terms, coded[1], strict=True):
            tables[term.slot].columns[term] = codes
    both = Join(_TWO_PARTS, tuple(premises), ())
    if not is_countable(both, ()):
        return None
    weights = {} if join.weights is None else {_FOUND: join.weights.take(at)}
    return Counter(both, tables, np.float64, frame.deadline, weights).weigh(())[_GIVEN]


def _as_test(condition: Expression, join: RangeJoin) -> tuple[list[_Side], Operator] | None:
    """Its two sides, if one reads just the range and the other nothing of it."""
    values: tuple[Expression | str, ...]
    match condition:
        case SameElement(one, other, negated):
            values, operator = (one, other), Operator.NE if negated else Operator.EQ
        case Not(Comparison(left, operator, right)) if not operator.orders:
            values, operator = (left, right), operator.opposite
        case Comparison(left, operator, right):
            values = left, right
        case _:
            return None
    variables = [(it,) if isinstance(it, str) else it.variables for it in values]
    parts = [{_FOUND if name in join.table else _GIVEN for name in names} for names in variables]
    if parts not in ([{_GIVEN}, {_FOUND}], [{_FOUND}, {_GIVEN}]):
        return None
    return list(map(_Side, map(min, parts), values)), operator


def _coded(
    sides: list[_Side], operator: Operator, terms: list[Term], frames: tuple["Frame", "Frame"]
) -> tuple[Condition, list[np.ndarray]] | None:
    """The test on codes, and each side's codes. None if it orders a long value that was not kept whole."""
    if elements := [frames[part].bindings[value] for part, value in sides if isinstance(value, str)]:
        return compared(terms, operator, ()), elements
    columns, dictionary = encoded(
        [frames[part].values(value) for part, value in sides if not isinstance(value, str)]
    )
    if operator.orders and any(isinstance(it, Digest) and it.whole is None for it in dictionary.objects):
        return None
    used = (distinct(codes[codes != MISSING]) for codes in columns)
    return compared(terms, operator, ((codes, dictionary.decode(codes)) for codes in used)), columns
