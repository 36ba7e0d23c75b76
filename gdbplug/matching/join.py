"""The join of a pattern's parts: what must be equal, what must differ, and how large it can be."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from gdbplug.graph.catalog import Catalog
from gdbplug.matching.conditions import Condition, Equal
from gdbplug.matching.grouping import joint_ids
from gdbplug.matching.parts import Split
from gdbplug.matching.tables import Table, Term

# Terms that are all equal, by the part that has them.
Equality = dict[int, list[Term]]
# Conditions beyond the join's own. An answer has, for each part, how many matches of each row meet them all.
Query = tuple[Condition, ...]
Weights = list[np.ndarray]


@dataclass(frozen=True)
class Join:
    split: Split
    premises: tuple[Condition, ...]  # those that span two parts
    rivals: tuple[tuple[int, int], ...]  # nodes of different parts that one node of the graph could fill

    @classmethod
    def of(cls, split: Split, premises: Iterable[Condition], catalog: Catalog) -> "Join":
        rivals = [
            (one, other)
            for one, other in combinations(range(len(split.labels)), 2)
            if not split.parts_with([one, other])
            and catalog.count_with(split.labels[one] | split.labels[other])
        ]
        return cls(split, tuple(premises), tuple(rivals))

    def equalities_with(self, pairs: Iterable[Sequence[Term]] = ()) -> list[Equality]:
        """The hub, the premises' equalities and `pairs`, closed under transitivity."""
        classes: list[list[Term]] = []
        for pair in [*(it.terms for it in self.premises if isinstance(it, Equal)), *pairs]:
            touched = [terms for terms in classes if not set(terms).isdisjoint(pair)]
            classes = [terms for terms in classes if terms not in touched]
            classes.append(list(dict.fromkeys([*(term for terms in touched for term in terms), *pair])))
        equalities: list[Equality] = []
        if self.split.hub is not None:
            equalities.append({part: [Term(self.split.hub)] for part in range(len(self.split.parts))})
        for terms in classes:
            equalities.append({})
            for term in terms:
                equalities[-1].setdefault(self.split.part_of(term.slot), []).append(term)
        return equalities

    @cached_property
    def equalities(self) -> list[Equality]:
        return self.equalities_with()

    def keys(self, parts: Sequence[int] | None = None) -> list[list[Term]]:
        """For each of `parts` (by default all), its terms for the values that all of them share."""
        parts = range(len(self.split.parts)) if parts is None else parts
        shared = [equality for equality in self.equalities if all(part in equality for part in parts)]
        return [[equality[part][0] for equality in shared] for part in parts]

    def bounds(self, tables: Sequence[Table]) -> tuple[float, float]:
        """At most how many matches there are in all, and how many one row is in."""
        keys = [[table[term] for term in terms] for table, terms in zip(tables, self.keys(), strict=True)]
        ids, bound = joint_ids(keys, [len(table) for table in tables])
        sizes = np.array([np.bincount(it, minlength=bound) for it in ids], np.float64)
        products = sizes.prod(axis=0)
        return float(products.sum()), float((products / np.maximum(sizes.min(axis=0), 1)).max())
