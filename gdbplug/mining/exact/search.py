"""The complete search: every exact rule, reduced to a cover.

A census of values says which literals can be frequent. Each frequent shape is then searched for the smallest
sets of premises from which another literal always follows. Last, rules that follow from others are dropped.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from math import prod

from gdbplug import progress
from gdbplug.mining.coded_rules import CodedRule, CountedRule, as_rule
from gdbplug.mining.context import MiningContext
from gdbplug.mining.exact.census import Census, take_census
from gdbplug.mining.exact.dependencies import pair_rules
from gdbplug.mining.exact.lattice import ExactRule, connected_rules
from gdbplug.mining.naming import with_default_name
from gdbplug.rules.model import Rule
from gdbplug.rules.reasoning.implication import RuleIndex, cover

_RULES_BETWEEN_BUDGET_CHECKS = 100
_SHARE_OF_TIME_FOR_THE_FIRST_PASS = 0.3


def exact_rules(context: MiningContext) -> list[CountedRule]:
    """Positive rules by support, then negative ones by how many matches chance would have given them."""
    census = take_census(context)
    with context.budget.only():
        found = _within_budget(chain(pair_rules(context, census), connected_rules(context, census)), context)
    translate = partial(as_rule, catalog=context.schema.catalog, constants=census.constants)
    with progress.task("Removing implied rules"):
        found = _cover(sorted(found, key=_generality), translate, context)

    merged: dict[CodedRule, ExactRule] = {}
    for coded, support in found:
        home = coded._replace(conclusions=())
        earlier = merged[home].coded.conclusions if home in merged else ()
        merged[home] = ExactRule(coded._replace(conclusions=earlier + coded.conclusions), support)
    ranked = sorted(
        merged.values(),
        key=lambda each: (-each.support, 0 if each.support else -_expected(each.coded, context, census)),
    )
    return [CountedRule(with_default_name(translate(coded)), support) for coded, support in ranked]


def _within_budget(found: Iterator[ExactRule], context: MiningContext) -> list[ExactRule]:
    kept: list[ExactRule] = []
    while batch := list(islice(found, _RULES_BETWEEN_BUDGET_CHECKS)):
        kept += batch
        if len(batch) == _RULES_BETWEEN_BUDGET_CHECKS and context.budget.spent():
            break
    return kept


def _cover(
    found: list[ExactRule], translate: Callable[[CodedRule], Rule], context: MiningContext
) -> list[ExactRule]:
    """A first pass drops what earlier rules imply, and can stop at any point. The second is then short."""
    known, new = RuleIndex(), list[tuple[ExactRule, Rule]]()
    with context.budget.only(_SHARE_OF_TIME_FOR_THE_FIRST_PASS):
        for number, each in enumerate(found):
            if (
                number % _RULES_BETWEEN_BUDGET_CHECKS == _RULES_BETWEEN_BUDGET_CHECKS - 1
                and context.budget.spent()
            ):
                break
            if not known.implies(rule := translate(each.coded)):
                known.add(rule)
                new.append((each, rule))
    kept = set(map(id, cover(rule for _, rule in new).kept))
    return [each for each, rule in new if id(rule) in kept]


def _generality(found: ExactRule) -> tuple[int, ...]:
    """Of rules that imply each other, the first in this order stays."""
    shape = found.coded.shape
    return len(shape.labels), len(shape.edges), -len(shape.wildcards), len(found.coded.premises)


def _expected(coded: CodedRule, context: MiningContext, census: Census) -> float:
    """How many matches there would be if relationships and values were dealt out independently."""
    shape, schema = coded.shape, context.schema
    sizes = [schema.classes[labels] for labels in shape.labels]
    densities = (
        schema.links.get((shape.labels[source], name, shape.labels[target]), 0)
        / (sizes[source] * sizes[target])
        for source, target, name in shape.edges
    )
    return prod(sizes) * prod(densities) * prod(census.chance(shape, literal) for literal in coded.premises)
