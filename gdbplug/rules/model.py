"""What a rule is: a pattern, premises and conclusions. The conditions are trees of `expressions`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.footprint import Footprint, united
from gdbplug.rules.expressions.terms import FALSE, Property


@dataclass(frozen=True)
class PatternNode:
    name: str
    labels: frozenset[str] = frozenset()  # none is a wildcard


class Length(NamedTuple):
    """How many relationships a path of variable length has."""

    least: int = 1  # 0 or 1
    most: int | None = None


@dataclass(frozen=True)
class PatternRelationship:
    source: str  # node variables
    target: str
    type: str | None = None  # None is a wildcard, which `alternatives` may narrow
    directed: bool = True
    name: str | None = None  # only a named relationship is part of a match, and may appear in conditions
    alternatives: frozenset[str] = frozenset()  # the two or more types of `:A|B`
    length: Length | None = None  # set for a path, which only EXISTS may hold

    @property
    def types(self) -> frozenset[str]:
        """The types that it may have. None at all means any."""
        return self.alternatives if self.type is None else frozenset({self.type})

    def may_share_with(self, other: "PatternRelationship") -> bool:
        """Whether one relationship could have a type that fits both."""
        return not self.types or not other.types or not self.types.isdisjoint(other.types)


@dataclass(frozen=True)
class Pattern:
    nodes: tuple[PatternNode, ...]
    relationships: tuple[PatternRelationship, ...] = ()

    @property
    def relationship_names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.relationships if each.name)

    @property
    def variables(self) -> tuple[str, ...]:
        """What makes up a match: the nodes, then the named relationships."""
        return (*(node.name for node in self.nodes), *self.relationship_names)

    @property
    def footprint(self) -> Footprint:
        return Footprint(
            labels=frozenset(label for node in self.nodes for label in node.labels),
            types=frozenset(name for each in self.relationships for name in each.types),
            any_type=any(not each.types for each in self.relationships),
        )

    def renamed(self, names: Mapping[str, str]) -> "Pattern":
        def new(name: str) -> str:
            return names.get(name, name)

        return Pattern(
            tuple(PatternNode(new(node.name), node.labels) for node in self.nodes),
            tuple(
                replace(old, source=new(old.source), target=new(old.target), name=old.name and new(old.name))
                for old in self.relationships
            ),
        )


@dataclass(frozen=True)
class Rule:
    """Every match of `pattern` for which all `premises` are true must make all `conclusions` true."""

    name: str
    pattern: Pattern
    premises: tuple[Expression, ...] = ()
    conclusions: tuple[Expression, ...] = (FALSE,)

    @property
    def negative(self) -> bool:
        """REQUIRE false: every match that satisfies the premises is a violation."""
        return self.conclusions == (FALSE,)

    @property
    def vacuous(self) -> bool:
        """WHERE false: no match satisfies the premises."""
        return FALSE in self.premises

    @property
    def conditions(self) -> tuple[Expression, ...]:
        return self.premises + self.conclusions

    @property
    def properties(self) -> tuple[Property, ...]:
        """Those that the conditions read from the pattern's own variables."""
        return tuple(dict.fromkeys(term for each in self.conditions for term in each.properties))

    @property
    def footprint(self) -> Footprint:
        """What the pattern and the conditions read.

        `hops` count from the nodes of a match, and `lowered_by_removal` says that a deletion or a removed
        label can turn a match into a violation.
        """
        relationships = frozenset(self.pattern.relationship_names)
        premises = (each.footprint(relationships).negated() for each in self.premises)
        conclusions = (each.footprint(relationships) for each in self.conclusions)
        return united([self.pattern.footprint, *premises, *conclusions])

    def renamed(self, names: Mapping[str, str]) -> "Rule":
        """The rule with each variable in `names` replaced, in its subqueries too."""
        sides = (tuple(each.renamed(names) for each in side) for side in (self.premises, self.conclusions))
        return Rule(self.name, self.pattern.renamed(names), *sides)
