"""From suspects to a plan: draft each repair, keep them apart, try them, and mark what they rest on."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from gdbplug.checking.options import CheckOptions
from gdbplug.checking.results import Accused, Finding, RuleResult
from gdbplug.graph.captions import naming_keys
from gdbplug.graph.snapshot import Snapshot
from gdbplug.repairs.drafts import NoRepairError, doubt_about, drafted, vouching
from gdbplug.repairs.elements import ChangedError, Elements, ReadWhole
from gdbplug.repairs.model import Action, Element, Left, Mark, Plan, Repair, RepairKind
from gdbplug.repairs.subgroups import outvoted_together
from gdbplug.repairs.trial import Trial
from gdbplug.suspects.model import Suspect

_CHANGED = "It has changed since the graph was read, or has a value that cannot be read."
_OVERLAPS = "Another repair changes the same thing. Repair again afterwards."
_DISMISSED = "A finding about it is dismissed."
_LABELS = None  # stands beside the keys of an element's properties


@dataclass(frozen=True)
class Planner:
    graph: Snapshot
    results: Sequence[RuleResult]  # of every rule that no repair may break, with all their findings
    options: CheckOptions
    dismissed: Collection[Finding] = ()
    read_whole: ReadWhole | None = None  # None if the snapshot has every property

    def plan(self, suspects: Sequence[Suspect], confirmed: Sequence[Suspect] = ()) -> Plan:
        """`confirmed` are more suspects, with corrections that a person gave and the data need not."""
        excepted = {
            _place(accused) for finding in self.dismissed for accused in finding.suspects if accused.key
        }
        left, wanted = [], []
        for each, doubt in (
            *((it, None) for it in confirmed),
            *zip(suspects, self._doubts(suspects), strict=True),
        ):
            if reason := _DISMISSED if _place(each) in excepted else doubt:
                left.append(Left(each, reason))
            else:
                wanted.append(each)
        members = {member.id for each in _one_of_each_set(wanted) for member in each.duplicates}
        pairs = {(each.node.id, each.end.id) for each in wanted if each.end}
        nodes = members.union((each.node.id for each in wanted), *pairs)
        elements = Elements(self.graph, nodes, pairs, members, self.read_whole)
        drafts = _drafts(wanted, elements, left)
        chosen, dropped = self._harmless(drafts, elements)
        left += [Left(drafts[position].suspect, reason) for position, reason in sorted(dropped.items())]
        return Plan(tuple(_marked([drafts[position] for position in chosen], elements)), tuple(left))

    def _doubts(self, suspects: Sequence[Suspect]) -> Iterator[str | None]:
        together = outvoted_together(self.graph, self.results)
        for suspect in suspects:
            shared = [together.get((rule.name, suspect.node.id)) for rule, _ in vouching(suspect)]
            if shared and all(shared):
                yield f"Nearly all nodes with {shared[0]} break its rule, so the rule may not be for them."
            else:
                yield doubt_about(suspect)

    def _harmless(self, drafts: list[Repair], elements: Elements) -> tuple[list[int], dict[int, str]]:
        trial, dropped = Trial(drafts, elements, self.results, self.options), dict[int, str]()
        while True:
            remaining = [position for position in range(len(drafts)) if position not in dropped]
            chosen = _apart(drafts, remaining)
            if not (harmful := trial.harmful(chosen)):
                return chosen, dropped | dict.fromkeys(set(remaining).difference(chosen), _OVERLAPS)
            dropped |= harmful


def _place(it: Accused | Suspect) -> tuple[str, str | None, str | None]:
    return it.node.id, it.end.id if it.end else None, it.key


def _one_of_each_set(suspects: Iterable[Suspect]) -> list[Suspect]:
    """Each member of a set of duplicates has an entry, and they share one correction."""
    return list({id(each.correction): each for each in suspects if each.duplicates}.values())


def _drafts(suspects: list[Suspect], elements: Elements, left: list[Left]) -> list[Repair]:
    drafts: list[Repair] = []
    merged: set[str] = set()
    refused: dict[int, str] = {}  # by the identity of a set's correction
    for suspect in suspects:
        if suspect.duplicates and suspect.node.id in merged:
            continue
        reason = refused.get(id(suspect.correction)) if suspect.duplicates else None
        if reason is None:
            try:
                repairs = drafted(suspect, elements)
            except (NoRepairError, ChangedError) as refusal:
                reason = str(refusal) or _CHANGED
            else:
                drafts += repairs
                if not suspect.duplicates:
                    continue
                merged.update(node for repair in repairs for node in _taken_whole(repair))
                reason = "It differs from its duplicates."
            refused[id(suspect.correction)] = reason
        if not (suspect.duplicates and suspect.node.id in merged):
            left.append(Left(suspect, reason))
    return drafts


def _taken_whole(repair: Repair) -> set[str]:
    """What it moves or deletes, and the twins that make up for it. Nothing of those may change."""
    edits = (edit for edit in repair.edits if edit.action in (Action.MOVE, Action.DELETE))
    return {element.id for edit in edits for element in (edit.element, edit.twin) if element}


def _parts(repair: Repair) -> set[tuple[str, str | None]]:
    """The properties and labels that it edits in place."""
    keys = {(edit.element.id, key) for edit in repair.edits for key in edit.keys}
    return keys | {(edit.element.id, _LABELS) for edit in repair.edits if edit.action is Action.LABEL}


def _apart(drafts: list[Repair], positions: list[int]) -> list[int]:
    """Merges come first, as they can make other repairs needless."""
    whole: set[str] = set()
    edited: set[str] = set()
    parts: set[tuple[str, str | None]] = set()
    chosen = []
    for position in sorted(positions, key=lambda it: drafts[it].kind is not RepairKind.MERGE):
        its_whole, its_parts = _taken_whole(drafts[position]), _parts(drafts[position])
        its_edited = {element for element, _ in its_parts}
        if not (its_whole & whole or its_whole & edited or its_edited & whole or its_parts & parts):
            whole |= its_whole
            edited |= its_edited
            parts |= its_parts
            chosen.append(position)
    return sorted(chosen)


def _marked(repairs: list[Repair], elements: Elements) -> Iterable[Repair]:
    changed_keys: dict[str, set[str]] = defaultdict(set)
    added_labels: dict[str, str] = {}
    for edit in (edit for repair in repairs for edit in repair.edits):
        changed_keys[edit.element.id].update(edit.keys)
        if edit.action is Action.LABEL:
            added_labels[edit.element.id] = edit.value
    read_by = {id(rule): rule for repair in repairs for rule, _ in repair.suspect.findings}
    read_keys = {number: rule.footprint.node_properties for number, rule in read_by.items()}
    naming = naming_keys(elements.graph.node_columns)

    def mark(element: Element, repair: Repair, whole: set[str], parts: set[tuple[str, str | None]]) -> Mark:
        """A node that a name or key tells from all others may change in what the repair does not rest on."""
        if element.id in whole:
            return Mark(element.id).taken_of(element)
        ignored = {key for key in changed_keys[element.id] if (element.id, key) not in parts}
        label = None if (element.id, _LABELS) in parts else added_labels.get(element.id)
        names = [key for key in naming if key in element.properties and key not in changed_keys[element.id]]
        keys = None
        if not element.ends and any(elements.is_only_holder(element.id, key) for key in names):
            rests_on = (read_keys[id(rule)] for rule, _ in repair.suspect.findings)
            keys = tuple(sorted(changed_keys[element.id].union(names, *rests_on) - ignored))
        return Mark(element.id, (), keys, tuple(sorted(ignored)), label).taken_of(element)

    for repair in repairs:
        whole, parts = _taken_whole(repair), _parts(repair)
        yield repair._replace(marks=tuple(mark(element, repair, whole, parts) for element in repair.seen))
