"""What a review knows, and what a person can do in it. The graph is read again only on `check`."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from gdbplug.checking.options import CheckOptions
from gdbplug.database.annotations.finding_store import dismiss_findings, list_findings
from gdbplug.database.annotations.node_identity import digest
from gdbplug.database.annotations.options import AnnotationOptions
from gdbplug.database.annotations.recording import recording
from gdbplug.database.annotations.records import StoredRule
from gdbplug.database.annotations.rule_store import decide_rules, list_rules
from gdbplug.database.repairs.applying import apply_repairs, new_id
from gdbplug.database.repairs.batches import Outcome
from gdbplug.database.storable import check_values
from gdbplug.errors import InputError
from gdbplug.graph.values import Value
from gdbplug.jobs.repair import planner_for, suspects_of
from gdbplug.repairs.model import Plan
from gdbplug.rules.expressions.comparison import Comparison, Operator
from gdbplug.rules.expressions.terms import Constant, Property
from gdbplug.rules.model import Rule
from gdbplug.rules.syntax.parser import parse_rule
from gdbplug.sources.origin import Origin
from gdbplug.suspects.model import SetValue, Suspect


class Review:
    """Not for two threads at once."""

    def __init__(self, origin: Origin, stored_as: AnnotationOptions) -> None:
        assert origin.database is not None
        self.database, self._origin, self._stored_as = origin.database, origin, stored_as
        self.stored: dict[str, StoredRule] = {}  # by name, as are `rules`
        self.rules: dict[str, Rule] = {}
        self.suspects: dict[str, Suspect] = {}  # by a key that outlasts a check, likeliest first
        self._shown: tuple[str, Plan] | None = None
        self.check()

    def check(self) -> None:
        """Stores its findings as `gdbplug check` does, since only a stored one can be dismissed."""
        self._read_rules()
        if not self.stored:
            raise InputError(
                f"There are no rules to review in {self._origin.name}.", "Start with `gdbplug run`."
            )
        rules = [self.rules[name] for name, it in self.stored.items() if it.status != "rejected"]
        with recording(self.database, "check", self._stored_as) as recorder:
            self.planner = planner_for(self._origin, rules, CheckOptions(), self._stored_as)
            recorder.add_check(self.planner.results)
        self._list_suspects()

    def decide(self, names: Sequence[str], status: Literal["accepted", "rejected"]) -> int:
        decided = decide_rules(self.database, names, status)
        self._read_rules()
        results = [it for it in self.planner.results if status == "accepted" or it.name not in names]
        self.planner = replace(self.planner, results=results)
        self._list_suspects() if self._has_checked("accepted") else self.check()
        return len(decided)

    def dismiss(self, keys: Sequence[str], note: str | None) -> int:
        """Dismisses every finding behind these suspects. Returns how many suspects leave the list."""
        stored = {(it.rule, it.finding().identity): it.id for it in list_findings(self.database)[0]}
        findings = {(rule.name, it.identity): it for key in keys for rule, it in self.suspect(key).findings}
        if not findings.keys() <= stored.keys():
            raise InputError(
                "Some of these findings are not stored as open ones, so nothing was dismissed.",
                "Check again. A rule stores only so many: see findings_per_rule under [annotations].",
            )
        dismiss_findings(self.database, [stored[identity] for identity in findings], note)
        self.planner = replace(self.planner, dismissed=[*self.planner.dismissed, *findings.values()])
        before = set(self.suspects)
        self._list_suspects()
        return len(before - self.suspects.keys())

    def plan(self, keys: Sequence[str], typed: Mapping[str, str]) -> tuple[str, Plan]:
        """The plan for these suspects, and the ticket that applies it. `typed` has a person's own values."""
        self._read_rules()
        if not self._has_checked("accepted"):
            raise InputError("A rule has been accepted since the graph was read.", "Check again first.")
        accepted = {self.rules[name] for name, it in self.stored.items() if it.status == "accepted"}
        planner = replace(self.planner, results=[it for it in self.planner.results if it.rule in accepted])
        corrected = [corrected_to(self.suspect(key), typed[key]) for key in keys if key in typed]
        plan = planner.plan([self.suspect(key) for key in keys if key not in typed], corrected)
        self._shown = secrets.token_hex(8), plan
        return self._shown

    def apply(self, ticket: str) -> Outcome:
        """Applies exactly the plan that was shown, once."""
        if self._shown is None or self._shown[0] != ticket:
            raise InputError(
                "That plan is out of date, so nothing was changed.", "Preview the repairs again."
            )
        (_, plan), self._shown = self._shown, None
        return apply_repairs(self.database, plan.repairs, new_id())

    def suspect(self, key: str) -> Suspect:
        if key not in self.suspects:
            raise InputError("That suspect is no longer on the list.", "Reload the page.")
        return self.suspects[key]

    def _read_rules(self) -> None:
        known = {it.text: self.rules[name] for name, it in self.stored.items()}
        self.stored = {it.name: it for it in list_rules(self.database) if not it.is_query}
        self.rules = {name: known.get(it.text) or it.rule() for name, it in self.stored.items()}

    def _has_checked(self, status: str) -> bool:
        checked = {result.rule for result in self.planner.results}
        return all(self.rules[name] in checked for name, it in self.stored.items() if it.status == status)

    def _list_suspects(self) -> None:
        precisions = {
            self.rules[name]: 1.0 if it.status == "accepted" else it.precision or 1.0
            for name, it in self.stored.items()
            if it.status != "rejected"
        }
        self.suspects = {_key(each): each for each in suspects_of(self.planner, precisions)}
        self._shown = None


def _key(it: Suspect) -> str:
    return digest(
        it.node.id, it.node.name, it.end and it.end.id, it.relationship_type, it.key, it.kind, it.value
    )


def corrected_to(suspect: Suspect, text: str) -> Suspect:
    if suspect.key is None:
        raise InputError("Only a property can be given a value.")
    value = _constant(text)
    check_values({suspect.key: [value]}, lambda _: text)
    return suspect._replace(expected=value, correction=SetValue(value))


def _constant(text: str) -> Value:
    try:
        conditions = parse_rule(f"RULE typed MATCH (n) REQUIRE n.value = {text}").conditions
    except InputError:
        conditions = ()
    match conditions:
        case [Comparison(Property(), Operator.EQ, Constant(value))] if value is not None:
            return value
    raise InputError(
        f"{text} is no value.", "Write it as in Cypher: 'text', 42, 4.5, true or date('2024-05-17')."
    )
