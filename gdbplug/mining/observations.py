"""All that the proposers may read. It is gathered first, so a proposer never scans the graph itself."""

from collections.abc import Mapping
from dataclasses import dataclass

from gdbplug.graph.catalog import Catalog
from gdbplug.graph.values import Value
from gdbplug.mining.coded_rules import CodedRule, as_rule, writable_constants
from gdbplug.mining.context import MiningContext
from gdbplug.mining.naming import with_default_name
from gdbplug.mining.options import MiningOptions
from gdbplug.mining.profile.graph_profile import Profile, profile_graph
from gdbplug.mining.sampling.search import SampleReport, search_samples
from gdbplug.rules.model import Rule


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


def observe(context: MiningContext) -> Observations:
    with context.budget.only():
        # Patterns of one node reach no neighbour, so their pieces are too small for a profile.
        links = context.pieces if context.options.max_nodes > 1 else None
        profile = profile_graph(context.shards, context.budget, links)
        sampled = search_samples(context)
    codes = (code for each in sampled.regularities for code in each.coded.constants)
    constants = writable_constants(context.shards.values, codes)
    return Observations(
        context.schema.catalog, context.options, context.min_support, profile, sampled, constants
    )
