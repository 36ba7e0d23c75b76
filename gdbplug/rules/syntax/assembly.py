"""Puts rules and subqueries together from what was written, and checks their variables and their size."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.elements import HasLabel, HasType, SameElement
from gdbplug.rules.expressions.logic import And, Not, Or, conjuncts
from gdbplug.rules.expressions.subqueries import Count, Exists
from gdbplug.rules.expressions.terms import FALSE, TRUE, Property
from gdbplug.rules.limits import (
    DEEPEST_SUBQUERY,
    MOST_NODES,
    MOST_RELATIONSHIPS,
    MOST_SUBQUERY_NODES,
    MOST_SUBQUERY_RELATIONSHIPS,
)
from gdbplug.rules.model import Pattern, PatternNode, PatternRelationship, Rule
from gdbplug.rules.syntax.size_guard import check_size
from gdbplug.rules.syntax.source import QUERY_RULES, Mistake, abridged
from gdbplug.rules.syntax.written import (
    Scope,
    Written,
    WrittenLabels,
    WrittenNode,
    WrittenPath,
    WrittenRelationship,
    composed,
)


def assemble(paths: Sequence[WrittenPath], where: Written | None, require: Written) -> Rule:
    """A rule with no name yet. A map or a label expression in the pattern becomes premises."""
    offset = paths[0].nodes[0].offset
    taken = set(_names_in(paths)).union(*(each.names for each in [*_parts_in(paths, where), require]))
    builder = _PatternBuilder(Scope(taken), paths, paths_allowed=False)
    premises = [each for each in builder.conditions(where) if not _always_holds(each)]
    conclusions = conjuncts(require.condition(builder.scope))
    rule = Rule(
        "",
        builder.pattern,
        (*(each for each in premises if each != FALSE), *[FALSE] * (FALSE in premises)),
        (FALSE,) if FALSE in conclusions else conclusions,
    )
    check_size(rule, offset)
    return rule


def _always_holds(premise: Expression) -> bool:
    """Different variables of a rule's pattern take different things, so `a <> b` adds nothing."""
    if isinstance(premise, SameElement):
        return premise.negated and premise.one != premise.other
    return premise == TRUE


def subquery(
    offset: int | None, kind: type[Exists | Count], paths: Sequence[WrittenPath], where: Written | None
) -> Written:
    def build(outer: Scope) -> Expression:
        if outer.depth == DEEPEST_SUBQUERY:
            raise Mistake(offset, f"subqueries nest at most {DEEPEST_SUBQUERY} deep")
        builder = _PatternBuilder(replace(outer, depth=outer.depth + 1), paths, paths_allowed=kind is Exists)
        local = frozenset(name for name in builder.pattern.variables if name not in outer)
        return kind(builder.pattern, tuple(builder.conditions(where)), local)

    written = composed(offset, _parts_in(paths, where), build)
    return written._replace(names=written.names.union(_names_in(paths)))


def pattern_test(path: WrittenPath) -> Written:
    """A bare pattern. As in Cypher, it cannot bring in variables of its own."""
    written = subquery(path.nodes[0].offset, Exists, [path], None)

    def build(scope: Scope) -> Expression:
        for each in path.elements:
            if each.name and each.name not in scope:
                hint = "Leave it out, or write EXISTS { ... } round the pattern."
                raise Mistake(each.offset, f"the variable {abridged(each.name)} is not in the pattern", hint)
        return written.build(scope)

    return written._replace(build=build)


def label_test(variable: str, labels: WrittenLabels, scope: Scope) -> Expression:
    operands = [label_test(variable, each, scope) for each in labels.operands]
    if labels.sign in ("&", "|"):
        return (And if labels.sign == "&" else Or).of(operands)
    if labels.sign == "!":
        return Not(operands[0])
    if variable in scope.nodes:
        return HasLabel(variable, labels.name or None)
    return HasType(variable, labels.name) if labels.name else TRUE


def _names_in(paths: Sequence[WrittenPath]) -> list[str]:
    return [each.name for path in paths for each in path.elements if each.name]


def _parts_in(paths: Sequence[WrittenPath], where: Written | None) -> list[Written]:
    in_maps = [value for path in paths for each in path.elements for value in each.properties.values()]
    return [*in_maps, where] if where else in_maps


class _PatternBuilder:
    def __init__(self, outer: Scope, paths: Sequence[WrittenPath], paths_allowed: bool) -> None:
        self._outer, self._paths_allowed = outer, paths_allowed
        self._labels: dict[str, set[str]] = {}
        self._relationships: list[PatternRelationship] = []
        self._relationship_names: set[str] = set()
        # What the pattern says beyond labels and types. It can be built once all variables are known.
        self._implied: list[Callable[[Scope], Expression]] = []
        for path in paths:
            ends = [self._add_node(node) for node in path.nodes]
            for relationship, (left, right) in zip(path.relationships, itertools.pairwise(ends), strict=True):
                self._add_relationship(relationship, left, right)
        nodes = tuple(PatternNode(name, frozenset(labels)) for name, labels in self._labels.items())
        self.pattern = Pattern(nodes, tuple(self._relationships))
        self.scope = replace(
            outer,
            nodes=outer.nodes.union(self._labels),
            relationships=outer.relationships.union(self.pattern.relationship_names),
        )

    def conditions(self, where: Written | None) -> list[Expression]:
        builders = [*self._implied, where.condition] if where else self._implied
        return [each for build in builders for each in conjuncts(build(self.scope))]

    def _add_node(self, node: WrittenNode) -> str:
        demands = node.labels.joined_by("&") if node.labels else []
        labels = {each.name for each in demands if each.name}
        name = node.name or self._outer.new_variable(min(labels, default="n"))
        if name in self._relationship_names or name in self._outer.relationships:
            raise Mistake(node.offset, f"{abridged(name)} already names a relationship")
        self._labels.setdefault(name, set()).update(labels)
        self._check_count(node.offset, len(self._labels), MOST_NODES, MOST_SUBQUERY_NODES, "nodes")
        self._implied += [partial(label_test, name, each) for each in demands if not each.name]
        self._add_properties(name, node.properties)
        return name

    def _add_relationship(self, written: WrittenRelationship, left: str, right: str) -> None:
        if written.points_left and written.points_right:
            hint = "For either direction, leave out both arrowheads."
            raise Mistake(written.offset, "a relationship cannot point both ways", hint)
        choices = written.types.joined_by("|") if written.types else []
        types = frozenset(each.name for each in choices if all(each.name for each in choices))
        name = self._name_of(written, has_conditions=bool(written.properties or (choices and not types)))
        source, target = (right, left) if written.points_left else (left, right)
        relationship = PatternRelationship(
            source,
            target,
            min(types) if len(types) == 1 else None,
            written.points_left or written.points_right,
            name,
            types if len(types) > 1 else frozenset(),
            written.length,
        )
        if written.length:
            self._check_path(relationship, written.offset)
        self._relationships.append(relationship)
        limits = MOST_RELATIONSHIPS, MOST_SUBQUERY_RELATIONSHIPS
        self._check_count(written.offset, len(self._relationships), *limits, "relationships")
        if name and written.types and not types:
            self._implied.append(partial(label_test, name, written.types))
        self._add_properties(name or "", written.properties)

    def _name_of(self, written: WrittenRelationship, has_conditions: bool) -> str | None:
        name = written.name
        if name in self._labels or name in self._outer.nodes or name in self._relationship_names:
            other = "another relationship" if name in self._relationship_names else "a node"
            raise Mistake(written.offset, f"{abridged(name or '')} also names {other}")
        if name:
            self._relationship_names.add(name)
        if name in self._outer.relationships:
            same = SameElement(self._outer.new_variable("r"), name)
            self._implied.append(lambda _: same)
            return same.one
        if name or not has_conditions:
            return name
        if not self._outer.depth:
            message = "only a named relationship can have properties, or types joined by more than |"
            raise Mistake(written.offset, message, "Name it, as in -[r:RATED {stars: 5}]->.")
        return self._outer.new_variable("r")

    def _check_path(self, path: PatternRelationship, offset: int | None) -> None:
        if not self._paths_allowed:
            hint = f"Write EXISTS {{ (a)-[:T*]->(b) }} as a condition. Otherwise: {QUERY_RULES}"
            raise Mistake(offset, "a path of variable length can stand only in EXISTS", hint)
        if not path.directed:
            raise Mistake(offset, "a path of variable length needs a direction", QUERY_RULES)
        if path.name:
            message = "a path of variable length has only types, and no name or properties"
            raise Mistake(offset, message, QUERY_RULES)
        if any(other.length and other.may_share_with(path) for other in self._relationships):
            hint = "They could not share a relationship, which is slow to decide. Give each its own EXISTS."
            raise Mistake(offset, "two paths of variable length in one EXISTS need different types", hint)

    def _check_count(self, offset: int | None, count: int, in_rule: int, in_subquery: int, what: str) -> None:
        holder, most = ("subquery", in_subquery) if self._outer.depth else ("pattern", in_rule)
        if count > most:
            raise Mistake(offset, f"a {holder} has at most {most} {what}")

    def _add_properties(self, variable: str, properties: dict[str, Written]) -> None:
        def equality(key: str, value: Written, scope: Scope) -> Expression:
            return Comparison(Property(variable, key), Operator.EQ, value.build(scope))

        self._implied += [partial(equality, key, value) for key, value in properties.items()]
