"""The one way in which a job's results reach Neo4j: collected under the lease, then committed at once."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from gdbplug import progress
from gdbplug.database.annotations.commit import PendingRun, commit
from gdbplug.database.annotations.finding_recording import FindingRecorder
from gdbplug.database.annotations.lease import Lease
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.pattern_store import pattern_rows
from gdbplug.database.annotations.proposals import ranked_proposals
from gdbplug.database.annotations.records import StoredRun
from gdbplug.database.annotations.rule_store import list_rules
from gdbplug.database.annotations.state import Transaction, query
from gdbplug.database.connection import Database
from gdbplug.database.failures import ConnectionLostError
from gdbplug.database.queries import load_query
from gdbplug.errors import GdbplugError
from gdbplug.graph.names import ANNOTATION_PREFIX
from gdbplug.rules.canonical import rule_id
from gdbplug.rules.query_rule import QueryRule

if TYPE_CHECKING:
    from gdbplug.checking.results import Finding, FindingIdentity, RuleResult, RuleUpdate
    from gdbplug.gspan.results import PatternResult
    from gdbplug.mining.results import MiningResult

RunKind = Literal["run", "check", "mine", "patterns", "follow"]


@contextmanager
def recording(
    database: Database, kind: RunKind, options: AnnotationOptions | None = None
) -> Iterator["Recorder"]:
    """Holds the lease while the body reads the graph, then commits what it added. Open it before the scan.

    If the body raises, the run is stored as failed and nothing else is.
    """
    options = options or AnnotationOptions()
    lease = Lease(database, options.lease_seconds)
    try:
        lease.acquire(kind, options.wait_seconds)
        pending = PendingRun(kind, lease.number)

        def fail(reason: str) -> None:
            with suppress(GdbplugError):
                lease.commit(partial(commit, PendingRun(kind, lease.number, error=reason), options))

        try:
            recorder = Recorder(database, pending, options, fail, lease.installed_at)
            yield recorder
            with progress.task("Storing the results"):
                recorder.record = lease.commit(partial(commit, pending, options))
        except ConnectionLostError:
            raise  # the next run marks this one as failed
        except BaseException as error:
            fail(_reason(error))
            raise
    finally:
        lease.close()


class Recorder:
    """Collects one run's results, and changes none of them. `record` is the stored run, once committed."""

    def __init__(
        self,
        database: Database,
        pending: PendingRun,
        options: AnnotationOptions,
        abandon: Callable[[str], None],
        installed_at: object,
    ) -> None:
        self.database, self._pending, self._options = database, pending, options
        self.abandon = abandon  # from any thread: stores the run as failed, after which it cannot commit
        self.number = pending.number
        self.previous = pending.number - 1  # the run before this one, whoever made it
        self.record: StoredRun | None = None
        self.installed_at = installed_at
        self._look_for_nodes()
        self._findings = FindingRecorder(database, options)
        # A rule that is stored now and gone at the commit was removed meanwhile, and must not come back.
        self._stored_ids = {rule.id for rule in list_rules(database)} if pending.kind == "check" else None

    @property
    def found_empty(self) -> bool:
        """Whether the graph had no nodes, before the run read it or after. It is then being reloaded."""
        return self._pending.found_empty

    def add_mining(self, result: "MiningResult") -> None:
        """The rules must be written as `proposals.stored_forms` gives them."""
        if not result.complete:
            self._mark_partial(f"Mining stopped at its {result.stopped_by}.")
        self._look_for_nodes()
        self._pending.mined = ranked_proposals(result, self._options.proposals)

    def add_check(self, results: "Sequence[RuleResult]", whole: bool = True) -> "list[list[Finding]]":
        """Returns, for each rule, the new findings that Neo4j refuted. Those are not stored.

        `whole` is false if filters hid part of the graph. Such a check resolves nothing and stores no count.
        """
        for result in results:
            if isinstance(result.rule, QueryRule) and result.rule.place is None:
                continue  # it was not tried, which casts no doubt on the other rules
            if not result.complete:
                self._mark_partial(f"The rule {result.name} is unfinished: {result.stopped_by}.")
            elif self._stored_ids is not None and (of_rule := rule_id(result.rule)) not in self._stored_ids:
                self._pending.from_files.setdefault(of_rule, result.rule)
        self._look_for_nodes()
        self._pending.checked = self._findings.checked
        return self._findings.add_check(results, whole)

    def stored_findings(self, rule: QueryRule) -> "set[FindingIdentity]":
        """The open and dismissed ones. A result for `add_check` must list each that is still there."""
        rows = self.database.read(query("read_present_findings"), ids=[rule.id])
        return {(row["finding"]["causeKey"], tuple(sorted(row["finding"]["causeNodes"]))) for row in rows}

    @property
    def dismissed(self) -> "list[Finding]":
        """Those of the findings given to `add_check` that people have dismissed."""
        return self._findings.dismissed

    def add_updates(self, updates: "Sequence[RuleUpdate]") -> "list[list[Finding]]":
        """As `add_check`, for a few findings of stored rules, at a cost that follows their number."""
        if any(update.gone for update in updates):
            self._look_for_nodes()
        if updates:
            self._pending.checked = self._findings.checked
        return self._findings.add_updates(updates)

    def continue_from(self, earlier: "Recorder", changed_nodes: Collection[str]) -> None:
        """Keeps the node identities that `earlier` read. The caller must know every change since."""
        self._findings.identities = earlier._findings.identities
        self._findings.keys, self._findings.made = earlier._findings.keys, earlier._findings.made
        self._findings.identities.forget(changed_nodes)

    def add_patterns(self, result: "PatternResult") -> None:
        """The most frequent ones replace those stored."""
        if not result.complete:
            self._mark_partial("The search for patterns stopped at its time budget.")
        self._pending.patterns = pattern_rows(result, self._options.patterns)

    def add_placement(self, summary: Mapping[str, Any]) -> None:
        self._pending.placement = dict(summary)

    def add_timings(self, timings: Mapping[str, float]) -> None:
        self._pending.timings.update(timings)

    def also(self, work: Callable[[Transaction], object]) -> None:
        """Runs `work` inside the run's fenced commit, which the driver may try more than once."""
        self._pending.extras.append(work)

    def _look_for_nodes(self) -> None:
        if not self.database.read(load_query("import/any_node"), own=ANNOTATION_PREFIX):
            self._pending.found_empty = True

    def _mark_partial(self, reason: str) -> None:
        self._pending.error = self._pending.error or reason


def _reason(error: BaseException) -> str:
    if isinstance(error, GdbplugError):
        return error.message
    if not isinstance(error, Exception):
        return "The run was stopped."
    # The text of another library's exception may quote anything, a password included.
    return f"The run ended with {type(error).__name__}."
