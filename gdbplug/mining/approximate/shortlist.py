"""Turns ranked candidates into the rules that are shown, each measured exactly on the whole graph."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import chain

from gdbplug import progress
from gdbplug.checking.check import measure
from gdbplug.mining.approximate.candidates import Candidate
from gdbplug.mining.approximate.ranking import WORTH_SHOWING, Ranking
from gdbplug.mining.context import Search
from gdbplug.mining.drafts import Draft, Measured, as_rule, writable_constants
from gdbplug.mining.limits import MEMORY_BUDGET, TIME_BUDGET
from gdbplug.mining.shapes import Term
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.reasoning.implication import RuleIndex, cover

# Rules past the end of the list are measured too, so that a few failures need no further round.
_SPARE = 2
# A shaky conclusion stays a rule of its own, so that it can be rejected without the firm ones.
_MOST_MERGED_EXCEPTIONS = 0.04


@dataclass
class _Entry:
    """Candidates with the same pattern and premises, which are shown as one rule."""

    members: list[Candidate] = field(default_factory=list)

    @property
    def draft(self) -> Draft:
        conclusions = sorted(self.members, key=lambda each: [one.terms for one in each.draft.conclusions])
        return self.members[0].draft._replace(
            conclusions=tuple(one for each in conclusions for one in each.draft.conclusions)
        )


class Shortlist:
    def __init__(self, search: Search, candidates: list[Candidate]) -> None:
        self._search, self._options = search, search.options
        constants = writable_constants(
            search.shards.values,
            (code for each in candidates for code in chain(_codes(each), *each.examples)),
        )
        self._candidates = [each for each in candidates if all(code in constants for code in _codes(each))]
        self._constants = constants
        self._rule = cache(lambda draft: as_rule(draft, search.schema.catalog, constants))
        self._id = cache(lambda draft: rule_id(self._rule(draft)))
        self._measured: dict[Draft, Measured | None] = {}  # None if a budget stopped the count
        self._dropped: set[Candidate] = set()
        self._alone: set[Candidate] = set()

    def rules(self) -> list[Measured]:
        """Choose on the samples, measure, and choose again without those that fell short."""
        top = self._options.top or None
        while True:
            entries = [each for each in self._entries() if self._id(each.draft) not in self._options.rejected]
            entries, spare = entries[:top], entries[top : top + _SPARE] if top else []
            if self._drop_implied(entries):
                continue
            if any(each.draft not in self._measured for each in entries):
                self._measure([each.draft for each in entries + spare])
            failures = [each for each in entries + spare if not self._passes(each.draft)]
            if any(each in failures for each in entries) and not self._search.budget.spent():
                for entry in failures:
                    self._demote(entry)
                continue
            return [
                found for each in entries if each not in failures and (found := self._measured[each.draft])
            ]

    def _entries(self) -> list[_Entry]:
        ranking = Ranking(
            (each for each in self._candidates if each not in self._dropped),
            self._search.schema.catalog,
            self._constants,
        )
        known, entries = RuleIndex(), list[_Entry]()
        merging: dict[Draft, list[_Entry]] = {}
        for candidate, worth in ranking:
            if self._options.top and worth < WORTH_SHOWING:
                break
            if known.implies(self._rule(candidate.draft)):
                continue
            known.add(self._rule(candidate.draft))
            ranking.take(candidate)
            kin = (
                []
                if candidate in self._alone
                else merging.setdefault(candidate.draft._replace(conclusions=()), [])
            )
            entry = next((each for each in kin if self._has_room(each, candidate)), None)
            if entry is None:
                entries.append(entry := _Entry())
                kin.append(entry)
            entry.members.append(candidate)
        return entries

    def _has_room(self, entry: _Entry, candidate: Candidate) -> bool:
        exceptions = sum(1 - each.rate for each in [*entry.members, candidate])
        alike = bool(candidate.draft.conclusions) and candidate.form is entry.members[0].form
        return alike and exceptions <= min(_MOST_MERGED_EXCEPTIONS, 1 - self._options.min_confidence)

    def _drop_implied(self, entries: list[_Entry]) -> bool:
        """Ranking leaves out what earlier rules imply; this takes out what later ones do."""
        rules = [self._rule(each.draft) for each in entries]
        kept = set(map(id, cover(rules).kept))
        for entry, rule in zip(entries, rules, strict=True):
            if id(rule) not in kept:
                self._dropped.update(entry.members)
        return len(kept) < len(rules)

    def _measure(self, drafts: list[Draft]) -> None:
        budget = self._search.budget
        new = [draft for draft in drafts if draft not in self._measured]
        with progress.task("Measuring rules on the whole graph"):
            results = measure(self._search.shards, list(map(self._rule, new)), budget.deadline)
        for draft, result in zip(new, results, strict=True):
            if result.complete:
                confidence = 1.0 if result.holds else result.confidence or 0.0
                self._measured[draft] = Measured(result.rule, result.support, confidence, result.violations)
            else:
                self._measured[draft] = None
                budget.note(TIME_BUDGET if budget.deadline.passed else MEMORY_BUDGET)

    def _passes(self, draft: Draft) -> bool:
        if draft not in self._measured:
            return True
        found = self._measured[draft]
        if found is None or found.rule.negative:
            return found is not None and not found.violations
        return found.support >= self._search.min_support and found.confidence >= self._options.min_confidence

    def _demote(self, entry: _Entry) -> None:
        if len(entry.members) == 1:
            self._dropped.update(entry.members)
        else:
            self._alone.add(min(reversed(entry.members), key=lambda each: each.rate))


def _codes(candidate: Candidate) -> Iterator[int]:
    literals = candidate.draft.premises + candidate.draft.conclusions
    return (right for _, right in literals if not isinstance(right, Term))
