"""The one way in which any command records its work."""

import heapq
import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal

from gdbplug import progress
from gdbplug.database.annotations.commit import CheckedRule, Draft, commit
from gdbplug.database.annotations.confirmation import Confirmer
from gdbplug.database.annotations.finding_lifecycle import (
    FindingChanges,
    Reconciler,
    fair_share,
    naming_nodes,
)
from gdbplug.database.annotations.identity import Identities
from gdbplug.database.annotations.lease import Lease
from gdbplug.database.annotations.observed_findings import Sighting, cause_of
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.records import StoredRule, StoredRun
from gdbplug.database.annotations.rule_store import free_name, list_rules
from gdbplug.database.annotations.state import Transaction, query, storable_count
from gdbplug.database.connection import Database, Row
from gdbplug.database.failures import ConnectionLostError
from gdbplug.errors import GdbplugError
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.english.sentence import sentence
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.printer import rule_text

if TYPE_CHECKING:
    from gdbplug.checking.results import CheckResult, Finding, RuleResult
    from gdbplug.gspan.results import PatternResult
    from gdbplug.mining.results import MiningResult

Kind = Literal["run", "check", "mine", "patterns", "follow"]


@contextmanager
def recording(
    database: Database | None, kind: Kind, options: AnnotationOptions | None = None
) -> Iterator["Run"]:
    """Holds the lease while the body reads the graph, then commits what it added. Open it before the scan.

    If the body raises, the run is stored as failed and nothing else is. Without a database nothing is stored.
    """
    options = options or AnnotationOptions()
    if database is None:
        yield Run(None, Draft(kind, 0), options, lambda reason: None)
        return
    lease = Lease(database, options.lease_seconds)
    try:
        lease.acquire(kind, options.wait_seconds)
        draft = Draft(kind, lease.number)

        def fail(reason: str) -> None:
            with suppress(GdbplugError):
                lease.commit(partial(commit, Draft(kind, lease.number, error=reason), options))

        try:
            run = Run(database, draft, options, fail)
            yield run
            with progress.task("Storing the results"):
                run.record = lease.commit(partial(commit, draft, options))
        except ConnectionLostError:
            raise  # the next run marks this one as failed
        except BaseException as error:
            fail(_reason(error))
            raise
    finally:
        lease.close()


class Run:
    """Collects one run's results. `record` is the stored run, once it is committed."""

    def __init__(
        self,
        database: Database | None,
        draft: Draft,
        options: AnnotationOptions,
        abandon: Callable[[str], None],
    ) -> None:
        self._database, self._draft, self._options = database, draft, options
        self.abandon = abandon  # from any thread: stores the run as failed, after which it cannot commit
        self.number = draft.number
        self.previous = draft.number - 1  # the run before this one, whoever made it
        self.record: StoredRun | None = None
        self._by_cause: dict[str, list[Row]] = {}  # the stored findings that were read
        # A rule that is stored now and gone at the commit was removed meanwhile, and must not come back.
        self._stored_rules: dict[str, StoredRule] = {}
        if database is not None and draft.kind not in ("follow", "patterns"):
            self._stored_rules = {rule.id: rule for rule in list_rules(database)}

    def add_mining(self, result: "MiningResult") -> "MiningResult":
        """Returns `result` under the names that its rules are stored by, and without rejected rules."""
        if self._database is None:
            return result
        if not result.complete:
            self._mark_partial(f"Mining stopped at its {result.stopped_by}.")
        replaceable = {row["id"] for row in self._database.read(query("read_undecided_rules"))}
        replaceable -= {mined.id for mined in result.rules}
        taken = {rule.name for rule in self._stored_rules.values() if rule.id not in replaceable}
        rules = []
        for mined in result.rules:
            stored = self._stored_rules.get(mined.id)
            if stored and stored.status == "rejected":
                continue
            rule = (
                stored.rule() if stored else replace(mined.rule, name=free_name(mined.name, mined.id, taken))
            )
            taken.add(rule.name)
            same = rule == mined.rule
            rules.append(
                mined if same else replace(mined, rule=rule, text=rule_text(rule), sentence=sentence(rule))
            )
        self._draft.mined = {
            mined.id: (mined.rule, {"support": mined.support, "confidence": mined.confidence, "rank": rank})
            for rank, mined in enumerate(rules[: self._options.proposals], 1)
        }
        if len(rules) > self._options.proposals:
            progress.note(
                f"The best {self._options.proposals:,} rules are stored; annotations.proposals sets that."
            )
        return replace(result, rules=tuple(rules))

    def add_check(self, result: "CheckResult", whole: bool = True) -> "CheckResult":
        """Returns `result` without the findings that Neo4j does not confirm.

        `whole` is false if filters hid part of the graph. Such a check resolves nothing and stores no count.
        """
        if self._database is None:
            return result
        ids = [rule_id(each.rule) for each in result.rules]
        stored = defaultdict(list)
        for row in self._database.read(query("read_present_findings"), ids=list(set(ids))):
            stored[row["finding"]["ruleId"]].append(row["finding"])
        counts = [each.finding_count for each in result.rules]
        most = fair_share(counts, self._options.findings_per_rule, self._options.findings_per_run)
        self._draft.checked = self._draft.checked or {}
        with progress.task("Confirming findings"):
            rules = [
                self._add_rule(each, of_rule, stored[of_rule], most, whole)
                for each, of_rule in zip(result.rules, ids, strict=True)
            ]
        return replace(result, rules=tuple(rules))

    def continue_from(self, earlier: "Run", changed_nodes: Collection[str]) -> None:
        """Keeps what `earlier` learnt of who each node is. The caller must know every change since."""
        self._identities = earlier._identities
        self._identities.forget(changed_nodes)

    def prefetch(self, changes: "Sequence[tuple[Rule, Sequence[Finding], Sequence[Finding]]]") -> None:
        """Reads at once what `add_changes` would read rule by rule, for these changed and gone findings."""
        causes: set[str] = set()
        nodes: list[str] = []
        for rule, changed, gone in changes:
            of_rule = rule_id(rule)
            causes.update(cause_of(of_rule, finding) for finding in (*changed, *gone))
            nodes += naming_nodes([Sighting.of(rule, of_rule, finding) for finding in changed])
        if self._database is not None:
            self._stored_findings(causes)
            self._identities.load(nodes)

    def add_changes(
        self,
        rule: Rule,
        changed: "Sequence[Finding]",
        gone: "Sequence[Finding]",
        violations: int,
        finding_count: int,
    ) -> "list[Finding]":
        """Records a few new, changed and gone findings of a stored rule, at a cost that follows their number.

        The counts are the rule's new totals. Returns the new findings that Neo4j did not confirm.
        """
        if self._database is None:
            return []
        of_rule, most = rule_id(rule), self._options.findings_per_rule
        stored = self._stored_findings({cause_of(of_rule, finding) for finding in (*changed, *gone)})
        reconciler = self._reconciler(rule, of_rule, stored)
        reconciler.match([Sighting.of(rule, of_rule, finding) for finding in changed])
        reconciler.resolve_absent()
        untouched = 0
        if finding_count > most:
            open_now = self._database.read(query("count_open_findings"), ids=[of_rule])[0]["open"]
            untouched = open_now - sum(row["status"] == "open" for row in stored)
        reconciler.open_new(most, elsewhere=untouched)
        refuted = [sighting.finding for sighting in reconciler.changes.refuted]
        counts = {
            "violations": storable_count(violations - sum(finding.violations for finding in refuted)),
            "findings": finding_count - len(refuted),
        }
        self._store(of_rule, reconciler.changes, counts, finding_count > most)
        return refuted

    def add_patterns(self, result: "PatternResult") -> None:
        """The most frequent ones replace those stored."""
        if self._database is None:
            return
        if not result.complete:
            self._mark_partial("The search for patterns stopped at its time budget.")
        best = heapq.nlargest(self._options.patterns, result.patterns, key=lambda pattern: pattern.support)
        self._draft.patterns = [
            {
                **{name: getattr(pattern, name) for name in ("id", "text", "cypher", "support", "directed")},
                "measure": result.measure,
                "shape": json.dumps({key: pattern.to_json()[key] for key in ("nodes", "edges")}),
            }
            for pattern in best
        ]

    def add_placement(self, summary: Mapping[str, Any]) -> None:
        self._draft.placement = dict(summary)

    def add_timings(self, timings: Mapping[str, float]) -> None:
        self._draft.timings.update(timings)

    def also(self, work: Callable[[Transaction], object]) -> None:
        """Runs `work` inside the run's fenced commit, which the driver may try more than once."""
        self._draft.extras.append(work)

    def _add_rule(
        self, result: "RuleResult", of_rule: str, stored: list[Row], most: int, whole: bool
    ) -> "RuleResult":
        if not result.complete:
            self._mark_partial(f"The rule {result.name} is unfinished: {result.stopped_by}.")
            return result
        if of_rule not in self._stored_rules and self._draft.mined is None:
            self._draft.from_files.setdefault(of_rule, result.rule)
        findings = result.findings
        if len(findings) > most + len(stored):  # of the rest, only those that are stored already matter
            causes, head = {row["cause"] for row in stored}, most + len(stored)
            findings = (
                *findings[:head],
                *(each for each in findings[head:] if cause_of(of_rule, each) in causes),
            )
        reconciler = self._reconciler(result.rule, of_rule, stored)
        reconciler.match([Sighting.of(result.rule, of_rule, finding) for finding in findings])
        if whole and len(result.findings) == result.finding_count:
            reconciler.resolve_absent()
        elif whole:
            reconciler.resolve_disproved()
        reconciler.open_new(most)
        result = _without(result, [sighting.finding for sighting in reconciler.changes.refuted])
        counts: Row = {
            "violations": storable_count(result.violations),
            "findings": storable_count(result.finding_count),
        }
        # No match satisfies a negative rule, so these would say nothing about it.
        if not result.rule.negative:
            counts |= {"support": result.support, "confidence": result.confidence}
        self._store(of_rule, reconciler.changes, counts if whole else None, result.finding_count > most)
        return result

    def _stored_findings(self, causes: set[str]) -> list[Row]:
        assert self._database is not None
        if unread := list(causes - self._by_cause.keys()):
            self._by_cause.update((cause, []) for cause in unread)
            for row in self._database.read(query("read_findings_by_cause"), causes=unread):
                self._by_cause[row["finding"]["cause"]].append(row["finding"])
        return [finding for cause in causes for finding in self._by_cause[cause]]

    def _store(self, of_rule: str, changes: FindingChanges, counts: Row | None, overflows: bool) -> None:
        self._draft.checked = self._draft.checked or {}
        self._draft.checked[of_rule] = CheckedRule(changes, counts, overflows)

    def _reconciler(self, rule: Rule, of_rule: str, stored: list[Row]) -> Reconciler:
        return Reconciler(rule, of_rule, stored, self._identities, self._confirmer)

    @cached_property
    def _identities(self) -> Identities:
        assert self._database is not None
        return Identities(self._database, self._options.keys)

    @cached_property
    def _confirmer(self) -> Confirmer:
        assert self._database is not None
        return Confirmer(self._database)

    def _mark_partial(self, reason: str) -> None:
        self._draft.error = self._draft.error or reason


def _without(result: "RuleResult", refuted: "list[Finding]") -> "RuleResult":
    if not refuted:
        return result
    left_out = set(map(id, refuted))
    violations = result.violations - sum(finding.violations for finding in refuted)
    warning = f"The graph changed during the scan. Unconfirmed findings are left out: {len(refuted):,}."
    return replace(
        result,
        violations=violations,
        missing=min(
            violations, result.missing - sum(each.violations for each in refuted if each.kind == "missing")
        ),
        finding_count=result.finding_count - len(refuted),
        findings=tuple(finding for finding in result.findings if id(finding) not in left_out),
        warnings=(*result.warnings, warning),
    )


def _reason(error: BaseException) -> str:
    if isinstance(error, GdbplugError):
        return error.message
    if not isinstance(error, Exception):
        return "The run was stopped."
    # The text of a stranger's exception may quote anything, a password included.
    return f"The run ended with {type(error).__name__}."
