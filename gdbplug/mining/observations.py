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
from gdbplug.mining.profile.graph_profile import Profile, profile_graph
from gdbplug.mining.proposals import SampledProposal
from gdbplug.mining.sampling.regularities import Regularity
from gdbplug.mining.sampling.search import SampleReport, search_samples
from gdbplug.rules.model import Rule

_SAMPLING_SLACK = 2
_RARE = 0.005


@dataclass(frozen=True)
class Observations:
    catalog: Catalog
    options: MiningOptions
    min_support: int
    profile: Profile
    sampled: SampleReport
    constants: Mapping[int, Value]  # by code: those values in `sampled` that a rule can spell out

    def rule(self, coded: CodedRule) -> Rule:
        return with_default_name(as_rule(coded, self.catalog, self.constants))

    def writable(self, regularities: Iterable[Regularity]) -> Iterator[Regularity]:
        return (each for each in regularities if all(code in self.constants for code in each.coded.constants))

    def proposal(
        self,
        regularity: Regularity,
        weight: float,
        precision: float = 1.0,
        tolerance: float = 0.0,
        discounts: Mapping[Hashable, float] | None = None,
    ) -> Iterator[SampledProposal]:
        """The regularity as a proposal, or nothing if its sample already shows too many exceptions.

        `weight` and `precision` are those of a simple, certain rule of this kind about the whole graph.
        """
        limit, error_rate = self.options.error_rate_limit, regularity.error_rate
        if error_rate > _SAMPLING_SLACK * limit:
            return
        weight *= regularity.strength * min(
            1, log(1 + regularity.population) / log(2 + self.catalog.node_count)
        )
        # Of two rules that test the same values, the one with fewer exceptions is the likelier to be true.
        weight /= 1 + error_rate / (tolerance + self.options.extra_error_rate + _RARE)
        yield SampledProposal(
            self.rule(regularity.coded),
            weight,
            regularity.population,
            precision,
            regularity=regularity,
            tolerance=tolerance,
            discounts=discounts or {},
        )


def observe(context: MiningContext) -> Observations:
    with context.budget.only():
        profile = profile_graph(context.shards, context.budget)
        sampled = search_samples(context)
    codes = (code for each in sampled.regularities for code in chain(each.coded.constants, *each.examples))
    constants = writable_constants(context.shards.values, codes)
    return Observations(
        context.schema.catalog, context.options, context.min_support, profile, sampled, constants
    )
