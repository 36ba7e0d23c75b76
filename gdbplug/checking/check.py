"""Checks rules against a sharded graph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gdbplug import progress
from gdbplug.budget import Deadline
from gdbplug.checking.blame.verdict import blame
from gdbplug.checking.encoding import LiteralEncoder
from gdbplug.checking.evidence import folded, in_match_order
from gdbplug.checking.explain import explain
from gdbplug.checking.findings import build_findings
from gdbplug.checking.options import CheckOptions, Engine
from gdbplug.checking.plan import Plan, plan_rule
from gdbplug.checking.results import CheckResult, RuleResult
from gdbplug.checking.shard_work import Job, tally_on_shards
from gdbplug.checking.tally import Summary, Tally
from gdbplug.checking.warnings import misplaced_properties, warnings_for
from gdbplug.graph.arrays import Ids, mask_of
from gdbplug.matching.parts import Split
from gdbplug.matching.stopping import Stopped
from gdbplug.matching.tables import Table
from gdbplug.rules.model import Rule
from gdbplug.shards.interface import Shards, Spread

# Rows of one part that may be held at once, unless the graph itself is larger.
MOST_ROWS = 10_000_000
_MOST_RULES_AT_ONCE = 16
_EXACT_IN_INT64 = 2**62


def check(shards: Shards, rules: Sequence[Rule], options: CheckOptions | None = None) -> CheckResult:
    """Count the violations of each rule exactly, and group them into findings.

    The graph must hold at least what `selection_for(rules)` selects.
    """
    checker = _Checker(shards, options or CheckOptions(), Deadline(), wants_findings=True)
    results: dict[int, RuleResult] = {}
    with progress.task("Checking rules", len(rules)) as advance:
        for position, result in checker.results(rules):
            warnings = warnings_for(result.rule, shards.catalog)
            if result.missing == result.matches:
                warnings += misplaced_properties(result.rule, shards)
            results[position] = replace(result, warnings=(*warnings, *result.warnings))
            advance(1)
    return CheckResult(tuple(results[position] for position in range(len(rules))))


def measure(shards: Shards, rules: Sequence[Rule], deadline: Deadline | None = None) -> list[RuleResult]:
    """Only the counts that `check` would give, under one deadline for all the rules."""
    checker = _Checker(shards, CheckOptions(time_budget=None), deadline or Deadline(), wants_findings=False)
    results = dict(checker.results(rules))
    return [results[position] for position in range(len(rules))]


@dataclass(frozen=True)
class _Checker:
    shards: Shards
    options: CheckOptions
    deadline: Deadline
    wants_findings: bool

    def results(self, rules: Sequence[Rule]) -> Iterator[tuple[int, RuleResult]]:
        """Each result with its rule's position, pattern by pattern."""
        encoder = LiteralEncoder(self.shards, rules)
        by_pattern: dict[Split, dict[int, Plan]] = {}
        for position, rule in enumerate(rules):
            if rule.vacuous:
                yield position, RuleResult(rule, plan=("No match satisfies WHERE false.",))
            else:
                plan = plan_rule(rule, encoder, self.shards.catalog)
                by_pattern.setdefault(plan.split, {})[position] = plan
        for plans in by_pattern.values():
            positions = list(plans)
            for first in range(0, len(positions), _MOST_RULES_AT_ONCE):
                together = positions[first : first + _MOST_RULES_AT_ONCE]
                yield from zip(together, self._on_one_pattern([plans[it] for it in together]), strict=True)

    def _on_one_pattern(self, plans: Sequence[Plan]) -> list[RuleResult]:
        job = self._job(plans)
        tallies = tally_on_shards(self.shards, job)
        summaries = list(zip(*tallies.collect(_summaries), strict=True))
        if len(plans) > 1 and any(summary.stopped_by for summary in summaries[0]):
            # One slow rule must not take the others with it.
            del tallies, summaries
            return [result for plan in plans for result in self._on_one_pattern([plan])]
        return [self._result(job, number, pieces, tallies) for number, pieces in enumerate(summaries)]

    def _job(self, plans: Sequence[Plan]) -> Job:
        catalog, budget = self.shards.catalog, self.options.time_budget
        deadline = Deadline.after(budget / 2 if budget and len(plans) > 1 else budget)
        engine = Engine.RUSTWORKX if self.options.engine == Engine.RUSTWORKX else Engine.COLUMNAR
        return Job(
            tuple(plans),
            (engine,) * len(plans[0].split.parts),
            Deadline(min(deadline.at, self.deadline.at)),
            catalog.node_count,
            max(MOST_ROWS, catalog.node_count, 2 * catalog.relationship_count),
            self.wants_findings,
        )

    def _result(
        self, job: Job, number: int, pieces: Sequence[Summary], tallies: Spread[list[Tally]]
    ) -> RuleResult:
        plan = job.plans[number]
        result = RuleResult(
            plan.rule,
            matches=sum(piece.matches for piece in pieces),
            violations=sum(piece.violations for piece in pieces),
            missing=sum(piece.missing for piece in pieces),
            support=min(
                _united(it, job.node_count) for it in zip(*(it.supporters for it in pieces), strict=True)
            ),
            stopped_by=next((piece.stopped_by for piece in pieces if piece.stopped_by), None),
        )
        if not self.wants_findings:
            return result
        companions = [other.rule.name for other in job.plans if other is not plan]
        result = replace(result, plan=tuple(explain(plan, job.engines, companions, self.shards.catalog)))
        if not (result.violations and result.complete):
            return result
        evidence = _evidence(plan, pieces, job.most_rows, result.violations)
        if evidence is None:
            warning = f"Its violations have more than {job.most_rows:,} causes, so they are only counted."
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


def _united(supporters: Sequence[Ids], node_count: int) -> int:
    if len(supporters) == 1:
        return len(supporters[0])
    return int(np.count_nonzero(mask_of(np.concatenate(supporters), node_count)))


def _evidence(plan: Plan, pieces: Sequence[Summary], most_rows: int, violations: int) -> list[Table] | None:
    kept = [piece.evidence for piece in pieces if piece.evidence is not None]
    if len(kept) < len(pieces):
        return None
    evidence = []
    for number, part in enumerate(plan.split.parts):
        tables = [table for piece in kept for table in piece[number]]
        if len(plan.split.parts) == 1 and sum(map(len, tables)) > most_rows:
            tables = [folded(tables, plan)]
        table = in_match_order(tables, part)
        if violations >= _EXACT_IN_INT64:
            table = Table(
                {term: it.astype(object) if term.slot < 0 else it for term, it in table.columns.items()}
            )
        evidence.append(table)
    return evidence if max(map(len, evidence)) <= most_rows else None
