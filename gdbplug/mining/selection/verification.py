"""Checks proposed rules on the whole graph, once each, and judges them by the nodes that they blame."""

from collections.abc import Iterable
from dataclasses import replace

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import RuleResult
from gdbplug.mining.coded_rules import CountedRule
from gdbplug.mining.context import MiningContext
from gdbplug.mining.limits import MEMORY_BUDGET, TIME_BUDGET
from gdbplug.mining.proposals import Proposal, SampledProposal
from gdbplug.mining.selection.plausibility import precision_of
from gdbplug.rules.model import Rule

# In a small graph a few errors are a large share, so by default this many pass, up to this share.
_FEW_EXCEPTIONS, _FEW_EXCEPTIONS_SHARE = 4, 0.1
# In the reason why a rule that looks into long values was not checked. No larger budget would help it.
_ONLY_DIGESTS = "only as digests"


class Verifier:
    """With `checking`, each rule keeps its result, so the caller need not match it again."""

    def __init__(self, context: MiningContext, checking: CheckOptions | None) -> None:
        self._context, self._checking = context, checking
        self._verdicts: dict[Rule, CountedRule | None] = {}

    def has_counted(self, proposal: Proposal) -> bool:
        return proposal.rule in self._verdicts

    def count(self, proposals: Iterable[Proposal]) -> None:
        context, budget = self._context, self._context.budget
        new = {each.rule: each for each in proposals if not self.has_counted(each)}
        results = {rule: each.known_result for rule, each in new.items() if each.known_result}
        if unknown := [rule for rule in new if rule not in results]:
            checking = self._checking or CheckOptions(context.options.engine, time_budget=None)
            checked = check(context.shards, unknown, replace(checking, limit=None), budget.deadline)
            results.update(zip(unknown, checked.rules, strict=True))
        for rule, result in results.items():
            if result.stopped_by and _ONLY_DIGESTS not in result.stopped_by:
                budget.note(TIME_BUDGET if TIME_BUDGET in result.stopped_by else MEMORY_BUDGET)
            self._verdicts[rule] = self._judged(new[rule], result) if result.complete else None

    def verified(self, proposal: Proposal) -> CountedRule | None:
        """A counted proposal with its figures. None if it falls short, or a budget stopped the count."""
        return self._verdicts[proposal.rule]

    def _judged(self, proposal: Proposal, result: RuleResult) -> CountedRule | None:
        if not self._meets_thresholds(proposal, result):
            return None
        precision: float | None = proposal.precision
        if isinstance(proposal, SampledProposal):
            precision = precision_of(proposal, result, self._context.options)
        if precision is None:
            return None
        confidence = 1.0 if result.holds else result.confidence or 0.0
        checked = (
            replace(result, findings=result.findings[: self._checking.limit]) if self._checking else None
        )
        return CountedRule(
            proposal.rule, result.support, confidence, result.violations, proposal.kind, precision, checked
        )

    def _meets_thresholds(self, proposal: Proposal, result: RuleResult) -> bool:
        options, is_sampled = self._context.options, isinstance(proposal, SampledProposal)
        if result.violations and not result.findings:
            return False  # too many to trace to their causes
        min_support = self._context.min_support if is_sampled else options.min_support or 0
        if not result.rule.negative and result.support < min_support:
            return False
        scope = proposal.scope_in(result)
        if not is_sampled and options.max_error_rate is None and options.min_confidence is None:
            # One duplicate or cycle blames several nodes, which in a small label is a large share.
            return result.finding_count <= max(1, options.error_rate_limit * scope)
        blamed = len({(each.node, each.end) for finding in result.findings for each in finding.suspects})
        # Every match breaks a negative rule, so it is held to the share of its nodes that it spares.
        confidence = 1 - blamed / scope if result.rule.negative or result.holds else result.confidence or 0
        allowed = options.error_rate_limit * scope
        if options.max_error_rate is None:
            allowed = max(allowed, min(_FEW_EXCEPTIONS, _FEW_EXCEPTIONS_SHARE * scope))
        return blamed <= allowed + 1e-9 and confidence >= (options.min_confidence or 0)
