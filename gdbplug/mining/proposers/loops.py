"""A hierarchy has no cycle, and other types within one label do not lead from a node to itself.

Any sparse graph has few cycles, so a type must first look like a hierarchy: it has roots, and either nearly
every node has just one parent, or its name says so. Cycles cross shards, so the checker counts them.
"""

from collections.abc import Iterator

from gdbplug.graph.adjacency import Direction
from gdbplug.graph.names import words
from gdbplug.mining.claims import LIKELY, PLAUSIBLE, Claim, arrow, beats_chance, node, proposer
from gdbplug.mining.observations import Observations
from gdbplug.mining.profile.link_counts import LinkCounts
from gdbplug.mining.profile.subjects import Subject, all_nodes

_WORDS_OF_HIERARCHIES = frozenset({
    "parent", "child", "subclass", "superclass", "subtype", "subcategory", "broader", "narrower", "part",
    "contains", "extends", "inherits", "reports", "manages", "ancestor", "descendant", "prerequisite",
    "isa", "depends",
})  # fmt: skip
_FEWEST_FOR_NO_LOOPS = 30
_MOST_MUTUAL = 0.05


@proposer(weight=0.55, precision=0.85)
def propose(observed: Observations) -> Iterator[Claim]:
    catalog = observed.catalog
    for kind, links in observed.profile.links.items():
        step = arrow(kind, directed=catalog.directed)
        alike = sum(
            n for (a, b), n in links.ends.items() if a == b or catalog.label_sets[a] & catalog.label_sets[b]
        )
        if catalog.directed and 10 * alike >= links.pairs and _is_hierarchy(observed, kind, links):
            cycle = f"NOT EXISTS {{ (n){step.removesuffix(']->')}*]->(n) }}"
            known = links.loops + links.mutual / 2
            yield Claim(
                kind,
                "has no cycle",
                cycle,
                known,
                kind.size,
                LIKELY,
                match=node("n", _label(observed, links)),
            )
        elif alike >= max(_FEWEST_FOR_NO_LOOPS, links.pairs / 10):
            yield Claim(
                kind, "has no loop", "false", links.loops, alike, PLAUSIBLE, "", f"(n){step}(n)", (0,)
            )


def _is_hierarchy(observed: Observations, kind: Subject, links: LinkCounts) -> bool:
    if not links.inner or links.mutual > max(2, _MOST_MUTUAL * links.pairs):
        return False
    if words(kind.name) == ["is", "a"] or not _WORDS_OF_HIERARCHIES.isdisjoint(words(kind.name)):
        return True
    everyone = all_nodes(observed.catalog)
    out, back = (observed.profile.degrees(kind, way, everyone)[1:] for way in (Direction.OUT, Direction.IN))
    # Were it no hierarchy, several parents would be about as common as several children.
    return any(
        sum(children) > links.inner
        and sum(parents[1:]) <= 0.05 * sum(parents)
        and (beats_chance(sum(parents[1:]), sum(children[1:])) or 2 * links.inner > sum(parents))
        for parents, children in ((out, back), (back, out))
    )


def _label(observed: Observations, links: LinkCounts) -> str:
    """The narrowest label that all the ends have, if there is one."""
    codes = {code for pair in links.ends for code in pair}
    return next((label.name for label in reversed(observed.profile.labels) if codes <= label.label_sets), "")
