"""Every exact rule, reduced to a cover."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from math import prod

from gdbplug import progress
from gdbplug.mining.context import Search
from gdbplug.mining.drafts import Draft, Measured, as_rule
from gdbplug.mining.exact.census import Census, take_census
from gdbplug.mining.exact.dependencies import pair_rules
from gdbplug.mining.exact.lattice import Found, connected_rules
from gdbplug.rules.model import Rule
from gdbplug.rules.reasoning.implication import RuleIndex, cover

_RULES_BETWEEN_BUDGET_CHECKS = 100
_SHARE_OF_TIME_FOR_THE_FIRST_PASS = 0.3


def exact_rules(search: Search) -> list[Measured]:
    """Positive rules by support, then negative ones by how many matches chance would have given them."""
    census = take_census(search)
    with search.budget.only():
        found = _within_budget(chain(pair_rules(search, census), connected_rules(search, census)), search)
    translate = partial(as_rule, catalog=search.schema.catalog, constants=census.constants)
    with progress.task("Removing implied rules"):
        found = _cover(sorted(found, key=_generality), translate, search)

    merged: dict[Draft, Found] = {}
    for draft, support in found:
        home = draft._replace(conclusions=())
        earlier = merged[home].draft.conclusions if home in merged else ()
        merged[home] = Found(draft._replace(conclusions=earlier + draft.conclusions), support)
    ranked = sorted(
        merged.values(),
        key=lambda each: (-each.support, 0 if each.support else -_expected(each.draft, search, census)),
    )
    return [Measured(translate(draft), support) for draft, support in ranked]


def _within_budget(found: Iterator[Found], search: Search) -> list[Found]:
    kept: list[Found] = []
    while batch := list(islice(found, _RULES_BETWEEN_BUDGET_CHECKS)):
        kept += batch
        if len(batch) == _RULES_BETWEEN_BUDGET_CHECKS and search.budget.spent():
            break
    return kept


def _cover(found: list[Found], translate: Callable[[Draft], Rule], search: Search) -> list[Found]:
    """A first pass drops what earlier rules imply, and can stop at any point. The second is then short."""
    known, new = RuleIndex(), list[tuple[Found, Rule]]()
    with search.budget.only(_SHARE_OF_TIME_FOR_THE_FIRST_PASS):
        for number, each in enumerate(found):
            if (
                number % _RULES_BETWEEN_BUDGET_CHECKS == _RULES_BETWEEN_BUDGET_CHECKS - 1
                and search.budget.spent()
            ):
                break
            if not known.implies(rule := translate(each.draft)):
                known.add(rule)
                new.append((each, rule))
    kept = set(map(id, cover(rule for _, rule in new).kept))
    return [each for each, rule in new if id(rule) in kept]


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
