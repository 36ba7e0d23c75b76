"""What a proposer returns."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from gdbplug.checking.results import RuleResult
from gdbplug.mining.sampling.regularities import Regularity
from gdbplug.rules.model import Rule


@dataclass(frozen=True, eq=False)
class Proposal:
    """A rule that the graph seems to follow. It is counted on the whole graph before it is shown."""

    rule: Rule  # with its name; `naming.as_name` makes one from a phrase
    weight: float  # from 0 to 1: how much the rule is worth to a user. Heavier rules are listed first.
    scope: float  # about how many nodes or relationships the rule tests
    precision: float = 1.0  # how likely it is that a node which the rule blames is really wrong
    # What `check` would give, if the proposer knows that the rule holds. The rule is then not matched.
    known_result: RuleResult | None = None
    kind: str = ""  # the proposer's entry in PROPOSERS, which fills it in

    def scope_in(self, result: RuleResult) -> float:
        """The scope, as well as it is known once the rule has been checked."""
        return max(1, self.scope)


@dataclass(frozen=True, eq=False, kw_only=True)
class SampledProposal(Proposal):
    """A rule that a sample suggests. Such rules overlap, so they compete for the places of a short list."""

    regularity: Regularity
    # With default options, the largest share of its scope that it may blame, misspellings aside.
    tolerance: float
    # The weight is multiplied by each factor here, once for every earlier rule that has the same key.
    discounts: Mapping[Hashable, float] = field(default_factory=dict)

    def scope_in(self, result: RuleResult) -> float:
        # A constant tests one variable, which need not be the commonest.
        counted = result.support if self.regularity.concludes_a_constant else result.largest_support
        return max(1, self.scope, counted)
