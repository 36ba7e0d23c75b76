"""Checks rules against a sharded graph.

Each rule is planned (`plan`), and rules with the same pattern are matched together on the shards
(`shard_work`). The shards send back their counts and only the rows that are in a violation. From those,
`blame` picks causes and suspects, and `findings` gives them names and words.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gdbplug import progress
from gdbplug.budget import Deadline
from gdbplug.checking.blame.verdict import blame
from gdbplug.checking.encoding import SharedColumns
from gdbplug.checking.evidence import merge_evidence
from gdbplug.checking.explain import explain
from gdbplug.checking.findings import FindingBuilder
from gdbplug.checking.options import CheckOptions
from gdbplug.checking.plan import Meanings, choose_engine, plan_rule
from gdbplug.checking.results import CheckResult, RuleResult
from gdbplug.checking.shard_work import Job, tally_on_shards
from gdbplug.checking.tally import Summary, Tally
from gdbplug.checking.warnings import warnings_for
from gdbplug.graph.arrays import Ids, distinct, joined, mask_of
from gdbplug.matching.evaluation import Frame
from gdbplug.matching.parts import Split, split_pattern
from gdbplug.matching.stopping import Stopped
from gdbplug.matching.subqueries import paths_over
from gdbplug.rules.expressions.subqueries import Exists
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
    results: dict[int, RuleResult] = {}
    checker = _Checker(shards, rules, options or CheckOptions(), deadline or Deadline(), explains=True)
    with progress.task("Checking rules", len(rules)) as advance:
        for position, result, _ in checker.results():
            results[position] = _with_warnings(result, shards)
            advance(1)
    return CheckResult(tuple(results[position] for position in range(len(rules))))


def check_piece(shards: Shards, rules: Sequence[Rule], options: CheckOptions) -> list[tuple[RuleResult, Ids]]:
    """For many small checks: no warnings or plans, but beside each result the nodes in its violations."""
    checked = sorted(_Checker(shards, rules, options, Deadline()).results(), key=lambda each: each[0])
    return [
        (
            replace(result, stopped_by="its violations have too many causes") if result.warnings else result,
            distinct(joined(violators)),
        )
        for _, result, violators in checked
    ]


def _with_warnings(result: RuleResult, shards: Shards) -> RuleResult:
    found = warnings_for(result.rule, shards, nothing_is_complete=result.missing == result.matches)
    return replace(
        result,
        warnings=(*(warning.text for warning in found), *result.warnings),
        unknown_names=tuple(dict.fromkeys(warning.unknown for warning in found if warning.unknown)),
    )


# A rule's position, its result, and from each piece the nodes that are in its violations.
_Checked = tuple[int, RuleResult, list[Ids]]


class _Checker:
    def __init__(
        self,
        shards: Shards,
        rules: Sequence[Rule],
        options: CheckOptions,
        deadline: Deadline,
        explains: bool = False,
    ) -> None:
        self.shards, self.rules, self.options, self.deadline = shards, rules, options, deadline
        self._explains, self._shared = explains, SharedColumns(shards, rules)

    def results(self) -> Iterator[_Checked]:
        """Rules that can share their matching come together."""
        by_pattern: dict[Split, list[int]] = {}
        for position, rule in enumerate(self.rules):
            if rule.vacuous:
                yield position, RuleResult(rule, plan=("No match satisfies WHERE false.",)), []
            else:
                by_pattern.setdefault(split_pattern(rule.pattern), []).append(position)
        for positions in by_pattern.values():
            for first in range(0, len(positions), _MOST_RULES_AT_ONCE):
                yield from self._on_one_pattern(positions[first : first + _MOST_RULES_AT_ONCE])

    def _on_one_pattern(self, positions: Sequence[int]) -> list[_Checked]:
        try:
            return self._together(positions)
        except Stopped as reason:
            if len(positions) == 1:
                return [(positions[0], RuleResult(self.rules[positions[0]], stopped_by=str(reason)), [])]
        # One slow rule must not take the others with it.
        return [checked for position in positions for checked in self._on_one_pattern([position])]

    def _together(self, positions: Sequence[int]) -> list[_Checked]:
        catalog, budget = self.shards.catalog, self.options.time_budget
        own_deadline = Deadline.after(budget / 2 if budget and len(positions) > 1 else budget)
        deadline = Deadline(min(own_deadline.at, self.deadline.at))
        plans, meanings = zip(
            *(plan_rule(self.rules[at], self._shared, deadline) for at in positions), strict=True
        )
        most_rows = max(MOST_ROWS, catalog.node_count, 2 * catalog.relationship_count)
        job = Job(plans, choose_engine(self.options.engine), deadline, catalog.node_count, most_rows)
        tallies = tally_on_shards(self.shards, job)
        summaries = list(zip(*tallies.collect(_summaries), strict=True))
        if len(plans) > 1 and any(summary.stopped_by for summary in summaries[0]):
            raise Stopped
        return [
            (
                position,
                self._result(job, number, pieces, tallies, meanings[number]),
                [it.violators for it in pieces],
            )
            for number, (position, pieces) in enumerate(zip(positions, summaries, strict=True))
        ]

    def _result(
        self,
        job: Job,
        number: int,
        pieces: Sequence[Summary],
        tallies: Spread[list[Tally]],
        meanings: Meanings,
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
            plan=tuple(explain(plan, job, self.shards.catalog)) if self._explains else (),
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

        deriver, deadline = self._shared.deriver, Deadline.after(self.options.time_budget)

        def cycles(test: Exists) -> Ids:
            whole = deriver.whole(test.footprint(frozenset()))
            frame = Frame(whole.piece.graph, whole.memo, deadline)
            return paths_over(frame, test.pattern.relationships[0].types).cycles

        blamed = list(blame(plan, evidence, ask, self.shards.catalog.directed, cycles))
        try:
            findings = FindingBuilder(self.shards, deriver, meanings, deadline).build(
                blamed, self.options.limit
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
