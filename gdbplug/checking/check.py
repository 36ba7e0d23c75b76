"""Checks rules against a sharded graph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gdbplug import progress
from gdbplug.budget import Deadline
from gdbplug.checking.blame.verdict import blame
from gdbplug.checking.encoding import LiteralEncoder
from gdbplug.checking.evidence import merge_evidence
from gdbplug.checking.explain import explain
from gdbplug.checking.findings import build_findings
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.plan import Plan, choose_engine, plan_rule
from gdbplug.checking.results import CheckResult, RuleResult
from gdbplug.checking.shard_work import Job, tally_on_shards
from gdbplug.checking.tally import Summary, Tally
from gdbplug.checking.warnings import misplaced_properties, warnings_for
from gdbplug.graph.arrays import Ids, distinct, joined, mask_of
from gdbplug.matching.parts import Split
from gdbplug.matching.stopping import Stopped
from gdbplug.rules.expressions.literals import is_classic
from gdbplug.rules.model import Rule
from gdbplug.shards.interface import Shards, Spread

# Rows of one part that may be held at once, unless the graph itself is larger.
MOST_ROWS = 10_000_000
_MOST_RULES_AT_ONCE = 16


def check(
    shards: Shards,
    rules: Sequence[Rule],
    options: CheckOptions | None = None,
    deadline: Deadline | None = None,
) -> CheckResult:
    """Count the violations of each rule exactly, and group them into findings.

    The graph must hold at least what `selection_for(rules)` selects. `deadline` is for all the rules
    together, beside the time budget of each.
    """
    with progress.task("Checking rules", len(rules)) as advance:
        outcomes = _Checker(shards, options or CheckOptions(), deadline or Deadline()).outcomes(
            rules, advance
        )
    return CheckResult(tuple(_annotated(outcome, shards) for outcome in outcomes))


def check_piece(shards: Shards, rules: Sequence[Rule], options: CheckOptions) -> list[tuple[RuleResult, Ids]]:
    """For many small checks: no warnings or plans, but beside each result the nodes in its violations."""
    return [
        (
            replace(result, stopped_by="its violations have too many causes") if result.warnings else result,
            distinct(joined(violators)),
        )
        for result, _, violators in _Checker(shards, options).outcomes(rules)
    ]


class _Outcome(NamedTuple):
    result: RuleResult
    job: Job | None
    violators: list[Ids]  # from each piece


def _annotated(outcome: _Outcome, shards: Shards) -> RuleResult:
    result, job, _ = outcome
    warnings = warnings_for(result.rule, shards.catalog)
    if result.missing == result.matches:
        warnings += misplaced_properties(result.rule, shards)
    steps = explain(result.rule, job, shards.catalog) if job else ["No match satisfies WHERE false."]
    return replace(result, warnings=(*warnings, *result.warnings), plan=tuple(steps))


@dataclass(frozen=True)
class _Checker:
    shards: Shards
    options: CheckOptions
    deadline: Deadline = Deadline()  # noqa: RUF009 (it is frozen)

    def outcomes(
        self, rules: Sequence[Rule], advance: progress.Advance = lambda done: None
    ) -> list[_Outcome]:
        outcomes = [
            _Outcome(
                RuleResult(
                    rule, stopped_by=None if is_classic(rule) else "its conditions cannot be checked yet"
                ),
                None,
                [],
            )
            for rule in rules
        ]
        for plans in self._batches(rules):
            for position, outcome in zip(plans, self._on_one_pattern(list(plans.values())), strict=True):
                outcomes[position] = outcome
            advance(len(plans))
        return outcomes

    def _batches(self, rules: Sequence[Rule]) -> Iterator[dict[int, Plan]]:
        """Plans that can share their matching, by the positions of their rules."""
        encoder = LiteralEncoder(self.shards, rules)
        by_pattern: dict[Split, list[tuple[int, Plan]]] = {}
        for position, rule in enumerate(rules):
            if not rule.vacuous and is_classic(rule):
                plan = plan_rule(rule, encoder, self.shards.catalog)
                by_pattern.setdefault(plan.split, []).append((position, plan))
        for plans in by_pattern.values():
            for first in range(0, len(plans), _MOST_RULES_AT_ONCE):
                yield dict(plans[first : first + _MOST_RULES_AT_ONCE])

    def _on_one_pattern(self, plans: Sequence[Plan]) -> list[_Outcome]:
        job = self._job(plans)
        tallies = tally_on_shards(self.shards, job)
        summaries = list(zip(*tallies.collect(_summaries), strict=True))
        if len(plans) > 1 and any(summary.stopped_by for summary in summaries[0]):
            # One slow rule must not take the others with it.
            del tallies, summaries
            return [outcome for plan in plans for outcome in self._on_one_pattern([plan])]
        return [
            _Outcome(self._result(job, number, pieces, tallies), job, [piece.violators for piece in pieces])
            for number, pieces in enumerate(summaries)
        ]

    def _job(self, plans: Sequence[Plan]) -> Job:
        catalog, budget = self.shards.catalog, self.options.time_budget
        deadline = Deadline.after(budget / 2 if budget and len(plans) > 1 else budget)
        return Job(
            tuple(plans),
            choose_engine(self.options.engine),
            Deadline(min(deadline.at, self.deadline.at)),
            catalog.node_count,
            max(MOST_ROWS, catalog.node_count, 2 * catalog.relationship_count),
        )

    def _result(
        self, job: Job, number: int, pieces: Sequence[Summary], tallies: Spread[list[Tally]]
    ) -> RuleResult:
        plan = job.plans[number]
        supporters = zip(*(piece.supporters for piece in pieces), strict=True)
        supports = [_count_united(nodes, job.node_count) for nodes in supporters]
        result = RuleResult(
            plan.rule,
            matches=sum(piece.matches for piece in pieces),
            violations=sum(piece.violations for piece in pieces),
            missing=sum(piece.missing for piece in pieces),
            support=min(supports),
            largest_support=max(supports),
            stopped_by=next((piece.stopped_by for piece in pieces if piece.stopped_by), None),
        )
        if not (result.violations and result.complete):
            return result
        evidence = merge_evidence(
            plan, [piece.evidence for piece in pieces], job.most_rows, result.violations
        )
        if evidence is None:
            warning = f"More than {job.most_rows:,} partial matches violate it, so they are only counted."
            return replace(result, warnings=(warning,))

        def ask(conclusion: int, elements: np.ndarray) -> list[np.ndarray]:
            return list(np.sum(tallies.collect(partial(_agreement, number, conclusion, elements)), axis=0))

        blamed = list(blame(plan, evidence, ask, self.shards.catalog.directed))
        try:
            findings = build_findings(
                self.shards, blamed, self.options.limit, Deadline.after(self.options.time_budget)
            )
        except Stopped as reason:
            return replace(result, stopped_by=str(reason))
        return replace(
            result, findings=tuple(findings), finding_count=sum(len(it.violations) for it in blamed)
        )


def _summaries(tallies: list[Tally]) -> list[Summary]:
    return [tally.summary() for tally in tallies]


def _agreement(rule: int, conclusion: int, elements: np.ndarray, tallies: list[Tally]) -> list[np.ndarray]:
    return [tallies[rule].agreements[conclusion, side].of(elements) for side in (0, 1)]


def _count_united(supporters: Sequence[Ids], node_count: int) -> int:
    if len(supporters) == 1:
        return len(supporters[0])
    return int(np.count_nonzero(mask_of(np.concatenate(supporters), node_count)))
