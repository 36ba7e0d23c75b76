"""What is known of a whole graph without holding it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gdbplug.graph.arrays import Mask
from gdbplug.graph.batches import Vocabulary
from gdbplug.graph.values import Kind, Value


@dataclass(frozen=True, eq=False)
class Catalog:
    """Shared by a snapshot and all its pieces, so label and type codes mean the same everywhere.

    Label sets, types and property keys are sorted by name, so their codes may break ties.
    """

    label_sets: tuple[frozenset[str], ...]
    label_set_counts: tuple[int, ...]
    types: tuple[str, ...]
    type_counts: tuple[int, ...]
    node_properties: Mapping[str, frozenset[Kind]]  # those that were read, with the kinds they have
    relationship_properties: Mapping[str, frozenset[Kind]]
    vocabulary: Vocabulary
    directed: bool = True

    @property
    def node_count(self) -> int:
        return sum(self.label_set_counts)

    @property
    def relationship_count(self) -> int:
        return sum(self.type_counts)

    @property
    def labels(self) -> list[str]:
        return sorted(frozenset().union(*self.label_sets))

    def label_sets_with(self, labels: frozenset[str]) -> Mask:
        return np.array([labels <= label_set for label_set in self.label_sets], np.bool_)

    def count_with(self, labels: frozenset[str]) -> int:
        """How many nodes have all of `labels`."""
        counted = zip(self.label_sets, self.label_set_counts, strict=True)
        return sum(count for label_set, count in counted if labels <= label_set)

    def type_code(self, name: str) -> int | None:
        return self.types.index(name) if name in self.types else None

    def as_stored(self, key: str, value: Value) -> Value:
        """A decoded value as property `key` holds it: 2 and 2.0 share a code, but people expect their own."""
        kinds = self.node_properties.get(key, frozenset()) | self.relationship_properties.get(
            key, frozenset()
        )
        if type(value) is int and Kind.FLOAT in kinds and Kind.INTEGER not in kinds:
            return float(value)
        return value
