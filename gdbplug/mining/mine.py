"""Finds the rules that a graph follows.

The search is that of Fan, Hu, Liu and Lu, "Discovering Graph Functional Dependencies" (SIGMOD 2018).
"""

from dataclasses import replace
from functools import partial
from itertools import islice
from math import log10

import numpy as np

from gdbplug import progress
from gdbplug.checking.options import CheckOptions
from gdbplug.graph.adjacency import Direction
from gdbplug.graph.catalog import Catalog
from gdbplug.mining.arm_lister import ArmLister
from gdbplug.mining.coded_rules import CountedRule
from gdbplug.mining.context import MiningContext
from gdbplug.mining.exact.search import exact_rules
from gdbplug.mining.exact.theory import Theory
from gdbplug.mining.layout import radius
from gdbplug.mining.limits import Budget
from gdbplug.mining.naming import unique_names
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.results import MinedRule, MiningResult
from gdbplug.mining.sampling.search import FAN_OUT, looks_for_cycles
from gdbplug.mining.schema import read_schema
from gdbplug.mining.selection.best_rules import best_rules
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.syntax.printer import rule_text
from gdbplug.shards.interface import Hop, Reach, Shards

# The complete search has a literal for every frequent value, so its default support keeps those few.
_ELEMENTS_PER_SUPPORT = 400


def mine(
    shards: Shards, options: MiningOptions | None = None, checking: CheckOptions | None = None
) -> MiningResult:
    """The best rules first. The result does not depend on how the graph is sharded.

    With `checking`, a rule that had to be matched comes with its findings, so nobody need match it again.
    """
    options = options or MiningOptions()
    catalog, budget = shards.catalog, Budget.of(options.time_budget, options.memory_budget)
    min_support = options.min_support or default_min_support(catalog, options)
    if catalog.node_count < min_support:
        return MiningResult((), min_support, 0)

    with progress.task("Reading the schema"):
        fan_out = None if options.exhaustive else FAN_OUT
        pieces = shards.pieces(_surroundings(catalog, options))
        listers = pieces.apply(
            partial(ArmLister, allowance=budget.allowance(shards.workers.size), fan_out=fan_out)
        )
        schema = read_schema(listers, catalog, min_support)
    context = MiningContext(shards, pieces, listers, schema, options, min_support, budget)
    counted = exact_rules(context) if options.exhaustive else best_rules(context, checking)
    return MiningResult(_presented(counted, options), min_support, len(context.frequent), budget.stopped_by)


def start_kernels() -> None:
    """Start Numba's runtime, which takes longer than mining a small graph, as part of starting up."""
    Theory([]).unknown(np.empty((0, 0), np.int32))


def default_min_support(catalog: Catalog, options: MiningOptions) -> int:
    size = catalog.node_count + catalog.relationship_count
    if options.exhaustive:
        return max(2, size // _ELEMENTS_PER_SUPPORT)
    # Low, since support counts a rule's scarcest variable, and a million orders may have five shippers.
    return max(2, 1 + int(log10(1 + size) / 2))


def _surroundings(catalog: Catalog, options: MiningOptions) -> Reach:
    """All that any shape can touch from its pivot, so that the shards pull it once.

    Samples need the properties of only the nodes that they draw, and fetch those afterwards.
    """
    rim = radius(options.max_nodes)
    hops = [Hop(depth, depth + 1, None, Direction.BOTH) for depth in range(rim)]
    if options.max_nodes > 2 and (options.exhaustive or looks_for_cycles(catalog)):
        hops += [Hop(rim - 1, rim + 1, None, Direction.BOTH), Hop(rim, rim + 1, None, Direction.BOTH)]
    if options.exhaustive or not rim:
        hops.append(Hop(rim, rim, None, Direction.BOTH))
    return Reach(
        (frozenset(),) * (1 + max(hop.end for hop in hops)),
        tuple(hops),
        node_properties=frozenset(catalog.node_properties if options.exhaustive else ()),
        relationship_properties=frozenset(catalog.relationship_properties),
    )


def _presented(counted: list[CountedRule], options: MiningOptions) -> tuple[MinedRule, ...]:
    wanted = {identity: each for each in counted if (identity := rule_id(each.rule)) not in options.rejected}
    wanted = dict(islice(wanted.items(), options.top or None))
    names = unique_names([each.rule for each in wanted.values()], list(wanted))
    rules = []
    for name, (identity, each) in zip(names, wanted.items(), strict=True):
        rule = replace(each.rule, name=name)
        rules.append(
            MinedRule(
                rule,
                identity,
                rule_text(rule),
                sentence(rule),
                each.support,
                each.confidence,
                each.violations,
                kind=each.kind,
                precision=each.precision,
                checked=each.checked and replace(each.checked, rule=rule),
            )
        )
    return tuple(rules)
