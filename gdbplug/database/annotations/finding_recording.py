"""Works out what a check, or an update from following, changes in the stored findings. It only reads."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from gdbplug import progress
from gdbplug.database.annotations.confirmation import Confirmer
from gdbplug.database.annotations.finding_keys import FindingKeys
from gdbplug.database.annotations.finding_lifecycle import (
    FindingChanges,
    MadeRow,
    Reconciler,
    fair_share,
    identifying_nodes,
)
from gdbplug.database.annotations.node_identity import NodeIdentities
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.state import query, storable_count
from gdbplug.database.connection import Database, Row
from gdbplug.database.read_ahead import meanwhile
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.model import Rule

if TYPE_CHECKING:
    from gdbplug.checking.results import Finding, RuleResult, RuleUpdate


@dataclass
class CheckedRule:
    changes: FindingChanges
    counts: Row | None  # properties for the rule's node; None if only part of the graph was read
    overflows: bool  # it has more findings than are stored


class FindingRecorder:
    """Fills `checked`, by rule id. Both `add_` methods return each rule's findings that Neo4j refuted."""

    def __init__(self, database: Database, options: AnnotationOptions) -> None:
        self._database, self._options, self._confirmer = database, options, Confirmer(database)
        self.identities = NodeIdentities(database, options.keys)
        self.keys: dict[Rule, FindingKeys] = {}
        self.made: dict[str, MadeRow] = {}
        self.checked: dict[str, CheckedRule] = {}
        self.dismissed: list[Finding] = []  # of those that were checked in full

    def add_check(self, results: "Sequence[RuleResult]", whole: bool) -> "list[list[Finding]]":
        ids = self._learn_keys([result.rule for result in results])
        stored = self._stored_by_rule(list(set(ids)))
        counts = [result.finding_count for result in results]
        most = fair_share(counts, self._options.findings_per_rule, self._options.findings_per_run)
        with progress.task("Confirming findings"):
            reconcilers = {
                at: self._of_result(result, stored[of_rule], most, whole)
                for at, (result, of_rule) in enumerate(zip(results, ids, strict=True))
                if result.complete
            }
            self._open_confirmed(list(reconcilers.values()))
        for at, reconciler in reconcilers.items():
            self.checked[ids[at]] = _checked_in_full(results[at], reconciler, most, whole)
        return [reconcilers[at].refuted if at in reconcilers else [] for at in range(len(results))]

    def dismissed_among(self, results: "Sequence[RuleResult]") -> "list[Finding]":
        """For a check that stores nothing."""
        broken = {rule_id(result.rule): result for result in results if result.findings}
        self._learn_keys([result.rule for result in broken.values()])
        dismissed = []
        for of_rule, rows in self._stored_by_rule(list(broken)).items():
            if rows := [row for row in rows if row["status"] == "dismissed"]:
                dismissed += self._matched(broken[of_rule], rows, self._options.findings_per_rule).dismissed
        return dismissed

    def add_updates(self, updates: "Sequence[RuleUpdate]") -> "list[list[Finding]]":
        # Round trips are most of the cost, so all the rules share them.
        ids = self._learn_keys([update.rule for update in updates])
        causes = {
            self.keys[update.rule].cause(finding)
            for update in updates
            for finding in (*update.changed, *update.gone)
        }
        most = self._options.findings_per_rule
        full = [
            of_rule
            for of_rule, it in zip(ids, updates, strict=True)
            if it.changed and it.finding_count > most
        ]
        with meanwhile(partial(self._stored_by_cause, list(causes))) as answer:
            self.identities.load([node for it in updates for node in identifying_nodes(it.changed)])
            rows = self._database.read(query("count_open_findings"), ids=full) if full else []
            stored = answer()
        open_now = {row["id"]: row["open"] for row in rows}
        reconcilers = [
            self._of_update(update, stored[of_rule], open_now.get(of_rule))
            for update, of_rule in zip(updates, ids, strict=True)
        ]
        self._open_confirmed(reconcilers)
        for update, of_rule, reconciler in zip(updates, ids, reconcilers, strict=True):
            refuted = reconciler.refuted
            violations = update.violations - sum(finding.violations for finding in refuted)
            counts = _counts(violations, update.finding_count - len(refuted))
            self.checked[of_rule] = CheckedRule(reconciler.changes, counts, update.finding_count > most)
        return [reconciler.refuted for reconciler in reconcilers]

    def _matched(self, result: "RuleResult", stored: list[Row], most: int) -> Reconciler:
        # Past the first few, only the findings that are stored already matter.
        causes, head = {row["cause"] for row in stored}, most + len(stored)
        keys = self.keys[result.rule]
        rest = (finding for finding in result.findings[head:] if keys.cause(finding) in causes)
        reconciler = Reconciler(result.rule, keys, stored, self.identities, self._confirmer)
        reconciler.match([*result.findings[:head], *rest])
        return reconciler

    def _of_result(self, result: "RuleResult", stored: list[Row], most: int, whole: bool) -> Reconciler:
        reconciler = self._matched(result, stored, most)
        self.dismissed += reconciler.dismissed
        if whole and len(result.findings) == result.finding_count:
            reconciler.resolve_absent()
        elif whole:
            reconciler.resolve_disproved()
        reconciler.choose_new(most)
        return reconciler

    def _of_update(self, update: "RuleUpdate", stored: list[Row], open_now: int | None) -> Reconciler:
        """`open_now` counts the rule's open findings, if there may be no room for more."""
        keys = self.keys[update.rule]
        reconciler = Reconciler(update.rule, keys, stored, self.identities, self._confirmer, self.made)
        reconciler.match(update.changed)
        reconciler.resolve_absent()
        untouched = 0 if open_now is None else open_now - sum(row["status"] == "open" for row in stored)
        reconciler.choose_new(self._options.findings_per_rule, elsewhere=untouched)
        return reconciler

    def _open_confirmed(self, reconcilers: Sequence[Reconciler]) -> None:
        confirmed = self._confirmer.confirmed([each.unconfirmed for each in reconcilers])
        for reconciler, matches in zip(reconcilers, confirmed, strict=True):
            reconciler.open_new(matches)

    def _learn_keys(self, rules: Sequence[Rule]) -> list[str]:
        """Returns the rules' ids."""
        if new := [rule for rule in rules if rule not in self.keys]:
            rows = self._database.read(query("read_first_texts"), ids=[*map(rule_id, new)])
            texts = {row["id"]: row["text"] for row in rows}
            self.keys |= {rule: FindingKeys(rule, texts.get(rule_id(rule))) for rule in new}
        return [*map(rule_id, rules)]

    def _stored_by_cause(self, causes: list[str]) -> dict[str, list[Row]]:
        stored = defaultdict(list)
        if causes:
            for row in self._database.read(query("read_findings_by_cause"), causes=causes)[0]["findings"]:
                stored[row["ruleId"]].append(row)
        return stored

    def _stored_by_rule(self, ids: list[str]) -> dict[str, list[Row]]:
        stored = defaultdict(list)
        for row in self._database.read(query("read_present_findings"), ids=ids):
            stored[row["finding"]["ruleId"]].append(row["finding"])
        return stored


def _checked_in_full(result: "RuleResult", reconciler: Reconciler, most: int, whole: bool) -> CheckedRule:
    confirmed = result.without(reconciler.refuted)
    counts = _counts(confirmed.violations, confirmed.finding_count)
    counts["unknownNames"] = list(result.unknown_names)
    # No match satisfies a negative rule, so these would say nothing about it.
    if not result.rule.negative:
        counts |= {"support": confirmed.support, "confidence": confirmed.confidence}
    return CheckedRule(reconciler.changes, counts if whole else None, confirmed.finding_count > most)


def _counts(violations: int, findings: int) -> Row:
    return {"violations": storable_count(violations), "findings": storable_count(findings)}
