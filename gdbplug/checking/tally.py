"""What one shard learns about one rule.

For each row of each part, the join says in how many matches it is, and how many of those satisfy the rule.
Sums of these are the counts. A row for which the two numbers differ is in a violation, and is kept as
evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gdbplug.budget import Deadline
from gdbplug.checking.arm_counts import with_counts
from gdbplug.checking.evidence import EXACT_IN_INT64, Agreement, failing, folded, is_worth_folding, lacking
from gdbplug.checking.match_counts import weigh
from gdbplug.checking.plan import CheckPlan, Conclusion
from gdbplug.graph.arrays import Ids, ids_where
from gdbplug.graph.dictionary import MISSING
from gdbplug.matching.grouping import exact_sum
from gdbplug.matching.join import Query, Weights
from gdbplug.matching.parts import Split
from gdbplug.matching.tables import Table, Term


@dataclass(frozen=True)
class Summary:
    """The part of a tally that goes back to the coordinator."""

    matches: int
    violations: int
    missing: int
    supporters: list[Ids]  # for each node variable, what it takes in matches that satisfy the rule
    violators: Ids  # the nodes that are in a violation
    evidence: list[list[Table]] | None  # for each part; None if there was too much to keep
    stopped_by: str | None


class Tally:
    def __init__(self, plan: CheckPlan, node_count: int, most_evidence: int) -> None:
        self.plan, self._most_evidence = plan, most_evidence
        self.matches = self.violations = self.missing = 0
        self.stopped_by: str | None = None
        self.agreements = {
            (number, side): Agreement()
            for number, conclusion in enumerate(plan.conclusions)
            if conclusion.compares_two
            for side in (0, 1)
        }
        self._supporters = [np.zeros(node_count, np.bool_) for _ in plan.split.labels]
        self._violators = np.zeros(node_count, np.bool_)
        self._evidence: list[list[Table]] | None = [[] for _ in plan.split.parts]

    def add(self, tables: Sequence[Table], deadline: Deadline, elsewhere: Sequence[Table] = ()) -> None:
        """Take in every match that can be made of one row of each table.

        These rows also meet those that other shards have counted, `elsewhere`, and answer for themselves.
        """
        joined, row_weights = tables, ()
        if elsewhere:
            joined, row_weights = zip(*map(with_counts, tables, elsewhere, range(len(tables))), strict=True)
        if not all(map(len, joined)):
            return
        conclusions = self.plan.conclusions
        each = [(conclusion.condition,) for conclusion in conclusions]
        presence = [_in_doubt(conclusion, joined, self.plan.split) for conclusion in conclusions]
        satisfied, complete = sum(each, ()), tuple(dict.fromkeys(sum(presence, ())))
        apart = [] if self._evidence is None else each + presence
        weighed = weigh(self.plan.join, joined, [(), satisfied, complete, *apart], deadline, row_weights)
        weights = {
            query: [it[: len(own)] for it, own in zip(by_part, tables, strict=True)]
            for query, by_part in weighed.items()
        }
        totals = weights[()]
        good = weights[satisfied] if conclusions else [np.zeros_like(total) for total in totals]
        matches = exact_sum(totals[0])
        self.matches += matches
        self.violations += matches - exact_sum(good[0])
        self.missing += matches - exact_sum(weights[complete][0])
        self._note_supporters(tables, good)
        if self._evidence is not None:
            for (number, side), agreement in self.agreements.items():
                part, term = conclusions[number].parts[side], conclusions[number].sides[side]
                agreement.add(tables[part][Term(term.slot)], weights[each[number]][part])
            outcomes = {failing(number): weights[query] for number, query in enumerate(each)} or {
                failing(0): good
            }
            outcomes |= {lacking(number): weights[query] for number, query in enumerate(presence)}
            self._keep_evidence(tables, totals, good, outcomes)

    def _note_supporters(self, tables: Sequence[Table], good: Weights) -> None:
        for part, table, weights in zip(self.plan.split.parts, tables, good, strict=True):
            supports = weights.astype(np.bool_, copy=False)
            for node in part.nodes:
                self._supporters[node][table[Term(node)][supports].astype(np.intp)] = True

    def _keep_evidence(
        self, tables: Sequence[Table], totals: Weights, good: Weights, passed: dict[Term, Weights]
    ) -> None:
        assert self._evidence is not None
        for part, (table, kept) in enumerate(zip(tables, self._evidence, strict=True)):
            rows = np.flatnonzero(totals[part] != good[part])
            if not len(rows):
                continue
            total = totals[part].take(rows).astype(np.result_type(totals[part], np.int64))
            failed = {term: total - weights[part].take(rows) for term, weights in passed.items()}
            kept.append(Table(table.take(rows).columns | failed))
            for node in self.plan.split.parts[part].nodes:
                self._violators[kept[-1][Term(node)]] = True
            if self.violations < EXACT_IN_INT64 and is_worth_folding(list(map(len, kept))):
                kept[:] = [folded(kept, self.plan, part)]
                # Judged only once folded, so that the limit does not depend on the sharding.
                if len(kept[0]) > self._most_evidence:
                    self._evidence = None
                    return

    def summary(self) -> Summary:
        return Summary(
            self.matches,
            self.violations,
            self.missing,
            list(map(ids_where, self._supporters)),
            ids_where(self._violators),
            self._evidence,
            self.stopped_by,
        )


def _in_doubt(conclusion: Conclusion, tables: Sequence[Table], split: Split) -> Query:
    """Those of its presence tests that some row fails. Each of the others would cost a pass for nothing."""
    return tuple(
        it for it in conclusion.presence if np.any(tables[split.part_of(it.term.slot)][it.term] == MISSING)
    )
