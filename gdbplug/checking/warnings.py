"""Names and constants in a rule that the graph cannot match, so that a typo does not pass as "holds"."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple

from gdbplug.graph.catalog import Catalog
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Kind, kind_of
from gdbplug.rules.expressions.base import Expression, Operation
from gdbplug.rules.expressions.elements import SameElement
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.expressions.subqueries import Subquery
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Pattern, PatternNode, Rule
from gdbplug.rules.syntax.printer import expression_text, name_text, pattern_text, value_text
from gdbplug.shards.interface import Piece, Reach, Shards

_KIND_NAMES = {
    Kind.INTEGER: "number",
    Kind.FLOAT: "number",
    Kind.BYTES: "byte array",
    Kind.LOCAL_TIME: "local time",
    Kind.LOCAL_DATETIME: "local datetime",
}


class RuleWarning(NamedTuple):
    text: str
    unknown: str | None = None  # the name that the graph lacks, such as "label Persn"


def warnings_for(rule: Rule, shards: Shards, nothing_is_complete: bool) -> list[RuleWarning]:
    """If `nothing_is_complete`, no match has all the properties that the conclusions need."""
    catalog, read = shards.catalog, rule.footprint
    known, labels, types = catalog.vocabulary, catalog.labels, catalog.types
    inner = [it.pattern for each in rule.conditions for it in each.walk() if isinstance(it, Subquery)]
    nodes = [node for pattern in (rule.pattern, *inner) for node in pattern.nodes]
    warnings = [
        _unknown("label", label, known.labels.union(labels))
        for label in (*(label for node in nodes for label in sorted(node.labels)), *sorted(read.labels))
        if label not in labels
    ]
    warnings += [
        RuleWarning(f"No node has all of the labels {', '.join(map(name_text, sorted(node.labels)))}.")
        for node in nodes
        if node.labels and node.labels.issubset(labels) and not catalog.count_with(node.labels)
    ]
    warnings += [
        _unknown("relationship type", name, known.types.union(types))
        for name in (*(link.type for link in rule.pattern.relationships), *sorted(read.types))
        if name is not None and name not in types
    ]
    for condition in rule.conditions:
        warnings += _absent_properties(condition, rule, catalog)
        for part in condition.walk():
            if set(part.variables) <= set(rule.pattern.variables):
                warnings += map(RuleWarning, _clashes_of_kind(rule, part, catalog))
                warnings += _settled_by_pattern(rule, part)
    if nothing_is_complete:
        warnings += _misplaced_properties(rule, shards)
    return list(dict.fromkeys(warnings))


def doubts_properties(rule: Rule, catalog: Catalog) -> bool:
    """Whether a warning about a property is due that more of the graph might change or take away."""
    read = rule.footprint
    absent = read.node_properties.difference(catalog.node_properties)
    absent |= read.relationship_properties.difference(catalog.relationship_properties)
    return not absent.isdisjoint(catalog.vocabulary.keys) or any(
        any(_clashes_of_kind(rule, part, catalog))
        for condition in rule.conditions
        for part in condition.walk()
        if set(part.variables) <= set(rule.pattern.variables)
    )


def _settled_by_pattern(rule: Rule, test: Expression) -> Iterator[RuleWarning]:
    """In Cypher, `MATCH (a)-->(b) WHERE a = b` finds loops. As a rule it would hold on any graph."""
    if not isinstance(test, SameElement) or test.one == test.other:
        return
    words = f"{expression_text(test)} is {'always' if test.negated else 'never'} true, since different "
    if test.one in rule.pattern.relationship_names:
        yield RuleWarning(f"{words}variables take different relationships.")
        return
    words += "variables take different nodes."
    for link in rule.pattern.relationships:
        if {link.source, link.target} == {test.one, test.other}:
            loop = replace(link, source=test.one, target=test.one, name=None)
            drawn = pattern_text(Pattern((PatternNode(test.one),), (loop,)))
            words += f" To forbid loops, write MATCH {drawn} REQUIRE false."
            break
    yield RuleWarning(words)


def _misplaced_properties(rule: Rule, shards: Shards) -> list[RuleWarning]:
    """Properties that other nodes have, but none with the variable's labels. This asks the shards."""
    catalog, labels = shards.catalog, {node.name: node.labels for node in rule.pattern.nodes}
    suspicious = {
        (held, term.key): None
        for term in rule.properties
        if (held := labels.get(term.variable))
        and term.key in catalog.node_properties
        and catalog.count_with(held)
    }
    return [
        RuleWarning(
            f"No {':'.join(map(name_text, sorted(held)))} node has the property {name_text(key)}.",
            f"property {name_text(key)}",
        )
        for held, key in suspicious
        if not any(
            shards.pieces(Reach((held,), node_properties=frozenset({key}))).collect(partial(_has, key))
        )
    ]


def _has(key: str, piece: Piece) -> bool:
    return bool((piece.graph.node_codes(key).take(piece.pivots) != MISSING).any())


def _unknown(what: str, name: str, known: Collection[str]) -> RuleWarning:
    named = f"{what} {name_text(name)}"
    if name in known:
        return RuleWarning(f"Nothing that was read has the {named}.", named)
    by_folded = {other.casefold(): other for other in sorted(known, reverse=True)}
    nearest = get_close_matches(name.casefold(), by_folded, 1)
    suggestion = f" Did you mean {name_text(by_folded[nearest[0]])}?" if nearest else ""
    return RuleWarning(f"The graph has no {named}.{suggestion}", named)


def _absent_properties(condition: Expression, rule: Rule, catalog: Catalog) -> Iterator[RuleWarning]:
    read = condition.footprint(frozenset(rule.pattern.relationship_names))
    for key in dict.fromkeys(term.key for term in condition.walk() if isinstance(term, Property)):
        for holder, wanted, held in (
            ("node", read.node_properties, catalog.node_properties),
            ("relationship", read.relationship_properties, catalog.relationship_properties),
        ):
            if key not in wanted or held.get(key):
                continue
            if key in catalog.vocabulary.keys:
                yield RuleWarning(
                    f"No {holder} has the property {name_text(key)}.", f"property {name_text(key)}"
                )
            else:
                yield _unknown("property", key, catalog.vocabulary.keys)


def _clashes_of_kind(rule: Rule, literal: Expression, catalog: Catalog) -> Iterator[str]:
    def held(term: Property) -> frozenset[Kind]:
        on_node = any(node.name == term.variable for node in rule.pattern.nodes)
        return (catalog.node_properties if on_node else catalog.relationship_properties).get(
            term.key, frozenset()
        )

    def kinds(term: Property) -> set[str]:
        return set(map(_kind_name, held(term)))

    if isinstance(literal, Operation):
        for term in literal.children:
            if isinstance(term, Property) and held(term) and held(term).isdisjoint(literal.accepts):
                holds = f"{name_text(term.key)} holds only {_listed(kinds(term))}"
                yield f"In {expression_text(literal)}, {holds}."
    if (flat := as_literal(literal)) is None:
        return
    left, right = kinds(flat.left), flat.right
    holds = f"{name_text(flat.left.key)} holds only {_listed(left)}"
    if isinstance(right, Constant) and left:
        for value in right.value if flat.sign == "IN" else [right.value]:
            if (kind := _kind_name(kind_of(value))) not in left:
                wants_numbers = kind == "number" and left == {"string"}
                typed = f"{name_text(flat.left.key)}:float"
                way_out = f" In a CSV header, {typed} makes them numbers." if wants_numbers else ""
                yield f"{value_text(value)} is a {kind}, but {holds}.{way_out}"
    elif isinstance(right, Property) and left and kinds(right) and left.isdisjoint(kinds(right)):
        other = f"{name_text(right.key)} only {_listed(kinds(right))}"
        yield f"In {expression_text(literal)}, {holds} and {other}."


def _kind_name(kind: Kind) -> str:
    return _KIND_NAMES.get(kind, kind.name.lower())


def _listed(kinds: set[str]) -> str:
    return " and ".join(f"{kind}s" for kind in sorted(kinds))
