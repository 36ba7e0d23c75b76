"""All that the proposers may read. It is gathered first, so a proposer never scans the graph itself."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from math import log

from gdbplug.graph.catalog import Catalog
from gdbplug.graph.values import Value
from gdbplug.mining.coded_rules import CodedRule, as_rule, writable_constants
from gdbplug.mining.context import MiningContext
from gdbplug.mining.naming import with_default_name
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.proposals import SampledProposal
from gdbplug.mining.sampling.regularities import Regularity
from gdbplug.mining.sampling.search import SampleReport, search_samples
from gdbplug.rules.model import Rule


@dataclass(frozen=True)
class Observations:
    catalog: Catalog
    options: MiningOptions
    min_support: int
    sampled: SampleReport
    constants: Mapping[int, Value]  # by code: those values in `sampled` that a rule can spell out

    def rule(self, coded: CodedRule) -> Rule:
        return with_default_name(as_rule(coded, self.catalog, self.constants))

    def writable(self, regularities: Iterable[Regularity]) -> Iterator[Regularity]:
        return (each for each in regularities if all(code in self.constants for code in each.coded.constants))

    def proposal(
        self, regularity: Regularity, weight: float, discounts: Mapping[Hashable, float] | None = None
    ) -> SampledProposal:
        """`weight` is that of a simple, certain rule of this kind about the whole graph."""
        size = min(1.0, log(1 + regularity.population) / log(2 + self.catalog.node_count))
        return SampledProposal(
            self.rule(regularity.coded),
            weight * size * regularity.strength,
            regularity.population,
            regularity=regularity,
            discounts=discounts or {},
        )


def observe(context: MiningContext) -> Observations:
    with context.budget.only():
        sampled = search_samples(context)
    codes = (code for each in sampled.regularities for code in chain(each.coded.constants, *each.examples))
    constants = writable_constants(context.shards.values, codes)
    return Observations(context.schema.catalog, context.options, context.min_support, sampled, constants)
