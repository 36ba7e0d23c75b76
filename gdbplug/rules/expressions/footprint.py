"""What an expression reads of a graph. Reading, following and enforcement all work from this."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import reduce
from operator import attrgetter, or_


@dataclass(frozen=True)
class Footprint:
    labels: frozenset[str] = frozenset()
    any_label: bool = False  # it asks whether a node has a label at all
    types: frozenset[str] = frozenset()
    any_type: bool = False  # it follows relationships of every type
    node_properties: frozenset[str] = frozenset()
    relationship_properties: frozenset[str] = frozenset()
    whole_properties: frozenset[str] = frozenset()  # a digest of a long value will not do for these
    # How many relationships it follows from its variables. None is unbounded: a path with no upper
    # length, or a part of a subquery that no relationship joins to them.
    hops: int | None = 0
    # What deleting a node or relationship, or removing a label, can do to its value. Truth values are
    # ordered false, null, true: so a removal can make a true condition false only if it can lower it.
    lowered_by_removal: bool = False
    raised_by_removal: bool = False

    def __or__(self, other: "Footprint") -> "Footprint":
        return united((self, other))

    def negated(self) -> "Footprint":
        """For an expression that falls when this one rises."""
        return replace(
            self, lowered_by_removal=self.raised_by_removal, raised_by_removal=self.lowered_by_removal
        )

    def either_way(self) -> "Footprint":
        """For an expression that may rise or fall whenever this one changes."""
        return self | self.negated() if self.lowered_by_removal != self.raised_by_removal else self


_NOTHING = Footprint()
_UNITED_BY_OR = [field.name for field in fields(Footprint) if field.name != "hops"]


def united(footprints: Iterable[Footprint]) -> Footprint:
    telling = [each for each in footprints if each != _NOTHING]
    if len(telling) < 2:
        return telling[0] if telling else _NOTHING
    hops = [each.hops for each in telling if each.hops is not None]
    unions = {name: reduce(or_, map(attrgetter(name), telling)) for name in _UNITED_BY_OR}
    return Footprint(hops=max(hops) if len(hops) == len(telling) else None, **unions)
