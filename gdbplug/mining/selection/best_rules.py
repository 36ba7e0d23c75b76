"""The default search: observe the graph, let each proposer suggest rules, and keep the good ones."""

from gdbplug.checking.options import CheckOptions
from gdbplug.mining.coded_rules import CountedRule
from gdbplug.mining.context import MiningContext
from gdbplug.mining.observations import observe
from gdbplug.mining.proposals import SampledProposal
from gdbplug.mining.proposers import propose_all
from gdbplug.mining.selection.shortlist import Shortlist
from gdbplug.mining.selection.verification import Verifier


def best_rules(context: MiningContext, checking: CheckOptions | None) -> list[CountedRule]:
    """The short list of sampled rules, and then every other proposal that meets the thresholds."""
    observed, verifier = observe(context), Verifier(context, checking)
    proposals = propose_all(observed)
    sampled = [each for each in proposals if isinstance(each, SampledProposal)]
    others = [each for each in proposals if not isinstance(each, SampledProposal)]
    others.sort(key=lambda each: -each.weight)
    rules = Shortlist(context, observed, sampled, verifier).rules()
    if not context.options.top or len(rules) < context.options.top:
        verifier.count(others)
        rules += filter(None, map(verifier.verified, others))
    return rules
