"""Chooses a short list among the rules that samples suggest.

Proposals are taken in ranked order, leaving out those that earlier ones imply. Those with the same pattern
and premises are merged into one rule. The list is then counted on the whole graph. If a rule falls short
there, it is split or dropped, and the choice is made again.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache

from gdbplug.mining.coded_rules import CodedRule, CountedRule
from gdbplug.mining.context import MiningContext
from gdbplug.mining.observations import Observations
from gdbplug.mining.proposals import Proposal, SampledProposal
from gdbplug.mining.sampling.regularities import Field
from gdbplug.mining.selection.ranking import WORTH_SHOWING, GreedyRanking
from gdbplug.mining.selection.verification import Verifier
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.reasoning.implication import RuleIndex, cover

# Rules past the end of the list are counted too, so that a few failures need no further round.
_SPARE = 2
# A shaky conclusion stays a rule of its own, so that it can be rejected without the firm ones.
_MOST_MERGED_EXCEPTIONS, _LIKE_PRECISION = 0.02, 0.1
# Once so many rules for a property have failed, one that scrapes through is luck, and each costs a round.
_MOST_FAILURES = 3


@dataclass
class _MergedRule:
    """Proposals with the same pattern and premises, which are shown as one rule."""

    members: list[SampledProposal] = field(default_factory=list)

    @property
    def coded(self) -> CodedRule:
        conclusions = [one for each in self.members for one in each.regularity.coded.conclusions]
        conclusions.sort(key=lambda one: one.terms)
        return self.members[0].regularity.coded._replace(conclusions=tuple(conclusions))


class Shortlist:
    def __init__(
        self,
        context: MiningContext,
        observed: Observations,
        proposals: list[SampledProposal],
        verifier: Verifier,
    ) -> None:
        self._budget, self._options = context.budget, context.options
        self._proposals, self._verifier = proposals, verifier
        self._rule, self._id = cache(observed.rule), cache(rule_id)
        self._dropped: set[SampledProposal] = set()
        self._alone: set[SampledProposal] = set()
        self._failures: Counter[Field] = Counter()

    def rules(self) -> list[CountedRule]:
        top, verifier = self._options.top or None, self._verifier
        while True:
            entries = [each for each in self._entries() if not self._is_rejected(each)]
            entries, spare = entries[:top], entries[top : top + _SPARE] if top else []
            if self._drop_implied(entries):
                continue
            if not all(verifier.has_counted(self._proposal(each)) for each in entries):
                verifier.count(map(self._proposal, entries + spare))
            counted = [verifier.verified(self._proposal(each)) for each in entries]
            if all(counted) or self._budget.spent():
                return [each for each in counted if each]
            for entry in entries + spare:
                proposal = self._proposal(entry)
                if verifier.has_counted(proposal) and not verifier.verified(proposal):
                    self._demote(entry)

    def _proposal(self, entry: _MergedRule) -> Proposal:
        first = entry.members[0]
        return first if len(entry.members) == 1 else replace(first, rule=self._rule(entry.coded))

    def _is_rejected(self, entry: _MergedRule) -> bool:
        return self._id(self._proposal(entry).rule) in self._options.rejected

    def _is_hopeful(self, proposal: SampledProposal) -> bool:
        failures = min((self._failures[each] for each in proposal.regularity.tested), default=0)
        given_up = failures >= _MOST_FAILURES and proposal.regularity.error_rate and self._options.top != 0
        if given_up and not self._verifier.has_counted(proposal):
            return False
        return proposal not in self._dropped

    def _entries(self) -> list[_MergedRule]:
        ranking = GreedyRanking(filter(self._is_hopeful, self._proposals))
        known, entries = RuleIndex(), list[_MergedRule]()
        by_premises: dict[CodedRule, list[_MergedRule]] = {}
        for proposal, worth in ranking:
            if self._options.top != 0 and worth < WORTH_SHOWING:
                break
            if known.implies(proposal.rule):
                continue
            known.add(proposal.rule)
            ranking.take(proposal)
            premises = proposal.regularity.coded._replace(conclusions=())
            alike = [] if proposal in self._alone else by_premises.setdefault(premises, [])
            entry = next((each for each in alike if self._has_room(each, proposal)), None)
            if entry is None:
                entries.append(entry := _MergedRule())
                alike.append(entry)
            entry.members.append(proposal)
        return entries

    def _has_room(self, entry: _MergedRule, proposal: SampledProposal) -> bool:
        """A merged rule has one tolerance and one precision, so its members must be alike in both."""
        first = entry.members[0]
        if not first.regularity.coded.conclusions or (first.kind, first.tolerance) != (
            proposal.kind,
            proposal.tolerance,
        ):
            return False
        exceptions = sum(each.regularity.error_rate for each in [*entry.members, proposal])
        most = min(_MOST_MERGED_EXCEPTIONS, self._options.error_rate_limit)
        return exceptions <= most and abs(first.precision - proposal.precision) <= _LIKE_PRECISION

    def _drop_implied(self, entries: list[_MergedRule]) -> bool:
        """Ranking leaves out what earlier rules imply; this takes out what later ones do."""
        rules = [self._proposal(each).rule for each in entries]
        kept = set(map(id, cover(rules).kept))
        for entry, rule in zip(entries, rules, strict=True):
            if id(rule) not in kept:
                self._dropped.update(entry.members)
        return len(kept) < len(rules)

    def _demote(self, entry: _MergedRule) -> None:
        """Drop a single proposal. Of several, the shakiest becomes a rule of its own."""
        if len(entry.members) == 1:
            self._dropped.update(entry.members)
            self._failures.update(entry.members[0].regularity.tested.keys())
        else:
            self._alone.add(max(reversed(entry.members), key=lambda each: each.regularity.error_rate))
