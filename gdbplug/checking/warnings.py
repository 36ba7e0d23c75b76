"""Names and constants in a rule that the graph cannot match, so that a typo does not pass as "holds"."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from functools import partial

from gdbplug.graph.catalog import Catalog
from gdbplug.graph.dictionary import MISSING
from gdbplug.graph.values import Kind, kind_of
from gdbplug.rules.expressions.base import Expression
from gdbplug.rules.expressions.literals import as_literal
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import expression_text, name_text, value_text
from gdbplug.shards.interface import Piece, Reach, Shards

_KIND_NAMES = {
    Kind.INTEGER: "number",
    Kind.FLOAT: "number",
    Kind.BYTES: "byte array",
    Kind.LOCAL_TIME: "local time",
    Kind.LOCAL_DATETIME: "local datetime",
}


def warnings_for(rule: Rule, catalog: Catalog) -> list[str]:
    known, pattern = catalog.vocabulary, rule.pattern
    labels, types = catalog.labels, catalog.types
    warnings = [
        _unknown("label", label, known.labels.union(labels))
        for node in pattern.nodes
        for label in sorted(node.labels.difference(labels))
    ]
    warnings += [
        f"No node has all of the labels {', '.join(map(name_text, sorted(node.labels)))}."
        for node in pattern.nodes
        if node.labels and node.labels.issubset(labels) and not catalog.count_with(node.labels)
    ]
    warnings += [
        _unknown("relationship type", link.type, known.types.union(types))
        for link in pattern.relationships
        if link.type is not None and link.type not in types
    ]
    for literal in rule.conditions:
        warnings += _literal_warnings(rule, literal, catalog)
    return list(dict.fromkeys(warnings))


def misplaced_properties(rule: Rule, shards: Shards) -> list[str]:
    """Properties that other nodes have, but none with the variable's labels. This asks the shards."""
    catalog, labels = shards.catalog, {node.name: node.labels for node in rule.pattern.nodes}
    suspicious = {
        (labels[it.variable], it.key): None
        for it in rule.properties
        if labels.get(it.variable)
        and it.key in catalog.node_properties
        and catalog.count_with(labels[it.variable])
    }
    return [
        f"No {':'.join(map(name_text, sorted(held)))} node has the property {name_text(key)}."
        for held, key in suspicious
        if not any(
            shards.pieces(Reach((held,), node_properties=frozenset({key}))).collect(partial(_has, key))
        )
    ]


def _has(key: str, piece: Piece) -> bool:
    return bool((piece.graph.node_codes(key).take(piece.pivots) != MISSING).any())


def _unknown(what: str, name: str, known: Collection[str]) -> str:
    if name in known:
        return f"Nothing that was read has the {what} {name_text(name)}."
    by_folded = {other.casefold(): other for other in sorted(known, reverse=True)}
    nearest = get_close_matches(name.casefold(), by_folded, 1)
    suggestion = f" Did you mean {name_text(by_folded[nearest[0]])}?" if nearest else ""
    return f"The graph has no {what} {name_text(name)}.{suggestion}"


def _literal_warnings(rule: Rule, literal: Expression, catalog: Catalog) -> Iterator[str]:
    def kinds(term: Property) -> set[str]:
        on_node = any(node.name == term.variable for node in rule.pattern.nodes)
        found = (catalog.node_properties if on_node else catalog.relationship_properties).get(term.key, ())
        return set(map(_kind_name, found))

    for term in literal.properties:
        if kinds(term):
            continue
        if term.key not in catalog.vocabulary.keys:
            yield _unknown("property", term.key, catalog.vocabulary.keys)
        else:
            holder = (
                "node" if any(node.name == term.variable for node in rule.pattern.nodes) else "relationship"
            )
            yield f"No {holder} has the property {name_text(term.key)}."
    if (flat := as_literal(literal)) is None:
        return
    left, right = kinds(flat.left), flat.right
    holds = f"{name_text(flat.left.key)} holds only {_listed(left)}"
    if isinstance(right, Constant) and left:
        for value in right.value if flat.sign == "IN" else [right.value]:
            if (kind := _kind_name(kind_of(value))) not in left:
                yield f"{value_text(value)} is a {kind}, but {holds}."
    elif isinstance(right, Property) and left and kinds(right) and left.isdisjoint(kinds(right)):
        other = f"{name_text(right.key)} only {_listed(kinds(right))}"
        yield f"In {expression_text(literal)}, {holds} and {other}."


def _kind_name(kind: Kind) -> str:
    return _KIND_NAMES.get(kind, kind.name.lower())


def _listed(kinds: set[str]) -> str:
    return " and ".join(f"{kind}s" for kind in sorted(kinds))
