"""No two nodes of a label have the same values of some properties.

A few duplicates must not hide a key, and a few namesakes must not make one. So the nodes that share a value
are compared. Copies agree on their other properties too, but for a typo or a new id, while namesakes differ
in all. Only an identifier is a key whatever its duplicates look like, and only if chance does not explain
them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log, prod

from rapidfuzz.distance import OSA

from gdbplug.graph.values import Kind, Value, equal
from gdbplug.mining.claims import (
    DOUBTFUL,
    NEARLY_CERTAIN,
    PLAUSIBLE,
    Claim,
    beats_chance,
    exceeds_chance,
    is_believed,
    node,
    proposer,
)
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.duplicates import Duplicates, Row
from gdbplug.mining.profile.key_candidates import KeyCandidate, pairs_by_chance
from gdbplug.mining.profile.placeholders import placeholders_in
from gdbplug.mining.profile.roles import (
    is_counter,
    is_id,
    is_identifier,
    is_name,
    is_named_as_identifier,
    is_own_id,
)
from gdbplug.mining.profile.tables import ColumnProfile, Table
from gdbplug.rules.syntax.spelling import name_text

_MOSTLY = 0.8
# In nats: how unlikely their agreement must be for two nodes to be copies, although something differs.
_LEAST_EVIDENCE = 3.0
# A copy may differ in one property for each so many that it has.
_PROPERTIES_PER_DIFFERENCE = 4
# Among fewer nodes, a name or a code that is not the label's own id is often unique by accident.
_FEWEST, _FEWEST_CODES = 20, 50


@proposer(weight=0.8, precision=0.9)
def propose(observed: Observations) -> Iterator[Claim]:
    if not observed.options.max_premises:
        return
    by_keys: dict[KeyCandidate, list[_Key]] = {}
    for candidate, duplicates in observed.profile.duplicates.items():
        key = _Key(candidate, duplicates, observed.profile.tables[candidate.subject])
        by_keys.setdefault(candidate._replace(folded=()), []).append(key)
    taken: dict[object, list[_Key]] = {}
    for exact, *folded in by_keys.values():
        if exact.candidate.subject in observed.profile.secondary and not any(map(is_id, exact.columns)):
            continue
        earlier = taken.setdefault(exact.candidate.subject, [])
        # A plain key can become a constraint, so folding is used only where it finds more.
        for key in (*(each for each in folded if each.duplicates.surplus > exact.duplicates.surplus), exact):
            odds = key.odds_alone() if len(key.columns) == 1 else key.odds_together(earlier)
            if is_believed(observed, key.duplicates.surplus, key.duplicates.holders, odds):
                earlier.append(key)
                yield key.claim(odds)
                break


@dataclass(frozen=True)
class _Key:
    candidate: KeyCandidate
    duplicates: Duplicates
    table: Table

    @cached_property
    def columns(self) -> Table:
        return [column for column in self.table if column.key in self.candidate.keys]

    def claim(self, odds: float) -> Claim:
        subject, keys, folded = self.candidate
        says = f"{' and '.join(keys)} {'is' if len(keys) == 1 else 'are'} unique"

        def same(key: str) -> str:
            side = "toLower(trim({}))" if key in folded else "{}"
            return " = ".join(side.format(f"{variable}.{name_text(key)}") for variable in "ab")

        return Claim(
            subject,
            f"{says} in any case" if folded else says,
            "false",
            self.duplicates.surplus,
            self.duplicates.holders,
            odds,
            where=" AND ".join(map(same, keys)),
            match=", ".join(node(variable, subject.name) for variable in "ab"),
            supports=(0,),
        )

    def odds_alone(self) -> float:
        (column,), pairs = self.columns, self.duplicates.pairs
        if is_own_id(column):
            return NEARLY_CERTAIN
        identifies = is_identifier(column) or is_counter(column)
        if not (identifies or is_name(column)):
            return 0
        if pairs and self._are_copies(self.duplicates.examples):
            return NEARLY_CERTAIN
        if placeholders_in(column):
            return 0  # a property that people leave open is not kept unique
        if not pairs:
            return PLAUSIBLE if column.present >= (_FEWEST if is_name(column) else _FEWEST_CODES) else 0
        by_chance = column.present**2 / 2 / _possible_values(column)
        if not identifies or not (beats_chance(pairs, by_chance) or exceeds_chance(pairs, by_chance)):
            return 0
        return PLAUSIBLE if is_named_as_identifier(column) else DOUBTFUL

    def odds_together(self, earlier: "list[_Key]") -> float:
        """A composite is worth a rule if the label has no other key, or for copies that the others miss."""
        pairs, by_chance = self.duplicates.pairs, pairs_by_chance(self.columns)
        identifies = all(map(is_identifier, self.columns))
        if any({*key.candidate.keys} < {*self.candidate.keys} for key in earlier):
            return 0
        new = [pair for pair in self.duplicates.examples if not any(key.joins(*pair) for key in earlier)]
        if new and self._are_copies(new) and (identifies or exceeds_chance(pairs, by_chance)):
            return PLAUSIBLE
        has_measure = any(column.count_of([Kind.FLOAT]) for column in self.columns)
        return PLAUSIBLE if not earlier and not has_measure and beats_chance(5 * pairs, by_chance) else 0

    def joins(self, one: Row, other: Row) -> bool:
        return all(equal(one.get(key), other.get(key)) for key in self.candidate.keys)

    def _are_copies(self, pairs: Sequence[tuple[Row, Row]]) -> bool:
        return sum(self._is_copy(*pair) for pair in pairs) >= _MOSTLY * len(pairs)

    def _is_copy(self, one: Row, other: Row) -> bool:
        others = [
            each for each in self.table if each not in self.columns and each.key in one and each.key in other
        ]
        agreeing = [each for each in others if _nearly_equal(one[each.key], other[each.key])]
        differing = [each for each in others if each not in agreeing]
        evidence = -sum(log(each.chance_of_equality) for each in [*agreeing, *self.columns[1:]])
        telling = sum(each not in self._ids for each in differing)
        return not differing or (
            evidence >= _LEAST_EVIDENCE and telling <= len(one) // _PROPERTIES_PER_DIFFERENCE
        )

    @cached_property
    def _ids(self) -> Table:
        return [column for column in self.table if is_own_id(column) or is_counter(column)]


def _nearly_equal(one: Value, other: Value) -> bool:
    """Equal but for letter case, outer spaces or one typo. Another digit is no typo: it is the next id."""
    if type(one) is not str or type(other) is not str:
        return equal(one, other)
    one, other = one.strip().lower(), other.strip().lower()
    same_digits = [*filter(str.isdigit, one)] == [*filter(str.isdigit, other)]
    return one == other or (same_digits and len(one) > 3 and OSA.distance(one, other, score_cutoff=1) <= 1)


def _possible_values(column: ColumnProfile) -> float:
    """How many values like those of the sample there could be."""
    if numbers := [value for value in column.sample if type(value) is int] * column.is_mostly(Kind.INTEGER):
        return max(numbers) - min(numbers) + 1
    texts = sorted(column.sample_texts, key=len) or [""]
    alike = [text for text in texts if len(text) == len(texts[len(texts) // 2])]
    return (
        min(1e30, prod(float(len(set(place))) for place in zip(*alike, strict=True)))
        * len(texts)
        / len(alike)
    )
