"""Counts proposed rules on the whole graph, once each, and holds them to the thresholds."""

from collections.abc import Iterable
from dataclasses import replace

from gdbplug.checking.check import check
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import RuleResult
from gdbplug.mining.coded_rules import CountedRule
from gdbplug.mining.context import MiningContext
from gdbplug.mining.limits import MEMORY_BUDGET, TIME_BUDGET
from gdbplug.mining.proposals import Proposal
from gdbplug.rules.model import Rule


class Verifier:
    """With `checking`, the same pass gives each rule's findings, so the caller need not match it again."""

    def __init__(self, context: MiningContext, checking: CheckOptions | None) -> None:
        self._context = context
        self._checking = checking
        self._results: dict[Rule, RuleResult] = {}

    def has_counted(self, proposal: Proposal) -> bool:
        return proposal.known_result is not None or proposal.rule in self._results

    def count(self, proposals: Iterable[Proposal]) -> None:
        shards, budget = self._context.shards, self._context.budget
        rules = list(dict.fromkeys(each.rule for each in proposals if not self.has_counted(each)))
        if not rules:
            return
        checking = self._checking or CheckOptions(self._context.options.engine, limit=0, time_budget=None)
        results = check(shards, rules, checking, budget.deadline).rules
        self._results.update(zip(rules, results, strict=True))
        if not all(result.complete for result in results):
            timed_out = budget.deadline.passed or any(
                TIME_BUDGET in (each.stopped_by or "") for each in results
            )
            budget.note(TIME_BUDGET if timed_out else MEMORY_BUDGET)

    def verified(self, proposal: Proposal) -> CountedRule | None:
        """A counted proposal with its figures. None if it falls short, or a budget stopped the count."""
        result = proposal.known_result or self._results[proposal.rule]
        confidence = 1.0 if result.holds else result.confidence or 0.0
        if not result.complete or confidence < self._context.options.min_confidence:
            return None
        if not result.rule.negative and result.support < self._context.min_support:
            return None
        counted = CountedRule(
            proposal.rule, result.support, confidence, result.violations, proposal.kind, proposal.precision
        )
        is_checked = self._checking and not proposal.known_result
        return replace(counted, checked=result) if is_checked else counted
