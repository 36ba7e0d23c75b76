"""A miner that lists every match of every pattern, and tries every premise set on them."""

from collections import Counter, defaultdict
from itertools import combinations, permutations, product

from gdbplug.graph.values import equal
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Pattern, PatternNode, PatternRelationship, Rule


def brute_force_rules(source, max_nodes, min_support, max_premises=2, max_edges=3):
    """The rules whose premises are minimal on their pattern, and pairs of literals that never meet."""
    for pattern, matches in _connected(source, max_nodes, max_edges):
        yield from _rules(pattern, matches, _literals(matches), min_support, max_premises)
    for label in {label for node in source.node_records for label in node.labels} if max_nodes > 1 else ():
        nodes = [node for node in source.node_records if label in node.labels]
        pattern = Pattern(tuple(PatternNode(name, frozenset([label])) for name in ("v0", "v1")))
        matches = [{"v0": one, "v1": other} for one, other in permutations(nodes, 2)]
        keys = {key for node in nodes for key in node.properties}
        joins = [Comparison(Property("v0", key), Operator.EQ, Property("v1", key)) for key in sorted(keys)]
        yield from (
            rule for rule in _rules(pattern, matches, joins, min_support, max_premises) if rule.premises
        )


def _connected(source, max_nodes, max_edges):
    """Patterns are read off the graph: every connected set of relationships, under every numbering."""
    nodes = {node.id: node for node in source.node_records}
    found = defaultdict(list)
    subgraphs = [((), {name}) for name in nodes]
    for size in range(1, max_edges + 1):
        for edges in combinations(source.relationship_records, size):
            ends = {end for edge in edges for end in edge[:2]}
            if len(ends) <= max_nodes and _is_connected(edges):
                subgraphs.append((edges, ends))
    for edges, ends in subgraphs:
        for order, listed in product(permutations(sorted(ends)), permutations(edges)):
            links = [(order.index(edge.source), order.index(edge.target), edge.type) for edge in listed]
            links = links if source.directed else [(*sorted(link[:2]), link[2]) for link in links]
            if links != sorted(links) or max(Counter(links).values(), default=0) > 2:
                continue
            match = {f"v{place}": nodes[name] for place, name in enumerate(order)}
            match |= {f"e{place}": edge for place, edge in enumerate(listed)}
            for labels in product(*(_subsets(nodes[name].labels) for name in order)):
                found[labels, tuple(links)].append(match)
    for (labels, links), matches in found.items():
        unlabelled = {
            name for start, end, name in links if start != end and labels[start] == labels[end] == ()
        }
        if not source.directed and any(_joins_one_pair_of_labels(source, name) for name in unlabelled):
            continue
        if list(labels) == sorted(labels):
            variables = tuple(PatternNode(f"v{place}", frozenset(own)) for place, own in enumerate(labels))
            relationships = tuple(
                PatternRelationship(f"v{start}", f"v{end}", name, source.directed, f"e{place}")
                for place, (start, end, name) in enumerate(links)
            )
            yield Pattern(variables, relationships), matches


def _joins_one_pair_of_labels(source, name):
    labels = {node.id: node.labels for node in source.node_records}
    ways = [
        {frozenset(pair) for pair in product(labels[edge.source], labels[edge.target])}
        for edge in source.relationship_records
        if edge.type == name and edge.source != edge.target
    ]
    return bool(set.intersection(*ways))


def _subsets(labels):
    return [(), *((label,) for label in labels)]


def _is_connected(edges):
    reached = set(edges[0][:2])
    for _, edge in product(edges, edges):
        if reached & set(edge[:2]):
            reached |= set(edge[:2])
    return all(edge.source in reached for edge in edges)


def _literals(matches):
    values = defaultdict(set)
    for match in matches:
        for variable, record in match.items():
            for key, value in record.properties.items():
                values[Property(variable, key)].add(Constant(value))
    constants = [Comparison(term, Operator.EQ, value) for term in values for value in values[term]]
    return constants + [Comparison(one, Operator.EQ, other) for one, other in combinations(values, 2)]


def _holds(literal, match):
    left, right = (
        match[side.variable].properties.get(side.key) if isinstance(side, Property) else side.value
        for side in (literal.left, literal.right)
    )
    return left is not None and right is not None and equal(left, right)


def _rules(pattern, matches, literals, min_support, max_premises):
    def is_frequent(rows):
        images = [
            {matches[row][node.name].id: matches[row][node.name] for row in rows} for node in pattern.nodes
        ]
        return all(
            len(image) >= min_support
            and (node.labels or not frozenset.intersection(*(each.labels for each in image.values())))
            for node, image in zip(pattern.nodes, images, strict=True)
        )

    everything = frozenset(range(len(matches)))
    if not is_frequent(everything):
        return
    rows_of = {each: frozenset(row for row in everything if _holds(each, matches[row])) for each in literals}
    literals = [each for each in literals if is_frequent(rows_of[each])]
    follows = {}
    for size in range(max_premises + 1):
        for premises in combinations(literals, size):
            rows = everything.intersection(*map(rows_of.get, premises))
            if size == max_premises == 2 and not rows and all(node.labels for node in pattern.nodes):
                yield Rule("brute", pattern, premises)
            if is_frequent(rows):
                follows[premises] = {each for each in literals if rows <= rows_of[each]}
                known = (
                    set(premises).union(*(follows[fewer] for fewer in combinations(premises, size - 1)))
                    if size
                    else set()
                )
                if new := follows[premises] - known:
                    yield Rule("brute", pattern, premises, tuple(new))
