"""Counts values across the shards, to learn which literals can be frequent at all."""

from collections import ChainMap, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbplug.graph.arrays import Codes, Ids
from gdbplug.graph.values import Value
from gdbplug.mining.arm_lister import ArmLister, keys_of
from gdbplug.mining.coded_rules import writable_constants
from gdbplug.mining.context import MiningContext
from gdbplug.mining.schema import owned_relationships
from gdbplug.mining.shapes import Equality, Labels, PatternShape, PatternTerm

Owner = Labels | str  # a class of nodes, or a type of relationship
Field = tuple[Owner, str]  # with a property key
Tally = tuple[Codes, NDArray[np.int64]]  # distinct codes, and how often each occurs


@dataclass(frozen=True)
class Census:
    """Only fields with enough comparable values to be frequent."""

    keys: dict[Owner, list[str]]
    sizes: dict[Field, int]  # how many comparable values
    repeats: dict[Field, int]  # how many of those occur more than once
    frequent: dict[Field, dict[int, int]]  # codes, in the order of their values, with their counts
    meeting: frozenset[tuple[Field, Field]]  # enough values of either are also in the other
    constants: dict[int, Value]
    least: dict[Owner, int]  # how many elements must satisfy a frequent literal

    def literals(self, shape: PatternShape) -> list[Equality]:
        fields = {
            PatternTerm(element, key): (shape.owner(element), key)
            for element in sorted(shape.elements)
            for key in self.keys.get(shape.owner(element), ())
        }
        literals = [Equality(term, code) for term, field in fields.items() for code in self.frequent[field]]
        for (left, one), (right, other) in combinations(fields.items(), 2):
            if self.repeats[one] >= self.least[one[0]] if one == other else (one, other) in self.meeting:
                literals.append(Equality(left, right))
        return literals

    def chance(self, shape: PatternShape, literal: Equality) -> float:
        """Roughly how often the literal holds for elements picked at random."""
        fields = [(shape.owner(term.element), term.key) for term in literal.terms]
        shares = [
            {code: count / self.sizes[field] for code, count in self.frequent[field].items()}
            for field in fields
        ]
        if not isinstance(literal.right, PatternTerm):
            return shares[0][literal.right]
        in_common = sum(share * shares[1].get(code, 0) for code, share in shares[0].items())
        return max(in_common, 1 / max(self.sizes[field] for field in fields))


class _Merged(NamedTuple):
    """About the values that hash to one place. The counts add up over places."""

    repeats: NDArray[np.int64]
    overlaps: NDArray[np.int64]  # how many values of the first field are also in the second
    frequent: list[dict[int, int]]


def take_census(context: MiningContext) -> Census:
    schema, min_support = context.schema, context.min_support
    types = sorted({name for _, name, _ in schema.links} | {name for _, name in schema.loops})
    least: dict[Owner, int] = dict.fromkeys(schema.classes, min_support)
    # Without direction, one relationship can put both its ends into a variable's image.
    least.update(dict.fromkeys(types, min_support if context.directed else (min_support + 1) // 2))

    tallies = context.listers.apply(partial(_tally, list(least)))
    sizes: dict[Field, int] = defaultdict(int)
    for own in tallies.collect(_sizes):
        for field, size in own.items():
            sizes[field] += size
    fields = [
        (owner, key)
        for owner in least
        for key in sorted(key for holder, key in sizes if holder == owner)
        if sizes[owner, key] >= least[owner]
        and not _belongs_to_one_label((owner, key), sizes, schema.classes)
    ]
    thresholds = [least[owner] for owner, _ in fields]
    merged = tallies.regroup(partial(_by_value, fields)).collect(partial(_merge, thresholds))

    codes = [ChainMap(*(place.frequent[number] for place in merged)) for number in range(len(fields))]
    constants = writable_constants(context.shards.values, (code for own in codes for code in own))
    rank = {code: place for place, code in enumerate(constants)}
    enough = np.sum([place.overlaps for place in merged], axis=0) >= np.array(thresholds)[:, None]
    return Census(
        {owner: [key for holder, key in fields if holder == owner] for owner in least},
        {field: sizes[field] for field in fields},
        dict(zip(fields, np.sum([place.repeats for place in merged], axis=0).tolist(), strict=True)),
        {
            field: {code: own[code] for code in sorted(filter(rank.__contains__, own), key=rank.__getitem__)}
            for field, own in zip(fields, codes, strict=True)
        },
        frozenset((fields[one], fields[other]) for one, other in np.argwhere(enough & enough.T)),
        constants,
        least,
    )


def _belongs_to_one_label(field: Field, sizes: dict[Field, int], classes: Iterable[Labels]) -> bool:
    return field[0] == () and any(
        sizes.get((labels, field[1])) == sizes[field] for labels in classes if labels
    )


def _tally(owners: list[Owner], lister: ArmLister) -> dict[Field, Tally]:
    graph, pivots = lister.graph, lister.piece.pivots
    relationships: Ids = owned_relationships(lister.piece) if graph.relationship_columns else pivots[:0]
    tallies = {}
    for owner in owners:
        if isinstance(owner, str):
            rows = relationships[graph.type_codes[relationships] == graph.catalog.type_code(owner)]
        else:
            rows = pivots[graph.nodes_with(frozenset(owner))[pivots]]
        columns = graph.relationship_columns if isinstance(owner, str) else graph.node_columns
        for key in keys_of(lister.graph, owner):
            codes = columns[key].at(rows)
            if len(codes := codes[codes >= 0]):
                tallies[owner, key] = np.unique(codes, return_counts=True)
    return tallies


def _sizes(tallies: dict[Field, Tally]) -> dict[Field, int]:
    return {field: int(counts.sum()) for field, (_, counts) in tallies.items()}


def _by_value(fields: list[Field], tallies: dict[Field, Tally], places: int) -> list[list[Tally]]:
    parcels: list[list[Tally]] = [[] for _ in range(places)]
    for field in fields:
        codes, counts = tallies.get(field, (np.empty(0, np.int32), np.empty(0, np.int64)))
        homes = codes % places
        for place, parcel in enumerate(parcels):
            parcel.append((codes[homes == place], counts[homes == place]))
    return parcels


def _merge(thresholds: list[int], parcels: list[list[Tally]]) -> _Merged:
    size = len(thresholds)
    merged = _Merged(np.zeros(size, np.int64), np.zeros((size, size), np.int64), [])
    tallies = []
    for number, parts in enumerate(zip(*parcels, strict=True)):
        codes, places = np.unique(np.concatenate([codes for codes, _ in parts]), return_inverse=True)
        counts = np.bincount(places, np.concatenate([counts for _, counts in parts])).astype(np.int64)
        merged.repeats[number] = counts[counts > 1].sum()
        often = counts >= thresholds[number]
        merged.frequent.append(dict(zip(codes[often].tolist(), counts[often].tolist(), strict=True)))
        tallies.append((codes, counts, np.full(len(codes), number)))
    if not tallies:
        return merged
    all_codes, all_counts, all_fields = map(np.concatenate, zip(*tallies, strict=True))
    is_in_field = np.zeros(all_codes.max(initial=0) + 1, np.bool_)
    for number, (codes, _, _) in enumerate(tallies):
        is_in_field[codes] = True
        shared = is_in_field[all_codes]
        merged.overlaps[:, number] = np.bincount(all_fields[shared], all_counts[shared], minlength=size)
        is_in_field[codes] = False
    return merged
