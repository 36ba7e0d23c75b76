"""Every exact rule, reduced to a cover."""

from collections import defaultdict
from math import prod

from gdbplug import progress
from gdbplug.mining.context import Search
from gdbplug.mining.drafts import Draft, Measured, as_rule
from gdbplug.mining.exact.census import Census, take_census
from gdbplug.mining.exact.dependencies import pair_rules
from gdbplug.mining.exact.lattice import Found, connected_rules
from gdbplug.mining.shapes import Equality, Shape
from gdbplug.rules.model import Rule
from gdbplug.rules.reasoning import cover


def exact_rules(search: Search) -> list[Measured]:
    """Positive rules by support, then negative ones by how many matches chance would have given them."""
    census = take_census(search)
    found = sorted([*pair_rules(search, census), *connected_rules(search, census)], key=_generality)
    rules = [as_rule(each.draft, search.schema.catalog, census.constants) for each in found]
    with progress.task("Removing implied rules"):
        kept = set(map(id, cover(rules).kept))

    merged: dict[tuple[Shape, tuple[Equality, ...]], list[tuple[Found, Rule]]] = defaultdict(list)
    for each, rule in zip(found, rules, strict=True):
        if id(rule) in kept:
            merged[each.draft.shape, each.draft.premises].append((each, rule))
    drafts = [
        Found(
            Draft(shape, premises, tuple(one for each, _ in parts for one in each.draft.conclusions)),
            parts[0][0].support,
        )
        for (shape, premises), parts in merged.items()
    ]
    drafts.sort(
        key=lambda each: (-each.support, 0 if each.support else -_expected(each.draft, search, census))
    )
    return [
        Measured(as_rule(draft, search.schema.catalog, census.constants), support)
        for draft, support in drafts
    ]


def _generality(found: Found) -> tuple[int, ...]:
    """Of rules that imply each other, the first in this order stays."""
    shape = found.draft.shape
    return len(shape.labels), len(shape.edges), -len(shape.wildcards), len(found.draft.premises)


def _expected(draft: Draft, search: Search, census: Census) -> float:
    """How many matches there would be if relationships and values were dealt out independently."""
    shape, schema = draft.shape, search.schema
    sizes = [schema.classes[labels] for labels in shape.labels]
    densities = (
        schema.links.get((shape.labels[source], name, shape.labels[target]), 0)
        / (sizes[source] * sizes[target])
        for source, target, name in shape.edges
    )
    return prod(sizes) * prod(densities) * prod(census.chance(shape, literal) for literal in draft.premises)
